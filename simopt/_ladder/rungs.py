"""The designs that have passed their tests, and what can take a pass back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._basics.arrays import Floats
from .._model import Explorer, Model
from .._runtime import Sample, Search
from .._verdicts import UNAUDITED, Judgement, Trust, judge
from .looks import Pace
from .nearby import overshoots_near
from .tester import Test, Tester, staked

CLEARLY = 2.0
"""Standard errors."""


@dataclass(frozen=True)
class Judged:
    """A finished test."""

    test: Test
    sample: Sample
    judgement: Judgement
    spent: int
    """The solve's replications by then."""


class Rungs:
    """What a ladder holds."""

    def __init__(self, search: Search, tester: Tester, trust: Callable[..., Trust]) -> None:
        self.search, self.tester, self._trust = search, tester, trust
        self.trusted = UNAUDITED
        """What the latest look at the audit showed."""
        self.explorer: Explorer
        self.fallback: Floats | None = None
        """A design that was confirmed for a tighter limit, which only a cheaper one can replace."""
        self.rungs: list[Judged] = []
        """The designs that have passed, each cheaper than the one before."""
        self.inherited = 0
        """How many of them an earlier solve confirmed."""
        self.failed: Judged | None = None
        """The last test that did not pass."""
        self.on_change: Callable[[], None] = lambda: None
        """Called when the account or the design in hand may have changed."""

    @property
    def in_hand(self) -> Judged | None:
        return self.rungs[-1] if self.rungs else None

    @property
    def safe(self) -> Floats | None:
        """The design to fall back on."""
        return self.rungs[-1].test.x if self.rungs else self.fallback

    def cost_in_hand(self, model: Model | None) -> float:
        return math.inf if self.safe is None else self.cost(model, self.safe)

    def cost(self, model: Model | None, x: Floats) -> float:
        return float(self.search.run.known(x) + (model.simulated(x[None])[0] if model else 0))

    def _look(self, test: Test, sample: Sample) -> None:
        """End the present test if it passes or is over. Keep the cheapest design that passes."""
        last = test.done == test.size or test.done not in test.looks
        quick = test.pace is Pace.QUICK
        if not (last or (quick and self.tester.judge(UNAUDITED).verdict == "feasible")):
            return
        problem, self.trusted = self.search.problem, self._trust()
        found = self.tester.judge(self.trusted, overshoots_near(self.explorer, problem, test.x))
        if not last and found.verdict != "feasible" and self.trusted.sound:
            return
        self.tester.finish(found)
        judged = Judged(test, sample, found, self.search.sampler.spent)
        self.review()
        again = self.in_hand if self.in_hand and (self.in_hand.test.x == test.x).all() else None
        if found.verdict != "feasible":
            self.failed = judged
            if again and found.verdict == "infeasible":
                self.rungs.pop()
        elif again:
            self.rungs[-1] = replace(judged, spent=again.spent)
        elif self.safe is None or self._is_cheaper(judged):
            self.rungs.append(judged)
            self.search.run.recommend(test.x)

    def review(self) -> None:
        """A rare event or a failure that has come to light may undo an earlier pass."""
        problem = self.search.problem
        while self.rungs and self.trusted.sound:
            rung = self.rungs[-1]
            outputs = rung.sample.outputs
            nearby = overshoots_near(self.explorer, problem, rung.test.x)
            again = judge(
                problem,
                outputs,
                staked(problem.stochastic, rung.test.shares),
                nearby=nearby,
                trust=self.trusted.for_a_past_pass(),
            )
            if again.verdict == "feasible" and self.search.run.allowed(rung.test.x):
                return
            self.failed = replace(self.rungs.pop(), judgement=again)
            self.inherited = min(self.inherited, len(self.rungs))
            self.on_change()

    def _is_cheaper(self, new: Judged) -> bool:
        """A design that measures clearly dearer replaces none, whatever the model says. An earlier
        solve's design gives way only to one that measures cheaper."""
        if old := self.in_hand:
            error = math.hypot(new.sample.stderrs[0], old.sample.stderrs[0])
            margin = CLEARLY * error * (len(self.rungs) > self.inherited)
            if new.sample.objective - old.sample.objective >= margin:
                return False
        model = self.explorer.model() if self.search.run.space.dimension else None
        return self.cost(model, new.test.x) < self.cost_in_hand(model)
