"""Choose the ages at which parts that wear out are replaced, before they fail.

Lives are Weibull, and a failure costs more than a planned replacement. Minimize the cost a month
in the long run. Past a part's usual life, its age hardly matters. The numbers are made up.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, uniform

from ._parameters import require_count

PARTS = np.array([[10.0, 2.0, 8.0], [24.0, 3.0, 20.0], [40.0, 4.0, 12.0]])
"""Each part's Weibull scale in months, its shape, and the cost of a failure. A planned one is 1."""
YOUNGEST, OLDEST, FIRST_AGE = 0.5, 60.0, 2.0


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    parts, months = parameters
    total = 0.0
    for k in range(len(x)):
        scale, shape, failure = parts[k, 0], parts[k, 1], parts[k, 2]
        # The first life is what is left of one in the steady state, so the mean is exact.
        now, cost = -1.0, 0.0
        while now < 0:
            life = scale * exponential(rng[k], 1.0) ** (1 / shape)
            now = min(life, x[k]) - x[k] * uniform(rng[k])
        while now < months:
            cost += failure if life < x[k] else 1.0
            life = scale * exponential(rng[k], 1.0) ** (1 / shape)
            now += min(life, x[k])
        total += cost
    out[0] = total / months


def rates(ages: Any) -> Any:
    """Each part's cost a month, by the renewal-reward theorem."""
    from scipy.special import gamma, gammainc

    scale, shape, failure = PARTS.T
    hazard = (ages / scale) ** shape
    length = scale * gamma(1 + 1 / shape) * gammainc(1 / shape, hazard)
    return (failure - (failure - 1) * np.exp(-hazard)) / length


def problem(months: int = 120) -> simopt.Problem:
    """Build the problem.

    Args:
        months: The length of a replication.
    """
    require_count(1, 10**6, months=months)
    ages = np.arange(YOUNGEST, OLDEST, 0.002)
    best = ages[rates(ages[:, None]).argmin(axis=0)].round(3)
    names = [f"age_{k + 1}" for k in range(len(PARTS))]
    return simopt.Problem(
        Kernel(
            replicate, responses=["cost"], parameters=(PARTS, float(months)), sources=len(PARTS)
        ),
        variables=dict.fromkeys(names, simopt.Real(YOUNGEST, OLDEST, start=FIRST_AGE)),
        minimize="cost",
        exact=lambda x: float(rates(np.array([x[name] for name in names])).sum()),
        optimum=simopt.Optimum(float(rates(best).sum()), best.tolist(), source="a fine grid"),
        name="replacement",
    )
