"""Probability constraints as smooth responses.

Counting failures says little from few replications: near misses and wide misses look alike. A soft
ramp of the overshoot keeps that information, and is scaled to match the failures counted.
"""

import numpy as np

import simopt
from simopt.search import Floats

MEMORY = 0.8
RAMP_WIDTH = 0.4  # standard deviations
PRIOR_SCALE, PRIOR_WEIGHT = 0.7, 2.0


def raw_values(run: simopt.Run, samples: list[simopt.Sample]) -> Floats:
    """Shape (points, 1 + constraints, n): the objective's simulated part, then the overshoots."""
    values = np.array([np.vstack([sample.values[:1], sample.overshoot]) for sample in samples])
    values[:, 0] -= [[run.known(sample.x)] for sample in samples]
    return values


class Softening:
    """Turns raw values into excesses, smooth for the probability constraints."""

    def __init__(self, run: simopt.Run) -> None:
        self._limits = {row: 1 - p for row, p in enumerate(run.probabilities, 1) if p is not None}
        self._width = dict.fromkeys(self._limits, 0.0)
        self._least = dict.fromkeys(self._limits, 0.0)
        self._scale = dict.fromkeys(self._limits, PRIOR_SCALE)
        self._centres: list[Floats] = []

    def learn(self, raw: Floats) -> None:
        """Take in a block, whose first point is nearest to where the limits matter."""
        self._centres = [*self._centres[-30:], raw[0]]
        for row in self._limits:
            overshoot = raw[:, row]
            self._least[row] = min(self._least[row], float(overshoot.min()))
            seen = np.concatenate([centre[row] for centre in self._centres[-8:]])
            spread = float(seen.std()) or float(overshoot.std())
            self._width[row] = RAMP_WIDTH * spread or self._width[row]
            failures = ramps = 0.0
            for centre in self._centres:
                failures = MEMORY * failures + float((centre[row] > 0).sum())
                ramps = MEMORY * ramps + float(self._ramp(row, centre[row]).sum())
            self._scale[row] = (failures + PRIOR_SCALE * PRIOR_WEIGHT) / (ramps + PRIOR_WEIGHT)

    def __call__(self, raw: Floats) -> Floats:
        values = raw.copy() if self._limits else raw
        for row, limit in self._limits.items():
            values[:, row] = self._scale[row] * self._ramp(row, raw[:, row]) - limit
        return values

    def _ramp(self, row: int, overshoot: Floats) -> Floats:
        if not self._width[row]:
            return (overshoot > 0).astype(np.float64)
        floor, ramp = (
            np.log1p(np.logaddexp(0.0, value / self._width[row]))
            for value in (self._least[row], overshoot)
        )
        heights: Floats = ramp - floor
        return heights
