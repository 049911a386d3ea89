"""Split a fund among assets for the best mean return, with a large loss unlikely.

Yearly returns are normal, and move together through the market and three sectors. The first asset
is close to cash, and the second is a bond that tends to rise when the market falls. A replication
is one year, and gives the loss in percent. The shares sum to 1, so more of one is not safer.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal, scratch

from ._instances import Instance, numbered, priced, values

FACTORS, SECTORS, CASH_RETURN, TIGHT_SHARE = 4, 3, 2.0, 0.6


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    means, loadings, own = parameters
    factors = scratch(FACTORS)
    for k in range(FACTORS):
        factors[k] = normal(rng[0])
    out[0] = 0.0
    for asset in range(len(x)):
        gain = means[asset] + own[asset] * normal(rng[0])
        for k in range(FACTORS):
            gain += loadings[asset, k] * factors[k]
        out[0] -= x[asset] * gain


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of assets, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("portfolio", size, instance)
    spreads, correlations = made.numbers(20, 45), np.zeros((size, FACTORS))
    spreads[:2] = 0.5, made.number(5, 9)
    correlations[:, 0] = 0, -made.number(0.1, 0.3), *made.numbers(0.45, 0.75, size - 2)
    for asset in range(2, size):
        correlations[asset, 1 + asset % SECTORS] = made.number(0.2, 0.5)
    means = (CASH_RETURN + spreads * made.numbers(0.15, 0.35)).round(2)
    loadings, own = spreads[:, None] * correlations, spreads * np.sqrt(1 - (correlations**2).sum(1))
    most, wanted = made.pick(3, 4, 5), made.pick(0.9, 0.95)

    names, high = numbered("share", size), np.full(size, 1 if made.loose else TIGHT_SHARE)
    high[0], start = 1, np.zeros(size)
    if made.start == "safe":
        start[:2] = 0.8, 0.2
    elif made.start == "infeasible":
        start[[0, spreads.argmax()]] = 1 - TIGHT_SHARE, TIGHT_SHARE
    else:  # the middle of the box does not sum to 1
        start[:] = 1 / size

    def safe(x: Any) -> float:
        shares = values(x, names)
        return NormalDist(-shares @ means, math.hypot(*shares @ loadings, *shares * own)).cdf(most)

    ranges = zip(names, high.tolist(), start.tolist(), strict=True)
    return simopt.Problem(
        Kernel(replicate, responses=["loss"], parameters=(means, loadings, own)),
        variables={name: simopt.Real(0, top, start=share) for name, top, share in ranges},
        maximize=priced(names, means),
        constraints=[
            simopt.ProbabilityConstraint("loss", at_most=most, probability=wanted, exact=safe),
            simopt.LinearConstraint(dict.fromkeys(names, 1), equal_to=1, name="shares sum to 1"),
        ],
        budget=made.budget,
        name="portfolio",
    )
