"""A look at the whole box, and short descents from what may be other basins."""

import math

import numpy as np
from numpy.typing import NDArray

import simopt
from simopt.search import Floats, race

from .lattice import single_changes
from .local import LocalSearch
from .subspace import Subspace, distinct

FIRST, STEP, LAST = 0.25, 0.07, 0.75
"""Shares of the budget: the first descent, a survey or a rival's descent, and all of them."""
LEAST_FIRST, RIVALS, MOST_OPTIONS, COARSE_VALUES, MOST_POINTS = 100, 3, 8, 25, 200
HILL = 1.5  # standard errors


def explore(run: simopt.Run, budget: int) -> LocalSearch:
    """Descend from the recommendation, then look elsewhere for as long as that pays."""
    space, step, end = run.space, int(STEP * budget), run.spent + LAST * budget
    # A few coarse integers among real variables may hold a basin at each of their values.
    coarse = space.integer & (space.span < COARSE_VALUES) & ~space.discrete.all()
    few = 2 * coarse.sum() + space.span[space.categorical].sum() <= MOST_OPTIONS
    options, tried, surveying = space.categorical | coarse & few, set[bytes](), True

    def descent(x: Floats, held: NDArray[np.bool_]) -> LocalSearch:
        return LocalSearch(run, Subspace(space, x, ~held, np.arange(len(x))), x, budget)

    best = descent(run.recommended, space.categorical)
    best.advance(int(max(FIRST * budget, LEAST_FIRST) / (1 + options.any())))
    while step > 1 and run.spent + 2 * step < end:
        rivals, share = [best], step if surveying else step // 2
        tried.add(best.x[options].tobytes())
        changed = best.x + single_changes(space, best.x, options)
        others = [x for x in changed if x[options].tobytes() not in tried]
        starts = _other_basins(run, best.x, step) if surveying else ranked(run, others[:share], 2)
        for x in starts[:MOST_OPTIONS]:
            if run.spent + share < end:
                rivals.append(descent(x, space.categorical if surveying else options))
                rivals[-1].advance(share, publish=False, hurry=True)
                tried.add(rivals[-1].x[options].tobytes())
        run.refresh()
        ends, n = [each.x for each in rivals], max(2, step * (3 - 2 * surveying) // len(rivals))
        if len(ends) > 1 and (winner := race(run, ends, n, lead=float(surveying))):
            run.note("auto: it tried other basins, and moved to a better one.")
            run.recommend((best := rivals[winner]).x)
            best.advance(step, hurry=True)
        elif not (surveying and options.any()):
            break
        surveying = not options.any()
    return best


def ranked(run: simopt.Run, points: list[Floats], n: int) -> list[Floats]:
    """The points that work, best first."""
    run.refresh()
    samples = run.sample_many(points, n) if points else []
    return [sample.x for sample in sorted(samples, key=lambda s: s.objective) if sample.allowed]


def survey(run: simopt.Run, x: Floats, count: int) -> list[Floats]:
    """x and a Latin hypercube, best first. Some points are drawn toward x, since bounds are often
    far too wide. Others change one variable, which finds the edge of a plateau."""
    space, rng, size = run.space, run.rng, min(count, MOST_POINTS)
    order = rng.permuted(np.tile(np.arange(size), (len(x), 1)), axis=1).T
    points = space.spread((order + rng.random(order.shape)) / size)
    for number, point in enumerate(points[round(size * max(0.25, 0.8 - 0.05 * len(x))) :]):
        pull = 0.5 ** rng.uniform(0, 4) if number % 4 else 1.0
        moved = np.where(space.categorical, point, x + pull * (point - x))
        point[:] = np.where((np.arange(len(x)) == number // 2 % len(x)) | number % 2, moved, x)
    points = distinct(space.snap([x, *(run.pull_back(point, x) for point in points)]))
    return ranked(run, list(points), count // size)


def _other_basins(run: simopt.Run, x: Floats, replications: int) -> list[Floats]:
    """Good points far from any better one (Preuss, 2010), that beat x or lie behind a hill."""
    space, points = run.space, survey(run, x, 1 + 2 * replications // 3)

    def loneliness(at: int) -> float:
        gaps = np.abs(np.array(points[:at]) - points[at]) / space.span
        return float((np.where(space.categorical, gaps > 0, gaps) ** 2).sum(1).min() / (10 + at))

    lonely = sorted(range(1, len(points) // 2), key=loneliness, reverse=True)
    starts = [p for p in [*points[:1], *(points[at] for at in lonely)] if (p != x).any()]
    n, found = max(2, replications // (10 * RIVALS)), []
    run.refresh()
    for start in starts[:RIVALS]:
        path = np.where(space.categorical, start, np.linspace(x, start, 4)[1:])
        samples = run.sample_many([x, *path], n)
        table = np.array([s.values[0] for s in samples if s.allowed] or [np.zeros(n)])
        error = HILL * math.sqrt((table - table.mean(0)).var(1, ddof=1).mean() * 8 / 3 / n)
        here, near, far, there = (sample.objective for sample in samples)
        # On a convex surface no point lies above the chord.
        hill = max(near - (2 * here + there) / 3, far - (here + 2 * there) / 3) > error
        found += [start] * (hill or there < here - error / 2)
    return found
