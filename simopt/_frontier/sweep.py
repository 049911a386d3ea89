"""The walk along the limits: out to the tightest while searching, and back while confirming.

The way out finds a design for each limit from that for the last, and ends at one that cannot be
met. On the way back each limit has a confirmed design to fall back on, and needs no test of its own
unless it promises a cheaper one. What is left goes to the limits that fell furthest short of that.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._confirmation.budget import smallest_test
from .._confirmation.outcome import Outcome
from .._declarations import overall_verdict
from .._evaluation.estimates import UNKNOWN
from ..stats._estimate import known
from .account import Account
from .axis import Axis
from .result import FrontierPoint
from .shared_search import LimitSearch, SharedSearch

OUTWARD_SHARE, FIRST_WEIGHT = 0.3, 3.0
"""Of the budget, the way out. Its first search starts far away, and counts as so many others."""
OUTWARD_TESTS = 4
"""It aims as if its tests were so many times longer: designs near a limit say most about it."""
RETURN_SHARE = 0.05
"""Of a limit's replications on the way back, those that search before its confirmation."""
HOPELESS, PERSISTENCE = 2.0, 2
"""A limit is tested at once if the best design breaks it by so many standard errors, even after
so many more searches. Unless it passes, it and the tighter ones get only what the looser leave."""
REPEAT_WEIGHT = 0.3
"""The share that is kept for a limit whose design looks the same as the last one's."""
RARITY = 1 / 3
"""A test's share grows as this power of how rare a failure must be. That is the best split where
the loss is in proportion to the margin in log odds, which is about 1/√(expected failures)."""
SECOND_TRIES = 1.0
"""The shares that are kept for the limits that fare worst."""
LOSS_FACTOR = 2.0
"""A failed test costs the step to the next design, and about as much again in lost risk."""


class LimitSweep:
    """Its points are as far as it has got, if it is interrupted."""

    def __init__(self, axis: Axis, pool: SharedSearch, limits: Sequence[float]) -> None:
        self._axis, self._pool, self._account = axis, pool, Account(axis.problem)
        self._limits = sorted(limits, key=lambda limit: axis.looser * limit)
        """The tightest first."""
        self._found: dict[float, Floats] = {}
        self._promised: dict[float, float] = {}
        """The latest search's design for each limit, and its objective, signed for minimizing."""
        self._usual = 0.0
        """The replications for one limit on the way back."""
        self._tested: dict[float, FrontierPoint] = {}

    def run(self, begin: Floats | None) -> None:
        limits = self._go_out(begin)
        kept = SECOND_TRIES * min(len(limits) - 1, 4) / 4
        for place, limit in enumerate(limits):
            later = zip(limits[place:], limits[place + 1 :], strict=False)
            self._confirm(limit, kept + sum(self._weight(b, after=a) for a, b in later))
        tried: set[float] = set()
        while (worst := self._worst(tried)) is not None:
            tried.add(worst)
            spare = self._pool.left / self._usual - self._weight(worst)
            self._confirm(worst, spare if spare > 0.7 else 0.0)

    def points(self) -> dict[float, FrontierPoint]:
        """A design that is confirmed for one limit serves every looser one, if it is better."""
        points, best = {}, None
        for limit in self._limits:
            own = self._tested.get(limit) or self._untested(limit)
            if own.verdict == "feasible" and (best is None or self._cost(own) < self._cost(best)):
                best = own
            points[limit] = (
                own if best in (None, own) else replace(best, limit=limit, unproved=None)
            )
        return points

    def _go_out(self, begin: Floats | None) -> list[float]:
        """Gives the limits that are left to confirm, the tightest first."""
        pool, count = self._pool, len(self._limits)
        each = OUTWARD_SHARE * pool.left / (count - 1 + FIRST_WEIGHT)
        self._usual = (1 - OUTWARD_SHARE) * pool.left / count
        for place, limit in enumerate(reversed(self._limits)):
            pool.announce(f"search at {limit:g}")
            problem = self._axis.at(limit, self._account.stake(count))
            replications = max(int(each * (1 if place else FIRST_WEIGHT)), 1)
            for _ in range(1 + PERSISTENCE):
                visit = pool.search(problem, replications, int(OUTWARD_TESTS * self._usual), begin)
                begin, replications = self._note(limit, visit), max(int(each), 1)
                if not _is_hopeless(visit) or pool.left < count * self._usual / 2:
                    break
            if _is_hopeless(visit):
                self._confirm(limit, 2 * place + (count - place - 1) / 2)
                if limit in self._tested and self._tested[limit].verdict != "feasible":
                    for tighter in self._limits[: count - place - 1]:
                        self._note(tighter, visit)
                    return self._limits[count - place :]
        return self._limits

    def _confirm(self, limit: float, others: float) -> None:
        """Spend a limit's share of the replications and the risk, and leave `others` shares."""
        axis, pool, weight = self._axis, self._pool, self._weight(limit)
        safe = self.points()[limit]
        codes = axis.problem.layout.encode(safe.x) if safe.verdict == "feasible" else None
        stake = self._account.stake(1 + others)
        problem = axis.at(limit, stake)
        replications = int(pool.left * weight / (weight + others))
        replications = min(max(replications, smallest_test(problem) * 2), pool.left)
        searching = max(int(RETURN_SHARE * replications), 1)
        if (confirming := replications - searching) < smallest_test(problem):
            return
        pool.announce(f"confirmation at {limit:g}")
        visit = pool.search(problem, searching, confirming, self._found[limit], codes)
        self._note(limit, visit)
        if codes is not None:
            step = self._cost(safe) - self._promised[limit]
            if not step > 0 or (visit.answer == codes).all():
                return
            if descent := visit.search.journal.descent:
                descent.most_loss = LOSS_FACTOR * step
        outcome = pool.confirm(visit, confirming)
        self._account.settle(stake, outcome)
        if outcome is not None:
            point, before = self._point(limit, outcome, visit), self._tested.get(limit)
            self._tested[limit] = min(point, before or point, key=self._rank)

    def _note(self, limit: float, visit: LimitSearch) -> Floats:
        self._found[limit], self._promised[limit] = visit.answer, visit.objective
        return visit.answer

    def _worst(self, tried: set[float]) -> float | None:
        """The limit that has most to gain from another try, if any has."""
        gains = {}
        for limit, point in self.points().items():
            if limit not in tried and limit in self._found and point.verdict != "infeasible":
                cost = self._cost(point) if point.verdict == "feasible" else math.inf
                gains[limit] = cost - self._promised[limit]
        return max(
            (k for k in reversed(gains) if gains[k] > 0), key=gains.__getitem__, default=None
        )

    def _weight(self, limit: float, after: float | None = None) -> float:
        """A limit's share of the tests' replications; about 1 on average."""
        same = after is not None and (self._found[limit] == self._found[after]).all()
        weight = REPEAT_WEIGHT if same else 1.0
        if self._axis.field == "probability":
            rarities = (1 - np.array([limit, *self._limits])) ** -RARITY
            weight *= float(rarities[0] / rarities[1:].mean())
        return weight

    def _rank(self, point: FrontierPoint) -> tuple[bool, float]:
        passed = point.verdict == "feasible"
        return not passed, self._cost(point) if passed else 0.0

    def _cost(self, point: FrontierPoint) -> float:
        return self._axis.problem.sign * point.objective.mean

    def _point(self, limit: float, outcome: Outcome, visit: LimitSearch) -> FrontierPoint:
        checks = outcome.constraints
        if visit.search.missed_the_rules:
            checks = tuple(replace(check, verdict="undecided") for check in checks)
        outputs = self._pool.tested(outcome)
        return FrontierPoint(
            limit=limit,
            x=outcome.x,
            objective=outcome.objective,
            verdict=overall_verdict(checks),
            service=self._axis.service(limit, outputs) if outputs else None,
            bound=self._axis.bound(checks, outputs) if outputs else None,
            constraints=checks,
            responses=outcome.responses,
            tested_at=limit,
            unproved=outcome.unproved,
            notes=_own_notes(outcome),
        )

    def _untested(self, limit: float) -> FrontierPoint:
        for looser in self._limits[self._limits.index(limit) :]:
            if (point := self._tested.get(looser)) and point.verdict == "infeasible":
                return replace(point, limit=limit, notes=())
        problem, codes = self._axis.problem, self._found.get(limit, self._pool.start)
        certain = problem.response is None and not problem.broken_rules(codes)
        objective = known(problem.known(codes)) if certain else UNKNOWN
        note = "No design was tested for this limit."
        return FrontierPoint(
            limit, problem.layout.decode(codes), objective, "undecided", notes=(note,)
        )


def _own_notes(outcome: Outcome) -> tuple[str, ...]:
    """Without those that compare the design with another: the curve does that itself."""
    others = ("worse than the start", "looks feasible too")
    return tuple(note for note in outcome.notes if not any(mark in note for mark in others))


def _is_hopeless(visit: LimitSearch) -> bool:
    descent = visit.search.journal.descent
    if descent is None or descent.model is None:
        return False
    model = descent.model
    levels, variances = (part[: model.limits] for part in model.predict(descent.centre[None]))
    return bool((levels > HOPELESS * np.sqrt(variances)).any())
