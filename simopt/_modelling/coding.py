"""The translation between a simulator's codes and the coordinates that solvers search.

Solvers see only the variables that can move, in a finite box whose lattice has steps of 1. A
coordinate is the code itself, a count of steps, a logarithm, or a position in a list of integers.
A permutation has a coordinate for each item, which holds its place in the order.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import LARGEST_INTEGER, Choice, Integer, Layout, LinearRule, Real
from .._geometry import Polytope, Rules, contradiction

STAND_IN, LOG_STAND_IN = 1e12, 100.0
"""An open side ends this many first reaches from the start, or this far in logarithms."""
TOO_WIDE = 1e5
"""A bound this many times the start's size away is taken to stand for no bound."""
REACH, LEAST_REACH, LOG_REACH = 4.0, 10.0, math.log(100)
"""How far a search first looks toward such a side: in sizes of the start, and at least."""
LOG_RATIO = 1.01
"""Between neighbouring values of a logarithmic integer, once they are large enough."""


class StepCounts:
    """Counts of steps from a variable's origin."""

    def __init__(self, kind: Real) -> None:
        self._kind, self.step = kind, float(kind.step or 1)

    def codes(self, u: Floats) -> Floats:
        return self._kind._at_steps(u)

    def points(self, codes: Floats) -> Floats:
        return np.rint((codes - self._kind._origin) / self.step)

    def rate(self, u: float) -> float:
        return self.step


class Logarithm:
    """Of the ratio to the start. The start and the bounds come back to the last digit."""

    def __init__(self, kind: Real) -> None:
        self._kind, self._start = kind, kind._start_code()
        self._ends = self.points(np.array([kind.low, kind.high], dtype=np.float64))

    def codes(self, u: Floats) -> Floats:
        low, high = self._kind.low, self._kind.high
        values = np.clip(self._start * np.exp(u), low, high)
        return np.where(u <= self._ends[0], low, np.where(u >= self._ends[1], high, values))

    def points(self, codes: Floats) -> Floats:
        return np.log(codes / self._start)

    def rate(self, u: float) -> float:
        return self._start * math.exp(u)


class GeometricIntegers:
    """Every small integer, and large ones about 1% apart."""

    def __init__(self, kind: Real) -> None:
        high = min(kind.high, LARGEST_INTEGER)
        count = math.ceil(math.log(high / kind.low) / math.log(LOG_RATIO)) + 1
        values = np.rint(np.geomspace(kind.low, high, count))
        self._values = np.unique(np.append(values, kind._start_code()))

    def codes(self, u: Floats) -> Floats:
        return self._values[np.rint(u).astype(np.intp)]

    def points(self, codes: Floats) -> Floats:
        positions = np.interp(codes, self._values, np.arange(len(self._values)))
        return np.rint(np.where(np.isinf(codes), codes, positions))

    def rate(self, u: float) -> float:
        return float(np.gradient(self._values)[round(u)])


class Coding:
    """A layout's free variables and linear rules, as solvers see them."""

    def __init__(self, layout: Layout, linear: Sequence[LinearRule] = ()) -> None:
        self.layout, self._linear = layout, linear
        self.free = free = np.flatnonzero(layout.low < layout.high)
        every = list(layout.variables.values())
        kinds = self._kinds = [every[position] for position in free]
        rows = np.array([rule.row for rule in linear]).reshape(len(linear), len(layout.names))
        ruled = np.asarray(rows[:, free].any(0))
        self._scales = {
            axis: scale for axis, kind in enumerate(kinds) if (scale := _scale(kind, ruled[axis]))
        }
        self.logarithmic = np.array([getattr(kind, "log", False) for kind in kinds], bool) & ~ruled
        places = (np.arange(at.start, at.stop) for _, at in layout.orders.values())
        self.orders = tuple(np.searchsorted(free, positions) for positions in places)
        """The coordinates of each permutation."""
        self._plain = len(free) == len(layout.start) and not (self._scales or self.orders)
        choices = layout.categorical[free]
        for axes in self.orders:
            choices[axes] = False
        self.two_way = choices & (layout.high[free] == 1)
        """A choice of two options is searched as an integer, as any order suits it."""
        self.categorical = choices & ~self.two_way
        self.integer = (layout.step[free] > 0) & ~self.categorical
        self.low, self.high = self.points(layout.low), self.points(layout.high)
        for axes in self.orders:
            self.low[axes], self.high[axes] = 0, len(axes) - 1
        self._open = np.isinf([self.low, self.high])
        start = self.points(layout.start)
        for axis in np.flatnonzero(self._open.any(0)).tolist():
            self._close(axis, start[axis])
        self.wide = self._open.any(0) | (self.high - self.low >= TOO_WIDE) & ~self.categorical
        """Whether a variable's range may say nothing of the size of its answer."""
        self.rules = self._rules(rows, start) if linear else None

    def codes(self, points: Floats, setting: float = 1.0) -> Floats:
        """All the problem's inputs for a solver's point, or rows of points."""
        if self._plain:
            return points
        layout = self.layout
        codes = np.empty((*points.shape[:-1], len(layout.start)))
        codes[:] = layout.start
        codes[..., self.free] = points
        for axis, scale in self._scales.items():
            codes[..., self.free[axis]] = scale.codes(points[..., axis])
        for axes in self.orders:
            codes[..., self.free[axes]] = points[..., axes].argsort(kind="stable")
        if setting != 1:
            codes[..., layout.size :] = layout.easy + setting * (
                layout.start[layout.size :] - layout.easy
            )
        return codes

    def points(self, codes: Floats) -> Floats:
        """The solver's point, or rows of points, for these codes."""
        points = codes[..., self.free]
        for axis, scale in self._scales.items():
            points[..., axis] = scale.points(points[..., axis])
        for axes in self.orders:
            points[..., axes] = points[..., axes].argsort(kind="stable")
        return points

    def rates(self, point: Floats) -> Floats:
        """How fast each free variable changes with its coordinate."""
        rates = np.ones(len(self.free))
        for axis, scale in self._scales.items():
            rates[axis] = scale.rate(point[axis])
        return rates

    def first_box(self, start: Floats, too_wide: float = TOO_WIDE) -> tuple[Floats, Floats]:
        """The bounds, with those that are open or far too wide brought near to `start`."""
        sizes = np.abs(self.codes(start)[self.free]) / self.rates(start)
        far = np.array([start - self.low, self.high - start]) >= too_wide * np.maximum(sizes, 1)
        cut = self._open | (far & ~self.categorical & ~self.logarithmic)
        low, high = self.low.copy(), self.high.copy()
        for axis in np.flatnonzero(cut.any(0)).tolist():
            reach = self._reach(axis, sizes[axis])
            if cut[0, axis]:
                low[axis] = max(low[axis], start[axis] - reach)
            if cut[1, axis]:
                high[axis] = min(high[axis], start[axis] + reach)
        return low, high

    def check_start(self, move: bool) -> bool:
        """Refuse linear rules that no point meets, and `move` the layout's start onto them.

        Gives whether a start that the user gave has moved.
        """
        layout, rules = self.layout, self.rules
        if rules is None or all(rule._allows(layout.inputs(layout.start)) for rule in self._linear):
            return False
        discrete = self.integer | self.categorical
        start = self.points(layout.start)
        polytope = Polytope(rules, self.low, self.high, discrete)
        if not polytope.obeys(moved := polytope.snap(start)):
            rows = contradiction(rules, self.low, self.high, discrete)
            raise InputError(_no_point([self._linear[row].name for row in rows], discrete.any()))
        if not move:
            return False
        layout.start = self.codes(moved + 0.0)
        return any(
            isinstance(kind, Real) and kind.start is not None and before != after
            for kind, before, after in zip(self._kinds, start, moved, strict=True)
        )

    def _reach(self, axis: int, size: float) -> float:
        if isinstance(self._scales.get(axis), Logarithm):
            return LOG_REACH
        if self.integer[axis]:
            return max(math.ceil(REACH * size), LEAST_REACH)
        known_size = size > 0 and self._open[:, axis].any()
        return REACH * size if known_size else max(REACH * size, LEAST_REACH)

    def _close(self, axis: int, start: float) -> None:
        """Give an open side a finite stand-in."""
        scale, code = self._scales.get(axis), self.layout.start[self.free[axis]]
        if isinstance(scale, GeometricIntegers):
            self.high[axis] = scale.points(np.array(float(LARGEST_INTEGER)))
            return
        rate = scale.rate(start) if scale else 1.0
        far = STAND_IN * max(self._reach(axis, abs(code) / rate), 1)
        far = min(far, LARGEST_INTEGER / 4 // max(rate, 1) if self.integer[axis] else 1e300)
        far = LOG_STAND_IN if isinstance(scale, Logarithm) else far
        self.low[axis] = start - far if self._open[0, axis] else self.low[axis]
        self.high[axis] = start + far if self._open[1, axis] else self.high[axis]

    def _rules(self, rows: Floats, start: Floats) -> Rules:
        rates, zero = self.rates(start), self.layout.start.copy()
        zero[self.free] = 0.0
        for axis, scale in self._scales.items():
            if isinstance(scale, StepCounts):
                zero[self.free[axis]] = scale._kind._origin
        low, high = np.array([(rule.low, rule.high) for rule in self._linear]).T - rows @ zero
        near, far = self.first_box(start)
        return Rules(rows[:, self.free] * rates, low, high, far - near)


def _scale(kind: Real | Choice, ruled: bool) -> Any:
    """A logarithm would bend a linear rule, so a variable that is in one goes without."""
    if isinstance(kind, Choice):
        return None
    if kind.log and not ruled:
        return GeometricIntegers(kind) if isinstance(kind, Integer) else Logarithm(kind)
    return None if kind.step is None else StepCounts(kind)


def _no_point(names: Sequence[str], lattice: bool) -> str:
    if not names:
        return "no point that meets the linear constraints was found; give one as the start"
    within = "within the variables' bounds" + (" and steps" if lattice else "")
    if len(names) == 1:
        return f"no point {within} meets the linear constraint {names[0]}"
    return f"these linear constraints contradict each other {within}: {'; '.join(names)}"
