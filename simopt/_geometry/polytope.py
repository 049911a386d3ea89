"""The points of a box that obey linear rules, and the way to a near one from any other."""

import math
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from .._basics.arrays import Flags, Floats
from .integer_programs import nearest_point
from .projections import Projection, Rules, onto_one_rule

ROUNDING = 1e-12
"""A sum may miss its limit by this share of its terms' sizes."""
MARGINS = (0.1, 0.1, 0.0, -0.1, -0.1)
"""In such roundings. A projection aims inside, so that a model's own test of a rule passes too;
where the rules leave no inside, it settles for less."""
FARTHEST = 1e3
"""In ranges from the box. Points beyond are brought in first, to keep their digits."""
MOST_COMBINED, MOST_STEPS = 15_000, 12
"""Moves of several steps that are tried before an integer program, and their longest."""
REMEMBERED = 20_000


class Polytope:
    """A box cut by linear rules. Where a point cannot be mended, it comes back still broken."""

    def __init__(self, rules: Rules, low: Floats, high: Floats, discrete: Flags) -> None:
        self._rules, self._low, self._high, self._discrete = rules, low, high, discrete
        self._sizes = np.abs(rules.matrix)
        limits = np.abs([rules.low, rules.high])
        self._least = np.where(np.isinf(limits), 0, limits).max(0)
        self._least += 1e-3 * self._sizes @ np.where(discrete, 1, rules._scale)
        self._used = np.asarray(rules.matrix.any(0))
        self._apart = bool(((rules.matrix != 0).sum(0) <= 1).all())
        """Whether no two rules share a variable."""
        self._whole_rows = ~rules.matrix[:, ~discrete].any(1)
        self._reals = self._used & ~discrete
        self._solved: dict[bytes, Floats | None] = {}
        self.ties = np.linspace(0, 1e-6, len(low))[::-1].copy()
        """Decides which integer gives way where several are as near. A search shuffles it now
        and then, so that moving one integer of a fixed total trades with each other in turn."""

    def obeys(self, points: Floats, leeway: Floats | float = 1.0) -> Flags:
        sums, slack = points @ self._rules.matrix.T, leeway * self._slack(points)
        met = (sums >= self._rules.low - slack) & (sums <= self._rules.high + slack)
        return np.asarray(met.all(-1))

    def project(self, points: Floats) -> Floats:
        """The nearest points that obey the rules, on the lattice or not."""
        result = np.clip(points, self._low, self._high)
        rows, given = _rows(result), _rows(points)
        broken = self._broken(rows)
        if broken and self._apart:
            rows[broken] = self._rule_by_rule(given[broken])
            broken = self._broken(rows)
        for row in broken:
            rows[row] = self._projected(given[row])
        return rows.reshape(points.shape)

    def snap(self, points: Floats) -> Floats:
        """Nearby points that obey the rules, on the lattice."""
        if not self._discrete.any():
            return self.project(points)
        given = _rows(points)
        rows = self._rounded(np.clip(given, self._low, self._high))
        if broken := self._broken(rows):
            rows[broken] = [self._on_lattice(target) for target in self.project(given[broken])]
        return rows.reshape(points.shape)

    def _slack(self, points: Floats) -> Floats:
        return np.asarray(ROUNDING * (np.abs(points) @ self._sizes.T + self._least))

    def _broken(self, rows: Floats) -> list[int]:
        sound = self.obeys(rows, self._leeway) | np.isnan(rows).any(1)
        return np.flatnonzero(~sound).tolist()

    @cached_property
    def _leeway(self) -> Floats:
        """0 for an inequality on real variables that there is room to keep to the last digit."""
        rules, centre = self._rules, np.clip(0.0, self._low, self._high)
        leeway = 1.0 * ((rules.low == rules.high) | rules.matrix[:, self._discrete].any(1))
        if leeway.all() or not self._used.any():
            return np.ones(len(leeway))
        inside = self._all_axes.nearest(centre, 1e3 * self._slack(centre))
        roomy = inside is not None and self.obeys(np.clip(inside, self._low, self._high), leeway)
        return np.asarray(leeway if roomy else np.ones(len(leeway)))

    def _rounded(self, points: Floats) -> Floats:
        return np.where(self._discrete, np.rint(points), points)

    @cached_property
    def _all_axes(self) -> Projection:
        return Projection(self._rules, self._used, self._low, self._high)

    @cached_property
    def _real_axes(self) -> Projection:
        return Projection(self._rules, self._reals, self._low, self._high)

    def _near_the_box(self, x: Floats) -> tuple[Floats, Floats]:
        """x within reach of the box, and x inside it."""
        reach, inside = FARTHEST * self._rules._scale, np.clip(x, self._low, self._high)
        return np.where(self._used, np.clip(x, inside - reach, inside + reach), inside), inside

    def _rule_by_rule(self, points: Floats) -> Floats:
        rules, (points, result) = self._rules, self._near_the_box(points)
        margins = MARGINS[0] * (1 - self._leeway) * self._slack(result)
        sums = result @ rules.matrix.T
        totals = np.clip(sums, rules.low + margins, rules.high - margins)
        for weights, total, moves in zip(rules.matrix, totals.T, (totals != sums).T, strict=True):
            if moves.any() and (axes := weights != 0).any():
                part, box = np.ix_(moves, axes), (self._low[axes], self._high[axes])
                scale = rules._scale[axes]
                result[part] = onto_one_rule(points[part], weights[axes], total[moves], box, scale)
        return result

    def _projected(self, x: Floats, projection: Projection | None = None) -> Floats:
        x, inside = self._near_the_box(x)
        for margin in MARGINS:
            found = (projection or self._all_axes).nearest(x, margin * self._slack(inside))
            if found is not None:
                x = inside = np.clip(found, self._low, self._high)
                if self.obeys(x, self._leeway):
                    break
        return inside

    def _on_lattice(self, target: Floats) -> Floats:
        x = self._with_reals(self._stepped(self._rounded(target), target))
        if self.obeys(x):
            return x
        if len(self._solved) > REMEMBERED:
            self._solved.clear()
        if (key := x.tobytes()) not in self._solved:
            self._solved[key] = nearest_point(self._rules, self._low, self._high, self._discrete, x)
        found = self._solved[key]
        return x if found is None else self._with_reals(found)

    def _with_reals(self, x: Floats) -> Floats:
        return (
            self._projected(x, self._real_axes)
            if self._reals.any() and self._broken(x[None])
            else x
        )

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
            gains = now - violation(sums + effects[open_])
            if (helpful := np.flatnonzero(gains > 1e-9 * now)).size:
                move = open_[helpful[np.argmin(costs[helpful] / gains[helpful])]]
                x[axes[move]] += signs[move]
                continue
            moves, changes = self._combined_moves
            trials = x + moves[violation(sums + changes) == 0]
            trials = trials[((trials >= self._low) & (trials <= self._high)).all(1)]
            return trials[np.argmin(((trials - target) ** 2).sum(1))] if len(trials) else x
        return x

    @cached_property
    def _combined_moves(self) -> tuple[Floats, Floats]:
        """Every move of up to a few steps, and what each adds to the rules of integers alone."""
        axes = np.flatnonzero(self._discrete & self._used)
        choices = 2 * len(axes) + 1
        steps = [
            k for k in range(2, MOST_STEPS + 1) if math.comb(choices + k - 1, k) <= MOST_COMBINED
        ]
        moves = np.zeros((1, len(self._low)))
        if steps:
            unit = np.eye(len(self._low))[axes]
            picks = np.array(list(combinations_with_replacement(range(choices), steps[-1])))
            moves = np.unique(np.vstack([moves, unit, -unit])[picks].sum(1), axis=0)
        return moves, moves @ self._rules.matrix[self._whole_rows].T


def _rows(points: Floats) -> Floats:
    return points.reshape(math.prod(points.shape[:-1]), points.shape[-1])
