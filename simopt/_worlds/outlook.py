"""The cases in which a problem is to be tested. They are found once, and kept for going on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ConstraintCheck, ProbabilityConstraint, StochasticConstraint
from .._modelling import Formulation, Problem
from ..stats._streams import Purpose, generator
from .bench import Bench
from .cases import Case, World, derived, suffixes
from .probe import probe
from .scenarios import Scenario, records_of
from .screening import Tested, level_of, tests_needed, worst_of
from .slopes import slopes_of
from .tilting import Pull, Tilter

PROBING, SCREENING, APART = 0.12, 0.03, 0.25
"""Shares of the budget: for the slopes, for finding the cases that bind, and at most for testing
the other cases."""
FEWEST_PROBES, MOST_PROBES, FEWEST_SCREENED, MOST_SCREENED = 12, 2000, 3, 100
BEYOND_THE_LIMIT = 1.5
"""A chance that hinges on one draw needs at least so many records to be expected past it."""
Value = TypeVar("Value")
Place = tuple[Floats, Sequence[StochasticConstraint]]
"""A design, and the problem's limits at levels for which it is about right."""


@dataclass(frozen=True)
class Outlook:
    """Where to search, and what else to test."""

    binding: list[Case]
    """The command runs in these."""
    others: list[tuple[Case, int]]
    """Its answer is then tested in these, each with so many replications."""
    shares: dict[str, float]
    """Each input's part of the records' error."""
    wanted: dict[str, int]
    """The records that an input needs, where it has too few for any verdict."""
    codes: Floats
    """A design near the answer."""
    budget: int
    """That of which its shares were taken."""
    purpose: str = ""
    """The command, and whatever else must be the same for these worlds to serve again."""

    @property
    def cases(self) -> list[Case]:
        return [*self.binding, *(case for case, _ in self.others)]

    @property
    def reserved(self) -> int:
        return sum(n for _, n in self.others)

    def tested(
        self, checks: Sequence[ConstraintCheck], limits: Sequence[StochasticConstraint]
    ) -> Tested:
        """A command's checks by case and limit. None, where it gave those of broken rules."""
        places = [(case, limit) for case in self.binding for limit in case.limits]
        if len(checks) < len(places) or not all(check.risk for check in checks[: len(places)]):
            return []
        pairs = zip(places, checks, strict=False)
        return [(case, k, replace(check, name=limits[k].name)) for (case, k), check in pairs]

    def worst(
        self, checks: Sequence[ConstraintCheck], limits: Sequence[StochasticConstraint]
    ) -> tuple[ConstraintCheck, ...]:
        """Of a command's checks, the worst for each limit."""
        tested = self.tested(checks, limits)
        return (*worst_of(tested), *checks[len(tested) :])

    def own(self, by_response: Mapping[str, Value]) -> dict[str, Value]:
        """Those of the first case."""
        others = tuple(suffixes(self.binding)[1:])
        return {name: value for name, value in by_response.items() if not name.endswith(others)}

    def problem(self, problem: Formulation, scenarios: Sequence[Scenario]) -> Problem:
        return derived(problem, self.binding, scenarios)


def doubts_of(problem: Formulation) -> dict[str, Any]:
    records = records_of(problem)
    return {name: doubt for name, one in records.items() if (doubt := one._doubt)}


def plain_cases(problem: Formulation, scenarios: Sequence[Scenario]) -> list[Case]:
    """Each scenario with its records as they are."""
    return [Case(s, {}, tuple(range(len(problem.stochastic)))) for s in scenarios]


def harshest(
    bench: Bench, scenarios: Sequence[Scenario], codes: Floats, budget: int
) -> list[Scenario]:
    """The scenarios that are the worst for some limit at one design."""
    needs = _screened(bench, plain_cases(bench.problem, scenarios), codes, budget // 2)
    return [scenario for scenario, need in zip(scenarios, needs, strict=True) if math.isinf(need)]


def with_objective(problem: Formulation, cases: Sequence[Case]) -> list[Case]:
    """A simulated objective is measured as recorded, which must be the first case."""
    if problem.measured is None:
        return list(cases)
    first = next((case for case in cases if case.is_as_recorded), Case())
    return [first, *(case for case in cases if case is not first)]


def look(
    bench: Bench,
    scenarios: Sequence[Scenario],
    probed: Sequence[Scenario],
    places: Sequence[Place],
    budget: int,
    *,
    screen: bool = True,
    answers: int = 1,
) -> Outlook:
    """Find the worlds at `places`, in the `probed` scenarios, and then the cases that bind."""
    problem, codes = bench.problem, places[0][0]
    worlds, shares, wanted = _worlds(bench, probed, places, budget)
    cases = [Case(scenario, *world) for scenario in scenarios for world in worlds]
    needs = _screened(bench, cases, codes, budget) if screen else [math.inf] * len(cases)
    others, room = [], APART * budget / answers
    for k in np.argsort(needs, kind="stable").tolist():
        if needs[k] <= room and not (cases[k].is_as_recorded and problem.measured is not None):
            others.append((cases[k], math.ceil(needs[k])))
            room -= needs[k]
    binding = [case for case in cases if all(case is not other for other, _ in others)]
    untested = set(range(len(problem.stochastic))).difference(*(case.limits for case in binding))
    binding[0] = replace(binding[0], limits=tuple(sorted({*binding[0].limits, *untested})))
    return Outlook(with_objective(problem, binding), others, shares, wanted, codes, budget)


def _screened(bench: Bench, cases: Sequence[Case], codes: Floats, budget: int) -> list[float]:
    outputs = []
    if len(cases) > 1:
        n = min(max(int(SCREENING * budget / len(cases)), FEWEST_SCREENED), MOST_SCREENED)
        purpose = "scenarios" if any(case.scenario.name for case in cases) else "records"
        outputs = bench.run(cases, codes, n, "screening", purpose)
    if not outputs:
        return [math.inf] * len(cases)
    return tests_needed(bench.problem, cases, outputs)


def _worlds(
    bench: Bench, scenarios: Sequence[Scenario], places: Sequence[Place], budget: int
) -> tuple[list[tuple[World, tuple[int, ...]]], dict[str, float], dict[str, int]]:
    problem, every = bench.problem, tuple(range(len(bench.problem.stochastic)))
    records, wanted = records_of(problem), dict[str, int]()
    if not (doubts := doubts_of(problem)):
        return [({}, every)], {}, {}
    tilter, pulls = Tilter(doubts, generator(bench.seed, Purpose.RECORDS, 100)), list[Pull]()
    n = max(int(min(PROBING * budget, MOST_PROBES) / len(places) / len(scenarios)), FEWEST_PROBES)
    drawn = set[str]()
    for scenario in scenarios:
        for codes, constraints in places:
            found = probe(bench, scenario, codes, n)
            drawn |= {name for name in doubts if not found or found.draws[name].any()}
            for limit, constraint in enumerate(constraints):
                slopes = found and slopes_of(constraint, found, doubts)
                near = not found or level_of(constraint, found.outputs).is_near
                pulls += tilter.pulls(limit, constraint, near, slopes)
                name = slopes.hinges_on if slopes else None
                if (
                    name
                    and isinstance(constraint, ProbabilityConstraint)
                    and doubts[name].scores is None
                ):
                    least = math.ceil(round(BEYOND_THE_LIMIT / (1 - constraint.probability), 6))
                    wanted[name] = max(wanted.get(name, 0), least)
    wanted = {
        name: max(wanted.get(name, 0), records[name]._extent[1]) for name in doubts if name in drawn
    }
    wanted = {name: count for name, count in wanted.items() if count > records[name]._extent[0]}
    worlds = tilter.worlds(pulls, len(problem.coding.free)) or [({}, ())]
    unmoved = set(every).difference(*(limits for _, limits in worlds))
    worlds[0] = worlds[0][0], tuple(sorted({*worlds[0][1], *unmoved}))
    leading = [pull for pull in pulls if pull.is_near] or pulls
    shares = {name: float(np.mean([p.shares[name] for p in leading])) for name in doubts if leading}
    return worlds, shares, wanted
