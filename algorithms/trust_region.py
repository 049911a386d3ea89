"""An adaptive-sampling trust region, in the manner of ASTRO-DF."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, finite_difference

from ._classic import ON_A_LANDSCAPE
from ._quadratic import separable_minimum

REVISION = 2
EFFORT, MOST_GROWTH = 3.5, 4
"""Sampling starts from the landscape's size at this effort, and may grow by this factor."""
NOISE_ALLOWED = 0.7
"""Of the model's slope: sampling goes on while its standard error is more than this share."""
GOOD, VERY_GOOD, GROW, SHRINK = 0.1, 0.7, 1.5, 0.6
SMALLEST, SMALLEST_EXACT, LARGEST = 0.1, 1e-7, 3.0


@dataclass(frozen=True, kw_only=True)
class TrustRegion(simopt.Solver):
    """Interpolates a quadratic with a diagonal Hessian on 2d + 1 points, and steps to its minimum.

    Sampling goes on until the model's noise is small beside its slope, so samples grow as the
    optimum nears. A design point that beats the model's step is taken instead.
    """

    replications: Count | None = None
    """The least at each point. By default they grow through the run."""

    handles = simopt.Handles(categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "in place of ASTRO-DF's sampling rule and constants, samples that double until the slope "
        "stands out from its noise",
        "a half step tried too, and a radius that restarts at a floor",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        space, u, radius = land.space, land.start, 1.0
        while True:
            reach = np.maximum(radius * land.step, space.discrete)
            points = np.vstack([finite_difference(space, u, reach).points, u])
            least = n = land.size(EFFORT)
            while True:
                table = land.table(points, n)
                slopes, curvatures, low, high = _interpolate(points, table)
                noise = (slopes * reach[:, None]).var(1).sum() / max(n - 1, 1)
                signal = ((slopes.mean(1) * reach) ** 2).sum()
                affordable = n * len(points) <= (1 - land.progress) * land.budget / 3
                if noise <= NOISE_ALLOWED**2 * signal or n >= MOST_GROWTH * least or not affordable:
                    break
                n *= 2
            slope, curvature, values = slopes.mean(1), curvatures.mean(1), table.mean(1)
            move = separable_minimum(slope, curvature, low, high)
            blocked = not (land.allowed(u + move) and land.space.obeys(u + move))
            if slope.any() and blocked:  # the projected gradient step instead
                move = -reach * (slope * reach) / np.abs(slope * reach).max()
            move = space.snap(land.pull_back(u + move, u)) - u
            # The model knows no interactions, so half its step is often the better one.
            trials = space.snap([land.pull_back(u + share * move, u) for share in (1, 0.5)])
            found = land.values(trials, n)
            promised = -move @ (slope + curvature * move / 2)
            measurable = promised > 0 and np.isfinite(values[-1])
            ratio = (values[-1] - found[0]) / promised if measurable else 0
            winner = np.hstack([values[-1], found, values]).argmin()
            u, moved = np.vstack([u, trials, points])[winner], winner > 0
            land.renew(u)

            at_the_edge = (np.abs(move) > reach * 0.9).any()
            if ratio > VERY_GOOD and at_the_edge:
                radius = min(radius * GROW, LARGEST)
            elif ratio < GOOD or not at_the_edge:
                radius *= SHRINK
            smallest = np.where(
                space.discrete, 0.5 / land.step, SMALLEST_EXACT if land.exact else SMALLEST
            ).min()
            if radius < smallest:
                radius = smallest if moved else run.rng.uniform(0.3, LARGEST)


def _interpolate(points: Floats, table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each axis's slope and curvature in every replication, and how far the model may step.

    `points` are one above the centre on each axis, one below on each, and the centre. A side that
    a bound or a rule shuts off leaves that axis a straight line.
    """
    d = points.shape[1]
    offsets = (points[:-1] - points[-1]).reshape(2, d, d).diagonal(axis1=1, axis2=2)
    open_ = np.isfinite(table[:-1, 0] + table[-1, 0]).reshape(2, d) & (offsets != 0)
    finite = np.where(np.isfinite(table), table, 0)
    rises = (finite[:-1] - finite[-1]).reshape(2, d, -1)
    chords = rises / np.where(open_, offsets, np.inf)[..., None]
    high, low = offsets
    both = open_.all(0)
    curvatures = 2 * (chords[0] - chords[1]) / np.where(both, high - low, np.inf)[:, None]
    slopes = np.where(both[:, None], chords[0] - curvatures * high[:, None] / 2, chords.sum(0))
    return slopes, curvatures, low, high
