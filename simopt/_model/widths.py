"""Where a region begins, and how it follows its search to the widths that measure best there."""

from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Run, Space
from .model import Model
from .prices import Prices
from .region import Region
from .tuning import Tuning

LATEST = 32
"""The fewest points whose spread says how wide a search has been."""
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


def first_region(run: Run, centre: Floats, tuning: Tuning, anew: bool) -> Region:
    """Unless `anew`, it is as wide as the latest points lie apart, if there are enough."""
    space, seen, (low, high) = run.space, run.observations(), run.first_box(centre)
    unordered = space.categorical.copy()
    unordered[[axis for axes in space.orders for axis in axes]] = True
    space = Space(
        space.low, space.high, space.integer & ~unordered, unordered, space.rules, space.orders
    )
    sizes, held = _plain_sizes(space, centre, high - low), np.zeros(len(centre), bool)
    region = Region(space, centre, sizes, high - low, sizes, held, 0 * centre)
    for _ in range(2):  # a price that bends makes for a narrower one
        width = np.where(unordered, 1.0, np.maximum(tuning.first_width * sizes, space.integer / 2))
        region = replace(region, width=width, sizes=sizes)
        sizes = sizes_at(region, Prices(run.known_many, region), centre, tuning)
    if len(seen.counts) > LATEST and not anew:
        latest = seen.points[seen.counts <= 4 * np.median(seen.counts)][-2 * LATEST :]
        apart = (((latest - centre) / width) ** 2).sum(1)
        latest = latest[apart <= 3 * np.quantile(apart, 0.4) + 1]  # not those of a rival
        spreads = np.where(unordered | (np.ptp(latest, axis=0) == 0), width, latest.std(0))
        width = np.clip(spreads, np.maximum(width / 8, 0.15 * space.integer), 3 * width)
    return replace(region, width=width)


def sizes_at(region: Region, prices: Prices, x: Floats, tuning: Tuning) -> Floats:
    """A change that is large for each variable, as far as its value and its price can say."""
    sizes, price = _plain_sizes(region.space, x, region.span), np.abs(prices.gradient)
    if (priced := price > 0).any():
        usual = (price * sizes)[priced].mean() / price[priced]
        least = np.minimum(tuning.least_size * region.span[priced], usual / 2)
        sizes[priced] = np.maximum(sizes[priced], least)
    return np.clip(tuning.bent * prices.steady, sizes / 10, sizes)


def _plain_sizes(space: Space, centre: Floats, span: Floats) -> Floats:
    """A positive variable's value, and otherwise its range."""
    positive = (space.low >= 0) & (centre > 0)
    return np.minimum(np.where(positive, centre, np.inf), span)


def moved(model: Model, x: Floats, aims: Floats, tuning: Tuning) -> Region:
    """Each variable widens or narrows until it moves some limit's level by its share of the change
    that is wanted, but does not narrow while it is still travelling."""
    region, space = model.region, model.frame.space
    factors = np.clip(_limit_factors(model, x, aims, tuning), SHRINK, GROW) if model.count else 1.0
    stride = (x - region.centre) / region.width * ~space.categorical
    onward = (np.abs(stride) > 0.9 * tuning.reach) & (stride * region.stride >= 0)
    width = region.width * np.where(onward, np.maximum(factors, GROW**0.5), factors)
    sizes = sizes_at(region, model.prices, x, tuning)
    most = tuning.widest * np.maximum(sizes, np.minimum(region.width, region.span))
    most = np.where(space.integer, np.maximum(most, LATTICE_WIDTHS[1]), most)
    least = np.where(space.integer, LATTICE_WIDTHS[0], NARROWEST * np.minimum(np.abs(x), sizes))
    width = np.maximum(np.minimum(width, most), least + 1e-9 * region.span)
    return replace(region, centre=x, width=width, sizes=sizes, stride=stride)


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
