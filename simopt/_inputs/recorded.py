"""Independent observations, such as service times, as an input."""

import copy
import math
import os
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError
from .columns import Source
from .distributions import Distribution, Size
from .doubt import Doubt, features_of, orthonormal
from .families import fit, scores_of
from .input import Input
from .logs import Log, split_source
from .series import Trend, trend_of
from .stamps import in_minutes

FEWEST, FEWEST_FOR_A_FAMILY = 15, 5
"""With fewer records, nothing is confirmed."""
BIN_WIDTH = 0.15
"""In normal scores, so that bins grow finer toward each tail."""
TAIL_SHARE = 0.2
TAIL_GROWTH, SHORT_LOG = 4.0, 50
"""Heuristics, set with benchmarks/records.py."""
STEP_EDGES = np.array([0, 0.25, 0.5, 0.8, 1.2, 1.6, 2, 2.5, 3, 4, 5, 7])
STEP_SHARES = -np.diff(np.exp(-STEP_EDGES), append=0)
STEPS = -np.diff((STEP_EDGES + 1) * np.exp(-STEP_EDGES), append=0) / STEP_SHARES
"""A standard exponential, as its mean in each of a few intervals."""
TIED_END = 0.05
"""An end value that this share of the records has, and three at least, is taken as a bound."""
GRID = np.linspace(-5.5, 5.5, 4401)
"""The normal scores at which a distribution is tabulated."""


class Recorded(Input):
    """Independent observations. `sample` draws from them, and a verdict allows for their error.

        stay = simopt.Recorded([2.5, 1.0, 18.0, ...])
        stay = simopt.Recorded("stays.csv#days")
        stay = simopt.Recorded.read("stays.csv", start="admitted", end="left", unit="d")

    Args:
        values: Numbers, durations (which become minutes), or "file#column".
        ended: False for each value that is only a lower bound, like a stay that still goes on.
        family: Draw from a fitted "exponential", "gamma", "lognormal", "weibull" or "normal".
        within: A range that no value can leave, such as (0, 1) for a share.
    """

    values: Floats
    """The records, in their order."""
    ended: Flags
    distribution: Distribution | None = None
    """The fitted member of the family."""

    def __init__(
        self,
        values: Any,
        *,
        ended: Any = None,
        family: str | None = None,
        within: tuple[float, float] | None = None,
    ) -> None:
        if isinstance(values, str | os.PathLike):
            path, column = split_source(values)
            values, ended, self.notes = Log(path).durations(column)
        self.values, self.ended = _checked(values, ended)
        low, high = _range(within, self.values)
        if family is None:
            self._use_records(low, high)
        else:
            self._use_distribution(fit(family, self.values, self.ended), low, high)

    @classmethod
    def read(
        cls,
        source: Source | Log,
        column: str | None = None,
        *,
        start: str | None = None,
        end: str | None = None,
        unit: str | None = None,
        dayfirst: bool | None = None,
        family: str | None = None,
    ) -> "Recorded":
        """Durations from a file or a `Table`: one `column`, or from `start` to `end`.

        `unit` is "s", "min", "h" or "d". Differences, times like 1:30:00, and numbers under a
        heading that names a unit are converted to it; the first two by default to minutes. A row
        with a start and no end has not ended. `dayfirst` settles a date like 01/02/2026.
        """
        values, ended, notes = Log.of(source, dayfirst).durations(column, start, end, unit)
        recorded = cls(values, ended=ended, family=family)
        recorded.notes = notes
        return recorded

    @classmethod
    def _stated(cls, distribution: Distribution) -> "Recorded":
        """A distribution that rests on no records."""
        stated = cls.__new__(cls)
        stated.values, stated.ended = np.empty(0), np.empty(0, np.bool_)
        stated._use_distribution(distribution, -math.inf, math.inf)
        return stated

    def sample(self, rng: Any, size: Size = None) -> Any:
        """One number, or an array of that `size`. Each takes one uniform from `rng`."""
        u = rng.random() if size is None else rng.random(size)
        if self._world is None and self._equal:
            scaled = u * self._equal
            item = (int(scaled) if size is None else scaled.astype(np.intp)) + len(STEPS)
        else:
            item = self._cumulative.searchsorted(u, "right")
        if self._tally is not None:
            self._count(item)
        return self._items.item(item) if size is None else self._items.take(item)

    @property
    def mean(self) -> float:
        """Of what `sample` gives."""
        return float(self._items @ np.diff(self._cumulative, prepend=0))

    @property
    def std(self) -> float:
        return math.sqrt((self._items - self.mean) ** 2 @ np.diff(self._cumulative, prepend=0))

    def __str__(self) -> str:
        if not len(self.values):
            return f"{self.distribution}, taken as exact"
        fitted = f", drawn from {self.distribution}" if self.distribution else ""
        return f"{len(self.values):,} records with mean {self.mean:.4g}, sd {self.std:.4g}{fitted}"

    def _use_records(self, low: float, high: float) -> None:
        """The records in order, between one imagined record below them and one above."""
        order = np.lexsort((~self.ended, self.values))
        values, ended, n = self.values[order], self.ended[order], len(order)
        # Kaplan and Meier (1958): a value that has not ended hands its weight to the larger ones.
        surviving = np.cumprod(1 - ended / np.arange(n, 0, -1))
        weights = -np.diff(surviving, prepend=1.0)[ended]
        kept, beyond = values[ended], float(surviving[-1])
        lowest, highest = -_beyond(-kept[::-1]), _beyond(values)
        if kept[0] > 0:
            lowest = np.exp(-_beyond(-np.log(kept[::-1])))
        elif kept[0] == 0:
            lowest = np.zeros_like(lowest)
        if (values == np.rint(values)).all():
            lowest, highest = np.rint(lowest), np.rint(highest)
        inner = _bins_by_rank(kept, weights)
        ends = np.zeros(len(STEPS), np.int64)
        self._items = np.clip(np.concatenate([lowest[::-1], kept, highest]), low, high)
        self._bins = np.concatenate([ends, inner + 1, ends + inner[-1] + 2])
        masses = np.concatenate(
            [STEP_SHARES[::-1] * weights[0], weights, STEP_SHARES * (weights[-1] + beyond)]
        )
        self._masses = np.bincount(self._bins, masses).astype(np.float64)
        self._shares = masses / self._masses[self._bins]
        self._weights = np.concatenate([[0], self._masses[1:-1], [beyond]])
        self._counts = np.concatenate([[1.0], np.bincount(inner), [1.0]])
        self._equal = n if ended.all() else 0
        self._cumulative = self._accumulated(self._weights[self._bins] * self._shares)

    def _use_distribution(self, distribution: Distribution, low: float, high: float) -> None:
        from scipy.special import ndtr

        self.distribution, self._equal = distribution, 0
        self._items = np.clip(distribution._quantiles(ndtr(GRID)), low, high)
        weights = np.diff(ndtr((GRID[1:] + GRID[:-1]) / 2), prepend=0, append=1)
        self._bins = _bins_by_rank(self._items, weights)
        self._weights = self._masses = np.bincount(self._bins, weights).astype(np.float64)
        self._shares = weights / self._weights[self._bins]
        self._counts = self._weights * self.ended.sum()
        self._cumulative = self._accumulated(weights)

    @cached_property
    def _doubt(self) -> Doubt | None:
        if not len(self.values):
            return None
        levels = np.bincount(self._bins, self._items * self._shares).astype(np.float64)
        scores = None
        if self.distribution is not None:
            scores = orthonormal(scores_of(self.distribution, levels), self._weights)
        return Doubt(
            self._weights,
            self._counts,
            self._masses,
            np.zeros(len(levels), np.int64),
            features_of(levels, self._weights),
            int(self.ended.sum()),
            scores,
        )

    @property
    def _extent(self) -> tuple[int, int, str]:
        return (
            int(self.ended.sum()),
            FEWEST_FOR_A_FAMILY if self.distribution else FEWEST,
            "records",
        )

    @property
    def _in_order_of_time(self) -> bool:
        """Records that were sorted by size say nothing of trend or correlation."""
        steps = np.diff(self.values)
        return bool((steps > 0).any() and (steps < 0).any())

    @cached_property
    def _trend(self) -> Trend | None:
        return trend_of(self.values) if self._in_order_of_time and self.ended.all() else None

    def _scaled(self, factor: float) -> Self:
        other = copy.copy(self)
        other._items = self._items * factor
        return other

    def _identity(self) -> Any:
        return self._items, self._cumulative


def _checked(values: Any, ended: Any) -> tuple[Floats, Flags]:
    try:
        numbers = in_minutes(values if hasattr(values, "__len__") else list(values))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Recorded needs a list of numbers or durations, or 'file#column' ({error})"
        ) from None
    if numbers.ndim != 1:
        raise InputError(f"Recorded needs one column of values, not the shape {numbers.shape}")
    if not len(numbers):
        raise InputError("there are no records: the list of values is empty")
    if (wrong := np.flatnonzero(~(np.abs(numbers) < 1e100))).size:
        raise InputError(
            f"record {wrong[0] + 1} is {numbers[wrong[0]]}. Leave out a value that is missing; "
            "for one that has not ended, give the time so far, and mark it in ended="
        )
    flags = np.ones(len(numbers), np.bool_) if ended is None else np.array(ended)
    if flags.shape != numbers.shape or not np.isin(flags, (0, 1)).all():
        raise InputError("ended needs True or False for each value")
    if not flags.any():
        raise InputError("none of the records has ended, so they do not show how long one lasts")
    return numbers, flags.astype(np.bool_)


def _range(within: Any, values: Floats) -> tuple[float, float]:
    try:
        low, high = (-math.inf, math.inf) if within is None else map(float, within)
    except (TypeError, ValueError):
        raise InputError(f"within needs a lowest and a highest value, not {within!r}") from None
    if (outside := values[~((values >= low) & (values <= high))]).size:
        raise InputError(f"the record {outside[0]:g} lies outside within={within!r}")
    return low, high


def _beyond(ordered: Floats) -> Floats:
    """Where the next record beyond the largest may lie: an exponential step further.

    Its mean is the top fifth's mean excess. In a long tail that grows further out, so it is raised
    by Hill's (1975) estimate of the tail's shape, and most in a short log, which shows least."""
    n, largest = len(ordered), float(ordered[-1])
    top = min(math.ceil(TAIL_SHARE * n), n - 1)
    two_values = np.isin(ordered, ordered[[0, -1]]).all()
    if two_values or (ordered == largest).sum() >= max(TIED_END * n, 3):
        return np.full(len(STEPS), largest)
    tail, threshold = ordered[n - top :], float(ordered[n - top - 1])
    excess = float(tail.mean()) - threshold
    if threshold > 0:
        shape = min(float(np.log(tail / threshold).mean()), 1)
        excess *= 1 + TAIL_GROWTH * shape * min(math.sqrt(SHORT_LOG / n), 1)
    further: Floats = largest + excess * STEPS
    return further


def _bins_by_rank(ordered: Floats, weights: Floats) -> Ints:
    """Consecutive numbers from 0. Equal values share a bin."""
    from scipy.special import ndtri

    tie = np.cumsum(np.diff(ordered, prepend=ordered[0]) > 0)
    masses = np.bincount(tie, weights)
    middles = np.clip(np.cumsum(masses) - masses / 2, 1e-12, 1 - 1e-12)
    cells = np.floor(ndtri(middles) / BIN_WIDTH)
    bins: Ints = np.cumsum(np.diff(cells, prepend=cells[0]) > 0)[tie]
    return bins
