"""Named changes to a problem's inputs and uncontrollable parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING

from .._basics.errors import InputError, finite, unknown
from .._modelling import Formulation, Problem, formulate

if TYPE_CHECKING:
    from .._inputs import Input

Scenarios = Mapping[str, Mapping[str, str | float]] | None
MOST_SCENARIOS = 50
PERCENT = re.compile(r"([+-])\s*(\d+\.?\d*|\.\d+)\s*%")


@dataclass(frozen=True)
class Scenario:
    """With no name and no change, it is the problem as recorded."""

    name: str = ""
    factors: Mapping[str, float] = field(default_factory=dict)
    """By input."""
    settings: Mapping[str, float] = field(default_factory=dict)
    """By uncontrollable parameter."""

    def __str__(self) -> str:
        return self.name or "as recorded"


def records_of(problem: Formulation) -> "Mapping[str, Input]":
    return problem.layout.records or {}


def can_replay(problem: Formulation) -> bool:
    """Whether it has limits, and recorded arrivals to test them on."""
    replayable = (hasattr(one, "_replayed") for one in records_of(problem).values())
    return bool(problem.stochastic) and any(replayable)


def needs_cover(problem: Problem, scenarios: Scenarios) -> bool:
    """Whether a plain test would leave out a scenario, or the error of some records."""
    if scenarios is not None and (scenarios or not isinstance(scenarios, Mapping)):
        return True
    records = records_of(formulate(problem))
    return bool(formulate(problem).stochastic) and any(one._doubt for one in records.values())


def scenarios_of(problem: Formulation, given: object) -> list[Scenario]:
    """The problem as recorded, and then each of the user's."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name and isinstance(changes, Mapping) and changes
        for name, changes in given.items()
    ):
        raise InputError(
            f"scenarios must give each name its changes, like {{'growth': {{'calls': '+20%'}}}}, "
            f"not {given!r}"
        )
    if len(given) > MOST_SCENARIOS:
        raise InputError(f"there can be {MOST_SCENARIOS} scenarios at most, not {len(given):,}")
    if given and not problem.stochastic:
        raise InputError(
            f"scenarios make limits on responses hold, and {problem.name} has none. To see what "
            "a change does, use simopt.sensitivity.what_if"
        )
    found = [Scenario()]
    for name, changes in given.items():
        try:
            found.append(_scenario(problem, name, changes))
        except InputError as error:
            raise InputError(f"scenario {name!r}: {error}") from None
    return found


def _scenario(problem: Formulation, name: str, changes: Mapping[str, object]) -> Scenario:
    inputs, parameters = records_of(problem), problem.declared.uncontrollable
    factors, settings = {}, {}
    for changed, change in changes.items():
        if changed in problem.layout.declared:
            raise InputError(f"{changed!r} is a variable, so it is the design's to choose")
        if changed not in inputs and changed not in parameters:
            raise unknown("input or uncontrollable parameter", changed, [*inputs, *parameters])
        if changed in inputs:
            factors[changed] = _factor(changed, change, "")
        elif isinstance(change, Real):
            settings[changed] = finite(changed, change)
        else:
            settings[changed] = parameters[changed].value * _factor(changed, change, ", or a value")
    return Scenario(name, factors, settings)


def _factor(name: str, change: object, other: str) -> float:
    if not (match := PERCENT.fullmatch(str(change).strip().replace("−", "-"))):
        raise InputError(f"{name} needs a change like '+20%' or '-5%'{other}, not {change!r}")
    if (factor := 1 + float(match[1] + match[2]) / 100) < 0:
        raise InputError(f"{name} cannot fall by more than 100%")
    return factor
