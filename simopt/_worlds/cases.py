"""A problem whose every replication is made in each of several cases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import (
    DeterministicConstraint,
    Layout,
    LinearRule,
    Point,
    Ratio,
    StochasticConstraint,
    responses_of,
)
from .._modelling import Formulation, Problem
from .._simulators import Attempt, Habits, Outputs, Request, Simulator
from .scenarios import Scenario

if TYPE_CHECKING:
    from .._inputs import Inputs

World = Mapping[str, Floats]
"""The bins' weights, for each input whose weights are not as recorded."""


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario in one world, and the limits that are tested there."""

    scenario: Scenario = field(default_factory=Scenario)
    world: World = field(default_factory=dict)
    limits: tuple[int, ...] = ()
    """Positions among the stochastic constraints."""

    @property
    def is_as_recorded(self) -> bool:
        return not (self.scenario.name or self.world)


class Setting:
    """What turns a request into the same one in a case."""

    def __init__(self, problem: Formulation, case: Case) -> None:
        records = problem.layout.records
        if records:
            factors = case.scenario.factors.items()
            records = records.changed({name: records[name]._scaled(f) for name, f in factors})
            records = records.in_world(case.world)
        self.records: Inputs | None = records
        self.codes = {problem.layout.names.index(k): v for k, v in case.scenario.settings.items()}

    def _identity(self) -> Any:
        return self.records, self.codes

    def applied(self, request: Request) -> Request:
        points = request.points.copy() if self.codes else request.points
        for position, value in self.codes.items():
            points[:, position] = value
        return request._replace(layout=request.layout.with_records(self.records), points=points)


class Wrapper(Simulator):
    """A simulator that runs another."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.releases_gil, self.vectorized = simulator.releases_gil, simulator.vectorized

    @property
    def _habits(self) -> Habits:
        return self._simulator._habits

    def _event_size(self, response: str) -> float:
        return self._simulator._event_size(response)

    def simulate(self, request: Request) -> Outputs:
        return self._run(request, stop=True).outputs

    def attempt(self, request: Request) -> Attempt:
        return self._run(request, stop=False)

    def close(self) -> None:
        self._simulator.close()

    def _run(self, request: Request, stop: bool) -> Attempt:
        raise NotImplementedError

    def _once(self, request: Request, stop: bool) -> Attempt:
        inner = self._simulator
        return Attempt(inner.simulate(request), {}) if stop else inner.attempt(request)


class InCases(Wrapper):
    """The first case's responses keep their names. Each other's have its suffix."""

    def __init__(self, problem: Formulation, cases: Sequence[Case]) -> None:
        super().__init__(problem.simulator)
        self.suffixes = suffixes(cases)
        self._settings = [Setting(problem, case) for case in cases]
        self._needed = problem.needed

    def _identity(self) -> Any:
        return self._simulator, self._settings, self.suffixes

    def _event_size(self, response: str) -> float:
        suffix = max((own for own in self.suffixes if response.endswith(own)), key=len)
        return super()._event_size(response.removesuffix(suffix))

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        self._simulator.prepare(layout.with_records(self._settings[0].records), gradients)

    def _run(self, request: Request, stop: bool) -> Attempt:
        outputs, failures = Outputs(), dict[tuple[int, int], str]()
        for setting, suffix in zip(self._settings, self.suffixes, strict=True):
            attempt = self._once(setting.applied(request)._replace(responses=self._needed), stop)
            outputs |= {name + suffix: values for name, values in attempt.outputs.items()}
            failures |= attempt.failures
        return Attempt(outputs, failures)


def suffixes(cases: Sequence[Case]) -> list[str]:
    """A different one for each case, and none for the first."""
    found = [""]
    for number, case in enumerate(cases[1:], start=2):
        name = case.scenario.name or ("allowing for the records" if case.world else "as recorded")
        suffix = f" [{name}]"
        found.append(suffix if suffix not in found else f"{suffix[:-1]}, {number}]")
    return found


def renamed(constraint: StochasticConstraint, suffix: str) -> StochasticConstraint:
    """The same limit on a case's responses."""
    if not suffix:
        return replace(constraint, exact=None)
    measured: Any = constraint.response
    names = [name + suffix for name in responses_of(measured)]
    if isinstance(measured, str):
        measured = names[0]
    else:
        measured = (
            Ratio(*names) if isinstance(measured, Ratio) else replace(measured, response=names[0])
        )
    return replace(constraint, response=measured, exact=None)


def derived(
    problem: Formulation, cases: Sequence[Case], scenarios: Sequence[Scenario] = ()
) -> Problem:
    """Its limits are the cases' own, in order. The objective is that of the first case.

    Rules that need no simulation must hold in all the `scenarios`.
    """
    simulator = InCases(problem, cases)
    limits: list[Any] = [
        renamed(problem.stochastic[limit], suffix)
        for case, suffix in zip(cases, simulator.suffixes, strict=True)
        for limit in case.limits
    ]
    rules = [c for c in problem.declared.constraints if not isinstance(c, StochasticConstraint)]
    for rule in problem.rules:
        moved = not isinstance(rule, LinearRule) or np.any(rule.row[problem.layout.size :])
        rules += [
            DeterministicConstraint(partial(_holds, rule, s.settings), name=f"{rule.name} [{s}]")
            for s in scenarios
            if s.settings and moved
        ]
    return replace(
        problem.declared,
        simulation=simulator,
        inputs=None,
        constraints=[*limits, *rules],
        gradients=problem.gradients if len(cases) == 1 else None,
    )


def _holds(rule: Any, settings: Mapping[str, float], x: Point) -> bool:
    return bool(rule._allows(x | dict(settings)))


def outputs_by_case(outputs: Outputs, cases: Sequence[Case], row: int = 0) -> list[Outputs]:
    """One point's responses in each case, under their own names."""
    every = suffixes(cases)
    names = [name for name in outputs if not name.endswith(tuple(every[1:]))]
    return [{n: outputs[n + s][row] for n in names if n + s in outputs} for s in every]
