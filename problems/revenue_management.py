"""Buy stock once, and hold some back for later periods in which it sells for more.

A period's demand is its mean times an exponential, times a gamma factor that all periods share.
Each period sells only what is above the next reserve. Maximize sales less the cost; leftovers are
worthless. After a class problem of J. M. Harrison.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, gamma, jit

from ._best_known import best_known
from ._parameters import number_list, one_each, require_nonnegative, require_positive

MARKET, PERIODS = 0, 1
WORST_CONDITION = 1e5
NODES = 200
SHAPES = (0.2, 1000)


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    means, prices, cost, shape = parameters
    market = exponential(rng[MARKET], 1.0) if shape == 1 else gamma(rng[MARKET], shape) / shape
    stock, profit = x[0], -cost * x[0]
    for period in range(len(x)):
        reserve = x[period + 1] if period + 1 < len(x) else 0.0
        sold = min(exponential(rng[PERIODS], market * means[period]), max(stock - reserve, 0.0))
        stock -= sold
        profit += prices[period] * sold
    out[0] = profit


def exact_profit(means: Any, prices: Any, cost: float, shape: float) -> Any:
    """The mean profit as a function of x, or None where two means are too close for this method.

    Given the market, the period is a Markov chain in the amount sold: it ends at the rate
    1/(market·mean), or at its reserve. The chain is solved by its eigenvectors.
    """
    rates, right = np.linalg.eig(np.diag(1 / means) - np.diag(1 / means[:-1], 1))
    if not np.linalg.cond(right) < WORST_CONDITION:
        return None
    left = np.linalg.inv(right)
    logs = np.linspace(-20 / shape - 7 / math.sqrt(shape), math.log1p(50 / math.sqrt(shape)), NODES)
    weights = np.exp(shape * (logs - np.expm1(logs)))
    weights, rates = weights / weights.sum(), rates / np.exp(logs)[:, None]

    def profit(x: Any) -> float:
        levels = np.minimum.accumulate([x["bought"], *x["reserve"], 0]).tolist()
        law, sales = np.zeros_like(rates), 0.0
        law[:, 0] = 1
        for period, (top, bottom) in enumerate(pairwise(levels)):
            modes, ended = law @ right, -np.expm1(rates * (bottom - top))
            sales += weights @ (modes * ended / rates) @ left @ prices
            law = (modes * (1 - ended)) @ left
            law[:, period + 1 : period + 2] += law[:, [period]]
            law[:, period] = 0
        return float(sales - cost * levels[0])

    return profit


def problem(
    demand_means: Sequence[float] = (50, 20, 30),
    prices: Sequence[float] = (100, 300, 400),
    unit_cost: float = 80.0,
    market_shape: float = 1.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        demand_means: One for each period, of which there are 2 to 50.
        prices: One for each period.
        unit_cost: Of a unit bought.
        market_shape: Of the shared gamma factor, whose mean is 1. From 0.2 to 1,000.
    """
    means = number_list("demand_means", demand_means, 50, least=1e-6)
    if len(means) < 2:
        raise simopt.InputError("demand_means must cover at least two periods")
    charged = one_each("prices", prices, len(means))
    require_nonnegative(unit_cost=unit_cost)
    require_positive(market_shape=market_shape)
    if not SHAPES[0] <= market_shape <= SHAPES[1]:
        raise simopt.InputError(f"market_shape must lie from {SHAPES[0]} to {SHAPES[1]:,}")
    parameters = means, charged, float(unit_cost), float(market_shape)
    bought, *reserves = (round(later) for later in np.cumsum(means[::-1])[::-1].tolist())
    high, periods = 3 * bought + 1 * (not bought), range(2, len(means) + 1)
    names = ["bought", *(f"reserve[{period}]" for period in periods)]
    return simopt.Problem(
        Kernel(replicate, responses=["profit"], parameters=parameters, sources=2),
        variables={
            "bought": simopt.Integer(0, high, start=bought),
            "reserve": simopt.Vector(simopt.Integer(0, high), periods, start=reserves),
        },
        maximize="profit",
        constraints=[
            simopt.LinearConstraint({more: 1, less: -1}, at_least=0)
            for more, less in pairwise(names)
        ],
        exact=exact_profit(*parameters),
        optimum=best_known(problem, locals()),
        budget=10_000,
        postreplications=50_000,
        name="revenue_management",
    )
