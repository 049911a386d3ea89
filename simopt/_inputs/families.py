"""Named families of distributions, fitted by SciPy's maximum likelihood."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError, one_of
from .distributions import Distribution, Exponential, Gamma, Lognormal, Normal, Weibull

MOST_FITTED = 20_000
"""A longer log is fitted on this many of its quantiles."""
STEP = 1e-5


class Family(NamedTuple):
    scipy_name: str
    declared: Callable[..., Distribution]
    """From SciPy's parameters."""


FAMILIES = {
    "exponential": Family("expon", lambda _, scale: Exponential(mean=scale)),
    "gamma": Family("gamma", lambda shape, _, scale: Gamma(shape=shape, scale=scale)),
    "lognormal": Family("lognorm", lambda s, _, scale: Lognormal(mu=math.log(scale), sigma=s)),
    "weibull": Family("weibull_min", lambda shape, _, scale: Weibull(shape=shape, scale=scale)),
    "normal": Family("norm", lambda mean, std: Normal(mean=mean, std=std)),
}


def fit(family: str, values: Floats, ended: Flags) -> Distribution:
    """The likeliest member of a family. A value that has not `ended` is a lower bound."""
    from scipy import stats

    scipy_name, declared = FAMILIES[one_of("family", family, FAMILIES)]
    least = float(values[ended].min())
    if family != "normal" and (least < 0 or (least == 0 and family != "exponential")):
        raise InputError(f"the {family} family cannot give a record of {least:g}; name no family")
    if np.ptp(values[ended]) == 0:
        raise InputError(f"the records are all {least:g}, so no family fits them; name no family")
    if len(values) > MOST_FITTED:
        ranks = (np.arange(MOST_FITTED) + 0.5) * len(values) / MOST_FITTED
        kept = np.argsort(values)[ranks.astype(np.intp)]
        values, ended = values[kept], ended[kept]
    law, fixed = getattr(stats, scipy_name), {} if family == "normal" else {"floc": 0}
    with warnings.catch_warnings(action="ignore"):  # about trial parameters
        found = law.fit(values[ended], **fixed)
        if not ended.all():
            start = {"scale": found[-1]} | (fixed or {"loc": found[-2]})
            found = law.fit(stats.CensoredData.right_censored(values, ~ended), *found[:-2], **start)
    return declared(*map(float, found))


def scores_of(distribution: Distribution, values: Floats) -> Floats:
    """The log density's slope in each parameter, at each value."""
    parameters = np.array(distribution._values({}))
    steps = np.diag(STEP * np.where(parameters == 0, 1, np.abs(parameters)))

    def at(moved: Floats) -> Any:
        return distribution._log_density(values, tuple(moved))

    scores: Floats = (
        np.column_stack([at(parameters + step) - at(parameters - step) for step in steps]) / STEP
    )
    return scores
