"""How a region follows its search: to a new centre, and to the widths that measure best there."""

from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .model import Model
from .region import Region, sizes_at
from .tuning import Tuning

SHRINK, GROW = 0.6, 1.5
NARROWEST = 1e-3
"""Of a variable's size."""
LATTICE_WIDTHS = 0.15, 0.7
"""An integer's width is at least the first, and may always grow to the second."""
MOST_CHANGE, LEAST_CHANGE = 3.0, 0.4
"""Of the change in level across the scatter, in standard deviations of a replication."""
STEEPEST = 3.0
"""The most by which a steep chance multiplies that."""
PRECISE = 0.12
"""The relative error of the slopes that is good enough."""


def moved(model: Model, x: Floats, aims: Floats, tuning: Tuning) -> Region:
    """Each variable widens or narrows until it moves some limit's level by its share of the change
    that is wanted, but does not narrow while it is still travelling."""
    region, space = model.region, model.frame.space
    factors = np.clip(_limit_factors(model, x, aims, tuning), SHRINK, GROW) if model.count else 1.0
    stride = (x - region.centre) / region.width * ~space.categorical
    onward = (np.abs(stride) > 0.9 * tuning.reach) & (stride * region.stride >= 0)
    width = region.width * np.where(onward, np.maximum(factors, GROW**0.5), factors)
    sizes = sizes_at(space, x, region.span)
    most = tuning.widest * np.maximum(sizes, np.minimum(region.width, region.span))
    most = np.where(space.integer, np.maximum(most, LATTICE_WIDTHS[1]), most)
    least = np.where(space.integer, LATTICE_WIDTHS[0], NARROWEST * np.minimum(np.abs(x), sizes))
    width = np.maximum(np.minimum(width, most), least + 1e-9 * region.span)
    return replace(region, centre=x, width=width, stride=stride)


def _limit_factors(model: Model, x: Floats, aims: Floats, tuning: Tuning) -> Floats:
    assert model.limits is not None
    region, m, fit = model.region, model.count, model.limits.fit
    steps = np.diag(region.unit * ~region.space.categorical)
    levels = fit.surface.levels(
        model.frame(region.space.clip(x + np.vstack([0 * x, steps, -steps])))
    )
    ends = levels[:m, 1:].reshape(m, 2, -1) - levels[:m, :1, None]
    effects = np.abs(ends).max(1) * region.width / region.unit
    sharing = effects.sum(1) ** 2 / ((effects**2).sum(1) + 1e-300)
    # The narrowest scatter that still measures the slopes, since a wide one blurs them.
    pure = np.where(model.link.chance[:m, 0], np.inf, model.noise.variance)
    whole = np.minimum(fit.whole_noise[:m], pure)
    times = min(MOST_CHANGE**2, len(x) / model.seen.counts.sum() / PRECISE**2)
    change = np.maximum(
        np.sqrt(np.minimum(fit.noise[:m], whole) * times), LEAST_CHANGE * whole**0.5
    )
    change = change.clip(1e-4, 1.0)
    wanted = tuning.effect * change / np.sqrt(np.maximum(sharing, 1))
    steepness = effects @ (region.sizes / region.width) / tuning.steep
    wanted *= np.where(model.link.chance[:m, 0], steepness.clip(1, STEEPEST), 1.0)
    wanted += np.maximum(aims[:m] - change - levels[:m, 0], 0)
    return np.asarray((effects / wanted[:, None]).max(0).clip(1e-9) ** -0.5)
