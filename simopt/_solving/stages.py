"""The stages of one solve: the solver, then the ladder or an estimate, whatever cuts them short.

With `until`, each further stage doubles the replications made so far.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace

from .._basics.errors import ClusterLost
from .._display.text import format_point
from .._evaluation import objective_of
from .._ladder import (
    Judged,
    Ladder,
    Outcome,
    Rung,
    Test,
    at_start,
    confirmation_budget,
    estimate_design,
    further_saving,
    outcome_of_ladder,
    ruled_out,
    saved_since,
    search_estimate,
    smallest_test,
    staked,
)
from .._parallel import TimeUp
from .._runtime import BudgetSpent, Draw, Sample, Trace
from .._verdicts import judge
from .campaign import CONFIRMATION, INTERRUPTED, OUT_OF_TIME, SEARCH, Campaign
from .earlier import Past
from .standings import Standing, limits_of

FIRST_STAGE, FIRST_PER_VARIABLE, FIRST_TESTS = 600, 60, 8
"""With `until`, the first stage has at least so many replications; for each variable; and as many
as so many of the shortest tests."""
LATER_STAGES, LATER_SEARCH = 2, 0.3
"""The stages that the account is kept for, if any may follow, and the search's share of each stage
after the first."""
QUIET_STAGES, SAVED_BEFORE = 2, 2.0
"""A forecast knows only the designs nearby, so it must be small at the end of so many stages in a
row, each of which began with a design in hand, and saved at most this multiple of `until`."""
SEARCHING_TIMES = 0.1, 0.9
"""The solver gets its share of the budget as its share of the time, within these."""
START_SHARE = 0.02
"""Of the ladder's replications, those that measure a simulated objective at the start."""
SLICES = 8
CONVERGED, LOST = "more replications would save little", "the cluster was lost"


class Stages:
    def __init__(
        self,
        campaign: Campaign,
        past: Past,
        confirm: float | None,
        until: float | None,
        today: bool,
    ) -> None:
        """`today` says whether the start is a design that the user gave, to compare with."""
        self._today = today
        self._campaign, self._until, problem = campaign, until, campaign.problem
        first = campaign.left
        if until is not None:
            tests = FIRST_TESTS * smallest_test(problem) if problem.stochastic else 0
            wanted = max(FIRST_STAGE, FIRST_PER_VARIABLE * len(problem.coding.free), tests)
            if problem.declared.until is not None:  # it knows what its replications cost
                wanted = max(wanted, problem.declared.budget)
            first = wanted if 1.5 * wanted <= first else first
        earlier = sum(draw.n for draw in past.draws)
        whole = first + campaign.audit.allowance * (first == campaign.left)
        kept = confirmation_budget(problem, whole, confirm, campaign.tuning, earlier)
        self._first, self._confirms = first, kept > 0
        searching = (
            min(whole - kept, first)
            if confirm is not None or not problem.stochastic
            else max(first - kept, 0)
        )
        self._solving = searching
        self.search = campaign.new_search(problem, searching, kept * 2 // 3, past.answer)
        limits = limits_of(problem)
        same = past.standing is not None and past.standing.limits == limits
        self._inherited = past.standing if past.standing and same else Standing(limits)
        self._trace: Trace | None = None
        self._estimate: Outcome | None = None
        self._start: Sample | None = None
        self.ladder: Ladder | None = None
        self.stopped = ""
        """Why the solve ended, if not because its budget did."""
        self.further_saving: float | None = None
        self.notes: list[str] = []
        self.on_change: Callable[[Standing], None] = lambda standing: None
        if problem.stochastic and self._confirms:
            self.ladder = campaign.new_ladder(self.search, self._inherited.account)
            self.ladder.on_change = lambda: self.on_change(self.standing)
            self._inherit(self.ladder)

    def run(self) -> None:
        campaign, search = self._campaign, self.search
        least, most = SEARCHING_TIMES
        share = min(max(search.run.budget / self._first, least), most) if self._confirms else 1.0
        now = time.monotonic()
        try:
            if self._inherited.in_hand or self._inherited.account < 1:
                self.on_change(self.standing)
            self._trace = campaign.conduct(search, now + share * (campaign.deadline - now))
            if self._confirms and search.run.allowed(search.run.recommended):
                campaign.announce("confirmation")
                with campaign.charging(search.sampler, CONFIRMATION):
                    self._climb(self.ladder) if self.ladder else self._estimate_answer()
        except KeyboardInterrupt:
            self.stopped = INTERRUPTED
            self.notes.append(f"Interrupted: this is the best design {self._so_far()}.")
        except TimeUp:
            self.stopped = OUT_OF_TIME
        except ClusterLost as error:
            if not (self.ladder and self.ladder.in_hand):
                raise
            self.stopped = LOST
            self.notes.append(f"This is the best design confirmed before {error}")
        if self.stopped_early and self.ladder and len(self.ladder.rungs) > self.ladder.inherited:
            self.ladder.review()  # the last replications may hold a rare event
        search.retract_failed()

    @property
    def standing(self) -> Standing:
        if self.ladder is None:
            return self._inherited
        standing = replace(self._inherited, account=self.ladder.tester.account, in_hand=None)
        if (rung := self.ladder.in_hand) is None:
            return standing
        test, codes = rung.test, self.search.sampler.codes(rung.test.x)
        draw = Draw(codes, test.key, test.first, test.salt, dict(rung.sample.outputs))
        return replace(standing, in_hand=draw, stake=test.shares)

    @property
    def spent(self) -> dict[str, int]:
        audit, searched = self._campaign.audit, self._campaign.spent[SEARCH]
        replays = audit.calls if audit.allowance else 0
        return {SEARCH: searched, CONFIRMATION: self.search.sampler.spent - searched + replays}

    @property
    def rungs(self) -> tuple[Rung, ...]:
        problem, named = self.search.problem, self.search.run.named
        rungs = self.ladder.rungs if self.ladder else ()
        return tuple(Rung(named(r.test.x), objective_of(problem, r.sample), r.spent) for r in rungs)

    def trace(self) -> Trace:
        """The solver's stop reason and time, with every recommendation to the end."""
        solver = self._trace or self.search.trace(self.stopped, 0.0)
        whole = self.search.trace(self.stopped or solver.stop_reason, 0.0)
        return replace(whole, solver_seconds=solver.solver_seconds)

    def outcome(self, explain: bool = True) -> tuple[Outcome, bool]:
        """And whether it comes from replications that the search never saw."""
        search, found = self.search, self._estimate
        if self.ladder:
            found = outcome_of_ladder(
                self.ladder, self._start, explain and not self.stopped_early, self._today
            )
        if found is None and self._confirms and not search.run.allowed(x := search.run.recommended):
            found = ruled_out(search, x)
        if found and not self._today:
            found = replace(found, start=None, saving=None)
        return found or search_estimate(search), found is not None

    @property
    def stopped_early(self) -> bool:
        return self.stopped not in ("", CONVERGED)

    def describe(self) -> str:
        outcome, _ = self.outcome(explain=False)
        word = "confirmed" if self.ladder and self.ladder.in_hand else "best"
        value = "" if math.isnan(mean := outcome.objective.mean) else f"{word} {mean:.5g} "
        return f"{value}at {format_point(outcome.x)}"

    def facts(self) -> dict[str, object]:
        outcome, _ = self.outcome(explain=False)
        facts = {"x": outcome.x, "objective": outcome.objective.mean}
        in_hand = bool(self.ladder and self.ladder.in_hand)
        return facts | {"constraints": outcome.constraints, "confirmed": in_hand}

    def _so_far(self) -> str:
        return "confirmed so far" if self.ladder and self.ladder.in_hand else "so far"

    def _inherit(self, ladder: Ladder) -> None:
        """The design in hand, if this problem's bounds and rules still allow it."""
        draw, stake = self._inherited.in_hand, self._inherited.stake
        problem, sampler = self.search.problem, self.search.sampler
        if draw is None or not draw.outputs.keys() >= {*problem.needed}:
            return
        if (x := self.search.point_of(draw.codes)) is None or not sampler.allows(x):
            return
        constraints, sample = staked(problem.stochastic, stake), sampler.sample_of(x, draw.outputs)
        found = judge(problem, draw.outputs, constraints, trust=ladder.trusted.for_a_past_pass())
        if found.verdict == "feasible":
            test = Test(x, draw.key, draw.first, draw.n, 0.0, stake, draw.salt, sample)
            ladder.rungs, ladder.inherited = [Judged(test, sample, found, 0)], 1

    def _left(self) -> int:
        campaign = self._campaign
        return campaign.budget - campaign.audit.allowance - self.search.sampler.spent

    def _climb(self, ladder: Ladder) -> None:
        tuning, sampler, until = self._campaign.tuning, self.search.sampler, self._until
        paired = at_start(self.search, self._first - sampler.spent, START_SHARE) * self._today
        size = self._first - sampler.spent - paired
        searching = int(tuning.refining_share / (1 - tuning.solver_share) * size)
        searching += int((self._solving - sampler.spent) * (1 - tuning.refining_share))
        ladder.begin()
        quiet = int(self.search.problem.declared.until is not None)  # its first stage is long
        while True:
            before = ladder.in_hand
            ladder.climb(size, searching, LATER_STAGES * (size < self._left() - paired))
            self.further_saving = further_saving(ladder, 1 - LATER_SEARCH)
            refuted = (
                ladder.failed
                and not ladder.in_hand
                and ladder.failed.judgement.verdict == "infeasible"
            )
            if (
                until is None
                or not ladder.trusted.sound
                or (refuted and sampler.spent > 1.5 * self._first)
            ):
                break
            saved = saved_since(ladder, before)
            small = self.further_saving is not None and self.further_saving < until
            settled = saved < SAVED_BEFORE * until and (before is not None or quiet > 0)
            quiet = (quiet + 1) * (small and settled)
            if quiet >= QUIET_STAGES:
                self.stopped = CONVERGED
                break
            left = int(min(self._left() - paired, self._campaign.affordable()))
            size = sampler.spent if 1.5 * sampler.spent < left else left
            if size < max(ladder.fewest(), sampler.spent // 10):
                break
            searching = int(LATER_SEARCH * size)
        paired = int(min(paired, self._campaign.affordable()))
        if paired > 1 and (judged := ladder.in_hand or ladder.failed):
            self.search.extend(paired)
            if (judged.test.x != self.search.start).any():
                with contextlib.suppress(BudgetSpent):
                    test = judged.test
                    self._start = sampler.draw_fresh(
                        self.search.start, test.key, test.first, paired
                    )

    def _estimate_answer(self) -> None:
        """With `until`, the solver goes on from its answer until a doubling saves too little."""
        campaign, search, sampler = self._campaign, self.search, self.search.sampler
        size = self._first - sampler.spent if self._until else self._left()
        self._estimate = self._estimated(size)
        while self._until and (before := self._estimate) and self._left() >= sampler.spent // 2:
            stage = sampler.spent if 1.5 * sampler.spent < self._left() else self._left()
            size = confirmation_budget(search.problem, stage, None, campaign.tuning)
            answer = sampler.points(search.problem.layout.encode(before.x))
            search.extend(stage - size)
            search.run.part(stage - size, start=answer, publish=True).delegate(campaign.solver)
            search.run.recommend(search.journal.history[-1][1])
            self._estimate = now = self._estimated(size) or before
            gain = search.problem.sign * (before.objective.mean - now.objective.mean)
            self.further_saving = max(gain, 0.0) / (abs(now.objective.mean) or 1.0) / 2**0.5
            if self.further_saving < self._until:
                self.stopped = CONVERGED
                break

    def _estimated(self, budget: int) -> Outcome | None:
        """A design whose simulation fails here is withdrawn, and the next gets new replications."""
        campaign, search, sampler = self._campaign, self.search, self.search.sampler
        end, slices = sampler.spent + budget, 1 if campaign.deadline == math.inf else SLICES
        while (left := int(min(end - sampler.spent, campaign.affordable()))) > 0:
            try:
                outcome = estimate_design(search, campaign.fresh_key(), left, slices)
            except BudgetSpent:
                break
            x = sampler.points(search.problem.layout.encode(outcome.x))
            if x.tobytes() not in sampler.failed:
                return outcome
            search.retract_failed()
        timed = campaign.affordable() < 1
        self.notes.append(
            "The time limit left no time to confirm."
            if timed
            else "Too few replications were left to confirm."
        )
        return None
