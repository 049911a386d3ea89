"""Tests of independence and of fit."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown, whole
from .._display.text import Printable
from .._files import number
from ._moments import as_sample
from ._steady import after, autocorrelation

LEAST_FOR_TESTS = 20
"""The runs and correlation tests rest on approximations that need about this many values."""
USUAL_LAGS = 10
BEYOND_DOUBT = 0.001
MOST_FOR_EXACT = 100
"""With no more values than this on one side of the median, the runs' exact law is used."""
LAWS: dict[str, tuple[str, str, Callable[..., tuple[float, ...]]]] = {
    "exponential": ("expon", "mean", lambda mean: (0, mean)),
    "normal": ("norm", "mean, standard deviation", lambda mean, sd: (mean, sd)),
    "uniform": ("uniform", "low, high", lambda low, high: (low, high - low)),
    "gamma": ("gamma", "shape, scale", lambda shape, scale: (shape, 0, scale)),
    "weibull": ("weibull_min", "shape, scale", lambda shape, scale: (shape, 0, scale)),
    "lognormal": ("lognorm", "mean of logs, their deviation", lambda m, sd: (sd, 0, math.exp(m))),
    "triangular": ("triang", "low, mode, high", lambda a, c, b: ((c - a) / (b - a), a, b - a)),
}
"""By its usual name: SciPy's name, the usual parameters, and SciPy's from those."""


@dataclass(frozen=True, repr=False)
class HypothesisTest(Printable):
    """A small `p_value` speaks against the `hypothesis`."""

    name: str
    hypothesis: str
    statistic: float
    p_value: float

    def __str__(self) -> str:
        return (
            f"{self.name} test of {self.hypothesis}: statistic {self.statistic:.4g}, "
            f"p = {self.p_value:.3g}"
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def runs_test(series: ArrayLike) -> HypothesisTest:
    """Whether the series turns up and down as often as an independent one; the statistic is z.

    The runs have mean (2n − 1)/3 and variance (16n − 29)/90. That holds without ties, so a series
    with ties is judged by its runs above and below the median (Wald and Wolfowitz).
    """
    values = after(series, 0, LEAST_FOR_TESTS)
    n, rises = len(values), np.diff(values)
    if rises.all() and len(np.unique(values)) > n / 2:
        name, signs = "runs up and down", rises > 0
        mean, variance = (2 * n - 1) / 3, (16 * n - 29) / 90
    else:
        median = np.median(values)
        splits = (values > median, values >= median)
        name, signs = "runs about the median", min(splits, key=lambda s: abs(s.mean() - 0.5))
        pairs = 2 * int(signs.sum()) * int((~signs).sum())
        if not pairs:
            raise InputError("the series is constant, so it has no runs to test")
        mean, variance = pairs / n + 1, pairs * (pairs - n) / (n * n * (n - 1))
    runs, rarer = (
        1 + int(np.count_nonzero(signs[1:] != signs[:-1])),
        int(min(signs.sum(), (~signs).sum())),
    )
    z = (runs - mean) / math.sqrt(variance)
    exact = len(signs) == n and rarer <= MOST_FOR_EXACT
    p_value = _exact_runs(runs, rarer, n - rarer) if exact else math.erfc(abs(z) / math.sqrt(2))
    return HypothesisTest(name, "independence", z, p_value)


def _exact_runs(runs: int, a: int, b: int) -> float:
    """The two-sided p-value of so many runs among `a` values of one kind and `b` of the other."""

    def orders(first: int, second: int) -> int:
        return math.comb(a - 1, first - 1) * math.comb(b - 1, second - 1)

    ways = {r: orders(r // 2, r - r // 2) + orders(r - r // 2, r // 2) for r in range(2, 2 * a + 2)}
    fewer = sum(count for r, count in ways.items() if r <= runs)
    more = sum(count for r, count in ways.items() if r >= runs)
    return min(1.0, 2 * min(fewer, more) / math.comb(a + b, a))


def correlation_test(series: ArrayLike, *, lags: int | None = None) -> HypothesisTest:
    """Whether the first `lags` autocorrelations are all 0, by Ljung and Box's statistic."""
    from scipy.special import chdtrc

    values = after(series, 0, LEAST_FOR_TESTS)
    n = len(values)
    lags = min(USUAL_LAGS, n // 5) if lags is None else whole("lags", lags, most=n // 2)
    squares = autocorrelation(values, lags) ** 2 / (n - np.arange(1, lags + 1))
    statistic = n * (n + 2) * float(squares.sum())
    p_value = float(chdtrc(lags, statistic))
    return HypothesisTest("correlation", f"none up to lag {lags}", statistic, p_value)


def looks_dependent(series: Floats, risk: float) -> bool:
    """Whether a series should not be taken as independent.

    Only positive correlation makes an interval too narrow, so it is tested on one side: at lag 1,
    and summed over the usual lags. Any other pattern counts where it is beyond doubt.
    """
    n = len(series)
    if n < LEAST_FOR_TESTS:
        return False
    correlations = autocorrelation(series, min(USUAL_LAGS, n // 5)) + 1 / n  # their mean is −1/n
    z = math.sqrt(n) * max(correlations[0], correlations.sum() / math.sqrt(len(correlations)))
    return z > NormalDist().inv_cdf(1 - risk) or correlation_test(series).p_value < BEYOND_DOUBT


def ks_test(sample: ArrayLike, against: Any = "uniform") -> HypothesisTest:
    """The Kolmogorov-Smirnov test of independent values against a continuous law, or a sample.

    A law is an object with a `cdf`, a distribution function, or a name and its parameters:
    "exponential,MEAN", "normal,MEAN,SD", "uniform,LOW,HIGH", "gamma,SHAPE,SCALE",
    "weibull,SHAPE,SCALE", "lognormal,MU,SIGMA" or "triangular,LOW,MODE,HIGH". Any other SciPy name
    takes SciPy's shapes, location and scale. Parameters fitted to the same sample make the p-value
    too large.
    """
    from scipy import stats

    values = as_sample(sample)
    law = _named(against) if isinstance(against, str) else against
    cdf = getattr(law, "cdf", law)
    found = stats.kstest(values, cdf if callable(cdf) else as_sample(law))
    if math.isnan(found.pvalue):
        raise InputError(f"{against!r} is not a distribution: check its parameters")
    which = against if isinstance(against, str) else "the law" if callable(cdf) else "a sample"
    statistic, p_value = float(found.statistic), float(found.pvalue)
    return HypothesisTest("Kolmogorov-Smirnov", f"fit to {which}", statistic, p_value)


def _named(text: str) -> Any:
    from scipy import stats

    name, *parameters = (part.strip() for part in text.split(","))
    laws = {k: law for k, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    key, usual, convert = LAWS.get(name.lower(), (name.lower(), "", None))
    if key not in laws:
        raise unknown("distribution", name, [*LAWS, *laws])
    try:
        numbers = [number(parameter) for parameter in parameters]
        return laws[key](*(convert(*numbers) if convert and numbers else numbers))
    except (ArithmeticError, TypeError, ValueError):
        wanted = usual or ", ".join(filter(None, [laws[key].shapes, "location", "scale"]))
        raise InputError(f"{name} takes the numbers {wanted}, not {text!r}") from None
