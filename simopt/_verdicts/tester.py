"""The test of one design against its limits, on replications that had no part in choosing it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._declarations import (
    Columns,
    ConstraintCheck,
    MeanConstraint,
    Ratio,
    StochasticConstraint,
    TailMean,
    Verdict,
    overall_verdict,
    responses_of,
)
from .._modelling import Formulation
from ..stats._moments import Moments
from . import allowances, notes
from .allowances import Nearby
from .audit import UNAUDITED, Trust
from .notes import Note
from .risks import fewest_replications, is_approximate, is_guarded, tested_risk, unseen_rate


@dataclass(frozen=True)
class Judgement:
    """A check for each stochastic constraint, and what to tell the user."""

    checks: tuple[ConstraintCheck, ...]
    notes: tuple[Note, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return overall_verdict(self.checks)

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.notes)


def judge(
    problem: Formulation,
    outputs: Columns,
    staked: Sequence[StochasticConstraint] | None = None,
    *,
    trust: Trust = UNAUDITED,
    retried: int = 0,
    nearby: Sequence[Nearby | None] | None = None,
    totals: Sequence[Moments | None] | None = None,
) -> Judgement:
    """Test the raw responses of fresh replications at one design. It simulates nothing.

    `staked` are the problem's stochastic constraints, each with the risk that this test may use;
    by default their own. Calling a design infeasible uses none of that risk.
    `trust` comes from an `Audit`; its notes are the run's, and are not repeated here.
    `retried` counts this test's calls that failed and were made again.
    `nearby` has, for each constraint, what was seen outside the test.
    `totals` has the moments of each one's excess, where `outputs` is only the first part of a
    sample too long to keep.
    """
    staked = problem.stochastic if staked is None else staked
    if not any(len(values) for values in outputs.values()):
        return Judgement(tuple(c._check(Moments(mean=math.nan)) for c in staked))
    lost = 0 if trust.repeatable else retried  # a retry cannot change a repeatable replication
    checks, found, unseen = [], [], []
    for row, (constraint, stated) in enumerate(zip(staked, problem.stochastic, strict=True)):
        test = _Test(constraint, outputs, totals[row] if totals else None)
        if test.passes and lost:
            test.allow_for_failures(lost)
        if test.passes and is_guarded(constraint):
            test.guard(trust, nearby[row] if nearby else None)
        checks.append(test.check if test.passes else test.refuted(stated.risk, len(staked)))
        found += test.notes
        if test.passes and is_approximate(constraint) and trust.sound and trust.noisy:
            unseen += test.unseen_event(problem)
    found += notes.the_first_few(unseen)
    if not trust.sound:
        return Judgement(withheld(checks))
    if lost and overall_verdict(checks) != "infeasible":
        found.append(notes.retried(lost, any(map(is_approximate, staked))))
    return Judgement(tuple(checks), tuple(found))


def withheld(checks: Sequence[ConstraintCheck]) -> tuple[ConstraintCheck, ...]:
    """The checks, with no verdict on any that rests on replications."""
    return tuple(replace(check, verdict="undecided") if check.n else check for check in checks)


def event_allowed_for(
    constraint: StochasticConstraint, check: ConstraintCheck, outputs: Columns
) -> float:
    """The `Trust.event_size` with which a response that never varied got this check. `outputs`
    give the denominator of a ratio."""
    test = _Test(constraint, outputs, None)
    overshoot = abs(check.bound - check.estimate) * test._unit
    return overshoot / test._leverage / unseen_rate(check.n, check.risk)


class _Test:
    """One constraint's check, whose bound each guard may widen."""

    def __init__(
        self, staked: StochasticConstraint, outputs: Columns, total: Moments | None
    ) -> None:
        self._outputs, self._total = outputs, total
        self._constraint = constraint = replace(staked, risk=tested_risk(staked))
        self._own = constraint._overshoot(outputs)
        self._sign = constraint._target()[1]
        self._response = responses_of(constraint.response)[0]
        measure = constraint.response
        self._unit = float(outputs[measure.denominator].mean()) if isinstance(measure, Ratio) else 1
        """The overshoot that one unit of the limit makes."""
        tail = min(measure.level, 1 - measure.level) if isinstance(measure, TailMean) else 1
        self._leverage = 1 / tail
        """The overshoot that one unit of the response makes."""
        self.check = self._checked(constraint)
        self.notes: list[Note] = []
        if isinstance(constraint, MeanConstraint) and is_guarded(constraint):
            # Hall's bound takes one outlier on the safe side for skewness, and then runs short.
            student = self._checked(replace(constraint, bound="t"))
            if self._sign * student.bound > self._sign * self.check.bound:
                self.check = student

    @property
    def passes(self) -> bool:
        return self.check.verdict == "feasible"

    def refuted(self, risk: float, rivals: int) -> ConstraintCheck:
        """The check of a test that did not pass: infeasible at the stated risk, or undecided."""
        if self._sign * (self.check.estimate - self.check.limit) > 0:
            plain = self._checked(replace(self._constraint, risk=risk), rivals)
            if plain.verdict == "infeasible":
                return plain
        return replace(self.check, verdict="undecided")

    def allow_for_failures(self, lost: int) -> None:
        excess = self._total or Moments.of(self._constraint._excess(self._own))
        self._widen(allowances.lost_to_failures(self._constraint, self._own, excess, lost))

    def guard(self, trust: Trust, nearby: Nearby | None) -> None:
        """Allow for what a sample of a mean with no declared range cannot show."""
        constraint, n = self._constraint, self.check.n
        if not trust.noisy:
            return
        if n < (fewest := fewest_replications(constraint)):
            self._widen(math.inf, notes.too_few(constraint, n, fewest))
            return
        seen, shape = nearby or Nearby(self._own[:0])
        missed, largest = allowances.missed_nearby(self._own, seen)
        values = self._outputs[self._response]
        if missed:
            self._widen(missed, notes.missed_nearby(constraint, largest))
        elif values.min() == values.max() and not (self._total and self._total.squares):
            rate = unseen_rate(n, constraint.risk)
            event = trust.event_size(self._response) * self._leverage
            self._widen(rate * event, notes.never_varied(constraint, n, rate))
        if self.passes:
            self._widen(
                allowances.heavy_tail(self._own, n, constraint.risk, shape),
                notes.heavy_tail(constraint, n),
            )

    def unseen_event(self, problem: Formulation) -> list[Note]:
        """No note, where the model knows that no event could be large enough to matter."""
        check = self.check
        rate = unseen_rate(check.n, check.risk)
        size = abs(check.limit - check.estimate) * self._unit / self._leverage / rate
        possible = size <= problem.simulator._event_size(self._response)
        return [notes.unseen_event(self._constraint, check.n, rate, size)] * possible

    def _checked(self, constraint: StochasticConstraint, rivals: int = 1) -> ConstraintCheck:
        if self._total:
            return constraint._check(self._total, rivals)
        return constraint._check_outputs(self._outputs, rivals)

    def _widen(self, overshoot: float, why: Note | None = None) -> None:
        bound = self.check.bound + self._sign * overshoot / self._unit
        self.check = replace(self.check, bound=bound)
        if overshoot and self._sign * (bound - self.check.limit) > 0:
            self.check = replace(self.check, verdict="undecided")
            self.notes += [why] if why else []
