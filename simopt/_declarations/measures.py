"""What can stand for a response where its mean is not what matters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, share
from ..stats._estimate import Estimate
from ..stats._ratio import ratio_estimate
from ..stats._tails import quantile_estimate, quantile_values, tail_estimate, tail_values

Columns = Mapping[str, Floats]
"""Responses by name, with replications along the last axis."""


class Measure(ABC):
    """A function of the responses' distribution that is not the mean of any one response."""

    @property
    @abstractmethod
    def _responses(self) -> tuple[str, ...]:
        """The responses that it is made from."""

    @abstractmethod
    def _values(self, outputs: Columns) -> Floats:
        """One value a replication, with the measure's estimate as their mean and about its
        standard error as theirs. Each depends on the whole sample."""

    @abstractmethod
    def _estimate(self, outputs: Columns, confidence: float) -> Estimate:
        """The estimate and its interval, from one point's replications."""

    def _check_names(self) -> None:
        for name in self._responses:
            if not isinstance(name, str):
                raise InputError(f"a {type(self).__name__} needs a response's name, not {name!r}")


@dataclass(frozen=True)
class Ratio(Measure):
    """The mean of one response over the mean of another, which must be positive.

    `Ratio("total_wait", "served")` is the mean wait of all customers. The mean of each day's
    mean wait is another number, and a day without customers has none.
    """

    numerator: str
    denominator: str

    def __post_init__(self) -> None:
        self._check_names()

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    @property
    def _responses(self) -> tuple[str, ...]:
        return self.numerator, self.denominator

    def _values(self, outputs: Columns) -> Floats:
        above, below = outputs[self.numerator], outputs[self.denominator]
        size = below.mean(-1, keepdims=True)
        size = np.where(size == 0, 1 / below.shape[-1], size)  # as if one had been counted
        ratio = above.mean(-1, keepdims=True) / size
        residuals = (above - ratio * below) / size
        values: Floats = ratio + residuals - residuals.mean(-1, keepdims=True)
        return values

    def _estimate(self, outputs: Columns, confidence: float) -> Estimate:
        return ratio_estimate(outputs[self.numerator], outputs[self.denominator], confidence)


@dataclass(frozen=True)
class _OfOneResponse(Measure):
    response: str
    level: float

    def __post_init__(self) -> None:
        self._check_names()
        share("level", self.level)

    @property
    def _responses(self) -> tuple[str, ...]:
        return (self.response,)

    def _replications_for(self, in_tail: float) -> int:
        """The sample size that has this many values beyond the level."""
        return math.ceil(round(in_tail / min(self.level, 1 - self.level), 6))


@dataclass(frozen=True)
class Quantile(_OfOneResponse):
    """The value that a response stays at or below in a share `level` of replications."""

    def __str__(self) -> str:
        return f"{self.level:g}-quantile of {self.response}"

    def _values(self, outputs: Columns) -> Floats:
        return quantile_values(outputs[self.response], self.level)

    def _estimate(self, outputs: Columns, confidence: float) -> Estimate:
        return quantile_estimate(outputs[self.response], self.level, confidence)


@dataclass(frozen=True)
class TailMean(_OfOneResponse):
    """The mean of a response beyond its `level` quantile (conditional value at risk).

    A level of 0.95 gives the mean of the highest 5%, and one of 0.05 that of the lowest 5%.
    """

    def __str__(self) -> str:
        return f"{self.level:g}-tail mean of {self.response}"

    def _values(self, outputs: Columns) -> Floats:
        return tail_values(outputs[self.response], self.level)

    def _estimate(self, outputs: Columns, confidence: float) -> Estimate:
        return tail_estimate(outputs[self.response], self.level, confidence)


def responses_of(measured: str | Measure) -> tuple[str, ...]:
    return (measured,) if isinstance(measured, str) else measured._responses


def values_of(measured: str | Measure, outputs: Columns) -> Floats:
    """A response's values, or those that stand for a measure."""
    return outputs[measured] if isinstance(measured, str) else measured._values(outputs)
