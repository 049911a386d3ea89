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
    sizes: Floats
    """A change that is large for each variable."""
    held: Flags
    """The variables that may not move."""
    stride: Floats
    """The last step, in widths."""

    @cached_property
    def unit(self) -> Floats:
        return np.maximum(self.width, self.space.discrete)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Pairs of opposite points, as far as the bounds allow."""
        space, shape = self.space, ((count + 1) // 2, len(self.centre))
        steps = rng.standard_normal(shape)
        if 1 < shape[0] <= shape[1]:  # directions at right angles repeat no information
            steps = np.linalg.qr(steps.T)[0].T * np.linalg.norm(steps, axis=1)[:, None]
        steps = steps.clip(-2, 2) * self.width
        steps = np.where(space.integer, np.floor(steps + rng.random(shape)), steps) * ~self.held
        points: Floats = self.centre + np.stack([steps, -steps], 1).reshape(-1, shape[1])[:count]
        points = space.clip(points)
        if space.categorical.any():
            changed = rng.random(points.shape) < OTHER_OPTION / space.categorical.sum()
            options = np.floor(rng.random(points.shape) * (space.span + 1))
            options = np.where(changed & ~self.held, options, self.centre)
            points = np.where(space.categorical, options, points)
        for axes in space.orders:
            points[:, axes] = self.centre[axes]
            for point in points[rng.random(count) < max(len(axes) / len(self.centre), 0.5)]:
                point[axes] = rearranged(point[axes], rng)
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


def rearranged(places: Floats, rng: np.random.Generator) -> Floats:
    """Two items swapped, one moved elsewhere, or the stretch between two reversed."""
    order, (a, b) = np.argsort(places), np.sort(rng.choice(len(places), 2, replace=False))
    stretch, kind = order[a : b + 1].copy(), rng.integers(4)
    swapped = np.concatenate([stretch[-1:], stretch[1:-1], stretch[:1]])
    order[a : b + 1] = (swapped, swapped, np.roll(stretch, rng.choice([-1, 1])), stretch[::-1])[
        kind
    ]
    return np.argsort(order).astype(np.float64)
