"""What the noisy test functions share: the box, the shifted optimum and the noise.

The noise is a random field with mean 0. Under common random numbers its values at two points are
the more alike the closer the points are, as in a real simulation. A single added variate would
cancel from every comparison.
"""

import inspect
import math
import random
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import simopt
from simopt.kernels import Kernel, gamma, jit, normal, uniform

from ._parameters import require_count, require_nonnegative

NOISES = ("normal", "skewed", "heavy_tailed", "point_dependent")
NORMAL, SKEWED, HEAVY_TAILED, POINT_DEPENDENT = range(4)
BOUND, START = 5, -4
LOGNORMAL_MEAN, LOGNORMAL_STD = math.exp(0.5), math.sqrt(math.e * (math.e - 1))
DEGREES = 3  # of the heavy-tailed noise, Student's t

Shape = Callable[[Any, Any], float]
"""A compiled function of x and the optimum's place, 0 at that place."""
Builder = TypeVar("Builder", bound=Callable[..., simopt.Problem])

SHARED_ARGUMENTS = """
    dimension: How many variables there are, from 2 to 300.
    noise: normal, skewed, heavy_tailed or point_dependent.
    noise_std: The noise's standard deviation; where it depends on the point, its least.
    instance: Where the optimum lies. Each number from 1 gives another random place."""


def documented(builder: Builder) -> Builder:
    """Add the shared parameters to a builder's docstring, where `simopt describe` reads them."""
    builder.__doc__ = (inspect.getdoc(builder) or "Build the problem.\n\nArgs:") + SHARED_ARGUMENTS
    return builder


@jit
def noise_at(stream: Any, x: Any, kind: int, height: float) -> float:
    """Noise with variance 1; the point-dependent kind has 1 + `height`."""
    phase = 0.0
    for value in x:
        phase += (uniform(stream) - 0.5) * math.sqrt(12) * value
    z = normal(stream) * math.cos(phase) + normal(stream) * math.sin(phase)
    if kind == SKEWED:
        return (math.exp(z) - LOGNORMAL_MEAN) / LOGNORMAL_STD
    if kind == HEAVY_TAILED:
        return z * math.sqrt((DEGREES - 2) / (2 * gamma(stream, DEGREES / 2)))
    return z * math.sqrt(1 + height) if kind == POINT_DEPENDENT else z


def centre(dimension: int, instance: int) -> Any:
    """The optimum's place, away from the start and the bounds."""
    require_count(2, 300, dimension=dimension)
    require_count(0, 10**9, instance=instance)
    if instance:  # Python promises this sequence in every version
        uniform = random.Random(f"centre {dimension} {instance}").random
        return np.round([2 * math.sin(2 * math.pi * uniform()) for _ in range(dimension)], 2)
    return np.round(2 * np.sin(1 + 2.4 * np.arange(dimension)), 2)


def noise_parameters(noise: str, noise_std: float) -> tuple[int, float]:
    require_nonnegative(noise_std=noise_std)
    if noise not in NOISES:
        raise simopt.InputError(f"unknown noise {noise!r}; choose from {', '.join(NOISES)}")
    return NOISES.index(noise), float(noise_std)


def noisy_function(
    name: str, shape: Shape, best: Any, noise: str, noise_std: float, integer: bool = False
) -> simopt.Problem:
    """The problem of minimizing `shape` + noise, whose optimum is 0 at `best`."""

    @jit
    def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
        best, kind, std = parameters
        height = shape(x, best)
        out[0] = height + std * noise_at(rng[0], x, kind, height)

    formula = getattr(shape, "py_func", shape)
    names = [f"x{position + 1}" for position in range(len(best))]
    kind, reach = (simopt.Integer, 4) if integer else (simopt.Real, 1)
    return simopt.Problem(
        Kernel(replicate, parameters=(best, *noise_parameters(noise, noise_std))),
        variables=dict.fromkeys(names, kind(-BOUND * reach, BOUND * reach, start=START * reach)),
        minimize="value",
        exact=lambda x: float(formula([x[name] for name in names], best)),
        optimum=simopt.Optimum(0.0, best.tolist(), source="by construction"),
        budget=max(1000, 100 * len(best)),
        name=name,
    )
