"""How much of a run's beginning to drop."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive, share, whole
from ._estimate import estimate
from ._moments import as_sample
from ._steady import after, as_runs, correlated_mean

MSER_BATCH = 5
WINDOW_SHARE = 0.02
DISTINCT = 3.0
"""Standard errors. Above the usual 2, because MSER picks the beginning that differs most."""


def mser(series: ArrayLike, *, batch: int = MSER_BATCH) -> int:
    """How many leading observations to drop, so that the rest has the least standard error.

    This is White's marginal standard error rule on means of `batch` observations. It searches the
    first half; an answer near the middle means that the run is too short to have settled. For
    several replications, give it their mean at each position.
    """
    batch = whole("batch", batch)
    values = after(series, 0, 2 * batch)
    count = len(values) // batch
    means = values[: count * batch].reshape(count, batch).mean(1)
    tail = (means - np.median(means[count // 2 :]))[::-1]  # summed from the settled end
    kept = np.arange(1, count + 1)
    squares = (tail * tail).cumsum() - tail.cumsum() ** 2 / kept
    statistic = (squares / kept / kept)[::-1]
    return batch * int(statistic[: min(count // 2, count - 2) + 1].argmin())


def stands_out(series: Floats, cut: int) -> bool:
    """Whether the first `cut` values differ from the rest by more than chance.

    MSER also cuts a series that was steady all along. That drops whatever happened to be unusual,
    and so narrows the interval without cause.
    """
    rest = correlated_mean(series[cut:])
    # In a short series, correlations that are negative by chance would shrink the error.
    stderr = max(rest.stderr, estimate(series[cut:]).stderr) * math.sqrt(len(series) / cut)
    return bool(abs(series[:cut].mean() - rest.mean) > DISTINCT * stderr)


def across(runs: Iterable[ArrayLike]) -> Floats:
    """The replications' mean at each position, as far as the shortest goes."""
    series = as_runs(runs)
    if not series:
        raise InputError("there are no replications")
    shortest = min(map(len, series))
    return as_sample(np.mean([run[:shortest] for run in series], axis=0))


def welch(runs: Iterable[ArrayLike], *, window: int | None = None) -> Floats:
    """Welch's curve: the replications' mean at each position, averaged `window` to either side.

    Near the start the window shrinks to stay centred, and the last `window` positions are left
    out. The warm-up ends where the curve levels off.
    """
    means = across(runs)
    most = (len(means) - 1) // 2
    usual = min(most, max(1, round(WINDOW_SHARE * len(means))))
    window = usual if window is None else whole("window", window, least=0, most=most)
    sums = np.concatenate([[0.0], (means - means[-1]).cumsum()])
    centres = np.arange(len(means) - window)
    reach = np.minimum(centres, window)
    curve: Floats = (sums[centres + reach + 1] - sums[centres - reach]) / (2 * reach + 1)
    return curve + float(means[-1])


def abate_whitt(utilization: float, p: float = 0.99, *, service_time: float = 1.0) -> float:
    """The time after which an M/M/1 queue that starts empty has the share `p` of its long-run mean.

    It is in the units of the mean `service_time`, and a first guess for other single servers.
    """
    rho, p = share("utilization", utilization), share("p", p)
    c = (2 + rho + math.sqrt(rho * rho + 4 * rho)) / 4
    time = -2 * c * math.log((1 - p) * (1 + 2 * c)) / (1 - rho) ** 2
    if time <= 0:
        raise InputError(
            f"the rule holds near the steady state only: use a p such as 0.95, not {p}"
        )
    return time * positive("service_time", service_time)
