"""Steepest descent, with a line search on common random numbers."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Landscape, finite_difference, line_search

from ._classic import ON_A_LANDSCAPE, REPLICATIONS, Classic
from ._textbook import direct

REVISION = 2
EFFORT, GRADIENT_EFFORT = 2.0, 1.2
SHORTEST, SHORTEST_EXACT, LONGEST = 0.1, 1e-7, 3.0


@dataclass(frozen=True, kw_only=True)
class SteepestDescent(Classic):
    """Estimates the gradient, searches along it, and moves on to fresh replications."""

    gradients: bool = True
    """Use the problem's own where it has them; otherwise, central differences."""
    replications: Count | None = None
    """At each point. By default they grow through the run."""

    handles = simopt.Handles(integer=False, categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "a bracketing line search whose first step adapts, and random longer steps where there is"
        " no slope",
    )
    _textbook_form = (
        "steepest descent with Armijo's steps 1, 1/2, 1/4 and so on, by default on the mean of 10"
        " fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            own = self.gradients and run.gradient_kind is not None
            direct.steepest_descent(run, self.replications or REPLICATIONS, own)
            return
        land = Landscape(run, replications=self.replications)
        space, u, length = land.space, land.start, 1.0
        own = self.gradients and run.gradient_kind is not None
        while True:
            n = land.size(GRADIENT_EFFORT if own else EFFORT)
            if own:
                slope = land.gradient(u, 2 * n)
            else:
                slope = land.differences(finite_difference(space, u, length * land.step / 2), u, n)
            blocked = (u <= space.low) & (slope > 0) | (u >= space.high) & (slope < 0)
            descent, multiple = np.where(blocked, 0, -slope * land.step), 0.0
            if descent.any():
                direction = length * land.step * descent / np.abs(descent).max()
                u, multiple = line_search(land, u, direction, n)
            land.renew(u)
            length = min(length * np.sqrt(max(multiple, 0.1)), LONGEST)
            shortest = SHORTEST_EXACT if land.exact else SHORTEST
            if length < shortest:  # with no slope at all, look further afield
                length = (
                    shortest if descent.any() and not land.exact else run.rng.uniform(1, LONGEST)
                )
