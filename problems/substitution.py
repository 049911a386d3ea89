"""Stock products for customers who take another when their favourite is sold out.

Each customer values every product, and buying nothing, at a constant plus Gumbel noise, and takes
the best on offer. So the choice is a multinomial logit. Maximize the profit; leftovers are
worthless. After Mahajan and van Ryzin (2001), with prices and values of our own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, jit, poisson_table, uniform

from ._alias import alias_table, pick
from ._best_known import best_known
from ._parameters import one_each, require_count, require_flag, require_positive

COUNT, FAVOURITES, SECOND_CHOICES = 0, 1, 2
WIDEST = 500
"""The range of values over the noise's scale, beyond which a weight would round to 0."""


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    counts, favourites, weights, prices, costs = parameters
    products, profit = len(x), 0.0
    for product in range(products):
        profit -= costs[product] * x[product]
    customers, sold = discrete(rng[COUNT], counts), 0
    passed, on_offer, changed = np.empty(products), 0.0, True
    for _ in range(customers):
        # A favourite, then a logit choice among the rest, has the law of one such choice. It
        # keeps most customers' purchases the same from one design to the next.
        choice: Any = np.int64(pick(rng[FAVOURITES], favourites))
        second = uniform(rng[SECOND_CHOICES])
        if choice < products and x[choice] <= 0:
            if changed:
                on_offer, total, changed = weights[products], 0.0, False
                for product in range(products):
                    weight = weights[product] * (x[product] > 0)
                    on_offer, total = on_offer + weight, total + weight
                    passed[product] = total
            choice = 0
            for product in range(products):
                choice += passed[product] <= second * on_offer
        if choice < products:
            x[choice] -= 1
            changed |= x[choice] <= 0
            profit += prices[choice]
            sold += 1
    out[0], out[1] = profit, 0.0
    for product in range(products):
        out[1] += x[product] <= 0
    out[2], out[3] = customers - sold, sold / customers if customers else 1.0


def problem(
    products: int = 10,
    customers: int | None = None,
    prices: float | Sequence[float] | None = None,
    costs: float | Sequence[float] = 5.0,
    values: Sequence[float] | None = None,
    noise_scale: float = 1.0,
    library: bool = False,
) -> simopt.Problem:
    """Build the problem.

    Args:
        products: How many there are.
        customers: Their Poisson mean. By default, three for each product.
        prices: One number, or one for each product. By default they fall evenly from 14 to 7.
        costs: Of a unit stocked, likewise.
        values: What customers think of each product; buying nothing is worth 0. By default they
            rise evenly from −2 to 1, with log(products / 10) taken off.
        noise_scale: Of the Gumbel noise.
        library: Pose it as the SimOpt library does, where the profit is not random: the number
            of customers is fixed, all buy while there is stock, any fraction of a unit sells as
            a whole one, the default price is 9, and the default values are 6, 7, and so on.
    """
    require_flag(library=library)
    require_count(2, 200, products=products)
    crowd = 3 * products if customers is None else customers
    require_count(1, 100_000, customers=crowd)
    require_positive(noise_scale=noise_scale)
    usual_prices = 9 if library else np.linspace(14, 7, products)
    usual_values = np.linspace(-2, 1, products) - np.log(products / 10)
    usual_values = 6.0 + np.arange(products) if library else usual_values
    charged = one_each("prices", usual_prices if prices is None else prices, products)
    worth = one_each("values", usual_values if values is None else values, products, -np.inf)
    if np.ptp(worth) > WIDEST * noise_scale:
        raise simopt.InputError(f"values must lie within {WIDEST} times noise_scale of each other")
    worth = np.append(worth, -np.inf if library else 0.0)
    weights = np.exp((worth - worth.max()) / noise_scale)
    counts = np.append(np.zeros(crowd), 1.0) if library else poisson_table(crowd)
    money = charged, one_each("costs", costs, products)
    stock = (simopt.Real if library else simopt.Integer)(0, crowd, start=min(3, crowd))
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["profit", "sold_out", "unserved", "served_share"],
            parameters=(counts, alias_table(weights), weights, *money),
            sources=3,
        ),
        variables={"stock": simopt.Vector(stock, range(1, products + 1))},
        maximize="profit",
        optimum=best_known(problem, locals()),
        postreplications=5000,
        name="substitution",
    )
