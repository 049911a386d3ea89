"""The loop: confirm a safe design early, keep it, and try cheaper ones with the risk it gave back.

while replications are left:
    model = fit(ledger, region)
    step = policy(model, candidates, in hand, account)
    ledger.add(simulate(step))
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from .._model import (
    ROUND,
    Explorer,
    Forecast,
    Model,
    Tuning,
    hold_coarse,
    is_too_large,
    scale_together,
    wander,
)
from .._runtime import BudgetSpent, Search
from .._verdicts import SMALLEST_TEST, Trust, fewest_replications, is_guarded
from .candidates import Candidates, candidates
from .looks import Pace
from .policy import HOPELESS, LAST_STAKE, STAYING, Plan, Policy
from .rungs import Rungs
from .tester import Test, Tester

REGIONS_LOST = 4.0
"""An objective near 0 has no size, so a loss counts as at least so many regions' change in it."""
LONG_SHOT = 0.15
"""A test with less chance is not worth its stake, which a later solve could use."""
EVEN = 0.45
"""A test with less chance waits for more search, where that is to come."""
FAILING = 0.25
"""About the share of climbs whose last test fails. Stakes that allow for it make the expected sum
of their logarithms greatest, and a bound's width grows about as that logarithm falls."""
THRIFT = 0.025
"""Of the objective, what each later climb loses if the account's logarithm falls by 1."""
FEW_ROUNDS = 5
"""With fewer left, a search takes only one, and the others are kept for tests."""


class Ladder(Rungs):
    """Goes on from a solver's answer, with all that the ledger holds."""

    def __init__(
        self, search: Search, tester: Tester, tuning: Tuning, trust: Callable[..., Trust]
    ) -> None:
        super().__init__(search, tester, trust)
        self._tuning = tuning
        self.affordable: Callable[[], float] = lambda: math.inf
        """The replications that there is time for."""
        self.rounds_left: Callable[[], float] = lambda: math.inf
        """The requests that it should end within, where each is costly."""
        self._later = 0
        self._end, self._stalled = 0, False

    def begin(self) -> None:
        """Call once the solver has ended."""
        self._answer = self.search.run.recommended
        self.explorer = Explorer(self.search.extend(0), self._answer, self._tuning)

    @property
    def left(self) -> int:
        return int(min(self._end - self.search.sampler.spent, self.affordable()))

    @property
    def last_stake(self) -> float:
        """The most of the account that one test of this climb may stake."""
        return LAST_STAKE / (1 + FAILING * self._later)

    def fewest(self) -> int:
        """The replications of the shortest test that could pass."""
        stake = max(self.last_stake * self.tester.account, 1e-9)
        limits = self.search.problem.stochastic
        return max(fewest_replications(c, stake * c.risk) for c in limits)

    def climb(self, replications: int, searching: int, later: int = 0) -> None:
        """Spend these replications, of which at least `searching` go to the search. So many `later`
        climbs will need the account too, and can have any replications that this one cannot use."""
        self._later, self._stalled = later, False
        self._end = self.search.sampler.spent + replications
        with contextlib.suppress(BudgetSpent):  # retries may use up the rest
            if not self.search.run.space.dimension or replications < max(self.fewest(), 2 * ROUND):
                if self.safe is None and replications > 0:
                    self._run(self.tester.begin(self._answer, replications, self.last_stake))
                return
            if is_too_large(self.search.run):
                self._climb_without_model(searching)
                return
            whole = self.search.sampler.spent + self.left
            searching = self._approach(searching * self.left // replications)
            hold_coarse(self.explorer, int(self._tuning.second_wander * searching))
            self._test_early(int(self._tuning.first_test * whole), searching)
            self._explore(searching, self._tuning.second_wander)
            while self.left >= (1 if self.tester.test else max(self.fewest(), SMALLEST_TEST // 2)):
                self._step(0, self.left)
            self._watch()

    def _test_early(self, most: int, searching: int) -> None:
        """Tests on so many replications, before the search goes on."""
        end = self.search.sampler.spent + most
        while self.safe is None:
            left = end - self.search.sampler.spent
            if self.tester.test or left >= self._tuning.ample * self.fewest():
                self._step(searching, left)
            if end - self.search.sampler.spent == left:
                return

    def _climb_without_model(self, searching: int) -> None:
        run = self.search.extend(max(min(2 * searching, self.left - self.fewest()), 0))
        self._answer = x = scale_together(run, self._answer)
        if self.left > 0 and (self.safe is None or run.known(x) < run.known(self.safe)):
            self._run(self.tester.begin(x, self.left, self.last_stake))

    def _approach(self, searching: int) -> int:
        """Any solver's answer may lie far from the limits. Gives what is left of `searching`."""
        explorer, before = self.explorer, self.search.sampler.spent
        explorer.test_size = max((self.left - searching) * 2 // 3, self.fewest())
        if not explorer.is_near():
            run = self.search.extend(max(min(searching * 2 // 3, self.left - self.fewest()), 0))
            with contextlib.suppress(BudgetSpent):
                explorer.open(run.remaining // 2)
                explorer.advance(run.remaining)
        self.search.extend(max(min(self.left // 10, self.left - self.fewest()), 0))
        with contextlib.suppress(BudgetSpent):
            explorer.stir()
        return max(searching - (self.search.sampler.spent - before), 0)

    def _explore(self, replications: int, wandering: float) -> None:
        self.tester.give_up()
        before = self.search.sampler.spent
        run = self.search.extend(min(replications, max(self.left - self.fewest(), 0)))
        with contextlib.suppress(BudgetSpent):
            if self.rounds_left() < FEW_ROUNDS and run.remaining:
                self.explorer.round(run.remaining)
            else:
                wander(self.explorer, int(wandering * run.remaining))
                self.explorer.advance(run.remaining)
        self.review()
        self._stalled = replications > 0 and self.search.sampler.spent == before

    def _watch(self) -> None:
        """What no cheaper design can use goes to the one in hand, where a rare event may yet show.
        A longer test than its first takes that one's place, and narrows its estimates."""
        run, rung = self.search.extend(max(self.left, 0)), None if self._later else self.in_hand
        if rung and self.left > rung.test.size:
            self._run(self.tester.begin(rung.test.x, self.left, self.last_stake / 2))
        elif rung and run.remaining:
            run.sample_blocks(rung.test.x[None], 1, run.remaining)
        self.review()
        self._end = self.search.sampler.spent

    def weigh(
        self, left: int, pace: Pace = Pace.WHOLE
    ) -> tuple[Policy, Candidates, Forecast] | None:
        """The candidates for so many replications; None while nothing has been seen."""
        run, test = self.search.run, self.tester.test
        if (model := self.explorer.model()) is None:
            return None
        forecast = Forecast(model, run.limits, self._trust(replay=False).event_size)
        fallback = self.cost_in_hand(model)
        given = [test.x] if test else []
        given += [self.search.start] * self._start_is_worth_a_test(model, fallback)
        stake = self.last_stake * self.tester.account
        found = candidates(self.explorer, model, forecast, given, left, stake, fallback)
        if self.safe is None:
            size = abs(float(model.costs(model.region.centre[None])[0]))
            loss = self._tuning.loss * max(REGIONS_LOST * found.scale, size)
            fallback = max(found.costs.min() + loss, found.costs.max() + found.scale)
        least = float(np.abs(found.costs).min())
        prices = THRIFT * self._later * least, self._tuning.wrong * least
        return Policy(forecast, found, fallback, self.last_stake, *prices, pace), found, forecast

    def _start_is_worth_a_test(self, model: Model, fallback: float) -> bool:
        """Far from the region, the model is a poor judge of it."""
        run, x = self.search.run, self.search.start
        if not run.allowed(x) or self.cost(model, x) >= fallback:
            return False
        low, high = model.region.box(2 * self._tuning.ladder_reach)
        return self._start_has_kept_limits() or bool(((low <= x) & (x <= high)).all())

    def _start_has_kept_limits(self) -> bool:
        run, x = self.search.run, self.search.start
        seen = run.observations().at(x)
        rows = zip(run.limits, seen, strict=True)
        return bool(seen.size and run.allowed(x) and all(c._excess(v).mean() < 0 for c, v in rows))

    def _needs_last_resort(self, plan: Plan, found: Candidates) -> bool:
        """Whether to test the start on its own record, since the model has little to offer. One
        that is cheaper than the model's best hope is no refuge."""
        start, known = self.search.start, self.search.run.known
        if known(start) < known(found.points[plan.place]):
            return False
        tried = self.failed is not None and (self.failed.test.x == start).all()
        lost = self.safe is None and not self._later and plan.chance <= EVEN
        return lost and not tried and self._start_has_kept_limits()

    def _step(self, kept: int, longest: int) -> None:
        """Leave `kept` replications out of the plans, and begin no test above `longest`."""
        tester, left = self.tester, self.left - kept
        # The first test of a mean runs its course: a rare loss has had little chance to show.
        patient = kept and any(map(is_guarded, self.search.problem.stochastic))
        pace = Pace.WHOLE if self._tuning.least_round else Pace.PATIENT if patient else Pace.QUICK
        if (weighed := self.weigh(left, pace)) is None:
            return self._run(tester.begin(self._answer, left, self.last_stake))
        policy, found, _ = weighed
        plan = policy.best(left, tester.account, longest, self._tuning.haste * bool(kept))
        if self.rounds_left() <= 1 and not kept:
            plan = policy.single(left, tester.account)
        if (test := tester.test) and test.sample:
            gain = policy.going_on(test, left, tester.held)
            if gain >= STAYING * plan.gain and (gain > 0 or self.safe is None):
                return self._run(test)
        if kept and plan.chance <= EVEN:
            pass
        elif self._needs_last_resort(plan, found):
            size = left if left < 4 * self.fewest() else left // 2
            share = self.last_stake if size == left else self.last_stake / 2
            self._run(tester.begin(self.search.start, size, share, policy.pace))
        elif not kept and self._needs_search(plan, left, float(np.abs(found.costs).min())):
            self._explore(max(left // 3, 2 * ROUND), 0.8)
        elif plan.gain > 0 and plan.chance > (HOPELESS if self.safe is None else LONG_SHOT):
            stake = plan.stake * self._prudence(plan.chance)
            self._run(tester.begin(found.points[plan.place], plan.size, stake, plan.pace))
        elif self.safe is not None:
            tester.give_up()
            self._watch()
        else:  # the safest design is the one worth refuting
            safest = int(np.argmin(np.quantile(found.levels, 0.8, axis=1).max(0)))
            stake = self.last_stake / 2 * self._prudence(HOPELESS)
            self._run(tester.begin(found.points[safest], left, stake))
        return None

    def _prudence(self, chance: float) -> float:
        """The factor on the stake of a first design that is likelier to fail than most. A limit
        that is out of reach would otherwise drain the account that later climbs need."""
        odds = max((1 - chance) / chance, FAILING) if self.safe is None else FAILING
        return (1 + FAILING * self._later) / (1 + odds * self._later)

    def _needs_search(self, plan: Plan, left: int, cost: float) -> bool:
        """Whether no test is worth its stake and its time, and there is room to look for one."""
        least = max(2 * self.fewest() + 2 * ROUND, self.search.sampler.spent // 20)
        if self._stalled or self.rounds_left() <= 1 or left < least:
            return False
        rivals = self.safe is not None and self.explorer.region.held.any()
        share = plan.size / (left + self.search.sampler.spent) * rivals
        worthless = plan.chance <= LONG_SHOT or plan.gain <= self._tuning.slight * cost * share
        return worthless and (self.safe is not None or left > self.search.sampler.spent / 3)

    def _run(self, test: Test) -> None:
        """Take a test to its end, or to a look at which another might promise more."""
        self.search.run.recommend(test.x if self.safe is None else self.safe)
        self.search.extend(self._end - self.search.sampler.spent)
        while self.tester.test:
            self.tester.advance()
            assert test.sample is not None
            if test.sample.allowed:
                self._look(test, test.sample)
            else:
                self.tester.give_up()
                self.review()
            if not self.trusted.sound:
                self._end = self.search.sampler.spent
            self.on_change()
            if self.tester.test and self.left >= self.fewest() and test.used > 0:
                return
