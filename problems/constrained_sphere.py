"""Noisy sphere whose chance constraint binds: the mean of a skewed load must stay under a limit.

The load is Σ zᵢ/√dimension + noise, so the optimum lies |limit| away from the sphere's centre.
"""

import math
from dataclasses import replace
from typing import Any

import simopt
from simopt.kernels import Kernel, jit

from . import sphere
from ._test_functions import BOUND, centre, documented, noise_at, noise_parameters

shape = sphere.shape


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    best, kind, std = parameters
    height, load = shape(x, best), 0.0
    for i in range(len(x)):
        load += (x[i] - best[i]) / math.sqrt(len(x))
    out[0] = height + std * noise_at(rng[0], x, kind, height)
    out[1] = load + std * noise_at(rng[1], x, kind, height)


@documented
def problem(
    dimension: int = 5,
    noise: str = "skewed",
    noise_std: float = 1.0,
    limit: float = -2.0,
    instance: int = 0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        limit: The limit on the mean load. It binds where it is below 0.
    """
    middle, root = centre(dimension, instance), math.sqrt(dimension)
    constraint = simopt.MeanConstraint(
        "load", at_most=limit, exact=lambda x: float(sum(x.values()) - middle.sum()) / root
    )
    best = middle + min(limit, 0) / root
    optimum = simopt.Optimum(min(limit, 0) ** 2, best.tolist(), source="by construction")
    parameters = (middle, *noise_parameters(noise, noise_std))
    return replace(
        sphere.problem(dimension, noise, noise_std, instance),
        simulation=Kernel(replicate, responses=["value", "load"], parameters=parameters, sources=2),
        constraints=[constraint],
        optimum=optimum if best.min() >= -BOUND else None,
        budget=max(2000, 200 * dimension),
        name="constrained_sphere",
    )
