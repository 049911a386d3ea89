"""Noisy Rastrigin function, shifted: a local optimum near every whole step from the best."""

import math
from typing import Any

import simopt
from simopt.kernels import jit

from ._test_functions import centre, documented, noisy_function


@jit
def shape(x: Any, best: Any) -> float:
    total = 0.0
    for i in range(len(x)):
        z = x[i] - best[i]
        total += z * z + 10 * (1 - math.cos(2 * math.pi * z))
    return total


@documented
def problem(
    dimension: int = 2, noise: str = "normal", noise_std: float = 1.0, instance: int = 0
) -> simopt.Problem:
    return noisy_function("rastrigin", shape, centre(dimension, instance), noise, noise_std)
