"""Simulated annealing, with a temperature measured from the problem."""

import math
from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Landscape, Positive, Share, neighbours, race

from ._classic import ON_A_LANDSCAPE, RACES, REPLICATIONS, Classic
from ._textbook import randomized

REVISION = 2
EFFORT = 3.0
PILOT_POINTS, FIRST_ACCEPTANCE = 6, 0.05
TARGET_ACCEPTANCE, ADAPTATION = 0.3, 0.25
SCALES = (1e-6, 3.0)


@dataclass(frozen=True, kw_only=True)
class Annealing(Classic):
    """A Metropolis walk that cools geometrically over the budget, with steps that adapt.

    After each sweep the walk and the best point so far are compared on fresh replications.
    """

    temperature: Positive | None = None
    """The first, in the objective's units. By default it is measured around the start."""
    cooling: Share = 1e-4
    """The last temperature as a share of the first."""
    replications: Count | None = None
    """At each point. By default they grow through the run."""

    departures = (
        *ON_A_LANDSCAPE,
        "a first temperature that accepts 5% of typical uphill moves, and cooling that is "
        "continuous in the budget",
        "a step that adapts toward 30% acceptance",
        RACES,
    )
    _textbook_form = (
        "Metropolis walk, cooled by a factor of 0.9 a stage from 80% acceptance, with uniform "
        "moves within 10% of each range, by default on the mean of 10 fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            randomized.annealing(
                run, self.replications or REPLICATIONS, self.temperature, self.cooling
            )
            return
        land = Landscape(run, replications=self.replications)
        best = current = land.start
        first, scale = self.temperature, 1.0
        sweep = 4 + math.isqrt(4 * land.space.dimension)
        while True:
            n = land.size(EFFORT)
            first = first or _measured_temperature(land, current, n)
            temperature, value = first * self.cooling**land.progress, land.value(current, n)
            for threshold in run.rng.exponential(temperature, sweep):
                (trial,) = neighbours(land, current, scale, 1)
                found = land.value(trial, n)
                accepted = found <= value + threshold  # with probability exp(−rise / temperature)
                if accepted:
                    current, value = trial, found
                scale *= math.exp(ADAPTATION * (accepted - TARGET_ACCEPTANCE))
                scale = min(max(scale, SCALES[0] if land.exact else 0.05), SCALES[1])
            land.renew(best)
            if race(land, [best, current], land.size(EFFORT)) == 1:
                best = current
                land.offer(best)


def _measured_temperature(land: Landscape, centre: np.ndarray, n: int) -> float:
    """The temperature at which a typical first step uphill is seldom taken; 0 on a plateau."""
    values = land.values([centre, *neighbours(land, centre, 1.0, PILOT_POINTS)], n)
    values = values[np.isfinite(values)]
    changes = np.abs(values - values[:1])
    typical = float(np.median(changes[changes > 0])) if changes.any() else 0.0
    return typical / -math.log(FIRST_ACCEPTANCE)
