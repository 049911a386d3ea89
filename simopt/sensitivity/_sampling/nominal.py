"""A problem at one point, ready for questions about its neighbourhood."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, one_of, unknown, whole
from ..._declarations import Measure, Point, PointLike, responses_of, values_of
from ..._display.text import format_point
from ..._modelling import Problem, formulate
from ..._registry import get_problem
from ..._simulators import SOLE_RESPONSE, Outputs, Request
from ...stats._streams import Purpose, stream_key
from .calculus import Box
from .parameters import parameters_in, with_parameters

OBJECTIVE = "objective"
"""The name of the objective's response together with its known term."""
MOST_VALUES = 20_000_000
"""Replications are kept in memory, so their number times the numbers in each is limited."""


class Unsupported(InputError):
    """A method that needs something the problem does not declare."""


class NominalPoint:
    """Simulates a problem's responses on one set of random numbers, and counts replications."""

    def __init__(
        self, problem: str | Problem, x: PointLike, seed: int, inputs: Iterable[str] | None = None
    ) -> None:
        """`inputs`, and the names in x, may include the parameters of a problem given by name."""
        if callable(problem):
            raise InputError("give the function its variables first: simopt.Problem(f, variables)")
        if isinstance(problem, str):
            settings = parameters_in(problem, x) if isinstance(x, Mapping) else {}
            problem = with_parameters(problem, inputs or (), settings)
            if isinstance(x, Mapping):
                names = {*formulate(problem).layout.names, *problem.variables}
                x = {key: v for key, v in x.items() if key in names or key not in settings}
        self.problem = formulate(get_problem(problem))
        self.layout = self.problem.layout
        self.box = Box(self.layout)
        self.codes = self.layout.encode(
            self.problem.declared.start | dict(x) if isinstance(x, Mapping) else x
        )
        self.seed, self.key = seed, stream_key(seed, Purpose.SENSITIVITY)
        self.spent = 0
        declared = self.problem.measured_by_name.items()
        self._measures = {name: one for name, one in declared if isinstance(one, Measure)}
        self.require_allowed(self.codes)

    @property
    def x(self) -> Point:
        """By name, with a vector's entries one by one."""
        return self.layout.entries(self.codes)

    def allows(self, codes: Floats) -> bool:
        return not self.problem.broken_rules(codes)

    def require_allowed(self, codes: Floats) -> None:
        for rule in self.problem.broken_rules(codes):
            raise InputError(f"{format_point(self.layout.inputs(codes))} breaks the {rule.name}")

    def positions(self, names: Iterable[str] | None) -> list[int]:
        """Where numeric inputs stand in the codes; by default the variables that can move."""
        box, every = self.box, self.layout.names
        if names is None:
            movable = (box.low < box.high) & ~box.categorical
            found: list[int] = np.flatnonzero(movable[: self.layout.size]).tolist()
        else:
            found = [every.index(one_of("input", name, every)) for name in names]
        for position in found:
            if box.categorical[position] or box.low[position] == box.high[position]:
                kind = "a Choice" if box.categorical[position] else "fixed by its bounds"
                raise InputError(f"{every[position]} is {kind}, so it has no slope")
        if not found:
            raise InputError(f"{self.problem.name} has no numeric input to vary")
        return found

    @cached_property
    def _responses(self) -> list[str]:
        """The names that one replication returns."""
        return list(self.simulate(self.request(self.codes[None], 1)._replace(others=True)))

    def response(self, name: str | Measure | None) -> str:
        """`name`, checked. The default is the objective, or where that is a known cost what the
        first limit is on."""
        problem, known = self.problem, self._responses
        if isinstance(name, Measure):
            for part in responses_of(name):
                self.response(part)
            self._measures[str(name)] = name
            return str(name)
        if name in self._measures and name not in known:
            return name
        if name in (None, OBJECTIVE) and isinstance(problem.measured, Measure):
            self._measures[OBJECTIVE] = problem.measured
            return OBJECTIVE if problem.formula else str(problem.measured)
        if name is None:
            if problem.response is None:
                return self.response(next(iter(problem.measured_by_name or known), OBJECTIVE))
            if problem.response not in known and len(known) > 1:
                raise InputError(f"say which response you mean: {', '.join(known)}")
            if problem.formula is not None:
                return OBJECTIVE
            return problem.response if problem.response in known else known[0]
        if name in known or self.bare:
            return name
        if name != OBJECTIVE or problem.response not in (None, *known):
            raise unknown("response", name, [*known, *self._measures])
        return name

    @property
    def bare(self) -> bool:
        """Whether the simulation returns one number, which answers to any name."""
        return self._responses == [SOLE_RESPONSE]

    def source(self, name: str) -> str | None:
        """The simulation's output behind a response; None for a known cost."""
        if name in self._measures:
            raise Unsupported(
                f"this method works on means, which {self._measures[name]} is not; "
                f"say which response you mean: {', '.join(self._responses)}"
            )
        if self._is_objective(name) and self.problem.response is None:
            return None
        if self.bare:
            return SOLE_RESPONSE
        return self.problem.response if self._is_objective(name) else name

    def _measured(self, name: str) -> str | Measure | None:
        return self._measures.get(name) or self.source(name)

    def known(self, name: str, codes: Floats) -> float:
        """The part of a response that needs no simulation."""
        return self.problem.known(codes) if self._is_objective(name) else 0.0

    def _is_objective(self, name: str) -> bool:
        return name == OBJECTIVE and name not in self._responses

    def request(
        self,
        points: Floats,
        n: int,
        names: Sequence[str] = (),
        vectors: Sequence[str] = (),
        first: int = 0,
    ) -> Request:
        """A request for the responses `names`, counted as spent."""
        for codes in points:
            self.require_allowed(codes)
        self.spent += len(points) * n
        behind = (one for name in names if (m := self._measured(name)) for one in responses_of(m))
        sources = tuple(dict.fromkeys(behind))
        return Request(self.layout, points, self.key, first, n, sources, vectors)

    def simulate(self, request: Request) -> Outputs:
        return self.problem.simulator.simulate(request)

    def values(
        self, points: Floats, names: Sequence[str], n: int, first: int = 0, common: bool = True
    ) -> Floats:
        """Shape (points, n, names)."""
        request = self.request(points, n, names, first=first)._replace(common=common)
        return self.gather(self.simulate(request), points, names, n)

    def gather(self, outputs: Outputs, points: Floats, names: Sequence[str], n: int) -> Floats:
        """`values`, from outputs already simulated."""
        values = np.zeros((len(points), n, len(names)))
        for column, name in enumerate(names):
            if (measured := self._measured(name)) is not None:
                values[:, :, column] = values_of(measured, outputs)
            values[:, :, column] += [[self.known(name, codes)] for codes in points]
        return values


def input_names(inputs: Iterable[str] | None) -> list[str] | None:
    """Names without repeats; a bare string is one name."""
    if inputs is None:
        return None
    return [inputs] if isinstance(inputs, str) else list(dict.fromkeys(inputs))


def sample_size(n: int, width: int = 1) -> int:
    """`n`, checked, where each replication leaves `width` numbers in memory."""
    return whole("n", n, least=4, most=max(4, MOST_VALUES // width))


def stderrs(values: Floats) -> Floats:
    """The standard errors of the means along the first axis; exactly 0 for constants."""
    errors: Floats = (values - values[0]).std(0, ddof=1) / np.sqrt(len(values))
    return errors
