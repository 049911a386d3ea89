"""What a store or a checkpoint records of a problem or solver, to know it again."""

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Sequence
from typing import Any, TypedDict

from .._files.table_record import unwatched
from .._identity.fingerprint import changed_fields, fingerprint
from .._identity.format_1 import as_released, first_fingerprint
from .._identity.revisions import is_built_in, solver_revision
from .._modelling import Formulation, Problem, formulate
from .._programs.program import TIME_LIMIT, Program
from .._runtime import Solver, changed_options
from . import catalogue
from .lookup import get_solver
from .origin import Origin

POINTS_ADDED = ("assembly_line", "inventory", "network", "san", "san_deadlines")
"""In the first release their optima, and so those of users' changed copies, had no point."""


class Identity(TypedDict):
    """The fields of the same names in a store's facts."""

    fingerprint: str
    first_fingerprint: str
    revision: int


def problem_identity(problem: Problem, files: Sequence[str], folder: str) -> Identity:
    """`files` holds hashes of the data files that its parameters name."""
    origin = _origin(problem)
    return Identity(
        fingerprint=fingerprint((origin and origin.key()) or problem, files, folder=folder),
        first_fingerprint=first_fingerprint(_as_released(problem), files, folder=folder),
        revision=origin.revision if origin else 0,
    )


def solver_identity(solver: Solver, folder: str) -> Identity:
    """The revision of a built-in solver also rises with that of one which it is told to use."""
    every = {item.name: getattr(solver, item.name) for item in dataclasses.fields(solver)}
    inner, revision = _named_solvers(every), solver_revision(solver)
    if revision:
        given = [value for value in every.values() if isinstance(value, Solver)]
        revision += sum(max(solver_revision(one) - 1, 0) for one in (*inner, *given))
    known = {item.name for item in dataclasses.fields(as_released(type(solver)))}
    first = {k: v for k, v in every.items() if k in known or k in changed_options(solver)}
    code = (solver,) if revision else (type(solver), every)
    # With its revision among the parts, a changed solver cannot pass for the released one.
    later = [revision] if revision > 1 else []
    return Identity(
        fingerprint=fingerprint(*code, inner, folder=folder),
        first_fingerprint=first_fingerprint(
            type(solver), first, _named_solvers(first), *later, folder=folder
        ),
        revision=revision,
    )


def simulation_identity(problem: Formulation) -> str:
    """Of the simulation and its inputs' names and kinds, whatever the limits, costs, bounds or
    start. Where it is equal, a replication at the same inputs and address has the same outputs."""
    kinds = problem.variables.items()
    inputs = [(name, type(kind).__name__, getattr(kind, "options", ())) for name, kind in kinds]
    return fingerprint(_simulation(problem), inputs, list(problem.declared.uncontrollable))


def origin_identity(problem: Formulation) -> str:
    """Of a built-in problem's name, revision and parameters; empty for any other problem."""
    origin = _origin(problem.declared)
    return fingerprint(key) if origin and (key := origin.key()) else ""


def solve_identity(problem: Formulation) -> str:
    """Of all that a checkpoint depends on."""
    variables = [(name, _declared(kind)) for name, kind in problem.variables.items()]
    rules = [getattr(rule, "holds", rule) for rule in problem.rules]
    return fingerprint(_simulation(problem), variables, *_goals(problem, rules))


def first_solve_identity(problem: Formulation) -> str:
    """`solve_identity` as the first release computed it."""
    problem = formulate(_as_released(problem.declared))
    variables = []
    for name, kind in problem.variables.items():
        later = set(changed_fields(kind)) - {"low", "high", "start", "options"}
        if later:  # that release had no such variable
            return ""
        bounds = float(getattr(kind, "low", 0)), float(getattr(kind, "high", 0))
        variables.append((name, type(kind).__name__, *bounds, getattr(kind, "options", ())))
    rules = [getattr(rule, "holds", rule) for rule in problem.rules]
    return first_fingerprint(_simulation(problem), variables, *_goals(problem, rules))


def _goals(problem: Formulation, rules: list[Any]) -> tuple[Any, ...]:
    """Spelled out, so that a field added to `Problem` leaves old files readable."""
    settings = {name: float(p.value) for name, p in problem.declared.uncontrollable.items()}
    objective = problem.sign, problem.response, problem.formula
    return settings, objective, ([c.name for c in problem.stochastic], rules)


def _simulation(problem: Formulation) -> Any:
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


def _as_released(problem: Problem) -> Problem:
    """A built-in problem at revision 1, as the first release built it from the same parameters."""
    origin = _origin(problem)
    if origin and (builder := as_released(origin.builder)) is not origin.builder:
        # It refuses a parameter or a value that was added later.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"), unwatched():
            problem = builder(**origin.parameters)
    elif not origin and problem.optimum and problem.name in POINTS_ADDED:
        plain = dataclasses.replace(problem.optimum, x=None)
        if plain.source == f"python benchmarks/references.py {problem.name}":
            problem = dataclasses.replace(problem, optimum=plain)
    return problem


def _named_solvers(options: dict[str, Any]) -> list[Solver]:
    """An option that names a solver brings that solver into the fingerprint."""
    names = (value for value in options.values() if isinstance(value, str))
    inner = (options.get(key) for key in ("local", "corrector"))
    programs = [name for name in inner if isinstance(name, str) and name.endswith(".toml")]
    return [
        get_solver(name)
        for name in names
        if name in catalogue.built_in("solver") or re.fullmatch(r".+\.py:\w+", name)
    ] + [get_solver(name) for name in programs]
