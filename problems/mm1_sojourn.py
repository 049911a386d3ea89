"""M/M/1 queue from empty: choose the service rate to cut the customers' time in the system.

Minimize the mean sojourn of the customers after the warm-up + cost·μ².
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._parameters import require_count, require_nonnegative, require_positive

ARRIVALS, SERVICE = 0, 1  # sources of randomness
BEST_RATE = 2.829296


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    arrival_rate, warm_up, customers = parameters
    mean_gap, mean_service = 1 / arrival_rate, 1 / x[0]
    sojourn = busy = total = total_busy = 0.0
    for customer in range(warm_up + customers):
        wait = max(sojourn - exponential(rng[ARRIVALS], mean_gap), 0.0)  # Lindley's recursion
        service = exponential(rng[SERVICE], mean_service)
        sojourn = wait + service
        if slopes is not None:
            busy = busy * (wait > 0) + service  # all service so far in this busy period
        if customer >= warm_up:
            total += sojourn
            total_busy += busy
    out[0] = total / customers
    if slopes is not None:
        slopes[0] = -total_busy * mean_service / customers


def mean_sojourn(service: float, arrival: float, warm_up: int, customers: int) -> float:
    """The exact mean, by Spitzer's identity: E[Wₙ] = Σ E[Sₖ⁺]/k over k < n."""
    from scipy.special import betainc

    k, share = np.arange(1, warm_up + customers), arrival / (arrival + service)
    terms = betainc(k, k + 1, share) / service - betainc(k + 1, k, share) / arrival
    waits = np.concatenate([[0.0], np.cumsum(terms)])
    return float(waits[warm_up:].mean() + 1 / service)


def problem(
    arrival_rate: float = 1.5, cost: float = 0.1, warm_up: int = 50, customers: int = 200
) -> simopt.Problem:
    """Build the problem.

    Args:
        arrival_rate: Customers in a unit of time.
        cost: The price of speed: rate μ costs cost·μ².
        warm_up: Customers before counting starts.
        customers: Customers counted.
    """
    require_positive(arrival_rate=arrival_rate)
    require_nonnegative(cost=cost)
    require_count(0, warm_up=warm_up)
    require_count(customers=customers)

    def exact(x: dict[str, Any]) -> float:
        rate = float(x["service_rate"])
        return mean_sojourn(rate, arrival_rate, warm_up, customers) + cost * rate**2

    optimum = None
    if (arrival_rate, cost, warm_up, customers) == problem.__defaults__:
        best = {"service_rate": BEST_RATE}
        source = "python -m benchmarks references mm1_sojourn"
        optimum = simopt.Optimum(exact(best), best, source=source)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["sojourn"],
            parameters=(float(arrival_rate), warm_up, customers),
            sources=2,
            derivatives={"d_sojourn": 1},
        ),
        variables={"service_rate": simopt.Real(0.1, 20, start=5)},
        minimize="sojourn",
        known_term=lambda x: cost * x["service_rate"] ** 2,
        gradients=simopt.Pathwise({"sojourn": "d_sojourn"}),
        exact=exact,
        optimum=optimum,
        name="mm1_sojourn",
    )
