"""Spend on prevention along a food chain, so that little is contaminated at any stage.

At a stage with effort u, the contaminated share X becomes Λ(1 − u)(1 − X) + (1 − Γu)X, for a random
spread Λ and cure Γ. Minimize the cost, with each stage's share likely to be under a limit. The
first stage's effort has no effect. After Shin and Pasupathy (2010), and Hu, Hu, Xu and Wang.
"""

import math
from collections.abc import Sequence
from typing import Any

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._best_known import best_known
from ._instances import numbered
from ._parameters import (
    one_each,
    require_count,
    require_flag,
    require_positive,
    require_probability,
)

SPREADS, CURES = 0, 1  # the first stage's share is the first spread


@jit
def _beta(stream: Any, b: float) -> float:
    """Beta(1, b), by inversion."""
    return 1 - math.exp(-exponential(stream, 1 / b))


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    first_b, spread_b, cure_b = parameters
    out[0] = share = _beta(rng[SPREADS], first_b)
    for stage in range(1, len(x)):
        spread, cure = _beta(rng[SPREADS], spread_b), _beta(rng[CURES], cure_b)
        share = spread * (1 - x[stage]) * (1 - share) + (1 - cure * x[stage]) * share
        out[stage] = share


def problem(
    binary: bool = False,
    stages: int = 5,
    costs: float | Sequence[float] = 1.0,
    limit: float = 0.1,
    probability: float = 0.8,
    first_b: float = 30.0,
    spread_b: float = 5.67,
    cure_b: float = 0.429,
) -> simopt.Problem:
    """Build the problem.

    Args:
        binary: Whether an effort is all or nothing. No stage after the first can then be
            skipped, unless the spread is slower: try stages=12 and spread_b=40.
        stages: The length of the chain.
        costs: Of full effort: one number, or one for each stage.
        limit: On the contaminated share.
        probability: With which each stage must keep to it.
        first_b: The first stage's share is Beta(1, this).
        spread_b: Λ is Beta(1, this).
        cure_b: Γ is Beta(1, this).
    """
    require_flag(binary=binary)
    require_count(2, 200, stages=stages)
    require_probability(limit=limit, probability=probability)
    require_positive(first_b=first_b, spread_b=spread_b, cure_b=cure_b)
    prices, shares = one_each("costs", costs, stages), numbered("share", stages)
    effort = (simopt.Integer if binary else simopt.Real)(0, 1, start=1)
    shapes = tuple(map(float, (first_b, spread_b, cure_b)))
    return simopt.Problem(
        Kernel(replicate, responses=shares, parameters=shapes, sources=2),
        variables={"effort": simopt.Vector(effort, range(1, stages + 1))},
        minimize=lambda x: float(prices @ x["effort"]),
        constraints=[
            simopt.ProbabilityConstraint(share, at_most=limit, probability=probability)
            for share in shares
        ],
        optimum=best_known(problem, locals()),
        budget=10_000,
        postreplications=10_000,
        name="contamination",
    )
