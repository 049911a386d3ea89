"""Comparing points under noise, searching along a line, and drawing neighbours."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._runtime import Run
from ._landscape import Landscape

FIRST_LOOK, LOOK_GROWTH, LEAST_LOOK = 4, 4, 3
CLEARLY_WORSE = 2.0
"""Standard errors of a paired difference."""
MOST_DOUBLINGS, MOST_BACKTRACKS = 8, 3


def race(land: Landscape | Run, points: ArrayLike, n: int, *, lead: float = 0.0) -> int:
    """The position of the best point, by paired comparisons on samples that grow to `n`.

    A point that is clearly behind gets no more replications. The first is the incumbent: it runs
    to the end, and wins unless another is `lead` standard errors ahead. On a run, only the
    objective is compared.
    """
    points = np.asarray(points, dtype=np.float64)
    alive = np.arange(len(points))
    size = min(n, max(LEAST_LOOK, -(-n // FIRST_LOOK)))
    while True:
        table = _table(land, points[alive], size)
        allowed = np.isfinite(table[:, 0])
        alive, table = alive[allowed], table[allowed]
        if len(alive) < 2:
            return int(alive[0]) if len(alive) else 0
        best = int(table.sum(1).argmin())
        gaps = table - table[best]
        behind = gaps.sum(1) / size
        errors = np.sqrt(((gaps - behind[:, None]) ** 2).sum(1) / (size * max(size - 1, 1)))
        if size == n or (isinstance(land, Landscape) and land.exact):
            return 0 if alive[0] == 0 and behind[0] <= lead * errors[0] else int(alive[best])
        alive = alive[(behind <= CLEARLY_WORSE * errors) | (alive == 0)]
        size = min(n, size * LOOK_GROWTH)


def _table(land: Landscape | Run, points: Floats, n: int) -> Floats:
    if isinstance(land, Landscape):
        return land.table(points, n)
    samples = land.sample_many(points, n)
    return np.array([s.values[0] if s.allowed else np.full(n, np.inf) for s in samples])


def line_search(
    land: Landscape, u: Floats, direction: Floats, n: int, *, both_ways: bool = False
) -> tuple[Floats, float]:
    """The best point found along `direction` from `u`, and its multiple of `direction`.

    It brackets a minimum by doubling or backtracking, then tries the vertex of a parabola.
    The multiple is 0 where nothing was better than `u`.
    """
    seen: dict[float, float] = {}
    points: dict[float, Floats] = {}

    def visit(*multiples: float) -> float:
        points.update((t, land.pull_back(u + t * direction, u)) for t in multiples)
        values = land.values([points[t] for t in multiples], n)
        seen.update(zip(multiples, values.tolist(), strict=True))
        return min(seen, key=lambda t: (seen[t], abs(t)))

    best = visit(0.0, 1.0)
    if best == 0 and both_ways:
        best = visit(-1.0)
    for _ in range(MOST_DOUBLINGS):
        if best == 0 or min(seen) < best < max(seen):
            break
        best = visit(2.5 * best)
    for _ in range(0 if both_ways else MOST_BACKTRACKS):
        if best == 0:
            best = visit(min(t for t in seen if t > 0) / 3)
    if min(seen) < best < max(seen):
        left, right = max(t for t in seen if t < best), min(t for t in seen if t > best)
        fall = (seen[left] - seen[best]) / (best - left)
        rise = (seen[right] - seen[best]) / (right - best)
        if 0 < fall + rise < np.inf:
            best = visit((left + best) / 2 + (right - left) / 2 * fall / (fall + rise))
    return points[best], best


def neighbours(land: Landscape, u: Floats, scale: float, count: int) -> Floats:
    """`count` random points near `u`: normal steps of `scale` first steps, on some of the axes.

    An integer that moves does so by at least 1, a category becomes any other, and a permutation
    swaps two items, or a few pairs at a scale above 1.
    """
    space, rng = land.space, land.rng
    shape = (count, space.dimension)
    moved = rng.random(shape) < space.dimension ** -rng.random((count, 1))
    moved &= ~space.discrete | (rng.random(shape) < max(scale, 1 / space.dimension))
    moved[np.arange(count), rng.integers(space.dimension, size=count)] = True
    steps = rng.standard_normal(shape) * land.step * scale
    if space.discrete.any():
        steps = np.where(space.discrete, np.copysign(np.ceil(np.abs(steps)), steps), steps)
        other = (u + 1 + np.floor(rng.random(shape) * space.span)) % (space.span + 1)
        steps = np.where(space.categorical, other - u, steps)
    stuck = ((u <= space.low) & (steps < 0)) | ((u >= space.high) & (steps > 0))
    points = u + moved * np.where(stuck, -steps, steps)
    for axes in space.orders:
        points[:, axes] = u[axes]
        for row in np.flatnonzero(moved[:, axes].any(1)).tolist():
            for _ in range(1 + rng.poisson(max(scale - 1, 0) / 2)):
                pair = rng.choice(axes, 2, replace=False)
                points[row, pair] = points[row, pair[::-1]]
    return space.snap(points)
