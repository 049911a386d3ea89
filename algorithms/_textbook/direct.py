"""Methods for functions without noise, on the mean of one fixed set of replications."""

import numpy as np

import simopt
from simopt.search import Floats, finite_difference

SMALLEST = 1e-9
"""A search ends when its step is this share of the range."""
EXPANSION, CONTRACTION, SHRINKAGE = 2.0, 0.5, 0.5
HALF_WIDTH = 1e-4
"""Of a central difference, as a share of the range."""


def hooke_jeeves(run: simopt.Run, n: int, step: float) -> None:
    space = run.space
    steps = np.where(space.integer, np.maximum(np.rint(step * space.span), 1), step * space.span)
    least = np.where(space.integer, 1, SMALLEST * space.span)

    def explore(x: Floats) -> tuple[Floats, float]:
        best = run.sample(x, n)
        for move in np.diag(steps):
            for sign in (1, -1):
                if (trial := run.sample(best.x + sign * move, n)).objective < best.objective:
                    best = trial
                    break
        return best.x, best.objective

    base, level = run.start, run.sample(run.start, n).objective
    while True:
        x, value = explore(base)
        if not value < level:
            if (steps <= least).all():
                return
            steps = np.maximum(np.where(space.integer, steps // 2, steps / 2), least)
        # A pattern that comes back to its base, but for rounding, is no success.
        while value < level and (np.abs(x - base) > steps * SMALLEST).any():
            run.recommend(x)
            pattern, base, level = 2 * x - base, x, value
            x, value = explore(pattern)
        if value < level:
            base, level = x, value


def nelder_mead(run: simopt.Run, n: int, step: float) -> None:
    """The rules of acceptance are those of Lagarias, Reeds, Wright and Wright."""
    space, edges = run.space, step * run.space.span
    edges = np.where(run.start + edges <= space.high, edges, -edges)
    simplex = run.sample_many(np.vstack([run.start, run.start + np.diag(edges)]), n)
    while True:
        simplex.sort(key=lambda vertex: vertex.objective)
        best, worst, points = simplex[0], simplex[-1], np.array([v.x for v in simplex])
        run.recommend(best.x)
        if (np.ptp(points, axis=0) <= SMALLEST * space.span).all():
            return
        centroid = points[:-1].mean(0)
        away = centroid - worst.x
        reflected = run.sample(centroid + away, n)
        if reflected.objective < best.objective:
            expanded = run.sample(centroid + EXPANSION * away, n)
            simplex[-1] = expanded if expanded.objective < reflected.objective else reflected
            continue
        if reflected.objective < simplex[-2].objective:
            simplex[-1] = reflected
            continue
        if reflected.objective < worst.objective:
            contracted = run.sample(centroid + CONTRACTION * away, n)
            accepted = contracted.objective <= reflected.objective
        else:
            contracted = run.sample(centroid - CONTRACTION * away, n)
            accepted = contracted.objective < worst.objective
        if accepted:
            simplex[-1] = contracted
        else:
            simplex[1:] = run.sample_many(best.x + SHRINKAGE * (points[1:] - best.x), n)


def steepest_descent(run: simopt.Run, n: int, own_gradients: bool) -> None:
    """Armijo's rule: the first of the steps 1, 1/2, 1/4, … that gains half of what it promises."""
    space, here = run.space, run.sample(run.start, n)
    while True:
        if own_gradients:
            slope = run.gradient(here.x, n).mean[0]
        else:
            stencil = finite_difference(space, here.x, HALF_WIDTH * space.span)
            values = np.array([s.objective for s in run.sample_many(stencil.points, n)])
            slope = stencil.gradient(np.where(np.isfinite(values), values, here.objective))
        length = 1.0
        while True:
            move = space.snap(here.x - length * slope) - here.x
            if not (np.abs(move) > SMALLEST * space.span).any():
                return
            trial = run.sample(here.x + move, n)
            if trial.objective <= here.objective + slope @ move / 2:
                break
            length /= 2
        here = trial
        run.recommend(here.x)
