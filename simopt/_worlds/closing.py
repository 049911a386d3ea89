"""From a test in the cases that bind to a verdict on the user's own problem."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._basics.arrays import Floats
from .._basics.errors import SimoptError
from .._declarations import (
    ConstraintCheck,
    StochasticConstraint,
    Verdict,
    broken,
    overall_verdict,
    responses_of,
)
from .._simulators import FAILED_SIMULATION, Outputs
from .._verdicts import Trust, event_allowed_for, is_guarded, judge, withheld
from ..stats._estimate import Estimate, from_moments
from ..stats._moments import Moments
from .bench import Bench
from .cases import Case
from .coverage import Coverage, cost_notes, error_notes, trend_notes
from .outlook import Outlook, doubts_of
from .pricing import RUNS, Price, price
from .scenarios import Scenario, records_of
from .screening import Tested, harshness, worst_of
from .tilting import retilted

PRICING, FEWEST_PRICED, MOST_PRICED = 0.016, 2, 500
"""Of the budget, the replications in each run that prices the margin."""
EVENT = 3
"""Standard deviations: how far an unseen event is taken to move a response."""


def priced(outlook: Outlook, budget: int, answers: int = 1) -> int:
    """It does not grow with the budget of a call that goes on, which so loses none to it."""
    share = PRICING * min(budget, outlook.budget) / answers
    return min(max(int(share), FEWEST_PRICED), MOST_PRICED)


def closing_budget(outlook: Outlook, budget: int, answers: int = 1) -> int:
    """What to keep back for `Closing.at` so many designs."""
    worlds = any(case.world for case in outlook.cases)
    return answers * (outlook.reserved + (RUNS if worlds else 2) * priced(outlook, budget, answers))


@dataclass(frozen=True)
class Closed:
    checks: tuple[ConstraintCheck, ...]
    """For each limit, that of its worst case."""
    responses: dict[str, Estimate]
    """As recorded."""
    coverage: Coverage

    @property
    def verdict(self) -> Verdict:
        return overall_verdict(self.checks)


@dataclass(frozen=True)
class Closing:
    """Tests a design in the other cases, and explains the margin."""

    bench: Bench
    outlook: Outlook
    scenarios: Sequence[Scenario]
    n: int
    """Replications in each run that explains; with 0, there are none."""

    def at(
        self,
        codes: Floats,
        checks: Sequence[ConstraintCheck],
        objective: float,
        inner: Any,
        limits: Sequence[StochasticConstraint] | None = None,
    ) -> Closed:
        """`checks` are the command's, in the binding cases. `limits` replace the problem's."""
        problem, outlook = self.bench.problem, self.outlook
        limits = problem.stochastic if limits is None else limits
        tested = outlook.tested(checks, limits)
        if not tested or not all(check.n for check in checks):  # the design had no test
            kept = outlook.worst(withheld(checks), limits)
            return Closed(kept, {}, self._coverage([], Scenario(), None, {}, [], inner))
        beside, found, refuted = checks[len(tested) :], Price({}), set[int]()
        if overall_verdict(checks) == "feasible":
            tested += self._others(codes, limits, tested)
        case, _, worst = max(tested, key=lambda entry: harshness(entry[2]))
        # What is left only explains the answer, so nothing that goes wrong in it may lose that.
        with suppress(KeyboardInterrupt, SimoptError):
            if self.n and worst.verdict == "infeasible" and case.world:
                refuted = self._refuted(codes, limits, case)
            if self.n:
                near = _near([(limit, check) for own, limit, check in tested if own is case])
                arguments = [limits[k] for k in near], codes, outlook.codes, self.n
                found = price(self.bench, case, *arguments, worst.verdict == "feasible")
        for place, (own, limit, check) in enumerate(tested):
            doubted = own.world and not (own is case and limit in refuted)
            if outlook.wanted or (check.verdict == "infeasible" and doubted):
                tested[place] = own, limit, replace(check, verdict="undecided")
        if problem.on_failure == "infeasible" and self._failed_at(codes):
            beside = (*beside, broken(FAILED_SIMULATION))
        needed, cost = self._needed(found.shortfall), None if outlook.wanted else found.cost
        notes = error_notes(problem, outlook.shares) + cost_notes(problem, cost, objective, needed)
        if overall_verdict(checks) == "feasible" != worst.verdict:
            notes.append(
                f"This design passed in the cases that seemed hardest, and then did not pass "
                f"{worst.name} in another ({case.scenario})."
            )
        coverage = self._coverage(tested, case.scenario, cost, needed, notes, inner)
        return Closed((*worst_of(tested), *beside), _estimates(found.as_recorded), coverage)

    def _others(
        self, codes: Floats, limits: Sequence[StochasticConstraint], binding: Tested
    ) -> Tested:
        tested, bench, stopped = Tested(), replace(self.bench, deadline=math.inf), False
        for case, n in self.outlook.others:
            outputs = []
            try:
                outputs = [] if stopped else bench.run([case], codes, n, "testing", "other cases")
            except KeyboardInterrupt:
                stopped = True
            problem = bench.problem.with_limits(limits[k] for k in case.limits)
            sample = outputs[0] if outputs else {}
            trust = Trust(event_size=partial(self._event_size, limits, binding, sample))
            checks = judge(problem, sample, trust=trust).checks
            tested += [(case, k, check) for k, check in zip(case.limits, checks, strict=True)]
        return tested

    def _event_size(
        self, limits: Sequence[StochasticConstraint], binding: Tested, sample: Outputs, name: str
    ) -> float:
        """A response may never vary in a kind case. The model may know how far it can, and the
        harsher cases show it, by their spread or by the event that their own test allowed for."""
        spread = max(check.stderr * math.sqrt(check.n) for _, _, check in binding)
        allowed = [
            event_allowed_for(limits[k], check, sample)
            for _, k, check in binding
            if is_guarded(limits[k]) and responses_of(limits[k].response)[0] == name and not spread
        ]
        shown = EVENT * spread or max(allowed, default=math.inf)
        return min(shown, self.bench.problem.simulator._event_size(name))

    def _refuted(
        self, codes: Floats, limits: Sequence[StochasticConstraint], case: Case
    ) -> set[int]:
        """The limits that are broken in the most favourable world as well."""
        kindest = replace(case, world=retilted(doubts_of(self.bench.problem), case.world, -1))
        outputs = self.bench.run([kindest], codes, 2 * self.n, "testing", "records")
        checks = judge(self.bench.problem.with_limits(limits), outputs[0] if outputs else {}).checks
        return {limit for limit, check in enumerate(checks) if check.verdict == "infeasible"}

    def _failed_at(self, codes: Floats) -> bool:
        layout = self.bench.problem.layout
        failed = (layout.encode(failure.x)[: layout.size] for failure in self.bench.failures)
        return any((there == codes[: layout.size]).all() for there in failed)

    def _needed(self, shortfall: float | None) -> dict[str, int]:
        """More records of the inputs that matter, so that the error falls by the shortfall."""
        records, needed = records_of(self.bench.problem), dict(self.outlook.wanted)
        for name, share in self.outlook.shares.items() if shortfall else ():
            if shortfall and 2 * share * len(self.outlook.shares) > 1:
                count = math.ceil(records[name]._extent[0] * shortfall)
                digits = max(len(str(count)) - 2, 0)
                needed[name] = max(needed.get(name, 0), math.ceil(count / 10**digits) * 10**digits)
        return needed

    def _coverage(
        self,
        tested: Tested,
        binding: Scenario,
        cost: float | None,
        needed: dict[str, int],
        notes: list[str],
        inner: Any,
    ) -> Coverage:
        each = {str(s): worst_of([e for e in tested if e[0].scenario == s]) for s in self.scenarios}
        if len(self.scenarios) > 1 and tested:
            names = ", ".join(s.name for s in self.scenarios[1:])
            notes.insert(
                0,
                f"The limits must hold as recorded and under {names}. The figures are those of "
                f"the hardest case, which is {binding}.",
            )
        notes += trend_notes(self.bench.problem)
        outlook, scenarios = self.outlook, tuple(self.scenarios)
        return Coverage(
            each,
            str(binding),
            outlook.shares,
            cost,
            needed,
            tuple(notes),
            outlook,
            scenarios,
            inner,
        )


def _near(checks: list[tuple[int, ConstraintCheck]]) -> list[int]:
    """The limits that are about as tight as the tightest."""
    tightest = max(harshness(check)[1] for _, check in checks)
    return [limit for limit, check in checks if harshness(check)[1] >= min(tightest, 0) - 0.3]


def _estimates(outputs: Outputs) -> dict[str, Estimate]:
    return {name: from_moments(Moments.of(values)) for name, values in outputs.items()}
