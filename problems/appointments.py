"""Space a day's appointments, so that neither the clients nor the adviser wait long.

Meetings take a lognormal time, and some clients stay away. Minimize the clients' waiting, plus the
adviser's idle time at its price. The numbers are made up.
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, jit, normal, uniform

from ._parameters import require_count, require_nonnegative, require_probability

MEAN_MINUTES, LOG_STD, LONGEST_GAP, FIRST_GAP = 20.0, 0.5, 90.0, 60.0


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    idle_cost, absent = parameters
    delay, cost, busy_from = 0.0, 0.0, 0
    if slopes is not None:
        slopes[:] = 0.0
    for k in range(len(x)):
        meeting = MEAN_MINUTES * math.exp(LOG_STD * (normal(rng[0]) - LOG_STD / 2))
        overrun = delay + meeting * (uniform(rng[0]) >= absent) - x[k]
        price = (1 - absent) if overrun > 0 else -idle_cost  # the next client may stay away
        cost += price * overrun
        if slopes is not None:
            for gap in range(busy_from, k + 1):
                slopes[gap] -= price
        delay, busy_from = (overrun, busy_from) if overrun > 0 else (0.0, k + 1)
    out[0] = cost


def problem(clients: int = 7, idle_cost: float = 2.0, absent: float = 0.1) -> simopt.Problem:
    """Build the problem.

    Args:
        clients: How many are booked. The variables are the minutes from each to the next.
        idle_cost: The price of the adviser's minute, in minutes of a client's waiting.
        absent: The chance that a client stays away.
    """
    require_count(2, 300, clients=clients)
    require_nonnegative(idle_cost=idle_cost)
    require_probability(absent=absent)
    gap = simopt.Real(0, LONGEST_GAP, start=FIRST_GAP)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["cost"],
            parameters=(float(idle_cost), float(absent)),
            derivatives={"d_cost": clients - 1},
        ),
        variables={f"gap_{k}": gap for k in range(1, clients)},
        minimize="cost",
        gradients=simopt.Pathwise({"cost": "d_cost"}),
        postreplications=5000,
        name="appointments",
    )
