"""Limits at another design, from a short sample that is paired with the plan's long one.

So a change that does nothing shows the plan's own figure, and a lucky few replications do not make
a cheaper design look safe.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from .._basics.arrays import Floats
from .._declarations import (
    Columns,
    ConstraintCheck,
    ProbabilityConstraint,
    StochasticConstraint,
    Verdict,
    values_of,
)
from ..stats._paired import beside
from .plan_samples import count


def check_beside(
    constraint: StochasticConstraint, other: Columns, plan: Columns, rivals: int
) -> ConstraintCheck:
    """A guide to whether the other design meets the limit. It is no test."""
    check, n = constraint._check_outputs(other, rivals), count(other)
    if not 1 < n < count(plan) or not math.isfinite(check.estimate):
        return check
    short = {name: values[:n] for name, values in plan.items()}
    level, _ = beside(*(_values(constraint, columns) for columns in (other, short, plan)))
    stderr, sign = level.stderr, 1 if check.side == "upper" else -1
    if isinstance(constraint, ProbabilityConstraint):
        stderr = math.hypot(stderr, _unseen(*map(constraint._overshoot, (other, plan))))
    reach, refuting = (
        stderr * float(stdtrit(n - 1, 1 - risk)) for risk in (check.risk, check.risk / rivals)
    )
    excess = sign * (level.mean - check.limit)
    verdict: Verdict = "feasible" if excess + reach <= 0 else "undecided"
    verdict = "infeasible" if excess > refuting else verdict
    bound = level.mean + sign * reach
    if isinstance(constraint, ProbabilityConstraint):
        bound = max(bound, 0.0)
    return replace(check, estimate=level.mean, bound=bound, stderr=stderr, verdict=verdict)


def _unseen(other: Floats, plan: Floats) -> float:
    """The share of replications that the other design may fail unnoticed: one in its sample, or
    fewer where the plan's would still hold after twice the worst change in any pair."""
    n = len(other)
    if len(np.unique(other)) <= max(n / 2, 2):  # a count or a yes/no shows no near misses
        return 1 / n
    worsening = 2 * max(float((other - plan[:n]).max()), 0.0)
    return min(float(np.mean((plan <= 0) & (plan + worsening > 0))), 1 / n)


def _values(constraint: StochasticConstraint, columns: Columns) -> Floats:
    """Their mean is what the constraint limits."""
    if isinstance(constraint, ProbabilityConstraint):
        return (constraint._overshoot(columns) <= 0).astype(np.float64)
    return values_of(constraint.response, columns)
