"""Long moves that a local model cannot make: to the limits, and from one mix to another."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Floats
from ..._runtime import Run, Sample

FIRST_STRIDE, FINEST = 0.5, 0.15
"""In the logarithm of the factor by which the variables change."""
LONGEST, FARTHEST_TRADE = 33.0, 6.0
CLEAR = 1.5
"""The standard errors by which another option must be safer."""
LUMPY, REINVESTED = 0.2, 0.8
"""A lumpy resource's unit costs this share of all the others; a leap spends this share of it."""

Draw = Callable[[Floats, int, int], Sequence[Sample]]


def _along(run: Run, start: Floats, dearer: Floats, s: float) -> Floats:
    """A positive variable is multiplied by e^±s. Any other covers a share of its way."""
    space, way = run.space, np.sign(s) * dearer
    low, high = run._sampler.problem.coding.first_box(start)
    bound = np.where(way > 0, high, low)
    linear = bound + (start - bound) * np.exp(-abs(s))
    scaled = (start > 0) & (space.low >= 0) & (start < 10 * space.span)
    x = np.where(way == 0, start, np.where(scaled, start * np.exp(s * dearer), linear))
    return space.snap(run.pull_back(x, start))


def opening(run: Run, start: Floats, dearer: Floats, n: int, most: int, draw: Draw) -> Floats:
    """The cheapest point along the `dearer` line whose `n` replications look feasible.

    Where none of `most` does, it is the one that breaks the limits least. `dearer` holds signs.
    """
    seen = dict[float, Sample]()

    def holds(s: float) -> bool:
        x = _along(run, start, dearer, s)
        same = [sample for sample in seen.values() if (sample.x == x).all()]
        seen[s] = same[0] if same else draw(x[None], 1, n)[0]
        return bool((seen[s].excess <= 0).all())

    safe = holds(0.0)
    inner, outer = 0.0, -FIRST_STRIDE if safe else FIRST_STRIDE
    while len(seen) < most and abs(outer) < LONGEST and holds(outer) == safe:
        inner, outer = outer, 2 * outer
    while len(seen) < most and outer in seen and abs(outer - inner) > FINEST:
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if holds(middle) == safe else (inner, middle)
    samples = [sample for sample in seen.values() if sample.allowed]
    if not samples:
        return start
    excesses = np.maximum([sample.excess for sample in samples], 0)
    beyond = np.maximum([sample.overshoot.mean(1) for sample in samples], 0) * (excesses > 0)
    violations = [(rows / (rows.max(0) + 1e-300)).sum(1) for rows in (beyond, excesses)]
    return samples[int(np.lexsort(([sample.objective for sample in samples], *violations))[0])].x


def best_options(run: Run, x: Floats, dearer: Floats, n: int, most: int, draw: Draw) -> Floats:
    """For each choice in turn, the option that is safest for the same money, in `most` points.

    A larger machine needs fewer of its kind, so options cannot be compared at the same counts.
    """
    space, money = run.space, run.known(x)
    for axis in np.flatnonzero(space.categorical).tolist():
        others = np.setdiff1d(np.arange(space.high[axis] + 1), x[axis])[: max(most - 1, 0)]
        swapped = (np.where(np.arange(len(x)) == axis, option, x) for option in others)
        rivals = [_for_money(run, y, dearer, money) for y in swapped if run.allowed(y)]
        if not (rivals := [y for y in rivals if run.known(y) <= money]):
            continue
        most -= 1 + len(rivals)
        own, *tried = draw(np.array([x, *rivals]), 1 + len(rivals), n)
        if not own.allowed:
            continue
        scale = np.sqrt((own.overshoot**2).mean(1, keepdims=True)) + 1e-300
        worst = (own.overshoot / scale).max(0)
        clearest = 0.0
        for sample in (sample for sample in tried if sample.allowed):
            gains = worst - (sample.overshoot / scale).max(0)
            if (gain := gains.mean() - CLEAR * gains.std() / n**0.5) > clearest:
                x, clearest = sample.x, gain
    return x


def _for_money(run: Run, x: Floats, dearer: Floats, money: float) -> Floats:
    """The dearest point along the `dearer` line that costs no more than this."""
    low, high = -FARTHEST_TRADE, FARTHEST_TRADE
    while high - low > 1e-3:
        middle = (low + high) / 2
        fits = run.known(_along(run, x, dearer, middle)) <= money
        low, high = (middle, high) if fits else (low, middle)
    return _along(run, x, dearer, low)


def leap(run: Run, x: Floats, prices: Floats, sizes: Floats) -> Floats | None:
    """One less of the lumpiest resource, with most of the saving spent on all the others.

    Small steps cannot find such a trade. None where no resource is lumpy enough.
    """
    space, dearer = run.space, np.sign(prices)
    free = space.integer & (space.clip(x - dearer) != x)
    axis = int(np.argmax(np.abs(prices) * free))
    others = sizes * dearer * (np.arange(len(x)) != axis)
    if not free[axis] or abs(prices[axis]) < LUMPY * (outlay := prices @ others) or outlay <= 0:
        return None
    moved = x + others * min(REINVESTED * abs(prices[axis]) / outlay, 1.0)
    moved[axis] -= dearer[axis]
    moved = space.snap(moved)
    return moved if run.allowed(moved) and run.known(moved) < run.known(x) else None
