"""Where a search is: a centre, and how widely each variable is scattered around it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basics.arrays import Flags, Floats
from .._runtime import Space

OTHER_OPTION = 0.4
"""The chance that a point tries another option of some choice."""


@dataclass(frozen=True)
class Region:
    space: Space
    centre: Floats
    width: Floats
    """The scatter's standard deviation."""
    span: Floats
    """Each variable's range, with an open or far too wide side brought near."""
    held: Flags
    """The variables that may not move."""
    stride: Floats
    """The last step, in widths."""

    @cached_property
    def unit(self) -> Floats:
        return np.maximum(self.width, self.space.discrete)

    @cached_property
    def sizes(self) -> Floats:
        return sizes_at(self.space, self.centre, self.span)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Pairs of opposite points. Those that a bound stops bounce back from it."""
        space, shape = self.space, ((count + 1) // 2, len(self.centre))
        steps = rng.standard_normal(shape).clip(-2, 2) * self.width
        steps = np.where(space.integer, np.floor(steps + rng.random(shape)), steps) * ~self.held
        points = self.centre + np.stack([steps, -steps], 1).reshape(-1, shape[1])[:count]
        points = space.clip(2 * space.clip(points) - points)
        if space.categorical.any():
            changed = rng.random(points.shape) < OTHER_OPTION / space.categorical.sum()
            options = np.floor(rng.random(points.shape) * (space.span + 1))
            options = np.where(changed & ~self.held, options, self.centre)
            points = np.where(space.categorical, options, points)
        return points

    def box(self, reach: float | Floats) -> tuple[Floats, Floats]:
        """The designs within so many widths."""
        space, centre, half = self.space, self.centre, reach * self.width
        half = np.where(space.integer, np.maximum(np.rint(half), 1), half)
        half = np.where(space.categorical, space.span, half) * ~self.held
        # A variable that is well above 0 falls by a factor, since near 0 its effect may explode.
        falling = centre * np.exp(-half / np.maximum(centre, half / 3 + 1e-300))
        falling = np.where(space.integer, np.minimum(np.rint(falling), centre - 1), falling)
        positive = (space.low >= 0) & (centre > 2 * self.width) & ~space.categorical & ~self.held
        return space.clip(np.where(positive, falling, centre - half)), space.clip(centre + half)


def sizes_at(space: Space, centre: Floats, span: Floats) -> Floats:
    """A positive variable's value, and otherwise its range."""
    positive = (space.low >= 0) & (centre > 0)
    return np.minimum(np.where(positive, centre, np.inf), span)
