"""A user's Markov chain: its checked matrix and costs, and its exact mean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.arrays import Flags, Floats
from ..._basics.errors import InputError
from ..._declarations import Point
from ..._display.text import format_point

OfX = ArrayLike | Callable[[Point], ArrayLike]
MOST_STATES = 2_000
ROW_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Chain:
    transition: Callable[[Point], ArrayLike]
    cost: OfX
    start: int
    stops: frozenset[int]
    horizon: int | None

    @property
    def steady(self) -> bool:
        return not self.stops and self.horizon is None

    def matrix(self, x: Point) -> Floats:
        matrix = _evaluated("the transition matrix", self.transition, x)
        if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1] <= MOST_STATES:
            raise InputError(
                f"the transition matrix must be square, with at most {MOST_STATES:,} states, "
                f"not of shape {matrix.shape}"
            )
        wrong = (matrix < -ROW_TOLERANCE).any(1) | (np.abs(matrix.sum(1) - 1) > ROW_TOLERANCE)
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"row {row} of the transition matrix must hold probabilities that sum to 1; at "
                f"{format_point(x)} its sum is {matrix[row].sum():.9g} and its least entry "
                f"{matrix[row].min():g}"
            )
        if (last := max([self.start, *self.stops])) >= len(matrix):
            raise InputError(f"there is no state {last}: they run from 0 to {len(matrix) - 1}")
        # 1 − p − q may be rounding error where 0 is meant, and at the next point not.
        return np.where(matrix < 4 * np.finfo(np.float64).eps, 0.0, matrix)

    def costs(self, x: Point, states: int) -> Floats:
        costs = _evaluated("the cost", self.cost, x)
        if costs.shape not in ((), (states,)):
            raise InputError(f"the cost needs one number for each of {states} states, or just one")
        return np.broadcast_to(costs, states)

    def check(self, matrix: Floats) -> None:
        """Refuse a chain that might never end."""
        if self.horizon is not None:
            return
        ends = sorted(self.stops or [self.start])
        stranded = self._on_the_way(matrix) & ~_reached(matrix.T > 0, ends)
        if stranded.any():
            raise InputError(
                f"from state {stranded.argmax()} the chain never reaches "
                + (f"a stop state, {ends}" if self.stops else f"its start, {self.start}, again")
            )

    def _on_the_way(self, matrix: Floats) -> Flags:
        """The start, and the states that can follow before the chain stops."""
        edges = matrix > 0
        edges[:, sorted(self.stops)] = False
        visited = _reached(edges, [self.start])
        visited[self.start] = True
        return visited

    def stationary(self, matrix: Floats) -> Floats:
        """From the mean visits to each state in a cycle."""
        visits = self._visits(matrix, [self.start])
        law: Floats = visits / visits.sum()
        return law

    def _visits(self, matrix: Floats, ends: list[int]) -> Floats:
        """How often, on average, each state is left before the chain next enters `ends`."""
        inner, live = matrix.copy(), np.flatnonzero(self._on_the_way(matrix))
        inner[:, ends] = 0
        system = np.eye(len(live)) - inner[np.ix_(live, live)].T
        visits = np.zeros(len(matrix))
        visits[live] = np.linalg.solve(system, (live == self.start).astype(np.float64)).clip(0)
        return visits

    def mean(self, x: Point) -> float:
        """The exact mean cost."""
        matrix = self.matrix(x)
        costs = self.costs(x, len(matrix))
        self.check(matrix)
        if self.horizon is None:
            ends = sorted(self.stops)
            return float(costs @ (self._visits(matrix, ends) if ends else self.stationary(matrix)))
        matrix[:, sorted(self.stops)] = 0
        law, total = np.eye(len(matrix))[self.start], 0.0
        for _ in range(self.horizon):
            law, total = law @ matrix, total + float(law @ costs)
        return total


def _reached(edges: Flags, sources: list[int]) -> Flags:
    """The states at the end of a path of one edge or more from `sources`."""
    reached = np.zeros(len(edges), dtype=bool)
    frontier = edges[sources].any(0)
    while frontier.any():
        reached |= frontier
        frontier = edges[frontier].any(0) & ~reached
    return reached


def _evaluated(what: str, given: OfX, x: Point) -> Floats:
    try:
        values = np.asarray(given(x) if callable(given) else given, dtype=np.float64)
    except Exception as error:
        raise InputError(f"{what} raised {error!r} at {format_point(x)}") from error
    if not np.isfinite(values).all():
        raise InputError(f"{what} is not finite at {format_point(x)}")
    return values
