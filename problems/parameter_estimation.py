"""Estimate two gamma shapes by maximizing the expected log-likelihood.

Y₂ is gamma with shape b, and Y₁ is gamma with shape aY₂; both have scale 1. A replication draws one
pair and gives its log-likelihood under the guessed a and b. After Pasupathy and Henderson (2007).
"""

import math
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, gamma, jit

from ._parameters import require_positive

LOW, HIGH = 0.1, 10.0
LEAST_B = 2.0
"""Below it the log-likelihood has no variance."""
STEP = 0.125
LOGS = np.arange(-40, 5, STEP)
"""The values of ln Y₂ over which the trapezoid rule takes the exact mean."""


@jit
def _digamma(z: float) -> float:
    shift = 0.0
    while z < 10:
        shift, z = shift + 1 / z, z + 1
    r = 1 / (z * z)
    return math.log(z) - 0.5 / z - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) - shift


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    a, b = parameters
    second = gamma(rng[0], b)
    shape, log_second = a * second, math.log(second)
    first = gamma(rng[1], shape + (shape < 1))
    log_first = math.log(first)
    if shape < 1:  # Y₁ may then be too small for a float, though its logarithm is not
        log_first -= exponential(rng[1], 1 / shape)
        first = math.exp(log_first)
    out[0] = (x[0] * second - 1) * log_first + (x[1] - 1) * log_second - first - second
    out[0] -= math.lgamma(x[0] * second) + math.lgamma(x[1])
    if slopes is not None:
        slopes[0] = second * (log_first - _digamma(x[0] * second))
        slopes[1] = log_second - _digamma(x[1])


def problem(true_a: float = 2.0, true_b: float = 5.0) -> simopt.Problem:
    """Build the problem.

    Args:
        true_a: The a that the data come from, from 0.1 to 10.
        true_b: Their b, above 2 and at most 10.
    """
    require_positive(true_a=true_a, true_b=true_b)
    if not (LOW <= true_a <= HIGH and LEAST_B < true_b <= HIGH):
        raise simopt.InputError(
            f"true_a must lie from {LOW:g} to {HIGH:g}, and true_b above {LEAST_B:g} up to {HIGH:g}"
        )

    def exact(x: dict[str, Any]) -> float:
        from scipy.special import digamma, gammaln

        y = np.exp(LOGS)
        weights = STEP * np.exp(true_b * LOGS - y - gammaln(true_b))
        first = weights @ ((x["a"] * y - 1) * digamma(true_a * y) - gammaln(x["a"] * y))
        second = (x["b"] - 1) * digamma(true_b) - gammaln(x["b"])
        return float(first + second - (true_a + 1) * true_b)

    best = {"a": float(true_a), "b": float(true_b)}
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["log_likelihood"],
            parameters=tuple(best.values()),
            sources=2,
            derivatives={"d_log_likelihood": 2},
        ),
        variables=dict.fromkeys(best, simopt.Real(LOW, HIGH, start=1)),
        maximize="log_likelihood",
        gradients=simopt.Pathwise({"log_likelihood": "d_log_likelihood"}),
        exact=exact,
        optimum=simopt.Optimum(exact(best), best, source="the true shapes, by Gibbs' inequality"),
        name="parameter_estimation",
    )
