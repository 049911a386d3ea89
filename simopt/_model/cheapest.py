"""The cheapest design that a model puts within its limits. Finding it costs no replications.

SLSQP solves the problem with whole numbers relaxed. Rounding, and then single and paired moves,
bring its answer to the lattice. Where no design meets the limits, the nearest to doing so is taken.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .._runtime import Run
from .model import Model

SHORTFALL_PRICE = 20.0
"""Of lying one unit of the region beyond a limit, in units of the change in cost across it."""
ROUNDINGS, PAIRS, BARGAINS, MOST_CUTS = 24, 32, 32, 3
MOST_MOVES = 130
STEP = 1e-5


class Cheapest:
    """Searches one model within a box."""

    def __init__(self, model: Model, box: tuple[Floats, Floats], run: Run) -> None:
        self._model, self._space, self._rng = model, model.frame.space, run.rng
        self._allowed, self._opaque = run.allowed, run.has_opaque_rules
        (self._low, self._high), region = box, model.region
        steps = np.diag(region.unit * ~self._space.categorical)
        around = model.costs(region.centre + np.vstack([0 * steps[0], steps, -steps]))
        self.scale = float(np.linalg.norm(around - around[0])) or 1.0
        """The change in cost across the region."""
        sizes = model.limits.slope_sizes if model.limits else np.zeros((0, 1))
        self._steepness = np.linalg.norm(sizes, axis=1)[:, None]
        self.visited: list[Floats] = []
        """Rows of designs on the lattice that were compared on the way."""

    def find(self, aims: Floats, start: Floats) -> Floats:
        """`aims` has the highest level of each limit, and `start` is allowed."""
        self._aims = aims[:, None]
        other = self._best_options(start) if self._space.categorical.any() else start
        starts = [start, other] if (other != start).any() else [start]
        return self._best(np.array([start, *(end for x in starts for end in self._ends(x))]))

    def _ends(self, x: Floats) -> list[Floats]:
        """The designs to which x leads."""
        space = self._space
        relaxed = self._within_rules(x, ~space.categorical)
        if not space.discrete.any():
            return [space.snap(relaxed)]
        noise = np.vstack([0.5 + 0 * x, self._rng.random((ROUNDINGS, len(x)))])
        rounded = np.where(space.integer, np.floor(relaxed + noise), relaxed)
        rounded[0] = space.snap(relaxed)
        found = [self._descend(self._best(np.vstack([x, rounded])))]
        if not space.discrete.all():
            ends = {x.tobytes(): x for x in (*found, rounded[0]) if self._allowed(x)}
            found += [space.snap(self._within_rules(x, ~space.discrete)) for x in ends.values()]
        return found

    def _parts(self, points: Floats) -> tuple[Floats, Floats]:
        """Costs, and how far beyond each aim the points lie; both in units of the region."""
        model = self._model
        return model.costs(points) / self.scale, (
            model.levels(points) - self._aims
        ) / self._steepness

    def _merits(self, points: Floats, costs: Floats, beyond: Floats) -> Floats:
        outside = ((points < self._low) | (points > self._high)).any(1) | ~self._space.obeys(points)
        for order in self._space.orders:
            outside |= (np.sort(points[:, order]) != np.arange(len(order))).any(1)
        return np.where(outside, np.inf, _merit(costs, beyond))

    def _best(self, points: Floats) -> Floats:
        """The first is allowed."""
        merits = self._merits(points, *self._parts(points))
        self.visited.append(points[np.isfinite(merits)])
        return self._first_allowed(points, merits)

    def _first_allowed(self, points: Floats, merits: Floats) -> Floats:
        order = np.argsort(merits, kind="stable")
        return np.asarray(next(points[at] for at in order if at == 0 or self._allowed(points[at])))

    def _best_options(self, x: Floats) -> Floats:
        """A larger machine needs fewer of its kind, so options are compared with the change in
        level priced at what the other variables would pay for it."""
        moves = self._moves(x)
        points = np.vstack([x, x + moves[moves[:, self._space.categorical].any(1)]])
        costs, beyond = self._parts(points)
        merits = self._merits(points, costs, 0 * beyond)
        merits += beyond.max(0) / 2**0.5 if len(beyond) else 0
        return self._first_allowed(points, merits)

    def _within_rules(self, start: Floats, moving: Flags) -> Floats:
        """`_relaxed`, with a cut for each point at which a yes/no rule stops it."""
        cuts: list[tuple[Floats, float]] = []
        moving = moving & (self._low < self._high)
        for _ in range(MOST_CUTS if moving.any() else 0):
            x = self._relaxed(start, moving, cuts)
            if self._allowed(x):
                return x
            x = start + self._way(start, x - start) * (x - start)
            inside, moves = x + 0.1 * (start - x), np.diag((self._high - self._low) * moving)
            ways = np.array([[self._way(inside, s * move) for move in moves] for s in (1, -1)])
            ways = np.where(ways < 1, 1 / np.maximum(ways, 1e-3), 0.0)
            normal = (ways[0] - ways[1]) / (self._high - self._low + 1e-300)
            cuts.append((normal, float(normal @ x)))
        return x if cuts else start

    def _way(self, x: Floats, move: Floats) -> float:
        """The share of a move that is allowed."""
        near, far = (1.0, 1.0) if self._allowed(x + move) else (0.0, 1.0)
        while far - near > 1e-3:
            middle = (near + far) / 2
            near, far = (middle, far) if self._allowed(x + middle * move) else (near, middle)
        return near

    def _relaxed(self, start: Floats, moving: Flags, cuts: list[tuple[Floats, float]]) -> Floats:
        """Each limit that the start breaks gets a variable of its own, its shortfall."""
        from scipy.optimize import minimize  # slow, and many solves need none

        model, axes = self._model, np.diag(self._model.frame.unit)[moving]
        size, probes = len(axes), np.vstack([0 * start, STEP * axes])
        beyond = self._parts(start[None])[1][:, 0]
        slack = np.eye(len(beyond))[:, beyond > 0]
        prices, (matrix, room, fixed) = np.full(slack.shape[1], SHORTFALL_PRICE), self._rules(cuts)
        room, matrix = room - matrix @ start, np.pad(matrix @ axes.T, ((0, 0), (0, len(prices))))
        norms = np.linalg.norm(matrix, axis=1)
        used = norms > 0
        matrix, room, fixed = (
            matrix[used] / norms[used, None],
            room[used] / norms[used],
            fixed[used],
        )

        @lru_cache(maxsize=1)
        def at(key: bytes) -> tuple[float, Floats, Floats, Floats]:
            v = np.frombuffer(key)
            points = start + v[:size] @ axes + probes
            costs = (model.prices(points, smooth=True) + model.simulated(points)) / self.scale
            beyond = (model.levels(points) - self._aims) / self._steepness
            slopes = np.hstack([(beyond[:, :1] - beyond[:, 1:]) / STEP, slack])
            return (
                costs[0] + prices @ v[size:],
                np.append((costs[1:] - costs[0]) / STEP, prices),
                np.append(slack @ v[size:] - beyond[:, 0] - 1e-4, (room - matrix @ v)[~fixed]),
                np.vstack([slopes, -matrix[~fixed]]),
            )

        rules: list[dict[str, Any]] = []
        if len(beyond) or not fixed.all():
            rules.append({"type": "ineq", "fun": lambda v: at(v.tobytes())[2]})
            rules[-1]["jac"] = lambda v: at(v.tobytes())[3]
        if fixed.any():  # SLSQP needs equalities that are independent
            _, sizes, normals = np.linalg.svd(matrix[fixed], full_matrices=False)
            normals = normals[sizes > 1e-9]
            rules.append({"type": "eq", "fun": lambda v: normals @ v, "jac": lambda v: normals})
        low, high = ((end - start)[moving] / axes.sum(1) for end in (self._low, self._high))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports clipping its own steps
            found = minimize(
                lambda v: at(v.tobytes())[0],
                np.append(np.zeros(size), beyond[beyond > 0]),
                jac=lambda v: at(v.tobytes())[1],
                method="SLSQP",
                bounds=[
                    *zip(low.clip(max=0), high.clip(0), strict=True),
                    *[(0, None)] * len(prices),
                ],
                constraints=rules,
                options={"maxiter": 20, "ftol": 1e-3},
            ).x
        x = np.clip(start + np.nan_to_num(found[:size]) @ axes, self._low, self._high)
        for end in (self._low, self._high):
            x = np.where(np.abs(x - end) < 1e-9 * model.frame.unit, end, x)
        return np.where(moving, x, start)

    def _rules(self, cuts: list[tuple[Floats, float]]) -> tuple[Floats, Floats, Flags]:
        """The linear rules and the cuts as `matrix @ x <= room`, and which are equalities."""
        rows = [(normal, most, False) for normal, most in cuts]
        if (rules := self._space.rules) is not None:
            for row, low, high in zip(rules.matrix, rules.low, rules.high, strict=True):
                rows += [(row, high, low == high)] * bool(high < np.inf)
                rows += [(-row, -low, False)] * bool(-np.inf < low < high)
        matrix, room, fixed = zip(*rows, strict=True) if rows else ((), (), ())
        return np.reshape(matrix, (-1, len(self._low))), np.array(room), np.array(fixed, bool)

    def _moves(self, x: Floats) -> Floats:
        """One step on an integer, another option, or two items of an order swapped."""
        space, axes = self._space, np.eye(len(x))
        moves = [axes[space.integer], -axes[space.integer]]
        choices = space.categorical.copy()
        for order in space.orders:
            a, b = (order[part] for part in np.triu_indices(len(order), 1))
            moves.append((x[b] - x[a])[:, None] * (axes[a] - axes[b]))
            choices[order] = False
        for axis in np.flatnonzero(choices):
            moves.append((np.arange(space.high[axis] + 1) - x[axis])[:, None] * axes[axis])
        steps = np.vstack(moves)
        inside = ((x + steps >= self._low) & (x + steps <= self._high)).all(1)
        return np.asarray(steps[inside & steps.any(1)])

    def _bargains(self, moves: Floats, costs: Floats, beyond: Floats) -> Floats:
        """For several prices of safety, all the moves together that are worth that price.

        The first move is none, and `costs` and `beyond` are those after each.
        """
        if len(moves) < 6:
            return moves[:0]
        axes, rises = np.abs(moves).argmax(1), costs - costs[0]
        excess = np.exp(np.minimum(beyond * self._steepness, 5)) / self._steepness
        dangers = (excess - excess[:, :1]).sum(0)
        prices = np.abs(rises[dangers != 0] / dangers[dangers != 0])
        prices = self._rng.choice(prices, (BARGAINS, 1)) if len(prices) else np.zeros((1, 1))
        merits = rises + prices * dangers * self._rng.lognormal(0, 0.25, (len(prices), len(axes)))
        best = np.zeros((len(prices), moves.shape[1]))
        np.minimum.at(best, (np.arange(len(prices))[:, None], axes), merits)
        return np.asarray(((merits == best[:, axes]) & (merits < 0)) @ moves)

    def _descend(self, x: Floats) -> Floats:
        """The best single move in turn, or the best of the pairs whose sums promise most."""
        for _ in range(len(x) + 4):
            moves = np.vstack([0 * x, self._moves(x)])
            costs, beyond = self._parts(x + moves)
            self.visited.append(x + moves)
            if len(moves) > MOST_MOVES:
                kept = np.argsort(_merit(costs, beyond)[1:], kind="stable")[: MOST_MOVES - 1] + 1
                moves, costs, beyond = moves[[0, *kept]], costs[[0, *kept]], beyond[:, [0, *kept]]
            first, second = np.triu_indices(len(moves), 1)
            rises = beyond[:, first] + beyond[:, second] - beyond[:, :1]
            promise = _merit(costs[first] + costs[second], rises)
            if self._space.rules is not None:
                promise[~self._space.obeys(x + moves[first] + moves[second])] = np.inf
            best = np.argsort(promise, kind="stable")[: PAIRS * (1 + 9 * self._opaque)]
            pairs = x + moves[first[best]] + moves[second[best]]
            found = self._best(np.vstack([x, pairs, x + self._bargains(moves, costs, beyond)]))
            if (found == x).all():
                break
            x = found
        return x


def _merit(costs: Floats, beyond: Floats) -> Floats:
    return np.asarray(costs + SHORTFALL_PRICE * np.maximum(beyond, 0).sum(0))
