"""Designs that no small step reaches: one variable changed a lot, and the others scaled to match.

One vehicle fewer needs larger crews, and another machine needs other counts. So each change is
tried with the same money spent on each resource, and with what it frees shared among them all.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._basics.arrays import Flags, Floats
from .._runtime import Run, Sample
from .model import Model
from .opening import along

FEW_VALUES, GRID = 3, 5
"""An integer with so few steps is a choice. A variable with no price is tried at so many values."""
LARGE_SHARE = 0.03
"""Of the objective: the least that one step of a dear variable costs."""
FARTHEST_TRADE = 3.0


class Rival(NamedTuple):
    x: Floats
    axis: int
    """The variable that was changed."""
    held: Flags
    """That, and those that no small step suits."""

    @property
    def change(self) -> tuple[int, float]:
        return self.axis, float(self.x[self.axis])


def coarse_axes(model: Model, least_share: float) -> tuple[Flags, Flags]:
    """The dear integers, of which a step costs that share of one in all the finer variables; and
    those together with the choices and the integers that have few values."""
    space, dearer = model.frame.space, np.abs(model.dearer)
    few = space.categorical | (space.integer & (space.span > 1) & (space.span <= FEW_VALUES))
    others = dearer[~few].sum() - dearer * ~few
    dear = space.integer & (others > 0) & (dearer / model.region.unit > least_share * others) & ~few
    size = abs(float(model.costs(model.region.centre[None])[0]))
    dear &= np.abs(model.prices.along_rules) > LARGE_SHARE * size
    return dear, few | dear


def rivals(run: Run, model: Model, least_share: float) -> list[Rival]:
    """Those whose changed value has had least of the search come first."""
    space, x, seen, dearer = (
        model.frame.space,
        model.region.centre,
        run.observations(),
        model.dearer,
    )
    _, coarse = coarse_axes(model, least_share)
    free = (np.abs(dearer) <= 1e-9 * np.abs(dearer).max()) & (~space.integer | (space.span > 1))
    ordering = {axis for order in space.orders for axis in order.tolist()}
    changes = []
    for axis in sorted({*np.flatnonzero(coarse | free).tolist()} - ordering):
        low, high, apart = space.low[axis], space.high[axis], 0.5
        if space.categorical[axis]:
            values = np.arange(high + 1)
        elif coarse[axis]:
            values = x[axis] + np.array([-1, 1])
        else:
            low, high = (end[axis] for end in run.first_box(x))
            values = low + (np.arange(GRID) + run.rng.random()) / GRID * (high - low)
            apart = max((high - low) / GRID / 2, 0.5 * space.integer[axis])
        for value in values[(low <= values) & (values <= high) & (abs(values - x[axis]) > apart)]:
            tried = seen.counts[np.abs(seen.points[:, axis] - value) <= apart].sum()
            changes.append((tried, axis, value))
    for axis in np.flatnonzero(~coarse & (dearer > 0) & (x > 0) & (space.low == 0)).tolist():
        if _fixed_charge(run, x, axis) > LARGE_SHARE * abs(run.known(x)):
            changes.append((seen.counts[seen.points[:, axis] == 0].sum(), axis, 0.0))
    found = []
    for _, axis, value in sorted(changes):
        held = np.arange(len(x)) == axis
        changed = space.snap(np.where(held, value, x))
        held |= coarse & (dearer * ~coarse).any()
        if changed[axis] != x[axis] and run.allowed(changed):
            matched = _matched(run, x, changed, np.sign(dearer) * ~held)
            if (
                matched[axis] != x[axis]
                and run.known(matched) < run.known(x) + np.abs(dearer).sum() / 4
            ):
                found.append(Rival(matched, axis, held))
    return found


def _fixed_charge(run: Run, x: Floats, axis: int) -> float:
    """What it costs to have any of a variable, beyond the price of the amount."""
    step = 1.0 if run.space.integer[axis] else x[axis] / 1000
    if 2 * step > run.space.high[axis]:
        return 0.0
    points = np.where(np.arange(len(x)) == axis, step * np.arange(3)[:, None], x)
    return float(run.known_many(points) @ [-1, 2, -1])


def _matched(run: Run, x: Floats, changed: Floats, dearer: Floats) -> Floats:
    """`changed`, with the variables that have signs in `dearer` scaled to cost what x does."""
    before, after = (run.known_gradient(point) for point in (x, changed))
    priced = (dearer > 0) & (before > 0) & (after > 0)
    kept = changed * np.where(priced, before, 1) / np.where(priced, after, 1)
    changed, money = run.space.snap(run.pull_back(kept, changed)), run.known(x)
    if run.known(changed) == money:
        return changed
    low, high = -FARTHEST_TRADE, FARTHEST_TRADE
    while high - low > 0.02:
        middle = (low + high) / 2
        fits = run.known(along(run, changed, dearer, middle)) <= money
        low, high = (middle, high) if fits else (low, middle)
    return along(run, changed, dearer, low)


def dangers(run: Run, samples: list[Sample]) -> Floats:
    """How near each sample comes to breaking a limit, in units of the first one's overshoots."""
    margins = ndtri([chance or 0.5 for chance in run.probabilities])
    scale = np.sqrt((samples[0].overshoot ** 2).mean(1)) + 1e-300 if samples[0].allowed else 1.0
    ends = (s.overshoot.mean(1) + margins * s.overshoot.std(1) if s.n else np.inf for s in samples)
    return np.array([np.max(end / scale) for end in ends])
