"""Set the tolerances of an assembly's parts, so that its gap is likely to fit a band.

A part's error is normal, with its tolerance as three standard deviations, and moves the gap by its
own leverage. A replication is one assembly, and gives the gap's distance from its nominal size, in
millimetres. A part costs in inverse proportion to its tolerance, so here less is safer and dearer.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal

from ._instances import Instance, numbered, values

BISECTIONS = 80


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    (leverage,) = parameters
    error = 0.0
    for part in range(len(x)):
        error += leverage[part] * x[part] / 3 * normal(rng[0])
    out[0] = abs(error)


def cheapest(prices: Any, leverage: Any, low: Any, high: Any, deviation: float) -> Any:
    """Lagrange's conditions give t ∝ ∛(price / leverage²), cut off at the box. None if the box
    has no design that precise."""
    shape = np.cbrt(prices / leverage**2)
    small, large = (low / shape).min(), (high / shape).max()
    for _ in range(BISECTIONS):
        scale = (small + large) / 2
        fits = np.linalg.norm(leverage * np.clip(scale * shape, low, high)) / 3 <= deviation
        small, large = (scale, large) if fits else (small, scale)
    return (
        np.clip(small * shape, low, high) if math.hypot(*leverage * low) / 3 <= deviation else None
    )


def problem(size: int = 8, instance: int = 0, probability: float | None = None) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of parts, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
        probability: The least chance that the assembly fits; by default the instance's own.
    """
    made = Instance("tolerance_stack", size, instance)
    usual, leverage = made.numbers(0.02, 0.3), made.numbers(0.4, 2.5)
    prices = usual * made.numbers(1, 30)  # a part costs 1 to 30 at its usual tolerance
    band = round(made.number(0.5, 0.8) * math.hypot(*leverage * usual), 4)
    wanted = made.pick(0.85, 0.9, 0.95) if probability is None else probability
    names = numbered("tolerance", size)
    low, high = (np.full(size, 0.005), np.full(size, 2)) if made.loose else (usual / 4, usual * 4)
    variables = made.reals(names, low, high, lean=3 * usual, safe=usual / 2)

    def fits(x: Any) -> float:
        return math.erf(3 * band / math.hypot(*leverage * values(x, names)) / math.sqrt(2))

    limit = simopt.ProbabilityConstraint("misfit", at_most=band, probability=wanted, exact=fits)
    low, high = np.array([(v.low, v.high) for v in variables.values()]).T
    best = cheapest(prices, leverage, low, high, band / NormalDist().inv_cdf((1 + wanted) / 2))
    optimum = None
    if best is not None:
        cost = float((prices / best).sum())
        optimum = simopt.Optimum(cost, best.tolist(), source="Lagrange's conditions")
    return simopt.Problem(
        Kernel(replicate, responses=["misfit"], parameters=(leverage,)),
        variables=variables,
        minimize=lambda x: float((prices / values(x, names)).sum()),
        constraints=[limit],
        optimum=optimum,
        budget=made.budget,
        name="tolerance_stack",
    )
