"""Test designs from safe to cheap, and stop at the first failure.

Each test has its own new replications, and its design and size are fixed before it starts. To call
an infeasible design feasible, the ladder must pass the first infeasible design that it meets, so
the whole ladder has the risk of one test. Where the first test leaves replications over, a tenth
of the risk is kept back for a second ladder, which starts after the first failure.
"""

from collections.abc import Iterator
from dataclasses import replace

from .._modelling.constraints import (
    ConstraintCheck,
    MeanConstraint,
    StochasticConstraint,
    broken,
    overall_verdict,
)
from .._modelling.failures import FAILED_SIMULATION
from ..search._sampler import Sampler
from ..stats._moments import Moments
from .candidate import NORMAL, Candidate, fewest_replications

SMALLEST_PILOT = 8
SMALLEST_TEST = 30
"""Fewer replications than this make a bound on skewed data too doubtful."""
# Shares of the whole confirmation budget.
RECOMMENDATION_PILOT, FALL_BACK_PILOT, ALL_PILOTS = 0.15, 0.06, 0.36
# Shares of what is left.
FIRST_TEST_SHARES, MIDDLE_TEST_SHARE = (0.1, 0.15, 0.22, 0.33, 0.5), 0.25
# z-scores of passing.
SURE, LIKELY, WORTH_A_TRY = 2.6, 2.0, -1.0
SECOND_RISK = 0.1
MEAN_RISK = 0.8
"""The share of its risk at which a mean is tested. The rest allows for the bound's own error: on
500 lognormal values, Hall's 5% bound fails 5.6% of the time."""

Checks = tuple[ConstraintCheck, ...]


class Ladder:
    """Spends a sampler's budget on confirming the cheapest design that it can."""

    def __init__(self, fresh: Sampler, shortlist: list[Candidate]) -> None:
        self._fresh, self._shortlist = fresh, shortlist
        self._next = fresh.budget  # pilots use the replications before this, tests those after
        self._smallest = max(SMALLEST_TEST, *map(fewest_replications, fresh.problem.stochastic))

    @property
    def _left(self) -> int:
        return self._fresh.budget - self._fresh.spent

    def climb(self) -> tuple[Candidate, Checks]:
        """The last design that passed, or else the one that came nearest; and its checks."""
        self._limit_risk(1.0)
        safe = self._pilot()
        size = self._first_size(safe)
        if size < self._left:
            self._limit_risk(1 - SECOND_RISK)
        safe, checks = self._descend(safe, self._test(safe, size))
        if self._left:
            self._limit_risk(SECOND_RISK)
            if overall_verdict(checks) != "feasible":
                safe = self._rescue(safe)
                checks = self._test(safe, self._first_size(safe))
            safe, checks = self._descend(safe, checks)
        return safe, checks

    def _limit_risk(self, share: float) -> None:
        """From now on, test and forecast with this share of each constraint's risk."""
        constraints = tuple(
            replace(c, risk=c.risk * share * (MEAN_RISK if isinstance(c, MeanConstraint) else 1))
            for c in self._fresh.problem.stochastic
        )
        for candidate in self._shortlist:
            candidate.constraints = constraints

    def _first_size(self, safe: Candidate) -> int:
        """No more than it takes to pass, where there is a cheaper design to try afterwards."""
        left = self._left
        if safe is self._shortlist[0]:
            return left
        sizes = (max(self._smallest, int(share * left)) for share in FIRST_TEST_SHARES)
        enough = (n for n in sizes if 2 * n <= left and safe.assurance(n, doubt=0.5) >= LIKELY)
        return next(enough, left)

    def _descend(self, safe: Candidate, checks: Checks) -> tuple[Candidate, Checks]:
        """Test ever cheaper designs, for as long as they pass."""
        while overall_verdict(checks) == "feasible" and (step := self._next_step(safe)):
            candidate, outcome = step[0], self._test(*step)
            if candidate not in self._shortlist:
                self._shortlist.append(candidate)
            if overall_verdict(outcome) != "feasible":
                break
            safe, checks = candidate, outcome
        return safe, checks

    def _pilot(self) -> Candidate:
        """Look at the shortlist from cheap to safe, until a design seems sure to pass."""
        fresh, (first, *others) = self._fresh, self._shortlist
        allowance = min(int(ALL_PILOTS * fresh.budget), fresh.budget - 2 * self._smallest)
        # The recommendation anchors later interpolation, so it is given up less readily.
        most = min(int(RECOMMENDATION_PILOT * fresh.budget), allowance)
        if self._seems_sure(first, most, self._left - most, give_up=-SURE):
            return first
        look, promising = max(int(FALL_BACK_PILOT * fresh.budget), SMALLEST_PILOT), 0
        while others and promising < 2 and (spare := allowance - fresh.spent) >= SMALLEST_PILOT:
            # Skip as many as it takes for the allowance to reach the safe end.
            skipped = (len(others) - 1) // max(spare // look, 1)
            candidate, *others = others[min(skipped, len(others) * 2 // 3) :]
            if self._seems_sure(candidate, min(look, spare), self._left // 4, give_up=-1.0):
                return candidate
            promising = promising + 1 if candidate.assurance(self._left, 0.0) >= SURE else 0
        return self._likeliest()

    def _seems_sure(self, candidate: Candidate, most: int, test: int, give_up: float) -> bool:
        """Whether up to `most` pilot replications promise a pass in a test of size `test`."""
        for n in _doubling(self._smallest // 2, most):
            if n > candidate.n:
                draw = self._fresh.draw(candidate.x[None], candidate.n, n - candidate.n)
                candidate.add(draw[0])
            if n >= min(SMALLEST_TEST, most) and candidate.assurance(test) >= SURE + (n < most):
                return True
            if candidate.assurance(self._left) < give_up:
                break
        return False

    def _rescue(self, failed: Candidate) -> Candidate:
        """The design that starts the second ladder, where the first passed none."""
        dearer = [c for c in self._shortlist if c.premium > failed.premium and not c.n]
        for candidate in dearer[1::2] or dearer:
            most = min(self._smallest, self._left // 8)
            if self._seems_sure(candidate, most, self._left // 4, give_up=-1.0):
                break
        return self._likeliest()

    def _likeliest(self) -> Candidate:
        # Among equals, such as designs that never failed, the dearer is likely the safer.
        usable = [c for c in reversed(self._shortlist) if not c.failed] or self._shortlist
        best = max(usable, key=lambda c: c.assurance(self._left))
        return best if best.n else usable[-1]

    def _next_step(self, passed: Candidate) -> tuple[Candidate, int] | None:
        """The next design to test and the test's size; None where nothing is worth one."""
        left = self._left
        cheaper = [c for c in self._shortlist if c.premium < passed.premium and c.n]
        cheaper = [c for c in cheaper if not c.is_worse_than(passed)]
        options = [*cheaper, *(p for c in cheaper for p in c.chord(passed, self._fresh.space))]
        for untried in (c for c in self._shortlist if c.premium < passed.premium and not c.n):
            below = [c for c in cheaper if c.premium < untried.premium and not c.failed]
            if below and not untried.failed:
                options.append(untried.placed(max(below, key=lambda c: c.premium), passed))
        options = [
            c for c in options if c.assurance(left) > WORTH_A_TRY and self._fresh.allows(c.x)
        ]
        if left < self._smallest or not options:
            return None

        def expected_saving(candidate: Candidate) -> float:
            return NORMAL.cdf(candidate.assurance(left)) * (passed.premium - candidate.premium)

        last = max(options, key=expected_saving)
        size = int(MIDDLE_TEST_SHARE * left)
        likely = [c for c in options if c.assurance(size) >= LIKELY]
        if likely and size >= self._smallest and 2 * left > self._fresh.budget * 0.9:
            middle = min(likely, key=lambda c: c.premium)
            # A step on the way pays where it covers most of the distance and is not the end.
            if 2 * middle.premium < passed.premium + last.premium and middle.premium > 0:
                return middle, size
        return last, left

    def _test(self, candidate: Candidate, n: int) -> Checks:
        own = candidate.add(self._fresh.draw(candidate.x[None], self._next, n)[0])
        self._next += n
        if candidate.failed:
            return (broken(FAILED_SIMULATION),)
        # The pilot may not help a design to pass, but it may speak against one.
        for moments in (own, candidate.moments):
            pairs = zip(candidate.constraints, moments[1:], strict=True)
            checks = tuple(_cautious(c, excess, len(own) - 1) for c, excess in pairs)
            if overall_verdict(checks) != "feasible":
                break
        return checks


def _cautious(constraint: StochasticConstraint, excess: Moments, rivals: int) -> ConstraintCheck:
    """To pass Hall's bound is not enough: on heavy tails it takes one outlier for skewness, and
    runs short where the t bound does not."""
    check = constraint._check(excess, rivals)
    if isinstance(constraint, MeanConstraint) and constraint.bound == "hall":
        plain = replace(constraint, bound="t")._check(excess, rivals)
        if plain.verdict != check.verdict:
            check = replace(check, verdict="undecided")
        wider = max if check.side == "upper" else min
        check = replace(check, bound=wider(check.bound, plain.bound))
    return check


def _doubling(n: int, most: int) -> Iterator[int]:
    while 1.5 * n < most:
        yield n
        n *= 2
    if most > 1:
        yield most
