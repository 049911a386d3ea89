"""The forecast of a test: how likely a design is to pass it, given its levels.

Each limit passes with chance Φ(a·√(1 − p) − b·√p) for a chance of failing p (Molenaar, 1970), or
Φ(a − b·√μ) for a mean μ. A poor forecast wastes replications, but cannot falsify a verdict.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from .._basics.arrays import Floats
from .._declarations import StochasticConstraint, responses_of
from .._verdicts import fewest_replications, is_guarded, tested_risk, unseen_rate
from ..stats._betting import LARGEST_STAKE
from ..stats._bounds import most_failures
from .model import Model

LOGISTIC = 1.702
"""Φ(z) is about expit of this times z."""
FLAT = 1.3
"""On skewed data a bound varies more than the mean, by this times the mean's own skewness."""
NEVER, AT_WALL = -1e3, 4.0


class Line(NamedTuple):
    """The a and b of each limit in one test, and of the wall."""

    a: Floats
    b: Floats
    events: Floats
    """Those expected of a design at the limit, where the test could not pass without any."""

    @property
    def possible(self) -> bool:
        return bool(self.a.min() > NEVER)


class Forecast:
    def __init__(
        self,
        model: Model,
        constraints: tuple[StochasticConstraint, ...],
        event_size: Callable[[str], float] = lambda response: 0.0,
    ) -> None:
        """`event_size` is what a test allows for if a response never varies in it."""
        self._model, self._constraints = model, constraints
        self._risks = [tested_risk(constraint) for constraint in constraints]
        self._events = np.zeros(len(model.link.chance))
        for row, constraint in enumerate(constraints):
            if is_guarded(constraint) and (model.counted[row] < 1e-9).mean() > 0.1:
                size = event_size(responses_of(constraint.response)[0]) / model.depths[row]
                self._events[row] = size if math.isfinite(size) else 0.0

    def line(self, n: int, stake: float = 1.0, begun: Floats | None = None) -> Line:
        """For a test on `n` replications with this share of each risk. `begun` has the overshoots
        of its first ones."""
        lines, rest = [], max(n - (0 if begun is None else begun.shape[1]), 1)
        for row, chance in enumerate(self._model.seen.chances[: len(self._constraints)]):
            risk, seen = stake * self._risks[row], np.zeros(0) if begun is None else begun[row]
            if chance is not None:
                most = most_failures(n, 1 - chance, risk) - int(np.count_nonzero(seen > 0))
                a = 2 * math.sqrt(most + 1) if most >= 0 else NEVER
                lines.append((a, 2 * math.sqrt(max(rest - most, 0))))
            elif n < self._shortest(row, stake):
                lines.append((NEVER, 1.0))
            else:
                room = n * self._passing_mean(row, n, risk) - len(seen)
                room -= seen.sum() / self._model.depths[row]
                b = 2 * math.sqrt(rest / self._model.noise.variance[row])
                b /= 1 + FLAT * self._model.noise.skewness[row] / math.sqrt(n)
                lines.append((b * math.sqrt(room / rest) if room > 0 else NEVER, b))
        lines += [lines[row] for row in self._model.seen.bands]
        lines += [(AT_WALL, AT_WALL)] * (len(self._model.link.chance) - len(lines))
        events = np.full(len(lines), np.inf)
        for row in np.flatnonzero(self._events).tolist():
            if unseen_rate(n, stake * self._risks[row]) * self._events[row] > 1:
                events[row] = n / self._events[row]
        return Line(np.array(lines)[:, 0], np.array(lines)[:, 1], events)

    def aims(self, line: Line, score: float) -> Floats:
        """The levels at which each limit passes with this z-score; 0 for the wall."""
        link, (a, b, _) = self._model.link, line
        radius = np.hypot(a, b)
        angle = np.arctan2(a, b) - np.arcsin(np.minimum(score / radius, 1))
        root = np.maximum(a - score, 0.2 * a) / np.maximum(b, 1e-300)
        sine = np.sin(np.maximum(angle, 0.2 * np.arctan2(a, b)))
        means = np.where(link.chance[:, 0], sine, root) ** 2
        aims = link.levels(np.clip(means, 1e-9, 1 - 1e-9)[:, None])[:, 0]
        return np.where((a > NEVER) & (np.arange(len(a)) < self._model.count), aims, 0.0)

    def roots(self, levels: Floats) -> tuple[Floats, Floats]:
        """What `chances` needs of levels, which have a row for each limit."""
        link, shape = self._model.link, levels.shape
        means = link.means(levels.reshape(len(levels), -1))
        for side, row in enumerate(self._model.seen.bands, len(self._constraints)):
            means[row], means[side] = np.minimum(means[row] + means[side], 1), 0.0
        return np.sqrt(1 - means * link.chance).reshape(shape), np.sqrt(means).reshape(shape)

    @staticmethod
    def chances(line: Line, roots: tuple[Floats, Floats]) -> Floats:
        """Of passing every limit."""
        a, b, events = (part.reshape(-1, *[1] * (roots[0].ndim - 1)) for part in line)
        each = expit(LOGISTIC * (a * roots[0] - b * roots[1]))
        rare = np.isfinite(line.events)
        each[rare] *= -np.expm1(-events[rare] * roots[1][rare] ** 2)
        return np.asarray(each.prod(0))

    def _shortest(self, row: int, stake: float) -> float:
        """Where a mean is made of rare events, a test too short to meet them passes no design,
        however safe. On the limit's scale, the variance is about the size of such an event."""
        constraint = self._constraints[row]
        events = -math.log(stake * self._risks[row]) * self._model.noise.variance[row]
        fewest = fewest_replications(constraint, stake * constraint.risk)
        return max(fewest, float(events) * is_guarded(constraint))

    def _passing_mean(self, row: int, n: int, risk: float) -> float:
        """The highest sample mean that passes, on the limit's scale."""
        variance, skewness = (float(part[row]) for part in self._model.noise)
        constraint, depth, root = self._constraints[row], self._model.depths[row], 1.0
        if math.isfinite(headroom := constraint._headroom / depth):
            goal, width = -math.log(risk) / n, headroom + 1
            blurred = variance + width**2 * math.log(n) / (4 * n)
            bet = min(math.sqrt(2 * goal / blurred), LARGEST_STAKE / max(headroom, 1e-12))
            return float(max(1 - goal / bet, 0) / (1 + bet * variance / 2))
        t = -float(stdtrit(max(n - 1, 1), risk) if n < 200 else ndtri(risk)) / math.sqrt(n)
        for _ in range(3):  # Hall's bound, whose spread and skewness follow the mean
            g = skewness / root
            shifted = t + g / (6 * n)
            cube = math.cbrt(max(1 - g * shifted, 0.0))
            margin = math.sqrt(variance) * 3 * shifted / (cube * cube + cube + 1)
            root = 2 / (math.hypot(margin, 2) + margin)
        return root * root
