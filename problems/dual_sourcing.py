"""Order from a dear, quick supplier and a cheap, slow one, each up to its own level.

Each day, the express order brings what will have come within its lead time up to the express level.
The regular order then brings all stock and orders up to the regular level. Unmet demand waits.
Minimize the mean daily cost. After Veeraraghavan and Scheller-Wolf.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit

from ._alias import alias_table, pick_many
from ._best_known import best_known
from ._parameters import require_count, require_nonnegative, require_positive

RING = 64
"""Days for which orders are remembered. A power of two, above every lead time."""
REACH = 8  # standard deviations of demand that its table covers
MOST_DEMAND = 100_000


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    demands, days, opening, express_days, regular_days, costs = parameters
    express_level, regular_level = int(x[0]), int(x[1])
    due, due_soon = np.zeros(RING, np.int64), np.zeros(RING, np.int64)
    stock = soon = position = opening
    express_units = regular_units = held = owed = 0
    demanded = np.empty(days + days % 2, np.int64)
    pick_many(rng[0], demands, demanded)
    for day in range(days):
        soon += due_soon[day & (RING - 1)]
        express = max(express_level - soon, 0)
        regular = max(regular_level - position - express, 0)
        due[(day + regular_days) & (RING - 1)] = regular
        due[(day + express_days) & (RING - 1)] += express
        due_soon[(day + regular_days - express_days) & (RING - 1)] = regular
        demand = demanded[day]
        stock += due[day & (RING - 1)] - demand
        soon += express - demand
        position += express + regular - demand
        express_units += express
        regular_units += regular
        held += max(stock, 0)
        owed += max(-stock, 0)
    out[1] = (costs[0] * express_units + costs[1] * regular_units) / days
    out[2], out[3] = costs[2] * held / days, costs[3] * owed / days
    out[0] = out[1] + out[2] + out[3]


def problem(
    demand_mean: float = 30.0,
    demand_std: float = 10.0,
    express_days: int = 0,
    regular_days: int = 2,
    express_cost: float = 110.0,
    regular_cost: float = 100.0,
    holding_cost: float = 5.0,
    shortage_cost: float = 495.0,
    opening_stock: int = 40,
    days: int = 1000,
) -> simopt.Problem:
    """Build the problem.

    Args:
        demand_mean: The mean of a day's normal demand, which is rounded and at least 0.
        demand_std: Its standard deviation.
        express_days: The express lead time; at 0 an order comes the same day.
        regular_days: The regular lead time, which must be longer.
        express_cost: For an express unit.
        regular_cost: For a regular unit.
        holding_cost: For a unit in stock overnight.
        shortage_cost: For a unit owed overnight.
        opening_stock: On the first day, when nothing is on order.
        days: The days in a replication.
    """
    costs = {
        "express_cost": express_cost,
        "regular_cost": regular_cost,
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
    }
    require_nonnegative(demand_mean=demand_mean, **costs)
    require_positive(demand_std=demand_std)
    require_count(0, RING - 2, express_days=express_days)
    require_count(express_days + 1, RING - 1, regular_days=regular_days)
    require_count(0, opening_stock=opening_stock)
    require_count(1, 10**6, days=days)
    if (most := demand_mean + REACH * demand_std) > MOST_DEMAND:
        raise simopt.InputError(f"demand_mean + {REACH}·demand_std must be at most {MOST_DEMAND:,}")
    law = NormalDist(demand_mean, demand_std)
    demands = alias_table(np.diff([0, *(law.cdf(k + 0.5) for k in range(math.ceil(most) + 1))]))
    counts = map(int, (days, opening_stock, express_days, regular_days))
    high = math.ceil((regular_days + 1) * (demand_mean + 7 * demand_std))
    starts = (round(days * demand_mean + 2 * demand_std) for days in (1, 2))
    levels = [simopt.Integer(0, high, start=start) for start in starts]
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["daily_cost", "ordering", "holding", "shortage"],
            parameters=(demands, *counts, tuple(map(float, costs.values()))),
        ),
        variables=dict(zip(["express_level", "regular_level"], levels, strict=True)),
        minimize="daily_cost",
        optimum=best_known(problem, locals()),
        postreplications=500,
        name="dual_sourcing",
    )
