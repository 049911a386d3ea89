"""Stochastic constraints as a smooth penalty: the exponential method of multipliers.

With t = excess / width + margin, a constraint adds price · width · ψ(t) to the objective, where
ψ(t) = exp(t) − 1 inside the feasible region and about t + t²/2 outside it. The width follows the
response's spread and the price changes by factors, so neither depends on any unit.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Sample

FAR = 3.0
"""Past this many widths a violation counts by its logarithm, so that a cliff drowns nothing."""
LARGEST_PUSH, LARGEST_DRIFT = 2.0, 12.0
"""Limits on a change in the logarithm of a price: at one review, and in all."""
FORESIGHT = 4.0
"""A price waits while the search, at its present pace, would reach the limit in so many reviews."""
MEMORY = 0.35
STALE = 12.0
"""A remembered variance may be at most this many times the latest."""
RESIDUALS_KEPT, LEAST_IN_TAIL = 2000, 5


class Penalty:
    """Prices each constraint's excess in the objective's units."""

    def __init__(self, probabilities: Sequence[float | None], pilot: Sequence[Sample]) -> None:
        """`pilot` holds the start, then some points around it."""
        start = pilot[0]
        self._probabilities = probabilities
        self._reach = {
            row: NormalDist().inv_cdf(p)
            for row, p in enumerate(probabilities)
            if p is not None and _is_graded(start.overshoot[row])
        }
        self._residuals = {row: np.empty(0) for row in self._reach}
        self.margin = 0.0
        """How many widths inside each limit the search should aim."""
        means = np.array([self._excess(sample).mean(1) for sample in pilot])
        spread = _typical(means[1:] - self._excess(start.head(pilot[-1].n)).mean(1))
        self._variance, self._distance = self._variances(start), means[0]
        self._width = np.where(spread > 0, spread, 1.0)
        self._widen(np.abs(means[0]))
        changes = [[near.objective - start.head(near.n).objective] for near in pilot[1:]]
        stake = float(_typical(np.reshape(changes, (-1, 1)))[0]) or 1.0
        self._first = stake / np.maximum(spread, self._width / 4)
        self._drift = np.zeros(len(probabilities))
        self._price = self._first

    def table(self, sample: Sample) -> Floats:
        """One value a replication: their mean is the merit, their spread its noise."""
        excess = self._excess(sample)
        mean = excess.sum(1) / sample.n
        level, slope = self._terms(mean)
        merits: Floats = sample.values[0] + (level.sum() - slope @ mean) + slope @ excess
        return merits

    def room(self, sample: Sample) -> float:
        """By how many widths a point seems to clear its tightest limit."""
        return float((-self._excess(sample).mean(1) / self._width).min())

    def slopes(self, sample: Sample) -> Floats:
        """The merit's derivative with respect to the objective and each mean excess."""
        return np.append(1.0, self._terms(sample.excess)[1])

    def adapt(self, sample: Sample, gain: float) -> None:
        """Learn from replications at the search's incumbent that played no part in choosing it."""
        self._calibrate(sample)
        latest, excess = self._variances(sample), self._excess(sample).mean(1)
        blended = self._variance + MEMORY * (latest - self._variance)
        self._variance = np.minimum(blended, np.where(latest > 0, STALE * latest, blended / 2))
        self._widen(np.sqrt(np.abs(excess * self._distance)))
        t = np.clip(excess / self._width + self.margin, -LARGEST_PUSH, LARGEST_PUSH)
        # A price that answered a search still on its way would overshoot, and take long to recover.
        pace = MEMORY * (self._distance - excess) / self._width * np.sign(t)
        waiting = np.clip(FORESIGHT * pace, 0, np.maximum(np.abs(t) - 0.3, 0))
        push = gain * (t - np.sign(t) * waiting)
        push /= 1 + np.where(push * self._drift > 0, np.abs(self._drift), 0)
        self._drift = np.clip(self._drift + push, -LARGEST_DRIFT, LARGEST_DRIFT)
        self._price = self._first * np.exp(self._drift)
        self._distance = self._distance + MEMORY * (excess - self._distance)

    def _terms(self, excess: Floats) -> tuple[Floats, Floats]:
        """Each constraint's penalty, and its derivative."""
        t = excess / self._width + self.margin
        inside, beyond = np.exp(np.minimum(t, 0)), np.maximum(t, 0) / FAR
        outside = FAR * np.arcsinh(beyond)
        level = self._price * self._width * (inside - 1 + outside * (1 + outside / 2))
        return level, self._price * (inside + outside) / np.hypot(1, beyond)

    def _widen(self, distance: Floats) -> None:
        """Far from a limit, or without noise, the distance from it sets the scale."""
        width = np.hypot(np.sqrt(self._variance), distance / 3)
        self._width = np.where(width > 0, width, self._width)

    def _excess(self, sample: Sample) -> Floats:
        """Each replication's excess. For a probability constraint on a graded response, their
        mean is its quantile, as mean + reach · deviation: unlike a count, that has no plateaus."""
        if not self._reach:
            return sample.values[1:]
        excess = sample.values[1:].copy()
        for row, reach in self._reach.items():
            overshoot = sample.overshoot[row]
            squares = (overshoot - overshoot.sum() / sample.n) ** 2
            deviation = np.sqrt(squares.sum() / max(sample.n - 1, 1))
            excess[row] = overshoot + reach * (
                deviation + (squares - squares.sum() / sample.n) / (2 * deviation or 1)
            )
        return excess

    def _variances(self, sample: Sample) -> Floats:
        variances: Floats = self._excess(sample).var(1)
        for row, p in enumerate(self._probabilities):
            if p is not None and row not in self._reach:
                variances[row] = p * (1 - p)
        return variances

    def _calibrate(self, sample: Sample) -> None:
        """Find how many deviations above its mean each graded response has its quantile."""
        for row, p in enumerate(self._probabilities):
            if p is None or row not in self._reach:
                continue
            overshoot = sample.overshoot[row]
            if not overshoot.all():  # values pile up at the limit, so only counting will do
                del self._reach[row]
                self._first[row] *= self._width[row] / np.sqrt(p * (1 - p))
                self._variance[row], self._distance[row] = p * (1 - p), sample.excess[row]
            elif overshoot.std() > 0:
                scores = (overshoot - overshoot.mean()) / overshoot.std(ddof=1)
                kept = np.append(self._residuals[row][-RESIDUALS_KEPT:], scores)
                self._residuals[row] = kept
                if len(kept) * min(p, 1 - p) >= LEAST_IN_TAIL:
                    self._reach[row] = float(np.quantile(kept, p))


def _typical(changes: Floats) -> Floats:
    """The median size of each column's changes, leaving out those that are 0; or else 0."""
    moved = [np.abs(column[column != 0]) for column in changes.T]
    return np.array([np.median(sizes) if len(sizes) else 0.0 for sizes in moved])


def _is_graded(overshoot: Floats) -> bool:
    return len(np.unique(overshoot)) > max(2, len(overshoot) / 2) and bool(overshoot.all())
