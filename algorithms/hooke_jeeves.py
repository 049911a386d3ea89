"""Hooke and Jeeves's pattern search, with samples that grow as its steps shrink."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, Share

from ._classic import ON_A_LANDSCAPE, REPLICATIONS, Classic
from ._textbook import direct

REVISION = 2
EFFORT = 2.2
GROW, SHRINK, LONGEST = 1.3, 0.5, 4.0
SHORTEST, SHORTEST_EXACT = 1 / 64, 1e-9
PATIENCE = 3


@dataclass(frozen=True, kw_only=True)
class HookeJeeves(Classic):
    """Explores one axis at a time, then repeats the whole move for as long as that pays.

    Each round re-samples the base point. Steps that have shrunk to nothing start again.
    """

    step: Share = 0.125
    """The first step, as a share of each range."""
    replications: Count | None = None
    """At each point. By default they grow through the run, and as the steps shrink."""

    departures = (
        *ON_A_LANDSCAPE,
        "a step and a preferred sign for each axis, which grow after a success",
        "under noise, pattern moves only where the pattern point is better",
        "restarts once the steps are spent",
    )
    _textbook_form = (
        "pattern search of Hooke and Jeeves, which halves all steps after a failure, by default "
        "on the mean of 10 fixed replications"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            direct.hooke_jeeves(run, self.replications or REPLICATIONS, self.step)
            return
        land = Landscape(run, step=self.step, replications=self.replications)
        base, steps, idle = land.start, -land.step, 0
        while True:
            shrunk = float(np.median(np.abs(steps) / land.step))
            n = land.size(EFFORT * max(shrunk, SHORTEST) ** 0.2)
            point, value = _explore(land, base, steps, n)
            idle = idle + 1 if (point == base).all() else 0
            while (point != base).any():
                land.offer(point)
                leap = np.where(land.space.categorical, point, 2 * point - base)
                base, leap = point, land.space.snap(leap)
                # Under noise a sweep is better spent on fresh replications, unless the leap pays.
                if land.exact or land.value(leap, n) < value:
                    further, further_value = _explore(land, leap, steps.copy(), n)
                    if further_value < value and (np.abs(further - base) > abs(steps) / 2).any():
                        point, value = further, further_value
            land.renew(base)
            shortest = land.step * (SHORTEST_EXACT if land.exact else SHORTEST)
            if idle >= PATIENCE and (abs(steps) <= np.maximum(shortest, land.space.discrete)).all():
                steps, idle = land.step * run.rng.uniform(1, LONGEST, len(base)), 0
            steps = np.copysign(np.maximum(np.abs(steps), shortest), steps)


def _explore(land: Landscape, point: Floats, steps: Floats, n: int) -> tuple[Floats, float]:
    """The exploratory move. It leaves in `steps` each axis's next length and likelier sign."""
    space, value = land.space, land.value(point, n)
    for axis in range(space.dimension):
        step = steps[axis]
        if space.categorical[axis]:
            moves = np.arange(space.span[axis] + 1) - point[axis]
        elif space.integer[axis]:
            moves = np.array([1, -1]) * np.copysign(max(1, round(abs(step))), step)
        else:
            moves = np.array([step, -step])
        steps[axis] *= SHRINK
        for move in moves:
            trial = point.copy()
            trial[axis] += move
            trial = space.snap(land.pull_back(trial, point))
            if trial[axis] != point[axis] and (found := land.value(trial, n)) < value:
                point, value = trial, found
                length = min(GROW * abs(move), LONGEST * land.step[axis])
                steps[axis] = np.copysign(length, move)
                break
    return point, value
