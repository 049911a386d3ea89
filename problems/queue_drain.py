"""The cost of emptying an M/M/1 queue (Glynn and Sanders, example 4.5); it checks gradients.

The queue starts with m customers and costs 1 + cost·θ for each unit of time until it is empty.
The mean, m(1 + cost·θ)/(θ − λ), only falls, so the optimum is the upper bound.
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, jit, uniform

from ._parameters import require_count, require_nonnegative, require_positive


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    service = x[0]
    customers, arrival, cost = parameters
    rate = arrival + service
    number, arrivals = customers, 0
    while number > 0:
        arrives = uniform(rng[0]) < arrival / rate
        arrivals += arrives
        number += 1 if arrives else -1
    departures = customers + arrivals
    jumps = arrivals + departures
    out[0] = jumps * (1 + cost * service) / rate  # each jump stands for its mean holding time
    if slopes is not None:
        slopes[0] = (departures * arrival / service - arrivals) / rate
        slopes[1] = jumps * (cost * arrival - 1) / rate**2
        slopes[2], slopes[3] = jumps, departures


def problem(
    customers: int = 5,
    arrival_rate: float = 1.0,
    cost: float = 0.25,
    low: float = 1.5,
    high: float = 6.0,
    start: float = 2.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        customers: m, the queue's length at the start.
        arrival_rate: λ.
        cost: The price of a unit of service rate for a unit of time.
        low: The least service rate; it must be above λ.
        high: The greatest service rate.
        start: The service rate at the start.
    """
    require_count(customers=customers)
    require_positive(arrival_rate=arrival_rate, low=low, high=high)
    require_nonnegative(cost=cost)
    if low <= arrival_rate:
        raise simopt.InputError(f"low ({low}) must be above arrival_rate ({arrival_rate})")

    def exact(x: dict[str, Any]) -> float:
        return float(
            customers * (1 + cost * x["service_rate"]) / (x["service_rate"] - arrival_rate)
        )

    def log_density(counts: Any, x: dict[str, Any]) -> Any:
        jumps, departures = counts.T
        service = x["service_rate"]
        return departures * math.log(service) - jumps * math.log(arrival_rate + service)

    def path_cost(counts: Any, x: dict[str, Any]) -> Any:
        return counts[:, 0] * (1 + cost * x["service_rate"]) / (arrival_rate + x["service_rate"])

    likelihood = simopt.Likelihood("counts", log_density, responses={"cost": path_cost})
    best = {"service_rate": high}
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["cost"],
            parameters=(customers, float(arrival_rate), float(cost)),
            derivatives={"score": 1, "d_cost": 1, "counts": 2},
        ),
        variables={"service_rate": simopt.Real(low, high, start=start)},
        minimize="cost",
        gradients=simopt.Score(direct={"cost": "d_cost"}, likelihood=likelihood),
        exact=exact,
        optimum=simopt.Optimum(exact(best), best, source="the upper bound"),
        name="queue_drain",
    )
