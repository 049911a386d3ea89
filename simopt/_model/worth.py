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
    cost, moving = known + float(model.simulated(x)[0]), ~region.held[ordered]
    slopes = model.limits.slope_sizes[:, : len(ordered)] * moving + 1e-100
    dearer = np.abs(model.dearer[ordered]) * moving
    prices = np.full(len(slopes), 10 * abs(cost) + 1)
    if dearer.any():
        prices = slopes @ dearer / (slopes**2).sum(1)
    beyond = (model.levels(x)[:, 0] - aims) * prices
    at = int(np.argmax(beyond))
    cost += float(np.maximum(beyond, 0).sum() + min(beyond[at], 0) / 2)
    return Worth(cost, float(prices[at] * model.variances(x)[at, 0] ** 0.5))
