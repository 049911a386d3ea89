"""What a store or a checkpoint records of a problem or solver, to know it again."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any, TypedDict

from .._identity import changed_fields, fingerprint, is_built_in, solver_revision
from .._modelling import Formulation, Problem
from .._programs import TIME_LIMIT, Program
from .._runtime import Solver
from . import catalogue
from .lookup import get_solver
from .origin import Origin


class Identity(TypedDict):
    """The fields of the same names in a store's facts."""

    fingerprint: str
    revision: int


def problem_identity(problem: Problem, files: Sequence[str], folder: str) -> Identity:
    """`files` holds hashes of the data files that its parameters name."""
    origin = _origin(problem)
    return Identity(
        fingerprint=fingerprint((origin and origin.key()) or problem, files, folder=folder),
        revision=origin.revision if origin else 0,
    )


def solver_identity(solver: Solver, folder: str) -> Identity:
    """The revision of a built-in solver also rises with that of one which it is told to use."""
    every = {item.name: getattr(solver, item.name) for item in dataclasses.fields(solver)}
    inner, revision = named_solvers(every), solver_revision(solver)
    if revision:
        given = [value for value in every.values() if isinstance(value, Solver)]
        revision += sum(max(solver_revision(one) - 1, 0) for one in (*inner, *given))
    code = (solver,) if revision else (type(solver), every)
    return Identity(fingerprint=fingerprint(*code, inner, folder=folder), revision=revision)


def simulation_identity(problem: Formulation) -> str:
    """Of the simulation and its inputs' names and kinds, whatever the limits, costs, bounds or
    start. Where it is equal, a replication at the same inputs and address has the same outputs."""
    kinds = problem.variables.items()
    inputs = [(name, type(kind).__name__, getattr(kind, "options", ())) for name, kind in kinds]
    return fingerprint(simulation_of(problem), inputs, list(problem.declared.uncontrollable))


def origin_identity(problem: Formulation) -> str:
    """Of a built-in problem's name, revision and parameters; empty for any other problem."""
    origin = _origin(problem.declared)
    return fingerprint(key) if origin and (key := origin.key()) else ""


def solve_identity(problem: Formulation) -> str:
    """Of all that a checkpoint depends on."""
    variables = [(name, _declared(kind)) for name, kind in problem.variables.items()]
    return fingerprint(simulation_of(problem), variables, *goals(problem))


def goals(problem: Formulation) -> tuple[Any, ...]:
    """Spelled out, so that a field added to `Problem` leaves old files readable."""
    settings = {name: float(p.value) for name, p in problem.declared.uncontrollable.items()}
    rules = [getattr(rule, "holds", rule) for rule in problem.rules]
    objective = problem.sign, problem.response, problem.formula
    return settings, objective, ([c.name for c in problem.stochastic], rules)


def simulation_of(problem: Formulation) -> Any:
    """A solve that a failure stopped may go on with a longer time limit."""
    simulation = problem.declared.simulation
    if isinstance(simulation, Program):
        simulation = dataclasses.replace(simulation, time_limit=TIME_LIMIT)
    return (simulation, problem.layout.records) if problem.layout.records else simulation


def _declared(variable: Any) -> Any:
    """A variable's kind and fields, less its start. 1 and 1.0 are the same bound."""
    fields = changed_fields(variable).items()
    numbers = {k: float(v) if isinstance(v, int) else v for k, v in fields if k != "start"}
    return type(variable).__name__, numbers


def _origin(problem: Problem) -> Origin | None:
    origin: Origin | None = vars(problem).get("_origin")
    return origin if origin and is_built_in(origin.builder.__module__) else None


def named_solvers(options: dict[str, Any]) -> list[Solver]:
    """An option that names a solver brings that solver into the fingerprint."""
    names = (value for value in options.values() if isinstance(value, str))
    inner = (options.get(key) for key in ("local", "corrector"))
    programs = [name for name in inner if isinstance(name, str) and name.endswith(".toml")]
    return [
        get_solver(name)
        for name in names
        if name in catalogue.built_in("solver") or re.fullmatch(r".+\.py:\w+", name)
    ] + [get_solver(name) for name in programs]
