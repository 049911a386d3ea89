"""From any solver's answer to the cheapest design that can be confirmed.

The descent along the limits goes on from that answer, with all that the search saw. Then a test
begins. At each look its replications feed the same model, which says whether to go on or to change
to a safer or a cheaper design.
"""

import contextlib
from dataclasses import replace

from .._runtime import BudgetSpent, Sample, Sampler, Search
from .._verdicts import UNAUDITED, Audit, is_approximate, judge, tested_risk
from ..search._limits.descent import ROUND, Descent
from .budget import TESTS_KEPT, smallest_test, test_budget
from .estimation import at_start, estimate_design
from .findings import explained
from .outcome import Outcome, outcome_of, ruled_out
from .schedule import decide, is_worth_descending, look_size
from .testing import Checks, Test, Tester
from .vetoes import overshoots_near

CLOSING_SHARE = 0.3
"""Of the approach, the part that measures the design itself and not its surroundings."""
START_SHARE = 0.04
"""Of the tests' replications, those that measure a simulated objective at the start."""
DETOURS, DETOUR_SHARE = 2, 0.4
"""So many times, this share of the tests' replications may go to the descent instead."""
STAKE = 0.9
"""A long test leaves the rest of the risk for another, in case it goes badly from the start."""


def confirm_design(search: Search, fresh: Sampler) -> Outcome:
    """`fresh` holds the budget, and has streams that the search cannot reach."""
    if not search.run.allowed(search.run.recommended):
        return ruled_out(search, search.run.recommended)
    if not search.problem.stochastic:
        return estimate_design(search, fresh)
    return Confirmation(search, fresh).run()


class Confirmation:
    """One confirmation under stochastic constraints."""

    def __init__(self, search: Search, fresh: Sampler) -> None:
        self._search, self._fresh = search, fresh
        self._smallest, self._answer = smallest_test(search.problem), search.run.recommended
        self._descent = search.journal.descent or Descent(search.extend(0), self._answer)
        self._movable = search.run.space.dimension > 0
        self.tester = Tester(fresh)

    def run(self) -> Outcome:
        search, fresh = self._search, self._fresh
        tests = self._descent.test_size = test_budget(search.problem, fresh.budget)
        if self._movable:
            self._approach(fresh.budget - tests)
        paired = at_start(search, fresh.budget, START_SHARE)
        fresh.budget -= paired
        test = self._test()
        fresh.budget += paired
        if test.sample is None or not test.sample.allowed:
            return ruled_out(search, test.x)
        checks, notes = self._judge(test, test.sample)
        start = None
        if paired and (test.x != search.start).any():
            with contextlib.suppress(BudgetSpent):
                (start,) = fresh.draw(search.start[None], test.first, paired)
        outcome = replace(outcome_of(search, test.sample, checks, start), notes=notes)
        return explained(outcome, search, test.sample, self._descent)

    def _test(self) -> Test:
        """Test designs until the replications are spent; the last test."""
        tester, descent, smallest = self.tester, self._descent, self._smallest
        test: Test | None = None
        whole = tester.left
        while (left := tester.left) > 0:
            live, choice = test if test and test.done else None, None
            if (
                self._movable
                and (test is None or left >= smallest)
                and descent.refit(live.x if live else None)
            ):
                smallest = smallest_test(self._search.problem, max(tester.share_left(), 1e-3))
                smallest = max(smallest, min(descent.power.shortest, whole // 2))
                others, risks = (self._answer, self._search.start), tester.risks_left()
                choice = decide(descent, live, *others, left, risks, whole, smallest)
            if test is None or (choice and not choice.goes_on):
                x = self._answer if choice is None else choice.x
                test = tester.begin(
                    x, STAKE if choice and left > (TESTS_KEPT + 1) * smallest else 1.0
                )
                self._search.run.recommend(x)
            elif not live:
                break
            looks = choice is not None and choice.chance > 0
            try:
                new = tester.advance(look_size(test.done, left, whole, smallest) if looks else left)
            except BudgetSpent:  # retries have used up the rest
                if not test.done:
                    raise
                break
            if new.allowed:
                descent.seen.add(new, object())
            else:
                descent.seen.add_failure(test.x)
        if test is None:
            raise BudgetSpent
        return test

    def _approach(self, replications: int) -> None:
        """Descend on these replications, and on more where the test can spare them."""
        descent, tester = self._descent, self.tester
        if self._search.journal.descent and descent.model is not None:
            # Rare values need long tests.
            replications = min(replications, tester.left - 2 * descent.power.shortest)
        self._descend(replications, first=True)
        for _ in range(DETOURS):
            more = min(int(DETOUR_SHARE * tester.left), tester.left - TESTS_KEPT * self._smallest)
            if more < 2 * ROUND or not descent.refit():
                return
            if not is_worth_descending(descent, tester.left, more, tester.risks_left()):
                return
            self._descend(more)

    def _judge(self, test: Test, sample: Sample) -> tuple[Checks, tuple[str, ...]]:
        problem = self._search.problem
        audit, model = self._fresh.simulator, None
        trust = replace(audit.trust(), sound=True) if isinstance(audit, Audit) else UNAUDITED
        pairs = zip(problem.stochastic, test.constraints, strict=True)
        staked = [replace(c, risk=c.risk * used.risk / tested_risk(c)) for c, used in pairs]
        if self._movable and (sample.excess <= 0).all():
            self._descent.refit(test.x)
            model = self._descent.model
        nearby = [
            overshoots_near(test.x, model, row) if model and is_approximate(c) else None
            for row, c in enumerate(staked)
        ]
        found = judge(
            problem, sample.outputs, staked, trust=trust, retried=test.retried, nearby=nearby
        )
        return found.checks, found.texts

    def _descend(self, replications: int, first: bool = False) -> None:
        """These replications are of the search's kind, and leave the tests that many fewer."""
        search, descent, before = self._search, self._descent, self._search.sampler.spent
        if replications <= 0:
            return
        run = search.extend(replications)
        descent.test_size = self.tester.left - replications
        try:
            with contextlib.suppress(BudgetSpent):  # retries may use up the rest
                if first and search.journal.descent is None:
                    descent.open(run.budget // 3)
                if first:
                    descent.consider(search.start, run.budget // 2)
                descent.advance(run.remaining, CLOSING_SHARE)
        finally:
            self._fresh.budget -= search.sampler.spent - before
