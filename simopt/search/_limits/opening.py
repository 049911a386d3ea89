"""Long moves that a local model cannot make: to the limits, and from one mix to another."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Floats
from .._run import Run
from .._sample import Sample

FIRST_STRIDE, FINEST = 0.5, 0.15
"""In the logarithm of the factor by which the variables change."""
LONGEST = 33.0
LUMPY, REINVESTED = 0.2, 0.8
"""A lumpy resource's unit costs this share of all the others; a leap spends this share of it."""


def opening(
    run: Run,
    start: Floats,
    dearer: Floats,
    n: int,
    most: int,
    draw: Callable[[Floats, int, int], Sequence[Sample]],
) -> Floats:
    """The cheapest point on that line whose `n` replications look feasible, in `most` points.

    Where none does, it is the one that breaks the limits least. `dearer` holds signs.
    """
    space, seen = run.space, dict[float, Sample]()
    low, high = run._sampler.problem.coding.first_box(start)

    def point(s: float) -> Floats:
        """A positive variable is multiplied by e^±s. Any other covers a share of its way."""
        way = np.sign(s) * dearer
        bound = np.where(way > 0, high, low)
        linear = bound + (start - bound) * np.exp(-abs(s))
        scaled = (start > 0) & (space.low >= 0) & (start < 10 * space.span)
        x = np.where(way == 0, start, np.where(scaled, start * np.exp(s * dearer), linear))
        return space.snap(run.pull_back(x, start))

    def holds(s: float) -> bool:
        x = point(s)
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
