"""Profiles: one solver's solve times, over problems.

Each function takes the solver's cell on every problem. None stands for a problem that it did not
run, which counts as unsolved, so that all solvers are held to the same problems.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Floats
from .bootstrap import DRAWS, Band, band, mean_band, wilson_reach
from .progress import ROUNDING, shares_within
from .scores import Cell

Cells = Sequence[Cell | None]


@dataclass(frozen=True)
class Profile:
    """A mean over problems, with what its band needs."""

    estimate: Floats
    draws: Floats
    runs: int
    """The fewest on any problem."""
    below: Floats
    """The problems' Wilson intervals, combined as a root sum of squares (Zou and Donner)."""
    above: Floats

    def band(self) -> Band:
        plain = band(self.estimate, self.draws, self.runs)
        return plain.covering(self.below, self.above).within(0, 1)

    def less(self, other: "Profile") -> Band:
        """The difference profile."""
        runs = min(self.runs, other.runs)
        plain = band(self.estimate - other.estimate, self.draws - other.draws, runs)
        reach = np.hypot(self.below, other.above), np.hypot(self.above, other.below)
        return plain.covering(*reach).within(-1, 1)


def solved_by(
    cells: Cells, moments: Floats, units: Sequence[float], quantile: float | None = None
) -> Profile:
    """The mean over problems of the share of runs solved within `moments` times the problem's unit.

    Each of a problem's targets has an equal part in it.
    With `quantile`, the share of problems on which at least that share of runs is solved.
    """
    estimate, below, above = np.zeros((3, len(moments)))
    draws = np.zeros((DRAWS, len(moments)))
    for cell, unit in zip(cells, units, strict=True):
        if cell is None:
            continue
        share, drawn = (shares_within(t, moments * unit) for t in (cell.times, cell.time_draws))
        down, up = wilson_reach(share, cell.runs)
        if quantile is not None:
            low, high, share, drawn = (
                (part >= quantile - ROUNDING).astype(np.float64)
                for part in (share - down, share + up, share, drawn)
            )
            down, up = share - low, high - share
        estimate += share.mean(axis=0)
        draws += drawn.mean(axis=1)
        below += down.mean(axis=0) ** 2  # one run's targets are far from independent
        above += up.mean(axis=0) ** 2
    count = len(cells)
    reach = np.sqrt(below) / count, np.sqrt(above) / count
    return Profile(estimate / count, draws / count, _fewest_runs(cells), *reach)


def mean_measure(cells: Cells, name: str) -> Band:
    """The mean of a measure over cells, a missing one counting as 0.

    For "solvability" that is the area under the solvability profile.
    """
    measures = [cell.measures[name] for cell in cells if cell is not None]
    estimate = sum(float(measure.values.mean()) for measure in measures) / len(cells)
    draws = sum((measure.draws for measure in measures), np.zeros(DRAWS)) / len(cells)
    least = min(draws.min(), estimate, 0)
    return mean_band(estimate, draws, _fewest_runs(cells)).within(least, 1)


def performance_ratios(cells: Mapping[str, Cell]) -> dict[str, Floats]:
    """On one problem, each solve time over the least of any solver at that target and in that
    macroreplication (Dolan and Moré). A run solved from the start takes one replication."""
    if not cells:
        return {}
    times = {solver: np.maximum(cell.times, 1) for solver, cell in cells.items()}
    runs = 1 + max(cell.macroreplications.max() for cell in cells.values())
    least = np.full((runs, len(next(iter(times.values())))), np.inf)
    for solver, cell in cells.items():
        np.minimum.at(least, cell.macroreplications, times[solver].T)
    least[np.isinf(least)] = 1
    return {s: (times[s].T / least[cell.macroreplications]).ravel() for s, cell in cells.items()}


def _fewest_runs(cells: Cells) -> int:
    return min((cell.runs for cell in cells if cell is not None), default=0)
