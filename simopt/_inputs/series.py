"""Correlation and trend in records that are in order of time."""

import math
from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Floats

BATCHES, FEWEST_FOR_TREND = 12, 12
TREND_RISK, LEAST_TREND = 0.01, 0.03


def correlation(values: Floats, lag: int = 1) -> float:
    """The autocorrelation at one lag. NaN marks a gap."""
    centred = values - np.nanmean(values)
    products = centred[lag:] * centred[:-lag]
    variance = float(np.nanmean(centred**2))
    if not np.isfinite(products).any() or variance <= 1e-18 * np.nanmean(values**2):
        return 0.0
    return float(np.clip(np.nanmean(products) / variance, -1, 1))


@dataclass(frozen=True)
class Trend:
    """A straight line through the records, in shares of their mean."""

    change: float
    """From the first record to the last."""
    p_value: float

    @property
    def scenario(self) -> str:
        """The change that gives the middle of a further stretch as long as the records."""
        return f"{max(self.change, -0.9):+.0%}"

    def __str__(self) -> str:
        verb = "rise" if self.change > 0 else "fall"
        return f"{verb} by {abs(self.change):.0%} of their mean from first to last"


def trend_of(values: Floats) -> Trend | None:
    """The trend, if it is clear. It is fitted to a few long batches, which are about independent
    even where neighbouring records are not."""
    from scipy.special import stdtr

    places = np.flatnonzero(np.isfinite(values))
    if len(places) < FEWEST_FOR_TREND or (mean := float(np.nanmean(values))) <= 0:
        return None
    batches = np.array_split(places, BATCHES)
    times = np.array([batch.mean() for batch in batches]) / (len(values) - 1)
    levels = np.array([values[batch].mean() for batch in batches]) / mean
    times, levels = times - times.mean(), levels - levels.mean()
    change = float(times @ levels / (times @ times))
    if abs(change) < LEAST_TREND:
        return None
    error = math.sqrt(((levels - change * times) ** 2).sum() / (BATCHES - 2) / (times @ times))
    p_value = 2 * float(stdtr(BATCHES - 2, -abs(change) / error)) if error else 0.0
    return Trend(change, p_value) if p_value < TREND_RISK else None
