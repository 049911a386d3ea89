"""The gradient surface method: fit a surface to the gradients seen, and go to its zero."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Landscape

from ._classic import ON_A_LANDSCAPE
from ._quadratic import box_minimum

REVISION = 2
EFFORT = 0.7
SPREAD, LONGEST_MOVE = 0.4, 1.0
"""In first steps."""
LOCALITY = 0.5
"""A move of this many first steps cuts the weight of earlier gradients by a factor of e."""
RIDGE, LEAST_CURVATURE = 1e-3, 0.05


@dataclass(frozen=True, kw_only=True)
class GradientSurface(simopt.Solver):
    """Fits a linear surface to all the problem's own gradient estimates, by weighted least squares.

    They come in pairs on common random numbers, either side of the incumbent along one direction:
    their differences give the surface's slope, and their means its level.
    """

    replications: Count | None = None
    """For each gradient. By default they grow through the run."""

    handles = simopt.Handles(
        integer=False, categorical=False, needs_gradients=True, max_dimension=100
    )
    departures = (
        *ON_A_LANDSCAPE,
        "gradients taken in pairs either side of the incumbent, with older ones fading",
        "a surface made convex, and a step limited to a shrinking box",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        space, u, d = land.space, land.start, land.space.dimension
        moves, changes = np.zeros((d, d)), np.zeros((d, d))  # Σ w·δδᵀ and Σ w·δ·Δgᵀ
        weight, place, level = 0.0, np.zeros(d), np.zeros(d)
        # The penalty changes as the run goes, so old gradients must fade sooner under constraints.
        fading = 0.7 if run.risks else 0.95
        while True:
            n = land.size(EFFORT)
            reach = SPREAD * (1.1 - land.progress) * land.step * run.rng.choice([-1, 1], d)
            reach *= run.rng.uniform(0.5, 1, d)
            ends = [land.pull_back(u + sign * reach, u) for sign in (1, -1)]
            ahead, behind = (land.gradient(end, n) * land.step for end in ends)
            delta, memory = (ends[0] - ends[1]) / land.step, 1 - 1 / (3 * d + 3)
            moves = memory * moves + np.outer(delta, delta)
            changes = memory * changes + np.outer(delta, ahead - behind)
            weight += n
            place += ((ends[0] + ends[1]) / 2 - u - place) * n / weight  # from u
            level += ((ahead + behind) / 2 - level) * n / weight

            slopes = np.linalg.solve(moves + (RIDGE * moves.trace() / d or 1) * np.eye(d), changes)
            sizes, axes = np.linalg.eigh((slopes + slopes.T) / 2)
            sizes = np.maximum(np.abs(sizes), LEAST_CURVATURE * np.abs(sizes).mean())
            hessian = axes * sizes @ axes.T
            longest = LONGEST_MOVE * (1.05 - land.progress)
            low = np.maximum((space.low - u) / land.step, -longest)
            high = np.minimum((space.high - u) / land.step, longest)
            move = box_minimum(level - hessian @ (place / land.step), hessian, low, high)

            moved = land.pull_back(u + move * land.step, u)
            weight *= fading * np.exp(-np.abs(move).max() / LOCALITY)
            u, place = moved, place - (moved - u)
            land.renew(u)
