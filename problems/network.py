"""Network routing: share packets among three networks, where the fast ones cost more.

A packet takes network 1 with probability p1; otherwise network 2 with probability p2; otherwise
network 3. Each is one first-come server with triangular transit times. Minimize the cost of delay
and use. After Barton's example for forward and inverse metamodels.
"""

from collections.abc import Sequence
from typing import Any

import simopt
from simopt.kernels import Kernel, exponential, jit, scratch, triangular, uniform

from ._parameters import (
    number_array,
    require_count,
    require_nonnegative,
    require_positive,
    require_probability,
)

NETWORKS = 3
# A design takes the first two unless told otherwise: their map from (p1, p2) does not fold.
RESPONSES = ("cost_1", "cost_2", "cost_3", "delay_cost", "use_cost", "total_cost")
DELAY, USE, TOTAL = 3, 4, 5
ARRIVALS, ROUTES, TRANSITS = 0, 1, 2


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    packets, mean_gap, transit_means, half_width, use_costs, delay_cost = parameters
    free_at, clock = scratch(NETWORKS), 0.0
    out[:] = 0.0
    for _ in range(packets):
        clock += exponential(rng[ARRIVALS], mean_gap)
        # Both draws are always made, so that points stay in step.
        first, second = uniform(rng[ROUTES]), uniform(rng[ROUTES])
        network = 0 if first < x[0] else 1 if second < x[1] else 2
        transit = transit_means[network] + half_width * triangular(rng[TRANSITS], -1.0, 0.0, 1.0)
        free_at[network] = max(free_at[network], clock) + transit
        delay = delay_cost * (free_at[network] - clock)
        out[network] += delay + use_costs[network]
        out[DELAY] += delay
        out[USE] += use_costs[network]
    out[TOTAL] = out[DELAY] + out[USE]


def problem(
    packets: int = 1000,
    mean_gap: float = 1.0,
    transit_means: Sequence[float] = (1, 2, 3),
    half_width: float = 0.5,
    use_costs: Sequence[float] = (0.03, 0.01, 0.005),
    delay_cost: float = 0.005,
    low: float = 0.4,
    high: float = 0.8,
) -> simopt.Problem:
    """Build the problem.

    Args:
        packets: How many packets one replication sends.
        mean_gap: The mean of the exponential time between packets.
        transit_means: Each network's mean transit time.
        half_width: How far a transit time can lie from its mean.
        use_costs: Each network's cost for a packet.
        delay_cost: For each unit of time that a packet spends waiting or in transit.
        low: The least p1 and p2.
        high: The greatest. At p1 = 1, p2 has no effect and no inverse exists.
    """
    require_count(packets=packets)
    require_positive(mean_gap=mean_gap)
    require_nonnegative(half_width=half_width, delay_cost=delay_cost)
    require_probability(low=low, high=high)
    means = number_array("transit_means", transit_means, NETWORKS)
    costs = number_array("use_costs", use_costs, NETWORKS)
    require_nonnegative(**{"each of use_costs": float(costs.min())})
    if half_width > means.min():
        raise simopt.InputError("half_width must not exceed the least of transit_means")
    parameters = (packets, float(mean_gap), means, float(half_width), costs, float(delay_cost))
    given = (packets, mean_gap, tuple(means), half_width, tuple(costs), delay_cost, low, high)
    source = "python -m benchmarks references network"
    return simopt.Problem(
        Kernel(replicate, responses=RESPONSES, parameters=parameters, sources=3),
        variables=dict.fromkeys(["p1", "p2"], simopt.Real(low, high, start=high)),
        minimize="total_cost",
        optimum=simopt.Optimum(33.1, (0.535, 0.633), exact=False, source=source)
        if given == problem.__defaults__
        else None,
        postreplications=500,
        name="network",
    )
