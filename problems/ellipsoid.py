"""Noisy ill-conditioned ellipsoid: Σ wᵢ·zᵢ², with weights from 0.1 to 1,000."""

from typing import Any

import simopt
from simopt.kernels import jit

from ._test_functions import centre, documented, noisy_function

LEAST_WEIGHT, CONDITION = 0.1, 1e4


@jit
def shape(x: Any, best: Any) -> float:
    total = 0.0
    weight, growth = LEAST_WEIGHT, CONDITION ** (1 / (len(x) - 1))
    for i in range(len(x)):
        total += weight * (x[i] - best[i]) ** 2
        weight *= growth
    return total


@documented
def problem(
    dimension: int = 5, noise: str = "normal", noise_std: float = 1.0, instance: int = 0
) -> simopt.Problem:
    return noisy_function("ellipsoid", shape, centre(dimension, instance), noise, noise_std)
