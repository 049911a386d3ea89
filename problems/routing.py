"""Share messages among routes, where the quick ones cost more and all can congest.

Route i is one first-come server whose times are triangular about i. A message there costs a fee
over i, plus a price for each unit of time until it is through. The shares sum to 1. Minimize the
cost of all messages. After Barton and Meckesheimer (2006).
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, uniform

from ._alias import halves
from ._best_known import best_known
from ._parameters import (
    require_count,
    require_nonnegative,
    require_positive,
    require_probability,
)

ARRIVALS, ROUTES, TRANSITS = 0, 1, 2
SLICES = 128
"""A route is looked up from the first that reaches its uniform's slice of [0, 1)."""


@jit
def draw(parameters: Any, rng: Any, drawn: Any) -> None:
    messages, mean_gap, half_width = parameters[:3]
    now = 0.0
    for message in range(messages):
        now += exponential(rng[ARRIVALS], mean_gap)
        drawn[3 * message], drawn[3 * message + 1] = now, uniform(rng[ROUTES])
        up, down = halves(rng[TRANSITS])
        drawn[3 * message + 2] = half_width * (up - down)


@jit
def replicate(x: Any, parameters: Any, drawn: Any, out: Any) -> None:
    messages, fees, delay_cost = parameters[0], parameters[3], parameters[4]
    for route in range(1, len(x)):
        x[route] += x[route - 1]
    x[-1] = 1.0
    free_at, firsts, route = np.zeros(len(x)), np.empty(SLICES, np.int64), 0
    for part in range(SLICES):
        while x[route] <= part / SLICES:
            route += 1
        firsts[part] = route
    use = delay = 0.0
    for message in range(messages):
        now, chance = drawn[3 * message], drawn[3 * message + 1]
        route = firsts[np.uint64(int(chance * SLICES))]
        while x[np.uint64(route)] <= chance:
            route += 1
        through = max(free_at[np.uint64(route)], now) + (route + 1 + drawn[3 * message + 2])
        free_at[np.uint64(route)] = through
        delay += through - now
        use += fees[np.uint64(route)]
    out[0], out[1], out[2] = use + delay_cost * delay, use, delay_cost * delay


def problem(
    routes: int = 10,
    messages: int = 1000,
    mean_gap: float = 1.0,
    half_width: float = 0.5,
    fee: float = 0.1,
    delay_cost: float = 0.005,
) -> simopt.Problem:
    """Build the problem.

    Args:
        routes: How many there are.
        messages: How many a replication sends.
        mean_gap: The mean of the exponential time between them.
        half_width: How far a transit time can lie from its mean, up to 1.
        fee: For a message on the first route.
        delay_cost: For each unit of time that a message waits or travels.
    """
    require_count(2, 1000, routes=routes)
    require_count(1, 10**6, messages=messages)
    require_positive(mean_gap=mean_gap)
    require_probability(half_width=half_width)
    require_nonnegative(fee=fee, delay_cost=delay_cost)
    costs = fee / np.arange(1.0, routes + 1), float(delay_cost)
    share = simopt.Real(0, 1, start=1 / routes)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["total_cost", "use_cost", "delay_cost"],
            parameters=(int(messages), float(mean_gap), float(half_width), *costs),
            sources=3,
            draw=draw,
            draws=3 * messages,
        ),
        variables={"share": simopt.Vector(share, range(1, routes + 1))},
        minimize="total_cost",
        constraints=[simopt.LinearConstraint({"share": 1}, equal_to=1, name="shares sum to 1")],
        optimum=best_known(problem, locals()),
        postreplications=200,
        name="routing",
    )
