"""Noisy Rosenbrock valley, shifted, and stretched to twice its usual size."""

from typing import Any

import simopt
from simopt.kernels import jit

from ._test_functions import centre, documented, noisy_function


@jit
def shape(x: Any, best: Any) -> float:
    total = 0.0
    for i in range(len(x) - 1):
        a, b = 1 + (x[i] - best[i]) / 2, 1 + (x[i + 1] - best[i + 1]) / 2
        total += 100 * (b - a * a) ** 2 + (1 - a) ** 2
    return total


@documented
def problem(
    dimension: int = 4, noise: str = "normal", noise_std: float = 1.0, instance: int = 0
) -> simopt.Problem:
    return noisy_function("rosenbrock", shape, centre(dimension, instance), noise, noise_std)
