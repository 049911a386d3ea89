"""Which cases bind, from a few replications of each on common random numbers."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._declarations import (
    Columns,
    ConstraintCheck,
    ProbabilityConstraint,
    StochasticConstraint,
    responses_of,
)
from .._modelling import Formulation
from .._verdicts import fewest_replications, is_guarded, tested_risk
from .cases import Case

SURE = 5.0
"""The standard errors by which a case that does not bind should clear its limit."""
NORMAL = NormalDist()
SEVERITY = {"feasible": 0, "undecided": 1, "infeasible": 2}
Tested = list[tuple[Case, int, ConstraintCheck]]
"""A check for each case and limit."""


class Level(NamedTuple):
    """Where a design stands with one limit, in the units of its overshoot."""

    excess: float
    """Above 0, the limit is broken. It is a mean, or for a chance a quantile."""
    deviation: float
    """Of one replication."""

    @property
    def is_near(self) -> bool:
        return self.excess + 2 * self.deviation > 0


def level_of(constraint: StochasticConstraint, outputs: Columns) -> Level:
    overshoot = constraint._overshoot(outputs)
    excess, deviation = float(overshoot.mean()), float(overshoot.std())
    if isinstance(constraint, ProbabilityConstraint):
        p, n = constraint.probability, len(overshoot)
        seen = n * (1 - p) >= 3 and 2 * len(np.unique(overshoot)) > n
        excess = (
            float(np.quantile(overshoot, p)) if seen else excess + NORMAL.inv_cdf(p) * deviation
        )
    return Level(excess, deviation)


def tests_needed(
    problem: Formulation, cases: Sequence[Case], outputs: Sequence[Columns]
) -> list[float]:
    """For each case, the replications that would confirm a design which just passes in the
    harshest. They are infinite for that one, if its limit is near or no limit is."""
    needs, hardest = [0.0] * len(cases), []
    for limit, constraint in enumerate(problem.stochastic):
        event = problem.simulator._event_size(responses_of(constraint.response)[0])
        levels = {
            k: level_of(constraint, outputs[k]) for k, c in enumerate(cases) if limit in c.limits
        }
        harshest = max(levels, key=lambda k: (levels[k].excess, math.isinf(needs[k]), k))
        hardest.append(harshest)
        for k, level in levels.items():
            if k == harshest and level.is_near:
                needs[k] = math.inf
            gap = max(levels[harshest].excess, 0) - level.excess
            deviation = max(level.deviation, 0.25 * levels[harshest].deviation)
            needs[k] = max(needs[k], _need(constraint, gap / max(deviation, 1e-9 * gap, 1e-300)))
            if is_guarded(constraint) and not deviation and 0 < -level.excess < event < math.inf:
                # It never varies, so the test must make an unseen event too rare to matter.
                runs = math.log(tested_risk(constraint)) / math.log1p(level.excess / event)
                needs[k] = max(needs[k], runs + 1)
    if not any(map(math.isinf, needs)):
        return [math.inf if k in hardest else need for k, need in enumerate(needs)]
    return needs


def _need(constraint: StochasticConstraint, gap: float) -> float:
    """`gap` is in standard deviations of one replication."""
    if gap <= 1e-9:
        return math.inf
    if not isinstance(constraint, ProbabilityConstraint):
        return max((SURE / gap) ** 2, 2 * fewest_replications(constraint))
    allowed = 1 - constraint.probability
    expected = NORMAL.cdf(NORMAL.inv_cdf(allowed) - gap / 2)  # halved, for a tail that is long
    spread = (math.sqrt(allowed) + math.sqrt(expected)) / 2
    return max((SURE * spread / (allowed - expected)) ** 2, 2 * fewest_replications(constraint))


def harshness(check: ConstraintCheck) -> tuple[int, float]:
    """Then by how far the estimate is toward its limit, in shares of the limit."""
    past = (check.estimate - check.limit) * (1 if check.side == "upper" else -1)
    scale = 1 - check.limit if check.side == "lower" and check.limit < 1 else check.limit
    return SEVERITY[check.verdict], float(np.nan_to_num(past / (abs(scale) or 1), nan=-math.inf))


def worst_of(tested: Tested) -> tuple[ConstraintCheck, ...]:
    limits = sorted({limit for _, limit, _ in tested})
    return tuple(max((c for _, k, c in tested if k == limit), key=harshness) for limit in limits)
