"""Where a design's points may lie, and the coordinates in which distances are measured."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError, unknown
from .._declarations import Layout, LinearConstraint, LinearRule, Variable, Vector
from .._geometry import Rules
from .._modelling import Problem, Rule, formulate
from .._runtime import Space
from ._terms import expand

POOL = 2000
TRIES = 50
"""Batches of random points drawn in search of those that the constraints allow."""
WALK = 30
CLEAR = 1e-6
MOST_VARIABLES = 100
MOST_OPTIONS = 100
SLACK = 1e-9
"""Of a variable's range: a point this far outside is a rounding error."""


class Domain:
    """Bounds, deterministic constraints and fixed values. Points are rows of all variables' codes.

    Features are the free numeric variables scaled to ±1, then each free `Choice` as the corners of
    a simplex with edges of 2, so that two options lie as far apart as the ends of a range.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable | Vector],
        problem: Problem | None = None,
        rules: Iterable[Rule | LinearConstraint] = (),
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        layout = self.layout = Layout(variables, {})
        self.variables, self.names, self.problem = layout.variables, layout.names, problem
        self._inputs = formulate(problem).layout if problem else layout
        self.rules = tuple(
            LinearRule(rule, self._inputs) if isinstance(rule, LinearConstraint) else rule
            for rule in rules
        )
        self.fixed = layout.flat(fixed or {})
        self.low, self.high, self.start = layout.low.copy(), layout.high.copy(), layout.start.copy()
        for name, value in self.fixed.items():
            if name not in self.variables:
                raise unknown("variable", name, self.variables)
            at, code = self.names.index(name), self.variables[name]._encode(name, value)
            self.low[at] = self.high[at] = self.start[at] = code
        for name, (_, place) in layout.orders.items():
            if (self.low < self.high)[place].any():
                raise InputError(f"a design fills ranges, which the order {name} has not: fix it")
        if unbounded := self.named(np.isinf(self.high - self.low)):
            raise InputError(f"a design fills a range, so {unbounded[0]} needs two finite bounds")
        free = self.free = self.low < self.high
        if not 0 < free.sum() <= MOST_VARIABLES:
            raise InputError(f"1 to {MOST_VARIABLES} variables must be free, not {free.sum()}")
        kinds = layout.integer[free], layout.categorical[free]
        self.space = Space(self.low[free], self.high[free], *kinds, self._totals())
        self.dimension = self.space.dimension
        self.numeric, self.choices = free & ~layout.categorical, free & layout.categorical
        if (self.high[self.choices] >= MOST_OPTIONS).any():
            raise InputError(f"a Choice in a design may have at most {MOST_OPTIONS} options")
        self.half = (self.high - self.low)[self.numeric] / 2
        self.centre = self.low[self.numeric] + self.half

    def _totals(self) -> Rules | None:
        """Points are moved onto equalities, which random ones would never meet."""
        linear = [rule for rule in self.rules if isinstance(rule, LinearRule)]
        if not any(rule.low == rule.high for rule in linear):
            return None
        rows, held = np.array([rule.row for rule in linear]), self._inputs.start.copy()
        held[: len(self.start)] = np.where(self.free, 0.0, self.start)
        low, high = np.array([(rule.low, rule.high) for rule in linear]).T - rows @ held
        matrix = rows[:, np.flatnonzero(self.free)]
        return Rules(matrix, low, high, (self.high - self.low)[self.free])

    def fixing(self, fixed: Mapping[str, Any] | None) -> "Domain":
        """The part of this region with those values."""
        if not fixed:
            return self
        return Domain(self.layout.declared, self.problem, self.rules, {**self.fixed, **fixed})

    def named(self, which: Flags) -> tuple[str, ...]:
        return tuple(name for name, chosen in zip(self.names, which, strict=True) if chosen)

    def complete(self, points: Floats) -> Floats:
        """Rows of all the codes, from rows of the free ones."""
        codes = np.tile(self.start, (len(points), 1))
        codes[:, self.free] = points
        return self.layout.on_steps(codes)

    def snap(self, codes: Floats) -> Floats:
        return self.complete(self.space.snap(codes[:, self.free]))

    def features(self, codes: Floats) -> Floats:
        parts = [(codes[:, self.numeric] - self.centre) / self.half]
        for at in np.flatnonzero(self.choices):
            parts.append(_simplex(int(self.high[at]) + 1)[codes[:, at].astype(int)])
        return np.hstack(parts)

    def placed(self, codes: Floats, scaled: Floats) -> Floats:
        """`codes` with the free numeric variables moved to those scaled values, not yet snapped."""
        moved = np.array(np.broadcast_to(codes, (len(scaled), len(self.names))))
        low, high = self.low[self.numeric], self.high[self.numeric]
        moved[:, self.numeric] = (low * (1 - scaled) + high * (1 + scaled)) / 2  # exact at ±1
        return moved

    def allows(self, codes: Floats) -> Flags:
        slack = SLACK * (self.layout.high - self.layout.low)
        inside = np.asarray(((codes >= self.low - slack) & (codes <= self.high + slack)).all(1))
        settings = self._inputs.start[len(self.start) :]
        inputs = np.hstack([codes, np.tile(settings, (len(codes), 1))])
        doubtful = np.zeros(len(codes), dtype=bool)
        for rule in self.rules:  # a linear rule needs its own slow test only just past its limit
            if isinstance(rule, LinearRule):
                excess = np.maximum(rule.low - (sums := inputs @ rule.row), sums - rule.high)
                inside &= excess <= CLEAR * (np.abs(inputs) + 1) @ np.abs(rule.row)
            doubtful |= excess > 0 if isinstance(rule, LinearRule) else True
        for row in np.flatnonzero(inside & doubtful):
            x = self._inputs.inputs(inputs[row])
            inside[row] = all(rule._allows(x) for rule in self.rules)
        return inside

    def pool(self, rng: np.random.Generator, size: int = POOL) -> Floats:
        """About `size` distinct allowed points: a grid that takes in the edges, and random ones."""
        space, found = self.space, np.empty((0, len(self.names)))
        batch = self._grid(rng, size)
        for _ in range(TRIES):
            codes = self.complete(batch)
            found = np.unique(np.vstack([found, codes[self.allows(codes)]]), axis=0)
            if 2 * len(found) >= size or space.size <= size:
                break
            batch = space.random(rng, size)
        else:
            if 2 < len(found) < size // 10:
                found = self._walked(rng, found, size)
        if not len(found):
            found = self.start[None][self.allows(self.start[None])]
        if not len(found):
            raise InputError("no point was found that meets the constraints on the variables")
        return found

    def _walked(self, rng: np.random.Generator, found: Floats, size: int) -> Floats:
        """More points of a region that random ones seldom hit: copies of those found take random
        walks in it, each step along the difference of two others."""
        points = found[np.arange(size) % len(found)]
        for _ in range(WALK):
            one, other = (rng.permutation(points) for _ in range(2))
            moved = points + rng.uniform(0, 0.5, (size, 1)) * (one - other)
            inside = np.flatnonzero(((moved >= self.low) & (moved <= self.high)).all(axis=1))
            moved = self.snap(moved[inside])
            allowed = self.allows(moved)
            points[inside[allowed]] = moved[allowed]
        return np.unique(np.vstack([found, points]), axis=0)

    def _grid(self, rng: np.random.Generator, size: int) -> Floats:
        space = self.space
        most = np.where(space.discrete, space.span + 1, math.inf)
        levels = int(size ** (1 / self.dimension) + SLACK)
        levels -= 1 - levels % 2  # odd, for the sake of the centre
        counts = most if space.size <= size else np.minimum(most, levels)
        counts = np.where(space.categorical, most, counts).astype(int)
        if space.size > size and (levels < 3 or math.prod(counts.tolist()) > 2 * size):
            points = space.random(rng, size)
            three_level = space.from_unit(rng.choice([0, 0, 0.5, 1, 1], size=points.shape))
            points[::2] = np.where(space.categorical, points, three_level)[::2]
            return space.snap(points)
        axes = map(np.linspace, space.low, space.high, counts)
        return space.snap(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, self.dimension))

    def neighbours(self, codes: Floats, step: float, rng: np.random.Generator) -> Floats:
        """Allowed points a scaled `step` from those given: along each axis, and at random."""
        space, size = self.space, self.dimension
        stride = np.where(space.discrete, np.ceil(step * space.span / 2), step * space.span / 2)
        moves = np.vstack([np.eye(size), -np.eye(size), rng.uniform(-1, 1, (2 * size, size))])
        picks = np.arange(len(codes) * len(moves))
        if len(picks) > POOL:
            picks = rng.choice(len(picks), POOL, replace=False)
        origin, move = np.divmod(picks, len(moves))
        near = self.complete(space.snap(codes[origin][:, self.free] + moves[move] * stride))
        return near[self.allows(near)]

    def nearest(self, wanted: Floats, pool: Floats) -> Floats:
        """Each row snapped, or where the constraints rule that out, the nearest of `pool`."""
        codes = self.snap(wanted)
        if (barred := ~self.allows(codes)).any():
            gaps = squared_distances(self.features(codes[barred]), self.features(pool))
            codes[barred] = pool[gaps.argmin(axis=1)]
        return codes

    def estimable(self, terms: str) -> Flags:
        """The terms that the variables' levels tell apart: a two-level one has no square."""
        width = self.features(self.start[None]).shape[1]
        count = expand(np.zeros((1, width)), terms).shape[1]
        if not self.layout.step[self.free].any() and not self.space.rules:
            return np.ones(count, dtype=bool)
        matrix = expand(self.features(self._sample[: 10 * count + 200]), terms)
        kept, basis = np.zeros(count, dtype=bool), np.empty((len(matrix), 0))
        for term, values in enumerate(matrix.T):
            rest = values - basis @ (basis.T @ values)
            if (length := np.linalg.norm(rest)) > math.sqrt(SLACK):
                kept[term], basis = True, np.column_stack([basis, rest / length])
        return kept

    @cached_property
    def _sample(self) -> Floats:
        return self.complete(self.space.random(np.random.default_rng(0), POOL))


def _simplex(corners: int) -> Floats:
    """Helmert's contrasts, scaled so that any two rows are 2 apart."""
    table = np.triu(np.ones((corners, corners - 1)))
    table[np.arange(1, corners), np.arange(corners - 1)] = -np.arange(1, corners)
    scaled: Floats = math.sqrt(2) * table / np.linalg.norm(table, axis=0)
    return scaled


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Between each row of `a` and each row of `b`."""
    squares: Floats = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.maximum(squares, 0.0, out=squares)


def smallest_distance(points: Floats) -> float:
    """Between any two rows; NaN with fewer than two."""
    from scipy.spatial import KDTree

    return float(KDTree(points).query(points, k=2)[0][:, 1].min()) if len(points) > 1 else math.nan
