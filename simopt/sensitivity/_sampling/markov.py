"""A finite Markov chain as a problem, with Glynn and Sanders' likelihood-ratio gradients."""

import dataclasses
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.arrays import Floats, Ints
from ..._basics.errors import InputError, SimulationError, unknown, whole
from ..._declarations import Point, Regenerative, Score, Variable
from ..._modelling import Problem, formulate
from ..._simulators import Outputs, Request
from ...stats._streams import ReplicationStream
from .chain import Chain, OfX
from .nominal import Unsupported
from .paths import CURVATURE, DIRECT, SCORE, Paths, TracedSimulator, real_positions

COST = "cost"
STEADY = Regenerative(COST)
MOST_STEPS = 10_000_000
"""In one path."""
UNIFORMS = 64
"""Drawn at a time."""
WINDOW, CYCLES = 0, 1  # sources of randomness


def from_markov_chain(
    transition: Callable[[Point], ArrayLike],
    variables: Mapping[str, Variable],
    *,
    cost: OfX,
    start: int = 0,
    stop: int | Iterable[int] | None = None,
    horizon: int | None = None,
    steps: int = 100,
    cycles: int = 10,
    **options: Any,
) -> Problem:
    """A problem with the response "cost" and its gradient, from a chain on states 0, 1, 2, ...

    With `stop` or `horizon`, the cost is summed over the states that the chain leaves on its way.
    With neither, it is the steady-state mean for one step. It is minimized unless `options` say
    otherwise.

    Args:
        transition: The matrix at x. Which entries are zero must not change near x.
        cost: One number for each state, or for all, or a function of x that gives them.
        start: The first state; in steady state, where cycles begin, so choose a frequent one.
        stop: The chain stops when it next enters one of these states.
        horizon: It stops after this many steps at the latest.
        steps: In steady state, the length of a replication, which begins in the stationary law.
        cycles: In steady state, the regenerative cycles in a replication's gradient.
        options: As for `Problem`.
    """
    if not callable(transition):
        raise InputError("transition must be a function of x that gives the matrix")
    listed = () if stop is None else stop if isinstance(stop, Iterable) else [stop]
    stops = frozenset(whole("a stop state", state, least=0) for state in listed)
    horizon = None if horizon is None else whole("horizon", horizon, most=MOST_STEPS)
    if stop is not None and not stops:
        raise InputError("stop needs at least one state")
    chain = Chain(transition, cost, whole("start", start, least=0), stops, horizon)
    steps, cycles = whole("steps", steps, most=MOST_STEPS), whole("cycles", cycles, most=MOST_STEPS)
    goal = {} if {"minimize", "maximize"} & set(options) else {"minimize": COST}
    gradients = STEADY if chain.steady else Score(SCORE, {COST: DIRECT.format(COST)}, CURVATURE)
    options = {"gradients": gradients, "name": "markov_chain", **goal, **options}
    problem = Problem(ChainSimulator(chain, steps, cycles), variables, **options)
    fixed = formulate(problem).layout.inputs(formulate(problem).layout.start)
    chain.check(chain.matrix(fixed))
    chain.costs(fixed, len(chain.matrix(fixed)))
    if formulate(problem).response != COST or problem.exact is not None:
        return problem
    term = problem.known_term or (lambda x: 0.0)
    return dataclasses.replace(problem, exact=lambda x: chain.mean(fixed | x) + term(fixed | x))


class Walker:
    """Follows one transition matrix, by inversion."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix
        self._rows: dict[int, tuple[list[float], list[int]]] = {}

    def walk(
        self, state: int, uniforms: Iterator[float], stops: frozenset[int], most: int | None
    ) -> list[int]:
        """The states visited, the first and last included."""
        path, rows = [state], self._rows
        for _, u in zip(range(most or MOST_STEPS), uniforms, strict=False):
            if state not in rows:
                targets = np.flatnonzero(self._matrix[state])
                rows[state] = self._matrix[state, targets].cumsum()[:-1].tolist(), targets.tolist()
            limits, following = rows[state]
            state = following[bisect_right(limits, u)]
            path.append(state)
            if state in stops:
                return path
        if most is None:
            raise SimulationError(f"the chain did not reach {set(stops)} in {MOST_STEPS:,} steps")
        return path


def _uniforms(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(UNIFORMS).tolist()


class ChainPaths(Paths):
    """The transitions of some walks, end to end."""

    def __init__(
        self, request: Request, chain: Chain, matrix: Floats, walks: list[list[int]]
    ) -> None:
        super().__init__(request, {})
        self._chain, self._matrix = chain, matrix
        self.lengths = np.array([len(walk) - 1 for walk in walks])
        self._owners = np.repeat(np.arange(len(walks)), self.lengths)
        self._from: Ints = np.array([state for walk in walks for state in walk[:-1]])
        self._to: Ints = np.array([state for walk in walks for state in walk[1:]])
        self.outputs[COST] = self.values(COST, self.codes)[None]

    def log_density(self, codes: Floats) -> Floats:
        matrix = self._chain.matrix(self.layout.inputs(codes))
        if matrix.shape != self._matrix.shape or (matrix[self._matrix == 0] > 0).any():
            raise Unsupported(
                "a transition that is impossible at one point is possible at the other, so paths "
                "cannot be reweighted; keep probabilities that depend on x above 0"
            )
        with np.errstate(divide="ignore"):
            logs = np.log(matrix[self._from, self._to])
        return self._summed(logs)

    def values(self, name: str, codes: Floats) -> Floats:
        costs = self._chain.costs(self.layout.inputs(codes), len(self._matrix))
        return self._summed(costs[self._from])

    def _summed(self, terms: Floats) -> Floats:
        return np.bincount(self._owners, terms, len(self.lengths)).astype(np.float64)


@dataclasses.dataclass(frozen=True, eq=False)
class ChainSimulator(TracedSimulator):
    """Walks to the stopping time, or in steady state over a window and some cycles."""

    chain: Chain
    steps: int
    cycles: int

    def trace(self, request: Request) -> Paths:
        for name in request.responses:
            if name != COST:
                raise unknown("response", name, [COST])
        chain, matrix = self.chain, self.chain.matrix(request.layout.inputs(request.points[0]))
        chain.check(matrix)
        walker, sources = Walker(matrix), self._sources(request, WINDOW)
        if not chain.steady:
            walks = [walker.walk(chain.start, u, chain.stops, chain.horizon) for u in sources]
            return ChainPaths(request, chain, matrix, walks)
        law = chain.stationary(matrix)
        states = np.flatnonzero(law)
        limits = law[states].cumsum()[:-1].tolist()
        walks = [
            walker.walk(int(states[bisect_right(limits, next(u))]), u, frozenset(), self.steps)
            for u in sources
        ]
        paths = ChainPaths(request, chain, matrix, walks)
        paths.outputs[COST] /= self.steps
        return paths

    def gradient_outputs(self, request: Request, paths: Paths) -> dict[str, Floats]:
        if not self.chain.steady:
            return super().gradient_outputs(request, paths)
        chain, matrix = self.chain, self.chain.matrix(request.layout.inputs(request.points[0]))
        walker, home = Walker(matrix), frozenset([chain.start])
        walks = [
            walker.walk(chain.start, uniforms, home, None)
            for uniforms in self._sources(request, CYCLES)
            for _ in range(self.cycles)
        ]
        cycles = ChainPaths(request, chain, matrix, walks)
        slopes = cycles.slopes([COST], real_positions(request), curvature=False)
        total, length = cycles.outputs[COST][0], cycles.lengths.astype(np.float64)
        each: Outputs = {
            STEADY.total: total,
            STEADY.length: length,
            STEADY.total_derivative: slopes[DIRECT.format(COST)] + total[:, None] * slopes[SCORE],
            STEADY.length_derivative: length[:, None] * slopes[SCORE],
        }
        return {
            name: values.reshape(request.n, self.cycles, *values.shape[1:]).sum(1)
            for name, values in each.items()
        }

    def _sources(self, request: Request, source: int) -> Iterator[Iterator[float]]:
        """Each replication's uniforms; use one up before taking the next."""
        stream, (salt,) = ReplicationStream(request.key, source), request.salts()
        for replication in range(request.first, request.first + request.n):
            yield _uniforms(stream.at(replication, salt))
