"""Numerical derivatives of smooth, noise-free functions of a problem's inputs."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Floats
from ..._declarations import Layout
from ..._runtime import Space

STEP = 1e-4
"""Of an input's size: where a second difference loses as much to rounding as to curvature."""
AROUND_ZERO, AT_ZERO, ROUNDING = 0.05, 0.01, 1e-12
"""Of its range: the least size of an input with both signs, the size of one that stands at zero,
and what counts as zero."""


class Box:
    """Bounds and kinds of all inputs. An uncontrollable parameter is real and unbounded."""

    def __init__(self, layout: Layout) -> None:
        extra = (0, len(layout.names) - layout.size)
        self.low = np.pad(layout.low, extra, constant_values=-np.inf)
        self.high = np.pad(layout.high, extra, constant_values=np.inf)
        self.step = np.pad(layout.step, extra)
        self.integer = np.pad((layout.step > 0) & ~layout.categorical, extra)
        """Whether an input moves in steps, of whatever size."""
        self._whole = np.pad(layout.integer, extra)
        self.categorical = np.pad(layout.categorical, extra)
        self._span = self.high - self.low
        nominal = np.where(layout.start == 0, 1 / AT_ZERO, np.abs(layout.start))
        bounded = np.isfinite(self._span)
        self._extent = np.where(bounded, self._span, nominal)
        both_signs = bounded & (self.low < 0) & (self.high > 0)
        self._least = np.where(both_signs, AROUND_ZERO * self._extent, 0.0)
        self._zero = np.where((self.low <= 0) & (self.high >= 0), ROUNDING * self._extent, 0.0)

    def scale(self, codes: Floats) -> Floats:
        """Each input's size at a point, in its own units."""
        size = np.where(np.abs(codes) <= self._zero, AT_ZERO * self._extent, np.abs(codes))
        return np.minimum(self._span, np.maximum(size, self._least))

    def space(self, positions: Sequence[int]) -> Space:
        at = list(positions)
        return Space(self.low[at], self.high[at], self._whole[at], self.categorical[at])


def moved(codes: Floats, positions: Sequence[int], values: Floats) -> Floats:
    """`codes` with `values` at `positions`; rows of values give rows of codes."""
    points = np.empty((*values.shape[:-1], len(codes)))
    points[:] = codes
    points[..., list(positions)] = values
    return points


class Derivatives:
    """The derivatives of an array-valued function at a point, from parabolas inside the bounds."""

    def __init__(
        self, function: Callable[[Floats], Floats], box: Box, codes: Floats, at: Sequence[int]
    ) -> None:
        self._function, self._codes, self._at = function, codes, list(at)
        self._centre = np.asarray(function(codes))
        scale = box.scale(codes)
        self._nodes = [_nodes(codes[i], scale[i], box.low[i], box.high[i]) for i in at]
        self._rises = [
            [self._rise({i: offset}) for offset in nodes]
            for i, nodes in zip(at, self._nodes, strict=True)
        ]

    def _rise(self, offsets: dict[int, float]) -> Floats:
        point = self._codes.copy()
        point[list(offsets)] += list(offsets.values())
        rise: Floats = self._function(point) - self._centre
        return rise

    def gradient(self) -> Floats:
        """The function's shape, then one axis for the inputs."""
        slopes = [
            sum(weight * rise for weight, rise in zip(_slope_weights(*nodes), rises, strict=True))
            for nodes, rises in zip(self._nodes, self._rises, strict=True)
        ]
        return np.stack(slopes, axis=-1)

    def hessian(self) -> Floats:
        """The function's shape, then two axes for the inputs."""
        count = len(self._at)
        result = np.zeros((*self._centre.shape, count, count))
        for i, ((a, b), (at_a, at_b)) in enumerate(zip(self._nodes, self._rises, strict=True)):
            result[..., i, i] = 2 * (at_b / b - at_a / a) / (b - a)
            for j in range(i):
                result[..., i, j] = result[..., j, i] = self._mixed(i, j)
        return result

    def _mixed(self, i: int, j: int) -> Floats:
        total = np.zeros(self._centre.shape)
        for side in (0, 1):
            a, b = self._nodes[i][side], self._nodes[j][side]
            both = self._rise({self._at[i]: a, self._at[j]: b})
            total += (both - self._rises[i][side] - self._rises[j][side]) / (2 * a * b)
        return total


def _nodes(x: float, scale: float, low: float, high: float) -> tuple[float, float]:
    """Two offsets from x: one on each side where there is room, else both inward."""
    room = min(x - low, high - x)
    # A function may be singular at a bound, as log(1 − p) is, so steps shrink near one.
    step = min(STEP * scale, max(room / 100, STEP * scale / 100)) if room else STEP * scale
    step = max(step, 4 * float(np.spacing(abs(x))))
    inward = step if high - x > x - low else -step
    offsets = (-step, step) if room >= step else (inward, 2 * inward)
    return (x + offsets[0]) - x, (x + offsets[1]) - x


def _slope_weights(a: float, b: float) -> tuple[float, float]:
    return b / (a * (b - a)), -a / (b * (b - a))
