"""One figure by which regions with different mixes can be compared."""

from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .model import Model
from .region import Region


class Worth(NamedTuple):
    mean: float
    error: float


def worth_of(model: Model, region: Region, known: float, aims: Floats) -> Worth:
    """What the centre, whose formula gives `known`, would cost once the variables that may move had
    brought its levels to the aims."""
    assert model.limits is not None
    x, ordered = region.centre[None], model.frame.ordered
    cost, space = known + float(model.simulated(x)[0]), region.space
    excess, count = model.levels(x)[:, 0] - aims, len(ordered)
    # A variable that is at its safer bound can do no more for a limit that is broken.
    bounds = np.where(model.limits.slopes[:, :count] < 0, space.high[ordered], space.low[ordered])
    moving = ~region.held[ordered] & ~((bounds == x[:, ordered]) & (excess > 0)[:, None])
    slopes = model.limits.slope_sizes[:, :count] * moving + 1e-100
    dearer = np.abs(model.dearer[ordered]) * moving
    prices = (slopes * dearer).sum(1) / ((slopes**2).sum(1) + 1e-300)
    prices = np.where(dearer.any(1), prices, 10 * abs(cost) + 1)
    beyond = excess * prices * np.maximum(excess, 1)
    at = int(np.argmax(beyond))
    cost += float(np.maximum(beyond, 0).sum() + min(beyond[at], 0) / 2)
    return Worth(cost, float(prices[at] * model.variances(x)[at, 0] ** 0.5))
