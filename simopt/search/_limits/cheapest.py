"""The cheapest design that a local model expects to pass. Finding it costs no replications."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..._basics.arrays import Flags, Floats
from ..._runtime import Run
from .._projection import project
from .model import LocalModel
from .power import SHARPNESS, Target, joint_score
from .prices import Prices

SHORTFALL_PRICE = 20.0
WALL_MARGIN = 1.0
"""As far from a wall as the nearest points that worked."""
MOST_PAIRS = 240
EXCHANGES, MOST_MOVES = 6, 6
"""Lattice descents that begin with a forbidden saving, and the moves of any one."""


class Cheapest:
    """Searches one model within a box around its centre."""

    def __init__(
        self,
        run: Run,
        model: LocalModel,
        prices: Prices,
        low: Floats,
        high: Floats,
        doubt: float = 1.0,
    ) -> None:
        """`doubt` scales the model's variances, to foresee what more replications would allow."""
        self._doubt = doubt
        self._run, self._model, self._prices, self._low, self._high = run, model, prices, low, high
        frame = model.frame
        around = (
            frame.centre + np.vstack([np.diag(frame.unit), -np.diag(frame.unit)]) * frame.ordered
        )
        self.scale = float(np.linalg.norm(self.costs(around) - self.costs(frame.centre[None])))
        self.scale = self.scale or 1.0

    def covers(self, x: Floats) -> bool:
        return bool(((self._low <= x) & (x <= self._high)).all())

    def costs(self, points: Floats) -> Floats:
        """The objective, less a constant."""
        model = self._model
        if len(model.swing) == model.limits:
            return self._prices(points)
        return self._prices(points) + model.objective(model.predict(points)[0])

    def scores(self, points: Floats, target: Target) -> Floats:
        """The z-score of each point passing."""
        levels, variances = (part[: self._model.limits] for part in self._model.predict(points))
        return target.scores(levels, self._doubt * variances)

    def find(self, target: Target, wanted: float, start: Floats) -> Floats:
        """The cheapest design whose score is `wanted`, or else the one that comes nearest."""
        run, space, frame = self._run, self._run.space, self._model.frame
        x = self._relaxed(target, wanted, start, ~space.categorical)
        if not run.allowed(x):
            x = project(run.allowed, space, x, start, frame.unit, run.rng)
        x = space.snap(x)
        if (wall := self._model.data.wall) is not None and self._model.is_walled(x[None])[0]:
            # Rounding has crossed it. The variable that did most of that stays where it was.
            moving = ~space.categorical
            moving[np.argmax(wall[0] * (frame.offsets(x) - frame.offsets(start)))] = False
            x = space.snap(self._relaxed(target, wanted, start, moving))
        if space.discrete.any():
            x = self._on_lattice(target, wanted, x)
            if not space.discrete.all():
                polished = space.snap(self._relaxed(target, wanted, x, ~space.discrete))
                x = polished if run.allowed(polished) else x
        return x if run.allowed(x) else start

    def _relaxed(self, target: Target, wanted: float, start: Floats, moving: Flags) -> Floats:
        """SLSQP with integers relaxed. The last variable is the shortfall, at a high price."""
        from scipy.optimize import LinearConstraint, minimize  # slow, and many solves need none

        model, frame, m = self._model, self._model.frame, self._model.limits
        if not moving.any():
            return start
        shift, doubt = (part[:m, 0] for part in model.discrepancy.at(start[None]))
        unit, aim = frame.unit[moving], target.level - shift
        noise = target.spread**2 + np.maximum(self._doubt * doubt, model.fit.misfit[:m])
        first = np.append(1.0, frame.terms(start[None])[0, frame.slopes])
        held = self._doubt * np.abs(model.tangent_covariance[:m] @ first @ first)

        def point(v: Floats) -> Floats:
            x = start.copy()
            x[moving] += v[:-1] * unit
            return x

        # Where the noise is slight, scores are huge. They are scaled to change by about 1 a unit.
        steepest = np.linalg.norm(model.slope_sizes[:m], axis=1)
        size = max((steepest / np.sqrt(noise + model.tangent_covariance[:m, 0, 0])).max(), 1.0)

        @lru_cache(maxsize=2)
        def at(key: bytes) -> tuple[float, Floats, float, Floats]:
            x = point(np.frombuffer(key))
            terms = frame.terms(x[None])[0]
            levels, gradients = model.surface.gradient(terms)
            line = np.append(1.0, terms[frame.slopes])
            leaning = self._doubt * (model.tangent_covariance[:m] @ line)
            # Beyond a limit, more doubt would raise the score, and lead away from the data.
            within = aim > levels[:m]
            leaning *= within[:, None]
            spreads = np.sqrt(np.where(within, np.abs(leaning @ line), held) + noise)
            scores = (aim - levels[:m]) / spreads
            score = joint_score(scores)
            shares = np.exp(SHARPNESS * (score - scores)) / spreads
            danger = shares @ gradients[:m] + (shares * scores / spreads) @ leaning[:, 1:]
            cost, slopes = self._prices(x[None])[0], self._prices.slopes(x) * frame.unit
            if len(levels) > m:
                cost += (simulated := model.objective(levels))
                slopes = slopes + (simulated + model.scales.depth[-1]) * gradients[-1]
            return (
                cost / self.scale,
                np.append(slopes[moving] / self.scale, SHORTFALL_PRICE),
                float(score - wanted) / size,
                np.append(-danger[moving] / size, 1.0),
            )

        guess = np.zeros(len(unit) + 1)
        guess[-1] = max(-at(guess.tobytes())[2], 0)
        limit = {
            "type": "ineq",
            "fun": lambda v: at(v.tobytes())[2] + v[-1],
            "jac": lambda v: at(v.tobytes())[3],
        }
        limits: list[Any] = [limit]
        if (wall := model.data.wall) is not None:
            room = -WALL_MARGIN - wall[1] - frame.offsets(start) @ wall[0]
            row = np.append(wall[0][moving], 0.0)
            limits.append(LinearConstraint(row, -np.inf, room))
        if (rules := self._run.space.rules) is not None:
            matrix, used = rules.matrix[:, moving] * unit, rules.matrix @ start
            norms = np.linalg.norm(matrix, axis=1)
            for rows in (rules.low == rules.high, rules.low != rules.high):
                if (rows := rows & (norms > 0)).any():
                    scaled = np.column_stack(
                        [matrix[rows] / norms[rows, None], np.zeros(rows.sum())]
                    )
                    ends = ((end - used)[rows] / norms[rows] for end in (rules.low, rules.high))
                    limits.append(LinearConstraint(scaled, *ends))
        low, high = ((end - start)[moving] / unit for end in (self._low, self._high))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports clipping its own steps
            found = minimize(
                lambda v: at(v.tobytes())[0] + SHORTFALL_PRICE * v[-1],
                guess,
                jac=lambda v: at(v.tobytes())[1],
                method="SLSQP",
                bounds=[*zip(np.minimum(low, 0), np.maximum(high, 0), strict=True), (0, None)],
                constraints=limits,
                options={"maxiter": 40, "ftol": 1e-4},
            ).x
        return self._run.space.clip(point(found)) if np.isfinite(found).all() else start

    def _on_lattice(self, target: Target, wanted: float, x: Floats) -> Floats:
        """Marginal analysis: buy the most safety for the money until it is enough, then sell
        what is not needed. It is repeated from each of the largest savings that are too risky."""
        model, m = self._model, self._model.limits
        fitted = model.predict(x[None])[1][:m] - model.discrepancy.at(x[None])[1][:m]

        def judge(points: Floats) -> tuple[Floats, Floats]:
            """Costs and shortfalls, with the fit's own doubt held at that of x."""
            shift, doubts = model.discrepancy.at(points)
            levels = model.surface.levels(model.frame.terms(points)) + shift
            scores = target.scores(levels[:m], self._doubt * (fitted.clip(0) + doubts[:m]))
            outside = ((points < self._low) | (points > self._high)).any(1)
            outside |= ~self._run.space.obeys(points) | model.is_walled(points)
            costs = self._prices(points) + model.objective(levels)
            return np.where(outside, np.inf, costs), np.maximum(wanted - scores, 0)

        def best_of(points: Floats) -> Floats:
            shortfalls = np.maximum(wanted - self.scores(points, target), 0)
            order = np.lexsort((self.costs(points), shortfalls))
            return next((points[at] for at in order if self._run.allowed(points[at])), x)

        x = best_of(np.vstack([x, self._descend(judge, x[None], np.zeros((1, len(x))))]))
        near = x + self._moves(x[None])[0]
        costs = judge(near)[0]
        savings = np.argsort(costs, kind="stable")[:EXCHANGES]
        starts = near[savings[costs[savings] < self.costs(x[None])]]
        if len(starts):
            x = best_of(np.vstack([x, self._descend(judge, starts, starts - x)]))
        return x

    def _moves(self, points: Floats) -> Floats:
        """Shape (points, moves, variables): one step on an integer, or another category."""
        space, axes = self._run.space, np.eye(len(self._low))
        moves = [
            np.tile(np.vstack([axes[space.integer], -axes[space.integer]]), (len(points), 1, 1))
        ]
        if space.rules is not None:  # a rule on a total may allow only exchanges
            tied = axes[space.integer & space.rules.matrix.any(0)]
            pairs = (tied[:, None] - tied)[~np.eye(len(tied), dtype=bool)]
            pairs = pairs[self._run.rng.permutation(len(pairs))[:MOST_PAIRS]]
            moves.append(np.tile(pairs, (len(points), 1, 1)))
        for axis in np.flatnonzero(space.categorical):
            changes = np.arange(space.high[axis] + 1) - points[:, [axis]]
            moves.append(changes[:, :, None] * axes[axis])
        return np.concatenate(moves, axis=1)

    def _descend(
        self, judge: Callable[[Floats], tuple[Floats, Floats]], points: Floats, held: Floats
    ) -> Floats:
        """From each point, the best single moves in turn. `held` variables do not move."""
        costs, shortfalls = judge(points)
        points, active = points.copy(), np.flatnonzero(np.isfinite(costs))
        for _ in range(MOST_MOVES + points.shape[1] if len(active) else 0):
            moves = self._moves(points[active])
            near = points[active, None] + moves
            cost, shortfall = (
                a.reshape(moves.shape[:2]) for a in judge(near.reshape(-1, near.shape[2]))
            )
            rise, gain = cost - costs[active, None], shortfalls[active, None] - shortfall
            usable = np.isfinite(cost) & ~((moves != 0) & (held[active, None] != 0)).any(2)
            buying = np.where(usable & (gain > 1e-9), rise / np.maximum(gain, 1e-9), np.inf)
            selling = np.where(
                usable & (shortfall == 0) & (rise < -1e-9 * self.scale), rise, np.inf
            )
            merit = np.where(shortfalls[active, None] > 0, buying, selling)
            best = merit.argmin(1)
            going = np.flatnonzero(np.isfinite(merit.min(1)))
            active, chosen = active[going], (going, best[going])
            if not len(active):
                break
            points[active], costs[active] = near[chosen], cost[chosen]
            shortfalls[active] = shortfall[chosen]
        return points
