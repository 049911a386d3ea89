"""Intervals for a long-run mean, from observations that are not independent."""

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive, share, whole
from ._estimate import Estimate, estimate, from_stderr
from ._moments import as_sample
from ._ratio import ratio_values

BATCHES, FEWEST_BATCHES = 20, 10
FINER = 4
"""Dependence between batches is judged on this many times more of them, where it shows sooner."""
DEPENDENT = 0.4
"""The lag-1 correlation of those finer batches that leaves about 0.1 between the real ones."""
LAG_SHARE, FEWEST_WINDOWS = 0.02, 5
LAG_MARGIN = 3
"""The window tapers, so it must be this many times as long as the correlation lasts."""
BARTLETT_DEGREES = 1.5
"""A triangular window of width m leaves about 1.5·n/m degrees of freedom."""


def after(series: ArrayLike, warmup: int, least: int) -> Floats:
    """The series less its first `warmup` values, if `least` remain."""
    values, warmup = as_sample(series), whole("warmup", warmup, least=0)
    if len(values) - warmup < least:
        cut = f" after a warm-up of {warmup:,}" if warmup else ""
        raise InputError(f"this needs at least {least} observations{cut}; there are {len(values)}")
    return values[warmup:]


def as_runs(runs: Iterable[ArrayLike]) -> list[Floats]:
    """One series for each replication; a bare number is a series of one."""
    return [as_sample(np.atleast_1d(run)) for run in runs]


def replication_mean(
    runs: Iterable[ArrayLike], *, warmup: int = 0, confidence: float = 0.95
) -> Estimate:
    """The mean of independent runs' means, each without its first `warmup` observations."""
    means = [after(run, warmup, 1).mean() for run in as_runs(runs)]
    if len(means) < 2:
        raise InputError(f"this needs at least 2 replications, not {len(means)}")
    return estimate(means, confidence)


def batch_means(
    series: ArrayLike, *, batches: int | None = None, warmup: int = 0, confidence: float = 0.95
) -> Estimate:
    """The mean of one long run, with an interval from the means of consecutive batches.

    By default there are 20 batches, or 10 where 20 would still be correlated. The estimate's `n`
    counts observations.
    """
    count = BATCHES if batches is None else whole("batches", batches, least=2)
    values = after(series, warmup, 2 if batches is None else count)
    count = batch_count(values) if batches is None else count
    found = estimate(_batched(values, count), confidence)
    return replace(found, n=len(values))


def batch_count(values: Floats) -> int:
    return min(len(values), FEWEST_BATCHES if batches_depend(values, BATCHES) else BATCHES)


def batches_depend(values: Floats, count: int) -> bool:
    """Whether `count` batches are too short to be taken as independent."""
    finer = _batched(values, min(len(values), FINER * count))
    return bool(autocorrelation(finer, 1)[0] > DEPENDENT)


def _batched(values: Floats, count: int) -> Floats:
    """Batch means, adjusted for sizes that differ by one so that no observation is lost."""
    edges = np.arange(count + 1) * len(values) // count
    sums = np.add.reduceat(values - values[0], edges[:-1])
    means: Floats = values[0] + ratio_values(sums, np.diff(edges).astype(np.float64))
    return means


def regenerative_mean(
    totals: ArrayLike, lengths: ArrayLike, *, confidence: float = 0.95
) -> Estimate:
    """The long-run mean Σ totals / Σ lengths over independent cycles; `n` counts the cycles.

    A total is the sum, or the time integral, of the output over a cycle: not its mean.
    """
    sums, spans = as_sample(totals), as_sample(lengths)
    if len(sums) != len(spans):
        raise InputError(f"there are {len(sums):,} totals but {len(spans):,} lengths")
    if len(sums) < 2 or (spans < 0).any() or not spans.any():
        raise InputError("this needs at least 2 cycles, with lengths that are not negative")
    return estimate(ratio_values(sums, spans), confidence)


def correlated_mean(
    series: ArrayLike, *, lags: int | None = None, warmup: int = 0, confidence: float = 0.95
) -> Estimate:
    """The mean of a stationary series, with variance (1 + 2A)·S²/n.

    A = Σ (1 − j/(m + 1))·ρⱼ over m `lags`: by default 2% of n or √n, whichever is more, and up
    to a fifth of n where the correlation lasts longer.
    """
    values = after(series, warmup, 4)
    n, confidence = len(values), share("confidence", confidence)
    lags = _usual_lags(values) if lags is None else whole("lags", lags, least=0, most=n // 2)
    window = 1 - np.arange(1, lags + 1) / (lags + 1)
    inflation = max(0.0, 1 + 2 * float(window @ autocorrelation(values, lags)))
    plain = estimate(values)
    degrees = min(n - 1, BARTLETT_DEGREES * n / (lags + 1))
    return from_stderr(plain.mean, plain.stderr * math.sqrt(inflation), n, confidence, degrees)


def _usual_lags(values: Floats) -> int:
    n = len(values)
    most = n // FEWEST_WINDOWS
    lasts = int(np.append(autocorrelation(values, most // LAG_MARGIN) <= 0, True).argmax())
    return max(round(LAG_SHARE * n), math.isqrt(n), LAG_MARGIN * lasts)


def autocorrelation(series: ArrayLike, lags: int) -> Floats:
    """The sample autocorrelations at lags 1 to `lags`; all 0 for a constant series."""
    from scipy.fft import next_fast_len

    values = as_sample(series)
    lags = whole("lags", lags, least=0, most=len(values) - 1)
    deviations = values - values[0]
    deviations -= deviations.mean()
    if not deviations.any():
        return np.zeros(lags)
    size = next_fast_len(len(values) + lags, real=True)
    spectrum = np.fft.rfft(deviations / np.abs(deviations).max(), size)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, size)[: lags + 1]
    correlations: Floats = covariances[1:] / covariances[0]
    return correlations


def run_length(
    pilot: Estimate, *, half_width: float | None = None, relative: float | None = None
) -> int:
    """How large `pilot.n` must grow for an interval of ±`half_width`, or ±`relative`·mean.

    The pilot is the estimate of any method here, so its standard error allows for correlation.
    """
    if not isinstance(pilot, Estimate) or not math.isfinite(pilot.stderr):
        raise InputError("the pilot must be an estimate from two observations or more")
    if (half_width is None) == (relative is None):
        raise InputError("give one of half_width and relative")
    if relative is None:
        wanted = positive("half_width", half_width)
    elif not (wanted := share("relative", relative) * abs(pilot.mean)):
        raise InputError("a relative precision needs a mean that is not 0; give half_width")
    ratio = NormalDist().inv_cdf((1 + pilot.confidence) / 2) * pilot.stderr / wanted
    if not math.isfinite(needed := pilot.n * ratio * ratio):
        raise InputError("no run is long enough for that precision")
    return max(2, math.ceil(needed))
