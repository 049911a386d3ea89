"""A problem with other ranges or limits, given as settings such as `wait.at_most=5`."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._basics.errors import InputError, unknown
from .._declarations import Constraint, DeterministicConstraint, Real, StochasticConstraint, Vector
from .._modelling import Problem, formulate
from .lookup import get_problem
from .origin import keep_origin, making

RANGE_FIELDS = ("low", "high")
LIMIT_FIELDS = ("at_least", "at_most", "equal_to", "probability", "risk")
NAMEABLE = re.compile(r"\w[^=#\x00-\x1f]*")


def amended_problem(name: str, settings: Mapping[str, Any]) -> Problem:
    """`get_problem`, where a setting with a dot in its name changes a range or a limit."""
    parameters = {key: value for key, value in settings.items() if "." not in key}
    others = {key: value for key, value in settings.items() if "." in key}
    return amended(get_problem(name, **parameters), others)


def amended(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    changes: dict[tuple[bool, str], dict[str, Any]] = {}
    for key, value in settings.items():
        owner, _, field = key.rpartition(".")
        if field not in (*RANGE_FIELDS, *LIMIT_FIELDS):
            raise unknown(f"field of {owner}", field, (*RANGE_FIELDS, *LIMIT_FIELDS))
        changes.setdefault((field in RANGE_FIELDS, owner), {})[field] = value
    if not changes:
        return problem
    variables, constraints = dict(problem.variables), list(problem.constraints)
    for (is_range, owner), fields in changes.items():
        if is_range:
            variable = list(variables)[_place(owner, "variable", variable_handles(problem))]
            variables[variable] = with_range(variable, variables[variable], fields)
        else:
            place = _place(owner, "constraint", constraint_handles(problem))
            constraints[place] = with_limit(constraints[place], fields)
    changed = replace(
        problem, variables=variables, constraints=constraints, optimum=None, easy_optimum=None
    )
    keep_origin(problem, changed, same_numbers=False)
    if changed.start != problem.start and formulate(problem).has_start:
        made = making(problem)
        vars(changed)["_making"] = made._replace(start=made.start or problem.start)
    return changed


def variable_handles(problem: Problem) -> list[str]:
    """What a setting calls each variable."""
    return _handles("variable", list(problem.variables))


def constraint_handles(problem: Problem) -> list[str]:
    """What a setting calls each constraint."""
    names = [str(getattr(c, "response", None) or c.name) for c in problem.constraints]
    return _handles("constraint", names)


def _handles(kind: str, names: list[str]) -> list[str]:
    """The name, or `kind#2` for one that is shared or cannot stand in NAME=VALUE."""
    counts = Counter(names)
    return [
        name if NAMEABLE.fullmatch(name) and counts[name] == 1 else f"{kind}#{place}"
        for place, name in enumerate(names, 1)
    ]


def _place(owner: str, kind: str, handles: list[str]) -> int:
    places = {f"{kind}#{place + 1}": place for place in range(len(handles))}
    places |= {handle: place for place, handle in enumerate(handles)}
    if owner not in places:
        raise unknown(kind, owner, handles)
    return places[owner]


def with_range(name: str, variable: Any, ends: Mapping[str, Any]) -> Any:
    """A start that the new range leaves out moves to its nearest value."""
    if isinstance(variable, Vector):
        kind = with_range(name, variable.kind, ends)
        starts = variable.start and [nearest(kind, start) for start in variable.start]
        return replace(variable, kind=kind, start=starts)
    if not isinstance(variable, Real):
        raise InputError(f"{name} is a choice, so it has no range")
    try:
        low, high = (ends.get(end, getattr(variable, end)) for end in RANGE_FIELDS)
        inside = next((v for v in (low, high) if abs(v) != float("inf")), variable._start_code())
        changed = replace(variable, low=low, high=high, start=inside)
        if variable.start is None and math.isfinite(high - low):
            return replace(changed, start=None)  # or it would count as today's design
        return replace(changed, start=nearest(changed, variable._start_code()))
    except TypeError:
        raise InputError(f"the range of {name} takes numbers, not {dict(ends)}") from None
    except InputError as error:
        raise InputError(f"the range of {name}: {error}") from None


def nearest(variable: Real, value: float) -> Any:
    low, high = variable._code_range()
    value = min(max(value, low), high)
    if variable.step is not None:
        value = float(variable._at_steps(round((value - variable._origin) / variable.step)))
    return variable._decode(value)


def limit_fields(constraint: Constraint) -> dict[str, float]:
    """The numbers that a constraint states."""
    values = {field: getattr(constraint, field, None) for field in LIMIT_FIELDS}
    return {field: value for field, value in values.items() if value is not None}


def with_limit(constraint: Constraint, fields: Mapping[str, Any]) -> Constraint:
    if isinstance(constraint, DeterministicConstraint):
        raise InputError(f"{constraint.name} is a function, so it has no limit to set")
    for field in fields.keys() - limit_fields(constraint).keys():
        raise unknown(f"field of {constraint.name or 'the rule'}", field, limit_fields(constraint))
    stale: dict[str, Any] = {"exact": None} if isinstance(constraint, StochasticConstraint) else {}
    return replace(constraint, **fields, **stale)
