"""Fit a line by least squares, seeing one fresh observation in each replication.

The predictors are standard normal, and the outcome is 1 + their sum + normal noise. Minimize the
squared error. The variables are the intercept and then the slopes.
"""

from typing import Any

import simopt
from simopt.kernels import Kernel, jit, normal

from ._parameters import require_count, require_nonnegative

PREDICTORS, NOISE = 0, 1
REACH = 10.0


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    error = 1 - x[0] + parameters[0] * normal(rng[NOISE])
    for k in range(1, len(x)):
        predictor = normal(rng[PREDICTORS])
        error += (1 - x[k]) * predictor
        if slopes is not None:
            slopes[k] = predictor
    out[0] = error * error
    if slopes is not None:
        slopes[0] = 1.0
        for k in range(len(x)):
            slopes[k] *= -2 * error


def problem(predictors: int = 1, noise_std: float = 0.1) -> simopt.Problem:
    """Build the problem.

    Args:
        predictors: How many there are.
        noise_std: The standard deviation of the outcome's noise.
    """
    require_count(1, 1000, predictors=predictors)
    require_nonnegative(noise_std=noise_std)
    size, least = predictors + 1, float(noise_std) * noise_std
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["squared_error"],
            parameters=(float(noise_std),),
            sources=2,
            derivatives={"d_squared_error": size},
        ),
        variables={"beta": simopt.Vector(simopt.Real(-REACH, REACH, start=0), size)},
        minimize="squared_error",
        gradients=simopt.Pathwise({"squared_error": "d_squared_error"}),
        exact=lambda x: float(((x["beta"] - 1) ** 2).sum()) + least,
        optimum=simopt.Optimum(least, (1.0,) * size, source="the true coefficients"),
        name="regression",
    )
