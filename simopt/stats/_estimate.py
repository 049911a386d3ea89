"""An estimate with its confidence interval."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._basics.errors import share
from .._display.text import Printable
from ._bounds import mean_bound, t_quantile
from ._moments import Moments, as_sample

LEAST_FOR_SKEWNESS = 10
"""The skewness of fewer values is mostly noise, which Hall's bound magnifies."""


@dataclass(frozen=True, repr=False)
class Estimate(Printable):
    """A mean, its standard error, and a two-sided interval from `n` observations."""

    mean: float
    stderr: float
    low: float
    high: float
    n: int
    confidence: float = 0.95

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.mean:.6g}"
        return f"{self.mean:.6g} ({100 * self.confidence:g}%: {self.low:.6g} to {self.high:.6g})"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def from_moments(moments: Moments, confidence: float = 0.95, offset: float = 0.0) -> Estimate:
    """`estimate`, from moments, with a known `offset` added."""
    risk = (1 - confidence) / 2
    methods = ("t", "hall") if moments.n >= LEAST_FOR_SKEWNESS else ("t",)
    low = min(mean_bound(moments, "lower", risk, method) for method in methods)
    high = max(mean_bound(moments, "upper", risk, method) for method in methods)
    mean = moments.mean + offset
    return Estimate(mean, moments.stderr, low + offset, high + offset, moments.n, confidence)


def from_stderr(
    mean: float, stderr: float, n: int, confidence: float = 0.95, degrees: float | None = None
) -> Estimate:
    """A symmetric t interval, on n − 1 degrees of freedom unless told otherwise."""
    degrees = n - 1 if degrees is None else degrees
    reach = t_quantile((1 + confidence) / 2, degrees) * stderr if degrees > 0 else math.inf
    mean = float(mean)
    return Estimate(mean, float(stderr), float(mean - reach), float(mean + reach), n, confidence)


def known(value: float, n: int = 0, confidence: float = 0.95) -> Estimate:
    """A value without sampling error."""
    return Estimate(value, 0.0, value, value, n, confidence)


def estimate(sample: ArrayLike, confidence: float = 0.95) -> Estimate:
    """The mean of independent observations.

    Each end of the interval is the wider of the t and Hall bounds, so skewed data keep their
    coverage. Fewer than 10 values show no skewness, and get Student's interval.
    """
    return from_moments(Moments.of(as_sample(sample)), share("confidence", confidence))
