"""The points of a box that obey linear rules, and the way to a near one from any other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basics.arrays import Flags, Floats
from .integer_programs import nearest_point

ROUNDING = 1e-12
"""A sum may miss its limit by this share of its terms' sizes."""
MARGINS = (0.1, 0.0, -0.1, -0.1)
"""In such roundings. A projection aims inside, so that a model's own test of a rule passes too;
where the rules leave no inside, it settles for less."""
FARTHEST = 1e3
"""In ranges from the box. Points beyond are brought in first, to keep their digits."""
MOST_PAIRS = 200_000
REMEMBERED = 20_000


@dataclass(frozen=True, eq=False)
class Rules:
    """`low <= matrix @ x <= high`, a row for each rule. An equality has `low == high`."""

    matrix: Floats
    low: Floats
    high: Floats
    _scale: Floats
    """The length on each axis that counts as one unit of distance."""


class Polytope:
    """A box cut by linear rules. Where a point cannot be mended, it comes back still broken."""

    def __init__(self, rules: Rules, low: Floats, high: Floats, discrete: Flags) -> None:
        self._rules, self._low, self._high, self._discrete = rules, low, high, discrete
        self._sizes = np.abs(rules.matrix)
        limits = np.abs([rules.low, rules.high])
        self._least = np.where(np.isinf(limits), 0, limits).max(0)
        self._least += 1e-3 * self._sizes @ np.where(discrete, 1, rules._scale)
        self._used = np.asarray(rules.matrix.any(0))
        self._whole_rows = ~rules.matrix[:, ~discrete].any(1)
        self._reals = self._used & ~discrete
        self._solved: dict[bytes, Floats | None] = {}
        self.ties = np.linspace(0, 1e-6, len(low))[::-1].copy()
        """Decides which integer gives way where several are as near. A search shuffles it now
        and then, so that moving one integer of a fixed total trades with each other in turn."""

    def obeys(self, points: Floats) -> Flags:
        sums, slack = points @ self._rules.matrix.T, self._slack(points)
        met = (sums >= self._rules.low - slack) & (sums <= self._rules.high + slack)
        return np.asarray(met.all(-1))

    def project(self, points: Floats) -> Floats:
        """The nearest points that obey the rules, on the lattice or not."""
        result = np.clip(points, self._low, self._high)
        rows, given = result.reshape(-1, len(self._low)), points.reshape(-1, len(self._low))
        for row in self._broken(rows):
            rows[row] = self._projected(given[row])
        return rows.reshape(points.shape)

    def snap(self, points: Floats) -> Floats:
        """Nearby points that obey the rules, on the lattice."""
        if not self._discrete.any():
            return self.project(points)
        given = points.reshape(-1, len(self._low))
        rows = self._rounded(np.clip(given, self._low, self._high))
        for row in self._broken(rows):
            rows[row] = self._on_lattice(self.project(given[row]))
        return rows.reshape(points.shape)

    def _slack(self, points: Floats) -> Floats:
        return np.asarray(ROUNDING * (np.abs(points) @ self._sizes.T + self._least))

    def _broken(self, rows: Floats) -> list[int]:
        broken: list[int] = np.flatnonzero(~self.obeys(rows) & ~np.isnan(rows).any(1)).tolist()
        return broken

    def _rounded(self, points: Floats) -> Floats:
        return np.where(self._discrete, np.rint(points), points)

    @cached_property
    def _all_axes(self) -> "_Projection":
        return _Projection(self._rules, self._used, self._low, self._high)

    @cached_property
    def _real_axes(self) -> "_Projection":
        return _Projection(self._rules, self._reals, self._low, self._high)

    def _projected(self, x: Floats, projection: "_Projection | None" = None) -> Floats:
        reach, inside = FARTHEST * self._rules._scale, np.clip(x, self._low, self._high)
        x = np.where(self._used, np.clip(x, inside - reach, inside + reach), inside)
        for margin in MARGINS:
            found = (projection or self._all_axes).nearest(x, margin * self._slack(inside))
            if found is not None:
                x = inside = np.clip(found, self._low, self._high)
                if self.obeys(x):
                    break
        return inside

    def _on_lattice(self, target: Floats) -> Floats:
        x = self._with_reals(self._stepped(self._rounded(target), target))
        if self.obeys(x) or not len(x):
            return x
        if len(self._solved) > REMEMBERED:
            self._solved.clear()
        if (key := x.tobytes()) not in self._solved:
            self._solved[key] = nearest_point(self._rules, self._low, self._high, self._discrete, x)
        found = self._solved[key]
        return x if found is None else self._with_reals(found)

    def _with_reals(self, x: Floats) -> Floats:
        return self._projected(x, self._real_axes) if self._reals.any() and not self.obeys(x) else x

    def _stepped(self, x: Floats, target: Floats) -> Floats:
        """Mend the rules that have only integers by steps of 1, cheapest first."""
        rules, rows = self._rules, self._whole_rows
        axes = np.tile(np.flatnonzero(self._discrete & self._used), 2)
        if not rows.any() or not len(axes):
            return x
        signs = np.repeat([1.0, -1.0], len(axes) // 2)
        matrix, slack = rules.matrix[rows], self._slack(x)[rows]
        low, high = rules.low[rows] - slack, rules.high[rows] + slack
        weights = 1 / np.maximum(self._sizes[rows].max(1), 1e-300)
        effects = matrix[:, axes].T * signs[:, None]

        def violation(sums: Floats) -> Floats:
            return np.asarray(np.maximum(np.maximum(low - sums, sums - high), 0) @ weights)

        for _ in range(len(axes) + 10):
            sums = matrix @ x
            if (now := violation(sums)) == 0:
                break
            moved = x[axes] + signs
            open_ = np.flatnonzero((moved >= self._low[axes]) & (moved <= self._high[axes]))
            costs = (1 + 2 * signs * (x - target)[axes] + self.ties[axes])[open_]
            moves, gains = open_[:, None], now - violation(sums + effects[open_])
            if gains.max(initial=0) <= 1e-9 * now and len(open_) ** 2 * len(low) <= MOST_PAIRS:
                first, second = np.triu_indices(len(open_), 1)
                moves, costs = open_[np.c_[first, second]], costs[first] + costs[second]
                gains = now - violation(sums + effects[moves].sum(1))
            if not (helpful := np.flatnonzero(gains > 1e-9 * now)).size:
                break
            move = moves[helpful[np.argmin(costs[helpful] / gains[helpful])]]
            x[axes[move]] += signs[move]
        return x


class _Projection:
    """Least-distance programming (Lawson and Hanson, 1974, chapter 23) along some of the axes."""

    def __init__(self, rules: Rules, axes: Flags, low: Floats, high: Floats) -> None:
        self._axes, self._scale = np.flatnonzero(axes), rules._scale[axes]
        rows = rules.matrix[:, axes].any(1)
        equal, unit = rows & (rules.low == rules.high), np.eye(len(axes))[axes]
        floors = rows & ~equal & np.isfinite(rules.low)
        ceilings = rows & ~equal & np.isfinite(rules.high)
        self._equalities, self._totals = rules.matrix[equal], rules.low[equal]
        scaled = self._equalities[:, axes] * self._scale
        lengths = np.linalg.norm(scaled, axis=1)
        inverse = np.linalg.pinv(scaled / lengths[:, None], rcond=1e-12) / lengths
        self._onto, along = inverse, np.eye(len(self._axes)) - inverse @ scaled
        # Every inequality as normals @ x >= limits, with the bounds last.
        self._normals = np.vstack([rules.matrix[floors], -rules.matrix[ceilings], unit, -unit])
        self._limits = np.r_[rules.low[floors], -rules.high[ceilings], low[axes], -high[axes]]
        self._owners = np.r_[np.flatnonzero(floors), np.flatnonzero(ceilings)]
        scaled = self._normals[:, axes] * self._scale
        self._lengths = np.linalg.norm(scaled, axis=1)
        self._directions = scaled / self._lengths[:, None] @ along
        self._movable = np.linalg.norm(self._directions, axis=1) > 1e-9

    def nearest(self, x: Floats, margins: Floats) -> Floats | None:
        from scipy.optimize import nnls

        x = x.copy()
        x[self._axes] += self._scale * (self._onto @ (self._totals - self._equalities @ x))
        gaps = self._limits - self._normals @ x
        gaps[: len(self._owners)] += margins[self._owners]
        gaps = np.where(self._movable, gaps / self._lengths, -np.inf)
        # Only the inequalities that turn out to matter are taken in, so far bounds cost nothing.
        taken, move = np.zeros(len(gaps), bool), np.zeros(len(self._axes))
        while (new := (gaps > self._directions @ move) & ~taken).any():
            taken |= new
            size = gaps.max()
            system = np.vstack([self._directions[taken].T, gaps[taken] / size])
            wanted = np.zeros(len(system))
            wanted[-1] = 1.0
            try:
                residuals = system @ nnls(system, wanted, maxiter=30 * len(gaps))[0] - wanted
            except RuntimeError:
                return None
            if residuals[-1] > -1e-12:
                return None
            move = -size * residuals[:-1] / residuals[-1]
        x[self._axes] += self._scale * move
        return x
