"""Designs that no small step reaches: one variable changed a lot, and the others scaled to match.

One vehicle fewer needs larger crews, and another machine needs other counts. So each change is
tried with the money that it frees spent on all the other resources.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._basics.arrays import Floats
from .._runtime import Run, Sample
from .model import Model
from .opening import along

FEW_VALUES, GRID = 3, 5
"""An integer with so few steps is one too. A variable with no price is tried at so many values."""
FARTHEST_TRADE = 3.0


class Rival(NamedTuple):
    x: Floats
    axis: int
    """The variable that was changed."""

    @property
    def change(self) -> tuple[int, float]:
        return self.axis, float(self.x[self.axis])


def lumpy_axes(model: Model, share: float) -> list[int]:
    """The integers of which one step costs this share of one in all the others, largest first."""
    dearer = np.abs(model.dearer)
    steps = dearer / model.region.unit * model.region.space.integer
    order = np.argsort(-steps, kind="stable").tolist()
    return [axis for axis in order if steps[axis] > share * (dearer.sum() - dearer[axis]) > 0]


def rivals(run: Run, model: Model, lumpiness: float) -> list[Rival]:
    """Those whose changed value has had least of the search come first."""
    region, space, x = model.region, model.frame.space, model.region.centre
    dearer, lumpy, seen = model.dearer, lumpy_axes(model, lumpiness), run.observations()
    free = np.abs(dearer) <= 1e-9 * np.abs(dearer).max()
    changes = []
    for axis in range(len(x)):
        low, high, apart = space.low[axis], space.high[axis], 0.5
        if space.categorical[axis]:
            values = np.arange(high + 1)
        elif space.integer[axis] and (axis in lumpy or 1 < space.span[axis] <= FEW_VALUES):
            values = x[axis] + np.array([-1, 1])
        elif free[axis] and space.span[axis] > 1 - 1e-9 * ~space.integer[axis]:
            low, high = (end[axis] for end in run.first_box(x))
            values = low + (np.arange(GRID) + run.rng.random()) / GRID * (high - low)
            apart = max((high - low) / GRID / 2, 0.5 * space.integer[axis])
        else:
            continue
        for value in values[(low <= values) & (values <= high) & (abs(values - x[axis]) > apart)]:
            tried = seen.counts[np.abs(seen.points[:, axis] - value) <= apart].sum()
            changes.append((tried, axis, value))
    found = []
    for _, axis, value in sorted(changes):
        others = np.sign(dearer) * (np.arange(len(x)) != axis) * ~region.held
        changed = np.where(np.arange(len(x)) == axis, value, x)
        if run.allowed(changed):
            found.append(Rival(_for_money(run, space.snap(changed), others, run.known(x)), axis))
    return [rival for rival in found if rival.x[rival.axis] != x[rival.axis]]


def _for_money(run: Run, x: Floats, dearer: Floats, money: float) -> Floats:
    """The dearest point on the line of common scale that costs no more than this."""
    if run.known(x) == money:
        return x
    low, high = -FARTHEST_TRADE, FARTHEST_TRADE
    while high - low > 0.01:
        middle = (low + high) / 2
        fits = run.known(along(run, x, dearer, middle)) <= money
        low, high = (middle, high) if fits else (low, middle)
    return along(run, x, dearer, low)


def dangers(run: Run, samples: list[Sample]) -> Floats:
    """How near each sample comes to breaking a limit, in units of the first one's overshoots."""
    margins = ndtri([chance or 0.5 for chance in run.probabilities])
    scale = np.sqrt((samples[0].overshoot ** 2).mean(1)) + 1e-300 if samples[0].allowed else 1.0
    return np.array(
        [
            ((s.overshoot.mean(1) + margins * s.overshoot.std(1)) / scale).max() if s.n else np.inf
            for s in samples
        ]
    )
