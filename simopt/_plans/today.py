"""Today's design: only what the user gave counts as that, and it may lie outside the ranges."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._basics.errors import InputError, finite, unknown
from .._declarations import Point, Real
from .._ladder import Alternative
from .._modelling import Problem, formulate
from .._registry import making, nearest
from .._solving import Result
from ..stats._estimate import known

Design = Mapping[str, Any]
OF_THE_START = re.compile(r"Today's design is better|This design is \S+ worse than the start")


def today_of(problem: Problem, given: Design | None, start: Design | None) -> Point | None:
    """By entries: that which was `given`, or else a solve's `start` if that is the user's."""
    layout, made = formulate(problem).layout, making(problem)
    own = layout.flat(made.start or problem.start)
    if given is not None:
        for name in layout.flat(given).keys() - own.keys():
            raise unknown("variable", name, own)
        return own | layout.flat(given)
    if start is None or layout.flat(start) != layout.flat(problem.start):
        return None if start is None else layout.flat(start)
    return own if formulate(problem).has_start and not made.built_in else None


def nearest_design(problem: Problem, today: Design) -> Point:
    """Within the ranges."""
    kinds = formulate(problem).layout.variables
    return {
        name: nearest(kind, value)
        if isinstance(kind := kinds.get(name), Real)
        and not kind.low <= finite(f"today's {name}", value) <= kind.high
        else value
        for name, value in formulate(problem).layout.flat(today).items()
    }


def against_today(result: Result, given: Design | None = None) -> Result:
    """The result with today's design as its `start`, and with no saving if there is none."""
    problem, start = formulate(result.problem), result.start.x if result.start else None
    if given is None and not problem.has_start:  # then any start was given to the solve
        given = start
    today = today_of(result.problem, given, start)
    if today is not None and start is not None and today == problem.layout.flat(start):
        return result
    if result.unproved and result.unproved.x == start:
        result = replace(result, unproved=None)
    result = replace(result, notes=tuple(n for n in result.notes if not OF_THE_START.match(n)))
    if today is None or problem.measured is not None or not (wide := _widened(result, today)):
        note = "There is no saving to show, as today's design is not one that the search may try."
        notes = (*result.notes, *[note] * (today is not None and note not in result.notes))
        return replace(result, start=None, saving=None, notes=notes)
    codes = formulate(wide).layout.encode(today)
    before = formulate(wide).known(codes)
    return replace(
        result,
        start=Alternative(formulate(wide).layout.decode(codes), known(before)),
        saving=known(problem.sign * (before - result.objective.mean)),
    )


def is_in_range(problem: Problem, x: Design) -> bool:
    return nearest_design(problem, x) == formulate(problem).layout.flat(x)


def _widened(result: Result, today: Design) -> Problem | None:
    """The problem with room for today's design, and no constraints; only its objective is used."""
    layout, variables = formulate(result.problem).layout, dict[str, Any](result.problem.variables)
    try:
        for name, variable in variables.items():
            if isinstance(kind := getattr(variable, "kind", variable), Real):
                entries = layout.names[layout.vectors[name][1]] if kind is not variable else [name]
                values = [kind.low, kind.high, *(today[entry] for entry in entries)]
                wider = replace(kind, low=min(values), high=max(values))
                variables[name] = wider if kind is variable else replace(variable, kind=wider)
        wide = replace(result.problem, variables=variables, constraints=(), optimum=None)
        formulate(wide).layout.encode(today)
    except InputError:
        return None
    return wide
