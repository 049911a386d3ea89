"""The walk along the limits: out to the tightest while searching, and back while confirming.

The way out finds a design for each limit from that for the last, and shows which limits are
hopeless. On the way back each limit has a confirmed design to fall back on, and needs no test of
its own unless it promises a cheaper one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._confirmation.budget import smallest_test
from .._confirmation.outcome import Outcome
from .._evaluation.estimates import UNKNOWN
from .._modelling.constraints import overall_verdict
from ..stats._estimate import known
from .account import Account
from .axis import Axis
from .pool import Pool, Visit
from .result import FrontierPoint

OUTWARD_SHARE, FIRST_WEIGHT = 0.3, 3.0
"""Of the budget, the way out. Its first search starts far away, and counts as so many others."""
RETURN_SHARE = 0.05
"""Of a limit's replications on the way back, those that search before its confirmation."""
HOPELESS, HOPELESS_WEIGHT = 3.0, 0.25
"""A limit that the best design breaks by so many standard errors gets this much of a share."""


class Walk:
    """Its points are as far as it has got, if it is interrupted."""

    def __init__(self, axis: Axis, pool: Pool, limits: Sequence[float]) -> None:
        self._axis, self._pool, self._account = axis, pool, Account(axis.problem)
        self._limits = sorted(limits, key=lambda limit: axis.looser * limit)
        """The tightest first."""
        self._found: dict[float, Floats] = {}
        self._hopeless: set[float] = set()
        self._tested: dict[float, FrontierPoint] = {}

    def run(self, begin: Floats | None) -> None:
        self._go_out(begin)
        for place, limit in enumerate(self._limits):
            self._confirm(limit, self._limits[place + 1 :])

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

    def _go_out(self, begin: Floats | None) -> None:
        pool, count = self._pool, len(self._limits)
        each = OUTWARD_SHARE * pool.left / (count - 1 + FIRST_WEIGHT)
        confirming = int((1 - OUTWARD_SHARE) * pool.left / count)
        for place, limit in enumerate(reversed(self._limits)):
            pool.announce(f"search at {limit:g}")
            problem = self._axis.at(limit, self._account.stake(count))
            replications = max(int(each * (1 if place else FIRST_WEIGHT)), 1)
            visit = pool.search(problem, replications, confirming, begin)
            begin = self._found[limit] = visit.answer
            if _is_hopeless(visit):
                self._hopeless.add(limit)

    def _confirm(self, limit: float, later: Sequence[float]) -> None:
        axis, pool = self._axis, self._pool
        safe = self._best(limit)
        codes = None if safe is None else axis.problem.layout.encode(safe.x)
        shares, last = [], self._found[limit]
        for other in later:
            shares.append(self._weight(other) * (1 if (self._found[other] != last).any() else 0.3))
            last = self._found[other]
        weight = self._weight(limit)
        stake = weight * self._account.stake(1 + sum(shares))
        problem = axis.at(limit, stake)
        replications = int(pool.left * weight / (weight + sum(shares)))
        replications = min(max(replications, smallest_test(problem) * 2), pool.left)
        if replications < 2:
            return
        pool.announce(f"confirmation at {limit:g}")
        searching = max(int(RETURN_SHARE * replications), 1)
        confirming = replications - searching
        visit = pool.search(problem, searching, confirming, self._found[limit], codes)
        if later and codes is not None and not _promises_less(visit, codes):
            return
        outcome = pool.confirm(visit, confirming)
        self._account.settle(stake, outcome)
        if outcome is not None:
            self._tested[limit] = self._point(limit, outcome, visit)

    def _weight(self, limit: float) -> float:
        return HOPELESS_WEIGHT if limit in self._hopeless else 1.0

    def _best(self, limit: float) -> FrontierPoint | None:
        point = self.points()[limit]
        return point if point.verdict == "feasible" else None

    def _cost(self, point: FrontierPoint) -> float:
        return self._axis.problem.sign * point.objective.mean

    def _point(self, limit: float, outcome: Outcome, visit: Visit) -> FrontierPoint:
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


def _is_hopeless(visit: Visit) -> bool:
    descent = visit.search.journal.descent
    if descent is None or descent.model is None:
        return False
    model = descent.model
    levels, variances = (part[: model.limits] for part in model.predict(descent.centre[None]))
    return bool((levels > HOPELESS * np.sqrt(variances)).any())


def _promises_less(visit: Visit, codes: Floats) -> bool:
    """Whether the search's answer may be better than the design with these codes."""
    run = visit.search.run
    safe = visit.search.sampler.points(codes)
    if run.objective_is_known:
        return run.known(run.recommended) < run.known(safe)
    return bool((run.recommended != safe).any())
