"""The search and the confirmation of one solve, whatever cuts them short."""

import copy
import math
import time

from .._confirmation.confirmation import confirm_design
from .._confirmation.evidence import Evidence
from .._confirmation.outcome import Outcome, search_estimate
from .._display.text import format_point
from .._parallel.dispatch import Dispatcher, TimeUp
from .._runtime import BudgetSpent, Sampler, Search, Solver, Trace
from ..stats._streams import Purpose, stream_key
from .earlier import Draws
from .pacing import ConfirmingSampler, Progress

INTERRUPTED, OUT_OF_TIME = "interrupted", "the time limit was reached"
TIME_MARGIN = 0.85


class Steps:
    """The two steps of a solve, either of which the clock, Ctrl-C or a failure may cut short."""

    def __init__(
        self,
        search: Search,
        seed: int,
        generation: int,
        dispatcher: Dispatcher | None,
        draws: Draws,
    ) -> None:
        self._search, self._seed, self._generation, self._draws = search, seed, generation, draws
        search.sampler.watchers.append(draws.watch)
        self._progress: Progress | None = None
        self.evidence = Evidence(search.sampler)
        self.dispatcher = dispatcher
        self.interrupted = False
        self.confirming_calls = 0
        self.notes: list[str] = []

    def show(self, progress: Progress) -> None:
        self._progress, progress.describe = progress, self._best
        progress.trail.facts = self._standing
        if self.dispatcher:
            self.dispatcher.on_progress = progress.update

    def search(self, solver: Solver, deadline: float) -> Trace:
        search, began = self._search, time.perf_counter()
        if self.dispatcher:
            self.dispatcher.deadline = deadline
        try:
            return search.conduct(solver)
        except TimeUp:
            self.notes.append("The time limit ended the search before the budget did.")
        except KeyboardInterrupt:
            self._note_interruption("search")
        if self.dispatcher:  # the last request was counted in full, but was not finished
            search.sampler.spent = self.dispatcher.calls
        search.retract_failed()
        reason = INTERRUPTED if self.interrupted else OUT_OF_TIME
        return search.trace(reason, time.perf_counter() - began)

    def confirm(self, budget: int, deadline: float) -> Outcome | None:
        """None where confirmation could not be completed."""
        search, searched = self._search, self._search.sampler
        if self._progress:
            self._progress.step = "confirmation"
        if self.dispatcher:
            self.dispatcher.deadline = math.inf  # a test is cut short by its sampler instead
            affordable = TIME_MARGIN * self.dispatcher.calls_by(deadline)
            if affordable < 1:
                self.notes.append("The time limit left no time to confirm.")
                return None
            budget = int(min(budget, affordable))
        before, tested = searched.spent, 0
        # A design whose simulation fails here is withdrawn, and the next gets new replications.
        for attempt in range(budget):
            fresh = self._fresh(budget - self.confirming_calls, attempt, deadline)
            try:
                outcome = confirm_design(search, fresh)
            except BudgetSpent:
                self.notes.append("Too few replications were left to confirm.")
                break
            except KeyboardInterrupt:
                self._note_interruption("confirmation")
                break
            finally:
                tested += fresh.spent
                self.confirming_calls = tested + searched.spent - before
            x = searched.points(searched.problem.layout.encode(outcome.x))
            if x.tobytes() not in searched.failed:
                return outcome
            search.retract_failed()
            if self.confirming_calls >= budget or time.monotonic() > deadline:
                break
        if self.dispatcher:
            self.confirming_calls = min(self.dispatcher.calls - before, self.confirming_calls)
        search.retract_failed()
        return None

    def _best(self) -> str:
        # A copy is summarized, so that showing progress cannot change a sum's rounding.
        best = search_estimate(copy.copy(self.evidence), self._search)
        value = "" if math.isnan(best.objective.mean) else f"best {best.objective.mean:.5g} "
        return f"{value}at {format_point(best.x)}"

    def _standing(self) -> dict[str, object]:
        best = search_estimate(copy.copy(self.evidence), self._search)
        return {"x": best.x, "objective": best.objective.mean, "constraints": best.constraints}

    def _fresh(self, budget: int, attempt: int, deadline: float) -> Sampler:
        searched = self._search.sampler
        key = stream_key(self._seed, Purpose.CONFIRMATION, self._generation + attempt)
        fresh = ConfirmingSampler(
            searched.problem, key, budget, searched.common, searched.simulator
        )
        fresh.tally, fresh.others = searched.tally, True
        fresh.watchers.append(self._draws.watch)
        fresh.failed, fresh.deadline = searched.failed, deadline
        fresh.least = self.dispatcher.workers if self.dispatcher else 1
        return fresh

    def _note_interruption(self, step: str) -> None:
        self.interrupted = True
        self.notes.append(f"Interrupted during the {step}: this is the best design so far.")
