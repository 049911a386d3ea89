"""Continuous newsvendor: choose an order before demand is known.

Demand has the Burr XII law P(D > d) = (1 + d^c)^−k. Maximize the profit.
"""

import math
from typing import Any

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._parameters import require_nonnegative, require_positive


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    purchase, price, salvage, c, k = parameters
    order = x[0]
    power = math.exp(exponential(rng[0], 1 / k)) - 1
    demand = math.sqrt(power) if c == 2 else power ** (1 / c)
    sold = min(order, demand)
    out[0] = price * sold + salvage * (order - sold) - purchase * order
    if slopes is not None:
        slopes[0] = (price if demand > order else salvage) - purchase


def problem(
    purchase: float = 5.0,
    price: float = 9.0,
    salvage: float = 1.0,
    burr_c: float = 2.0,
    burr_k: float = 20.0,
    high: float = 2.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        purchase: What a unit costs.
        price: What a unit sells for.
        salvage: What an unsold unit fetches.
        burr_c: The demand law's c.
        burr_k: The demand law's k.
        high: The largest order.
    """
    require_nonnegative(purchase=purchase, price=price, salvage=salvage)
    require_positive(burr_c=burr_c, burr_k=burr_k, high=high)
    if not salvage < purchase < price:
        raise simopt.InputError("the prices must be in the order salvage < purchase < price")

    def exact(x: dict[str, Any]) -> float:
        from scipy.special import hyp2f1

        order = x["order"]
        sold = order * hyp2f1(1 / burr_c, burr_k, 1 + 1 / burr_c, -(order**burr_c))
        return float((price - salvage) * sold - (purchase - salvage) * order)

    sell_out = (purchase - salvage) / (price - salvage)  # the best chance of selling out
    best = {"order": min((sell_out ** (-1 / burr_k) - 1) ** (1 / burr_c), high)}
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["profit"],
            parameters=tuple(map(float, (purchase, price, salvage, burr_c, burr_k))),
            derivatives={"d_profit": 1},
        ),
        variables={"order": simopt.Real(0, high, start=0)},
        maximize="profit",
        gradients=simopt.Pathwise({"profit": "d_profit"}),
        exact=exact,
        optimum=simopt.Optimum(exact(best), best, source="the critical fractile"),
        name="newsvendor",
    )
