"""(s, S) inventory with random demand and lead times: choose when and how much to order.

Each day: receive what is due; meet demand, backordering the rest; if stock plus orders
outstanding is under s, order up to S. The variables are s and S − s. Minimize the mean daily cost.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, exponential, jit, poisson_table

from ._parameters import require_count, require_nonnegative, require_positive

DEMAND, LEAD_TIME = 0, 1  # sources of randomness


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    demand_mean, lead_times, holding, shortage, fixed, unit, warm_up, days = parameters
    reorder_point, ceiling = x[0], x[0] + x[1]
    length = warm_up + days
    memory = np.zeros(2 * length + len(lead_times) + 1)
    demands, due = memory[:length], memory[length:]
    for day in range(length):  # first, so that no logarithm waits on the branch below
        demands[day] = exponential(rng[DEMAND], demand_mean)
    stock = position = reorder_point
    total = 0.0
    for day in range(length):
        stock += due[day]
        demand = demands[day]
        unmet = max(demand - max(stock, 0.0), 0.0)
        stock -= demand
        position -= demand
        cost = holding * max(stock, 0.0) + shortage * unmet
        if position < reorder_point:
            due[day + 1 + discrete(rng[LEAD_TIME], lead_times)] += ceiling - position
            cost += fixed + unit * (ceiling - position)
            position = ceiling
        total += cost if day >= warm_up else 0.0
    out[0] = total / days


def problem(
    demand_mean: float = 100.0,
    lead_time_mean: float = 6.0,
    holding_cost: float = 1.0,
    shortage_cost: float = 4.0,
    order_cost: float = 36.0,
    unit_cost: float = 2.0,
    warm_up: int = 20,
    days: int = 100,
) -> simopt.Problem:
    """Build the problem.

    Args:
        demand_mean: The mean of a day's exponential demand.
        lead_time_mean: An order is due 1 + Poisson(this) days later.
        holding_cost: For a unit held at a day's end.
        shortage_cost: For a unit of a day's demand that stock does not meet.
        order_cost: For placing an order.
        unit_cost: For a unit ordered.
        warm_up: Days before costs count.
        days: Days counted.
    """
    costs = {
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
        "order_cost": order_cost,
        "unit_cost": unit_cost,
    }
    require_nonnegative(lead_time_mean=lead_time_mean, **costs)
    require_positive(demand_mean=demand_mean)
    require_count(0, warm_up=warm_up)
    require_count(days=days)
    known = (demand_mean, lead_time_mean, *costs.values(), warm_up, days) == problem.__defaults__
    source = "python -m benchmarks references inventory"
    lead_times = poisson_table(lead_time_mean)
    parameters = (float(demand_mean), lead_times, *map(float, costs.values()), warm_up, days)
    return simopt.Problem(
        Kernel(replicate, responses=["daily_cost"], parameters=parameters, sources=2),
        variables=dict.fromkeys(["reorder_point", "order_gap"], simopt.Real(0, 5000, start=600)),
        minimize="daily_cost",
        optimum=simopt.Optimum(517.4, (610.7, 106.9), exact=False, source=source)
        if known
        else None,
        postreplications=5000,
        name="inventory",
    )
