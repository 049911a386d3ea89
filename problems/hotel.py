"""Set a hotel's booking limits, for every stay in a week and two fares.

Requests for each stay come at random until its first night. One is accepted while its limit is
above 0, and then lowers the limit of every stay that shares a night with it. Maximize the revenue.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._alias import alias_table, pick
from ._best_known import best_known
from ._parameters import require_count, require_nonnegative, require_positive, require_work

GAPS, PRODUCTS = 0, 1
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEK = 168.0  # hours; booking opens a week before the first day
CUT_OFFS = (27, 51, 75, 99, 123, 144, 168)
WEEKLY_REQUESTS = (1, 2, 3, 2, 1, 0.5, 0.25)
"""For one stay at one fare, by its length."""


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    mean_gap, requests, cut_offs, revenues, overlaps = parameters
    now, revenue, bookings = exponential(rng[GAPS], mean_gap) - WEEK, 0.0, 0
    while now <= cut_offs[-1]:
        product = pick(rng[PRODUCTS], requests)
        if now <= cut_offs[product] and x[product] > 0:
            revenue += revenues[product]
            bookings += 1
            for other in range(len(x)):
                x[other] -= overlaps[product, other]
        now += exponential(rng[GAPS], mean_gap)
    out[0], out[1] = revenue, bookings


def problem(
    rooms: int = 100,
    nights: int = 7,
    demand: float = 1.0,
    full_fare: float = 200.0,
    discount_fare: float = 100.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        rooms: The highest limit. With 100 there is hardly a reason to refuse anyone; with 20
            there is.
        nights: How many nights from Monday are on sale, up to 7. They give n(n + 1) variables.
        demand: Multiplies every rate of requests.
        full_fare: For a night.
        discount_fare: For a night.
    """
    require_count(rooms=rooms)
    require_count(1, len(DAYS), nights=nights)
    require_positive(demand=demand)
    require_nonnegative(full_fare=full_fare, discount_fare=discount_fare)
    stays = [(day, length) for day in range(nights) for length in range(1, nights - day + 1)]
    labels = [f"{DAYS[d]}_{length}_{fare}" for d, length in stays for fare in ("full", "discount")]
    first, length = np.repeat(stays, 2, axis=0).T
    weekly = demand * np.take(WEEKLY_REQUESTS, length - 1)
    require_work("requests", 2 * weekly.sum())
    revenues = length * np.tile([float(full_fare), float(discount_fare)], len(stays))
    begins_before = first[:, None] < first + length
    overlaps = np.ascontiguousarray(begins_before & begins_before.T, dtype=np.float64)
    chance = WEEK / weekly.sum(), alias_table(weekly), np.take(CUT_OFFS, first).astype(float)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["revenue", "bookings"],
            parameters=(*chance, revenues, overlaps),
            sources=2,
        ),
        variables={"limit": simopt.Vector(simopt.Integer(0, rooms, start=0), labels)},
        maximize="revenue",
        optimum=best_known(problem, locals()),
        budget=100,
        postreplications=500,
        name="hotel",
    )
