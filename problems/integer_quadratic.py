"""Noisy quadratic on the integers from −20 to 20, with neighbouring variables coupled."""

from typing import Any

import simopt
from simopt.kernels import jit

from ._test_functions import centre, documented, noisy_function

OWN, COUPLING = 0.05, 0.2


@jit
def shape(x: Any, best: Any) -> float:
    total = 0.0
    previous = 0.0
    for i in range(len(x)):
        z = x[i] - best[i]
        total += OWN * z * z + COUPLING * (z - previous) ** 2
        previous = z
    return total


@documented
def problem(
    dimension: int = 6, noise: str = "normal", noise_std: float = 1.0, instance: int = 0
) -> simopt.Problem:
    best = (4 * centre(dimension, instance)).round()
    return noisy_function("integer_quadratic", shape, best, noise, noise_std, integer=True)
