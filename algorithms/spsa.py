"""Simultaneous perturbation stochastic approximation (Spall), also on a lattice."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

import simopt
from simopt.search import Count, Floats, Gains, Positive, Share, simultaneous_perturbation

from ._classic import CALIBRATED_GAINS, ON_A_LANDSCAPE, Classic
from ._textbook import approximation

REVISION = 2
EFFORT, MODEST_BUDGET, MODEST_BUDGET_AN_AXIS = 1.1, 10_000, 1500
"""A smaller budget gets smaller samples, since the iterate needs as many steps to travel."""
ONE_MEASUREMENT_WIDENING, BASELINE_MEMORY = 2.0, 0.5


@dataclass(frozen=True, kw_only=True)
class Spsa(Classic):
    """Estimates the whole gradient from two points, perturbed on every axis at once.

    On a lattice the iterate stays real, and the two points are lattice points on either side.
    """

    measurements: Literal[1, 2] = 2
    """With 1, each iteration simulates one point, and compares it with the earlier ones."""
    gain: Positive | None = None
    """a in the gain a/k^decay, in the problem's units. By default it is calibrated."""
    decay: Share = 0.602
    """Spall's α."""
    perturbation: Positive | None = None
    """c in the perturbation c/k^perturbation_decay, in the variables' units."""
    perturbation_decay: Share = 0.101
    """Spall's γ."""
    averaging: bool = True
    """Recommend the average of the later iterates, not the last."""
    replications: Count | None = None
    """At each point. By default they grow through the run."""

    handles = simopt.Handles(categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        *CALIBRATED_GAINS,
        "perturbations that narrow further under common random numbers",
        "moves that shorten with the dimension",
        "with one measurement, earlier values subtracted",
    )
    _textbook_form = (
        "SPSA with Spall's exponents 0.602 and 0.101 and A a tenth of the iterations; by default "
        "with one replication a point, c the noise's standard deviation, and a set for a first "
        "move of 5% of the narrowest range"
    )
    _textbook_integers = False

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            steps, widths = (self.gain, self.decay), (self.perturbation, self.perturbation_decay)
            approximation.spsa(run, self.replications or 1, *steps, *widths, self.measurements)
            return
        gains = Gains(
            gain=self.gain,
            decay=self.decay,
            perturbation=self.perturbation,
            perturbation_decay=self.perturbation_decay,
            averaging=self.averaging,
        )
        land = gains.landscape(run, replications=self.replications)
        modest = max(MODEST_BUDGET, MODEST_BUDGET_AN_AXIS * run.space.dimension)
        baseline, effort = math.inf, EFFORT * max(modest / (run.budget + 1), 1) ** 0.45

        def from_two(u: Floats, k: int) -> Floats:
            stencil = simultaneous_perturbation(land.space, u, gains.reach(land, k), run.rng)
            return land.differences(stencil, u, land.size(effort))

        def from_one(u: Floats, k: int) -> Floats:
            nonlocal baseline
            land.exact = False  # no two points share their replications
            reach = gains.reach(land, k) * (1 if self.perturbation else ONE_MEASUREMENT_WIDENING)
            stencil = simultaneous_perturbation(land.space, u, reach, run.rng)
            value = land.value(stencil.points[0], land.size(effort))
            # Subtracting earlier values leaves the mean alone, and removes the response's offset.
            rise = value - baseline
            if not math.isfinite(rise):
                baseline = min(baseline, value)
                return np.zeros(len(u))
            baseline += BASELINE_MEMORY * rise
            return stencil.gradient([rise, -rise])

        # Most of each move is sideways, and the more so the more axes there are.
        pace = run.space.dimension**-0.25
        gains.descend(land, from_two if self.measurements == 2 else from_one, pace=pace)
