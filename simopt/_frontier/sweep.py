"""A ladder at each limit, from the tightest to the loosest, on one ledger and one account.

Each pass hands its risk on to the next limit, and each confirmed design is in hand for every looser
one, which then needs a test of its own only for a cheaper design.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._evaluation import UNKNOWN
from .._ladder import Ladder, outcome_of_ladder, smallest_test
from .._modelling import Formulation
from .._solving import CONFIRMATION, Campaign
from .._verdicts import withheld
from ..stats._estimate import known
from .axis import Axis
from .result import FrontierPoint

OPENING_SHARE = 0.1
"""Of the budget, the solver's search at the loosest limit, where failures show the mix best."""
SEARCHING_SHARE, SOLVER_SHARE = 0.1, 0.05
"""Of a limit's replications: the ladder's search, and the solver's before it."""
RARITY = 1 / 3
"""A limit's share grows as this power of how rare a failure must be. That is the best split where
the loss is in proportion to the margin in log odds, which is about 1/√(expected failures)."""


def searched(
    campaign: Campaign,
    problem: Formulation,
    replications: int,
    test_size: int,
    begin: Floats | None,
) -> Floats:
    """The codes of the solver's answer."""
    search = campaign.new_search(problem, max(replications, 1), test_size, begin)
    campaign.conduct(search)
    return search.sampler.codes(search.run.recommended)


def _nearly_confirmed(ladder: Ladder) -> bool:
    """Whether it holds no design, though the last that it tested kept the limits on average."""
    failed = None if ladder.in_hand or ladder.fallback is not None else ladder.failed
    return failed is not None and bool((failed.sample.excess < 0).all())


class LimitSweep:
    """Its points are as far as it has got, if it is interrupted."""

    def __init__(self, axis: Axis, campaign: Campaign, limits: Sequence[float]) -> None:
        self._axis, self._campaign = axis, campaign
        self._limits = sorted(limits, key=lambda limit: axis.looser * limit)
        """The tightest first."""
        self._ladders: dict[float, Ladder] = {}
        self._finished: set[float] = set()
        self.notes: list[str] = []

    def run(self, begin: Floats | None) -> None:
        axis, campaign, limits = self._axis, self._campaign, self._limits
        campaign.announce(f"search at {limits[-1]:g}")
        opening = int(OPENING_SHARE * campaign.left)
        begin = searched(campaign, axis.at(limits[-1]), opening, campaign.left, begin)
        weights, account, safe = self._weights(), 1.0, None
        for place, limit in enumerate(limits):
            problem, share = axis.at(limit), weights[place] / weights[place:].sum()
            size = min(max(int(share * campaign.left), 2 * smallest_test(problem)), campaign.left)
            campaign.announce(f"confirmation at {limit:g}")
            solving = int(SOLVER_SHARE * size * (1 if place else 2))
            search = campaign.new_search(problem, solving, size // 2, begin)
            campaign.conduct(search)
            self.notes += [
                n for n in search.journal.notes if not n.startswith(campaign.solver.name)
            ]
            if not search.run.allowed(search.run.recommended):
                continue
            ladder = self._ladders[limit] = campaign.new_ladder(search, account)
            ladder.fallback = safe
            with campaign.charging(search.sampler, CONFIRMATION):
                ladder.begin()
                later = len(limits) - 1 - place
                ladder.climb(size - search.sampler.spent, int(SEARCHING_SHARE * size), later)
            again = min(max(size // 2, ladder.fewest()), campaign.left // 3)
            if later and again >= ladder.fewest() and _nearly_confirmed(ladder):
                with campaign.charging(search.sampler, CONFIRMATION):
                    ladder.climb(again, 0, later)
            self._finished.add(limit)
            account, begin = (
                ladder.tester.account,
                search.sampler.codes(ladder.explorer.region.centre),
            )
            safe = None
            for earlier in self._ladders.values():  # a rare event may have come to light
                earlier.review()
                safe = earlier.in_hand.test.x if earlier.in_hand else safe

    def points(self) -> dict[float, FrontierPoint]:
        """A design that is confirmed for one limit serves every looser one, if it is better."""
        points, best, sign = {}, None, self._axis.problem.sign
        for limit in self._limits:
            own = self._point(limit)
            cost = sign * own.objective.mean
            if own.verdict == "feasible" and (best is None or cost < sign * best.objective.mean):
                best = own
            points[limit] = (
                own if best in (None, own) else replace(best, limit=limit, unproved=None)
            )
        return points

    def _weights(self) -> Floats:
        if self._axis.field != "probability":
            return np.ones(len(self._limits))
        return np.asarray((1 - np.array(self._limits)) ** -RARITY)

    def _point(self, limit: float) -> FrontierPoint:
        ladder, axis = self._ladders.get(limit), self._axis
        judged = ladder and (ladder.in_hand or ladder.failed)
        outcome = ladder and outcome_of_ladder(ladder, None, limit in self._finished, today=False)
        if not ladder or not judged or not outcome:
            return self._untested(limit, ladder)
        if ladder.search.missed_the_rules:
            outcome = replace(outcome, constraints=withheld(outcome.constraints))
        outputs = judged.sample.outputs if outcome.constraints[0].n else None
        return FrontierPoint(
            limit=limit,
            x=outcome.x,
            objective=outcome.objective,
            verdict=outcome.verdict,
            service=axis.service(limit, outputs) if outputs else None,
            bound=axis.bound(outcome.constraints, outputs) if outputs else None,
            constraints=outcome.constraints,
            responses=outcome.responses,
            tested_at=limit,
            unproved=outcome.unproved,
            notes=outcome.notes,
        )

    def _untested(self, limit: float, ladder: Ladder | None) -> FrontierPoint:
        problem, codes = self._axis.problem, self._campaign.start
        if ladder:
            codes = ladder.search.sampler.codes(ladder.search.run.recommended)
        certain = problem.response is None and not problem.broken_rules(codes)
        objective = known(problem.known(codes)) if certain else UNKNOWN
        note = "No design was tested for this limit."
        return FrontierPoint(
            limit, problem.layout.decode(codes), objective, "undecided", notes=(note,)
        )
