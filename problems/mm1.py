"""M/M/1 queue in steady state: choose the service rate (Glynn and Sanders, example 2.1).

Minimize the mean number in the system + cost·θ, which is λ/(θ − λ) + cost·θ. A replication starts
from the stationary law, so it needs no warm-up. It follows the uniformized chain, whose steps go
up with probability λ/(λ + θ) and which has the same stationary law as the queue.
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, exponential, jit, uniform

from ._parameters import require_count, require_positive

PATH, CYCLES = 0, 1  # sources of randomness
EASY_SHARE = 0.25  # of the arrival rate, where homotopy starts


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, sums: Any) -> None:
    service, arrival = x[0], x[1]
    steps, cycles = parameters
    if not 0 < arrival < service:
        raise ValueError("a steady state needs an arrival rate between 0 and the service rate")
    up = arrival / (arrival + service)
    number = int(exponential(rng[PATH], 1 / math.log(service / arrival)))  # geometric
    area = 0
    for _ in range(steps):
        number = max(number + (1 if uniform(rng[PATH]) < up else -1), 0)
        area += number
    out[0] = area / steps
    if sums is not None:
        score_up, score_down = -1 / (arrival + service), up / service
        for _ in range(cycles):  # each runs from an empty system to the next
            number, score = 0, 0.0
            while True:
                sums[0] += number
                sums[1] += 1
                sums[2] += number * score
                sums[3] += score
                rises = uniform(rng[CYCLES]) < up
                number += 1 if rises else -1
                score += score_up if rises else score_down
                if number <= 0:
                    break


def problem(
    arrival_rate: float = 1.0,
    cost: float = 0.25,
    low: float = 1.1,
    high: float = 10.0,
    start: float = 8.0,
    steps: int = 400,
    cycles: int = 100,
) -> simopt.Problem:
    """Build the problem.

    Args:
        arrival_rate: λ, the uncontrollable parameter.
        cost: The price of a unit of service rate.
        low: The least service rate; it must be above λ.
        high: The greatest service rate.
        start: The service rate at the start.
        steps: The length of a replication.
        cycles: Regenerative cycles in a replication's gradient estimate.
    """
    require_positive(arrival_rate=arrival_rate, cost=cost, low=low, high=high)
    require_count(steps=steps, cycles=cycles)
    if low <= arrival_rate:
        raise simopt.InputError(f"low ({low}) must be above arrival_rate ({arrival_rate})")

    def exact(x: dict[str, Any]) -> float:
        service, arrival = x["service_rate"], x.get("arrival_rate", arrival_rate)
        return float(arrival / (service - arrival) + cost * service)

    def best(arrival: float) -> dict[str, float]:
        return {"service_rate": min(max(arrival + math.sqrt(arrival / cost), low), high)}

    sums = ("cycle_total", "cycle_length", "d_cycle_total", "d_cycle_length")
    easy = EASY_SHARE * arrival_rate
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["in_system"],
            parameters=(steps, cycles),
            sources=2,
            derivatives=dict.fromkeys(sums, 1),
        ),
        variables={"service_rate": simopt.Real(low, high, start=start)},
        minimize="in_system",
        known_term=lambda x: cost * x["service_rate"],
        gradients=simopt.Regenerative("in_system", *sums),
        uncontrollable={"arrival_rate": simopt.Uncontrollable(arrival_rate, easy=easy)},
        easy_optimum=best(easy),
        exact=exact,
        optimum=simopt.Optimum(exact(best(arrival_rate)), best(arrival_rate), source="λ + √(λ/b)"),
        name="mm1",
    )
