"""Run an iron ore mine under a wandering price: when to start, when to stop and when to sell.

The price is drawn back to its mean by the fourth root of the distance. The mine starts at one
price, and stops below another or at a level of stock. At a third price it sells all it has.
Maximize a year's profit; stock left at the end is worthless.
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, jit, normal

from ._best_known import best_known
from ._parameters import require_count, require_flag, require_nonnegative, require_positive

USUAL_STOP = 0.7  # of the capacity


@jit
def draw(parameters: Any, rng: Any, prices: Any) -> None:
    mean, spread, top = parameters[0]
    prices[0] = price = mean
    for day in range(1, len(prices)):
        pull = math.copysign(math.sqrt(math.sqrt(abs(mean - price))), mean - price)
        prices[day] = price = min(max(price + spread * normal(rng[0]) + pull, 0.0), top)


@jit
def replicate(x: Any, parameters: Any, prices: Any, out: Any) -> None:
    output, capacity, unit_cost, holding_cost, stop_stock = parameters[1]
    start_price, stop_price, sell_price = x[0], x[-2], x[-1]
    stop_stock = x[1] if len(x) == 4 else stop_stock
    stock = made = profit = held = working = 0.0
    for day in range(1, len(prices)):
        price = prices[day]
        works = stock < stop_stock and price >= (stop_price if made > 0 else start_price)
        made = min(output, capacity - stock) if works else 0.0
        stock += made
        profit -= unit_cost * made
        if price >= sell_price:
            profit += price * stock
            stock = 0.0
        held += stock
        working += made > 0
    out[0], out[1], out[2] = profit - holding_cost * held, working / len(prices), held / len(prices)


def problem(
    continuous: bool = False,
    mean_price: float = 100.0,
    price_std: float = 7.5,
    top_price: float = 200.0,
    daily_output: float = 100.0,
    capacity: int = 10_000,
    unit_cost: float = 100.0,
    holding_cost: float = 1.0,
    days: int = 365,
) -> simopt.Problem:
    """Build the problem.

    Args:
        continuous: Fix the stock at which the mine stops at 70% of the capacity, which leaves
            three real variables.
        mean_price: Also the price on the first day, when nothing happens.
        price_std: Of a day's normal change.
        top_price: The price stays from 0 to this.
        daily_output: The units that a day's work makes.
        capacity: The most units in stock.
        unit_cost: Of making a unit.
        holding_cost: For a unit kept overnight.
        days: The days in a replication.
    """
    require_flag(continuous=continuous)
    require_positive(mean_price=mean_price, top_price=top_price, daily_output=daily_output)
    require_nonnegative(price_std=price_std, unit_cost=unit_cost, holding_cost=holding_cost)
    require_count(capacity=capacity)
    require_count(2, 10**6, days=days)
    if mean_price > top_price:
        raise simopt.InputError("mean_price must not exceed top_price")
    stop_stock = round(USUAL_STOP * capacity)
    variables = {
        "start_price": simopt.Real(0, top_price, start=0.8 * mean_price),
        "stop_stock": simopt.Integer(0, capacity, start=stop_stock),
        "stop_price": simopt.Real(0, top_price, start=0.4 * mean_price),
        "sell_price": simopt.Real(0, top_price, start=mean_price),
    }
    if continuous:
        del variables["stop_stock"]
    market = tuple(map(float, (mean_price, price_std, top_price)))
    mine = tuple(map(float, (daily_output, capacity, unit_cost, holding_cost, stop_stock)))
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["profit", "working_share", "mean_stock"],
            parameters=(market, mine),
            draw=draw,
            draws=days,
        ),
        variables=variables,
        maximize="profit",
        optimum=best_known(problem, locals()),
        postreplications=2000,
        name="iron_ore",
    )
