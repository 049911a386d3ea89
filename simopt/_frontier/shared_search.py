"""One budget and one pool of replications, for the searches and tests at every limit."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Flags, Floats
from .._confirmation.budget import test_budget
from .._confirmation.outcome import Outcome
from .._declarations import Columns
from .._modelling import Formulation
from .._parallel.dispatch import Dispatcher
from .._runtime import BudgetSpent, Sample, Sampler, Search, Solver
from .._simulators import Tally
from .._solving.earlier import Draw, Draws, generation, teach
from .._solving.pacing import ConfirmingSampler, Progress
from .._solving.steps import Steps
from .._verdicts import Audit
from ..stats._streams import Purpose, stream_key

STRIDE = 2**32
"""Between the generations of two visits. A confirmation takes a few that follow its own."""
MOST_DRAWS, DRAWS_PER_VARIABLE = 1200, 80
"""A visit learns from so many draws, the nearest. Its local model would give others no weight."""
SEARCH, CONFIRMATION, START = "search", "confirmation", "start"


@dataclass
class LimitSearch:
    """A search at one limit, which a confirmation may follow."""

    search: Search
    steps: Steps

    @property
    def answer(self) -> Floats:
        """The codes of the design that it recommends."""
        return self.search.sampler.codes(self.search.run.recommended)

    @property
    def objective(self) -> float:
        """What that design is expected to give, signed for minimizing; −∞ where nothing says."""
        run, descent = self.search.run, self.search.journal.descent
        if not run.allowed(x := run.recommended):
            return np.inf
        if run.objective_is_known:
            return run.known(x)
        if descent is None or descent.model is None:
            return -np.inf
        here, there = descent.costs(np.array([descent.centre, x]))
        return descent.objective_size() + float(there - here)


class SharedSearch:
    """Every visit learns from all replications before it, and has streams that none has used."""

    def __init__(
        self,
        problem: Formulation,
        solver: Solver,
        budget: int,
        seed: int,
        start: Floats | None,
        given: Sequence[Draw],
        common: bool,
        dispatcher: Dispatcher | None,
        audit: Audit,
        progress: Progress | None,
    ) -> None:
        self._problem, self._solver, self._seed, self._common = problem, solver, seed, common
        self._dispatcher, self._progress, self._generation = dispatcher, progress, generation(given)
        self._failed: set[bytes] = set()
        self.budget, self.draws, self.tally = budget, Draws(given), Tally()
        self.start = problem.layout.start if start is None else start
        self._audit = audit
        self.spent = {SEARCH: 0, CONFIRMATION: 0, START: 0}
        self.notes: list[str] = []

    @property
    def left(self) -> int:
        return self.budget - sum(self.spent.values())

    def search(
        self,
        problem: Formulation,
        replications: int,
        confirming: int,
        begin: Floats | None,
        safe: Floats | None = None,
    ) -> LimitSearch:
        """Search from `begin`, for a design that `confirming` more replications can confirm.
        A confirmation may fall back on `safe`, which is by default the start."""
        self._generation += STRIDE
        search = Search(
            problem,
            min(replications, self.left),
            self._seed,
            self._generation,
            common=self._common,
            simulator=self._audit,
            start=self.start if safe is None else safe,
        )
        self._share_with(search.sampler)
        begin = self.start if begin is None else begin
        seen = _nearest(list(self.draws), begin, self._problem.layout.categorical)
        steps = Steps(search, self._seed, self._generation, self._dispatcher, self.draws)
        search.journal.test_size = test_budget(problem, confirming)
        if problem.stochastic:
            search.observations()
        if seen:
            teach(search, seen, begin)
        calls = self._dispatcher.calls if self._dispatcher else 0
        spent = steps.search(self._solver, np.inf).replications
        self.spent[SEARCH] += spent - calls * steps.interrupted
        self.notes += [n for n in search.journal.notes if not n.startswith(f"{self._solver.name}:")]
        if steps.interrupted:
            raise KeyboardInterrupt
        return LimitSearch(search, steps)

    def confirm(self, visit: LimitSearch, replications: int) -> Outcome | None:
        """None where too few replications were left."""
        outcome = visit.steps.confirm(min(replications, self.left), np.inf)
        self.spent[CONFIRMATION] += visit.steps.confirming_calls
        if visit.steps.interrupted:
            raise KeyboardInterrupt
        return outcome

    def tested(self, outcome: Outcome) -> Columns:
        """The responses in the test that has just given this outcome, as far as they are kept."""
        codes, n = self._problem.layout.encode(outcome.x), outcome.constraints[0].n
        draws = list(self.draws)
        last = [draw for draw in draws if draw.key == draws[-1].key]
        parts = [d.outputs for d in last if np.allclose(d.codes, codes, rtol=1e-12, atol=0)]
        if not parts or not n:
            return {}
        return {k: np.concatenate([part[k] for part in parts])[-n:] for k in self._problem.needed}

    def measure(self, codes: Floats, n: int, purpose: str) -> Sample | None:
        """Fresh replications at a design; None where it is ruled out."""
        self._generation += STRIDE
        key, n = stream_key(self._seed, Purpose.EVALUATION, self._generation), min(n, self.left)
        sampler = ConfirmingSampler(self._problem, key, n, self._common, self._audit)
        self._share_with(sampler)
        sampler.watchers.append(self.draws.watch)
        sample, x = None, sampler.points(codes)
        try:
            with contextlib.suppress(BudgetSpent):
                if sampler.allows(x):
                    (sample,) = sampler.draw(x[None], 0, n)
        finally:
            self.spent[purpose] += sampler.spent
        return sample if sample and sample.allowed else None

    def announce(self, step: str) -> None:
        if self._progress:
            self._progress.step = step

    def _share_with(self, sampler: Sampler) -> None:
        sampler.tally, sampler.failed, sampler.others = self.tally, self._failed, True


def _nearest(draws: list[Draw], codes: Floats, categorical: Flags) -> list[Draw]:
    """A large draw counts as nearer. All draws at one point go together, so it does not matter
    how workers or a checkpoint split them."""
    most = max(MOST_DRAWS, DRAWS_PER_VARIABLE * len(categorical))
    if len(draws) <= most:
        return draws
    points, owners = np.unique([draw.codes for draw in draws], axis=0, return_inverse=True)
    offsets = (points - codes)[:, : len(categorical)]
    offsets = np.where(categorical, offsets != 0, np.abs(offsets))
    distances = ((offsets / (offsets.mean(0) + 1e-300)) ** 2).sum(1)
    counts = np.bincount(owners.ravel(), [draw.n for draw in draws])
    kept = np.zeros(len(points), bool)
    kept[np.argsort(distances / np.sqrt(counts + 1e-9), kind="stable")[:most]] = True
    return [draw for draw, at in zip(draws, owners.ravel(), strict=True) if kept[at]]
