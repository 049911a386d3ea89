"""Noisy sphere: Σ zᵢ², with z the distance from a shifted optimum."""

from typing import Any

import simopt
from simopt.kernels import jit

from ._test_functions import centre, documented, noisy_function


@jit
def shape(x: Any, best: Any) -> float:
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - best[i]) ** 2
    return total


@documented
def problem(
    dimension: int = 5, noise: str = "normal", noise_std: float = 1.0, instance: int = 0
) -> simopt.Problem:
    return noisy_function("sphere", shape, centre(dimension, instance), noise, noise_std)
