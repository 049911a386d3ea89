"""A named problem's parameters as inputs: the problem is built again for each of their values."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, SimulationError, unknown
from ..._declarations import Point, Uncontrollable
from ..._modelling import Problem, formulate
from ..._registry import find, get_problem
from ..._simulators import Outputs, Request, Simulator

KEPT_PROBLEMS = 16


class Refused(InputError, SimulationError):
    """Values for which the problem cannot be built: a mistake if given, a limit if searched for."""


def parameters_in(name: str, x: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of x that are parameters of the named problem."""
    builder = find("problem", name)
    known = inspect.signature(builder).parameters if callable(builder) else ()
    return {key: value for key, value in x.items() if key in known}


def with_parameters(name: str, wanted: Iterable[str], settings: Mapping[str, Any]) -> Problem:
    """The named problem, in which the parameters among `wanted` are uncontrollable inputs."""
    base, builder = get_problem(name, **settings), find("problem", name)
    extra = [key for key in dict.fromkeys(wanted) if key not in formulate(base).layout.names]
    if not extra or isinstance(builder, Problem):
        return base
    signature = inspect.signature(builder).parameters
    values = {key: parameter.default for key, parameter in signature.items()} | dict(settings)
    numeric = [key for key, value in values.items() if type(value) in (int, float)]
    for key in extra:
        if key not in values:
            raise unknown("input", key, dict.fromkeys([*formulate(base).layout.names, *numeric]))
        if key not in numeric:
            raise InputError(f"the parameter {key} is not a number here, so it cannot be varied")
    counts = {
        key for key in extra if key in signature and signature[key].annotation in (int, "int")
    }
    rebuilt = Rebuilt(name, settings, extra, counts)
    cost: dict[str, Any] = {
        field: rebuilt.known
        for field in ("minimize", "maximize", "known_term")
        if callable(getattr(base, field))
    }
    return dataclasses.replace(
        base,
        simulation=rebuilt,
        uncontrollable={**base.uncontrollable, **{k: Uncontrollable(values[k]) for k in extra}},
        gradients=None,  # they hold the parameters fixed
        name=f"{base.name} as a function of {', '.join(extra)}",
        **cost,
    )


class Rebuilt(Simulator):
    """Simulates each point on the problem that its parameters give."""

    def __init__(
        self, name: str, settings: Mapping[str, Any], varied: list[str], counts: set[str]
    ) -> None:
        self._name, self._settings, self._varied, self._counts = name, settings, varied, counts
        self._built = lru_cache(KEPT_PROBLEMS)(self._build)

    def _build(self, *values: float) -> Problem:
        given = dict(zip(self._varied, values, strict=True))
        for key in self._counts:
            if abs(given[key] - round(given[key])) > 1e-9:
                raise InputError(f"{key} takes whole numbers, not {given[key]:g}")
            given[key] = round(given[key])
        return get_problem(self._name, **{**self._settings, **given})

    def _at(self, x: Point) -> tuple[Problem, Floats]:
        try:
            problem = self._built(*(x[key] for key in self._varied))
            return problem, formulate(problem).layout.encode(
                {key: x[key] for key in (*problem.variables, *problem.uncontrollable)}
            )
        except InputError as error:
            raise Refused(str(error)) from error

    def known(self, x: Point) -> float:
        problem, codes = self._at(x)
        return formulate(problem).known(codes)

    def simulate(self, request: Request) -> Outputs:
        parts = []
        for point in request.points:
            problem, codes = self._at(request.layout.inputs(point))
            single = request._replace(layout=formulate(problem).layout, points=codes[None])
            parts.append(formulate(problem).simulator.simulate(single))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
