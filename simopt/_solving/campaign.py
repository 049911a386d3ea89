"""One call's budget, ledger and account, which all its searches and tests share."""

import contextlib
import math
import time
from collections.abc import Iterator

from .._basics.arrays import Floats
from .._ladder import Ladder, Tester
from .._model import Tuning
from .._modelling import Formulation
from .._parallel import Dispatcher, TimeUp
from .._runtime import BudgetSpent, Ledger, Sample, Sampler, Search, Solver, Trace
from .._simulators import Tally
from .._verdicts import Audit
from ..stats._streams import Key, Purpose, stream_key
from .earlier import Past, generation
from .pacing import Progress

SEARCH, CONFIRMATION = "search", "confirmation"
INTERRUPTED, OUT_OF_TIME = "interrupted", "the time limit was reached"
WAITING = "waiting"
TIME_MARGIN = 0.85


class Campaign:
    """Every search learns from all replications before it, and has streams that none has used."""

    def __init__(
        self,
        problem: Formulation,
        solver: Solver,
        budget: int,
        seed: int,
        start: Floats | None,
        past: Past,
        common: bool,
        audit: Audit,
        dispatcher: Dispatcher | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`audit` is the simulator, and stands in front of any `dispatcher`."""
        self.problem, self.solver, self.budget, self.seed = problem, solver, budget, seed
        self.audit, self.dispatcher, self.progress, self._common = (
            audit,
            dispatcher,
            progress,
            common,
        )
        self.start = problem.layout.start if start is None else start
        self.tuning = solver if isinstance(solver, Tuning) else Tuning()
        self.ledger, self.tally = Ledger(past.draws), Tally()
        self.spent = {SEARCH: 0, CONFIRMATION: 0}
        self.keeps_all = False
        """Whether a search keeps every response, so that it can serve other limits."""
        self.deadline, self.step = math.inf, SEARCH
        self._generation, self._failed = generation(past.draws), set[bytes]()
        self._searches = self._keys = 0

    @property
    def left(self) -> int:
        return self.budget - self.audit.allowance - sum(self.spent.values())

    def affordable(self) -> float:
        """The replications that there is time for."""
        if self.dispatcher is None or self.deadline == math.inf:
            return math.inf
        return TIME_MARGIN * self.dispatcher.calls_by(self.deadline) - 1

    def fresh_key(self, purpose: Purpose = Purpose.CONFIRMATION) -> Key:
        self._keys += 1
        return stream_key(self.seed, purpose, self._generation + self._keys - 1)

    def new_search(
        self, problem: Formulation, replications: int, test_size: int, begin: Floats | None
    ) -> Search:
        """For a design that a test of about `test_size` can confirm, from the codes `begin`."""
        self._searches += 1
        search = Search(
            problem,
            max(min(replications, self.left), 0),
            self.seed,
            self._generation + self._searches - 1,
            common=self._common,
            simulator=self.audit,
            start=self.start,
        )
        self._share_with(search.sampler)
        search.journal.test_size = test_size if problem.stochastic else 0
        if begin is not None:
            search.begin_at(begin)
        return search

    def conduct(
        self, search: Search, until: float = math.inf, solver: Solver | None = None
    ) -> Trace:
        """The solver's search, which the clock may cut short."""
        began = time.perf_counter()
        try:
            with self.charging(search.sampler, SEARCH, until):
                return search.conduct(solver or self.solver)
        except TimeUp:
            search.retract_failed()
            search.run.note("The time limit ended the search before the budget did.")
            return search.trace(OUT_OF_TIME, time.perf_counter() - began)

    def new_ladder(self, search: Search, account: float) -> Ladder:
        tester = Tester(search.sampler, self.fresh_key(), account)
        ladder = Ladder(search, tester, self.tuning, self.audit.trust)
        ladder.affordable = self.affordable
        return ladder

    def measure(self, codes: Floats, n: int, purpose: str) -> Sample | None:
        """Fresh replications at a design; None where it is ruled out."""
        key = self.fresh_key(Purpose.EVALUATION)
        sampler = Sampler(self.problem, key, min(n, self.left), self._common, self.audit)
        self._share_with(sampler)
        with self.charging(sampler, purpose), contextlib.suppress(BudgetSpent):
            if sampler.allows(x := sampler.points(codes)):
                sample = sampler.draw_fresh(x, key, 0, n)
                return sample if sample.allowed else None
        return None

    @contextlib.contextmanager
    def charging(self, sampler: Sampler, purpose: str, until: float = math.inf) -> Iterator[None]:
        """Count what the sampler spends. Of a request that is cut short, only the calls made."""
        dispatcher, before = self.dispatcher, sampler.spent
        calls = dispatcher.calls if dispatcher else 0
        if dispatcher:
            dispatcher.deadline = min(until, self.deadline)
        try:
            yield
        except BaseException:
            if dispatcher:
                sampler.spent = min(sampler.spent, before + dispatcher.calls - calls)
            raise
        finally:
            self.spent[purpose] = self.spent.get(purpose, 0) + sampler.spent - before
            if dispatcher:
                dispatcher.deadline = math.inf

    def announce(self, step: str) -> None:
        self.step = step
        if self.progress:
            self.progress.step = step

    def _share_with(self, sampler: Sampler) -> None:
        sampler.ledger, sampler.tally, sampler.failed = self.ledger, self.tally, self._failed
        sampler.others = self.keeps_all
