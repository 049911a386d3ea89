"""Two pairs of components in parallel, each pair in series: choose the failure rate (Arsham).

The lifetime is max(min(Y₁, Y₂), min(Y₃, Y₄)), with mean 3/(4v) at rate v. Maximize it less
cost/v².
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._parameters import require_positive

COMPONENTS = 4


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    mean = 1 / x[0]
    a, b = exponential(rng[0], mean), exponential(rng[0], mean)
    c, d = exponential(rng[0], mean), exponential(rng[0], mean)
    out[0] = max(min(a, b), min(c, d))
    if slopes is not None:
        slopes[0] = COMPONENTS * mean - (a + b + c + d)
        slopes[1] = -COMPONENTS * mean * mean
        slopes[2] = a + b + c + d


def log_density(total: Any, x: dict[str, Any]) -> Any:
    """The log-likelihood of four lifetimes, from their sum."""
    return COMPONENTS * math.log(x["rate"]) - x["rate"] * total[:, 0]


def problem(
    cost: float = 0.15, low: float = 0.1, high: float = 2.0, start: float = 0.5
) -> simopt.Problem:
    """Build the problem.

    Args:
        cost: The price of reliable parts: rate v costs cost/v².
        low: The least rate.
        high: The greatest rate.
        start: The rate at the start.
    """
    require_positive(cost=cost, low=low, high=high)

    def exact(x: dict[str, Any]) -> float:
        return float(3 / (4 * x["rate"]) - cost / x["rate"] ** 2)

    best = {"rate": min(max(8 * cost / 3, low), high)}
    return simopt.Problem(
        Kernel(
            replicate, responses=["lifetime"], derivatives={"score": 1, "d_score": 1, "total": 1}
        ),
        variables={"rate": simopt.Real(low, high, start=start)},
        maximize="lifetime",
        known_term=lambda x: -cost / x["rate"] ** 2,
        gradients=simopt.Score(
            curvature="d_score", likelihood=simopt.Likelihood("total", log_density)
        ),
        exact=exact,
        optimum=simopt.Optimum(exact(best), best, source="v = 8·cost/3"),
        name="reliability",
    )
