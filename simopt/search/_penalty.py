"""Stochastic constraints as a smooth penalty: the exponential method of multipliers.

With t = excess / width + margin, a constraint adds weight · ψ(t) to the objective, where
ψ(t) = exp(t) − 1 inside the feasible region and t + t²/2 outside it. The width follows the
response's spread and the weight changes by factors, so neither depends on any unit.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from .._arrays import Floats
from ._sample import Sample

LARGEST_PUSH = 1.5
"""The most that one review changes the logarithm of a multiplier."""
PRICE_RANGE = (1e-3, 1e6)
"""A multiplier's limits, as multiples of its first value."""
CLOSING_IN = 0.7
"""A multiplier waits while the search cuts its distance from the limit to this share."""
RESIDUALS_KEPT = 2000


class Penalty:
    """Prices each constraint's excess in the objective's units."""

    def __init__(self, probabilities: Sequence[float | None], pilot: Sequence[Sample]) -> None:
        """`pilot` holds the start, then some points around it."""
        start = pilot[0]
        self._probabilities = probabilities
        self._residuals = {
            row: np.empty(0)
            for row, p in enumerate(probabilities)
            if p is not None and _is_graded(start.overshoot[row])
        }
        self._reach = {
            row: NormalDist().inv_cdf(probabilities[row] or 0) for row in self._residuals
        }
        self.margin = 0.0
        means = np.array([self._excess(sample).mean(1) for sample in pilot])
        spread = np.abs(means - means[0]).mean(0)
        width = self._width_at(start)
        self._width = np.where(width > 0, width, np.where(spread > 0, spread, 1.0))
        stake = float(np.std([sample.objective for sample in pilot])) or 1.0
        self._first = stake / np.clip(spread, self._width / 4, self._width * 4)
        self._price = self._first.copy()
        self._distance = np.full(len(probabilities), np.inf)

    def table(self, sample: Sample) -> Floats:
        """One value a replication: their mean is the merit, their spread its noise."""
        excess = self._excess(sample)
        mean = excess.sum(1) / sample.n
        t = mean / self._width + self.margin
        inside, outside = np.exp(np.minimum(t, 0)), np.maximum(t, 0)
        level = (self._price * self._width) @ (inside - 1 + outside * (1 + outside / 2))
        noise = (self._price * (inside + outside)) @ (excess - mean[:, None])
        merits: Floats = sample.values[0] + level + noise
        return merits

    def slopes(self, sample: Sample) -> Floats:
        """The merit's derivative with respect to the objective and each mean excess."""
        t = sample.excess / self._width + self.margin
        return np.append(1.0, self._price * (np.exp(np.minimum(t, 0)) + np.maximum(t, 0)))

    def adapt(self, sample: Sample, gain: float) -> None:
        """Learn from replications at the search's incumbent that played no part in choosing it."""
        self._calibrate(sample)
        width = self._width_at(sample)
        self._width = np.sqrt(self._width * np.where(width > 0, width, self._width))
        excess = self._excess(sample).mean(1)
        t = excess / self._width + self.margin
        distance = excess + self.margin * self._width
        ratio = distance / np.where(self._distance == 0, np.inf, self._distance)
        closing_in = (ratio > 0) & (ratio < CLOSING_IN) & (np.abs(t) > 1)
        push = np.where(closing_in, 0.0, np.clip(t, -LARGEST_PUSH, LARGEST_PUSH))
        self._price = np.clip(
            self._price * np.exp(gain * push), *np.outer(PRICE_RANGE, self._first)
        )
        self._distance = distance

    def _excess(self, sample: Sample) -> Floats:
        """Each replication's excess. For a probability constraint on a graded response, their
        mean is its quantile, as mean + reach · deviation: unlike a count, that has no plateaus."""
        if not self._reach:
            return sample.values[1:]
        excess = sample.values[1:].copy()
        for row, reach in self._reach.items():
            overshoot = sample.overshoot[row]
            squares = (overshoot - overshoot.sum() / sample.n) ** 2
            deviation = np.sqrt(squares.sum() / sample.n)
            excess[row] = overshoot + reach * (squares / (deviation or 1) + deviation) / 2
        return excess

    def _width_at(self, sample: Sample) -> Floats:
        excess = self._excess(sample)
        spread = excess.std(1)
        for row, p in enumerate(self._probabilities):
            if p is not None and row not in self._reach:
                spread[row] = np.sqrt(p * (1 - p))
        width: Floats = np.hypot(spread, excess.mean(1) / 2)
        return width

    def _calibrate(self, sample: Sample) -> None:
        """Find how many deviations above its mean each graded response has its quantile."""
        for row, p in enumerate(self._probabilities):
            if p is None or row not in self._reach:
                continue
            overshoot = sample.overshoot[row]
            if (overshoot == 0).any():  # values pile up at the limit, so only counting will do
                del self._reach[row]
                rescale = self._width[row] / np.sqrt(p * (1 - p))
                self._width[row] /= rescale
                self._price[row] *= rescale
                self._first[row] *= rescale
            elif overshoot.std() > 0:
                scores = (overshoot - overshoot.mean()) / overshoot.std()
                kept = self._residuals[row] = np.append(self._residuals[row], scores)[
                    -max(RESIDUALS_KEPT, sample.n) :
                ]
                if len(kept) * min(p, 1 - p) >= 5:
                    self._reach[row] = float(np.quantile(kept, p))


def _is_graded(overshoot: Floats) -> bool:
    return len(np.unique(overshoot)) > max(2, len(overshoot) / 2) and bool(overshoot.all())
