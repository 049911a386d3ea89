"""Normal systems to select among, in the standard configurations of ranking and selection.

The best mean is 0, and a difference of 1 is the least that matters. The systems are independent,
even under common random numbers, and their order is shuffled.
"""

import math
import random
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, uniform

from ._parameters import require_count, require_flag, require_positive

SPACING = 0.5
MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@jit
def own_uniform(shared: float, system: int) -> float:
    """SplitMix64 of a shared uniform and the system's number: a stream for each is too slow."""
    z = np.uint64(shared * 2.0**53) + np.uint64(system + 1) * MIXERS[0]
    z = (z ^ (z >> np.uint64(30))) * MIXERS[1]
    z = (z ^ (z >> np.uint64(27))) * MIXERS[2]
    return (float((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    values, loads, deviations = parameters
    system = int(x[0])
    radius = math.sqrt(-2 * math.log(own_uniform(uniform(rng[0]), system)))  # Box and Muller
    angle = 2 * math.pi * own_uniform(uniform(rng[0]), system)
    out[0] = values[system] + deviations[system] * radius * math.cos(angle)
    out[1] = loads[system] + deviations[system] * radius * math.sin(angle)


def problem(
    count: int = 10,
    spaced: bool = False,
    unequal: bool = False,
    limit: bool = False,
    noise_std: float = 2.0,
    instance: int = 0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        count: How many systems there are, from 3 to 2,000.
        spaced: Means of 0, 0.5, 1 and so on. Otherwise all but the best have 1, the slippage case.
        unequal: Deviations that rise from half to 1.5 times `noise_std`, the worst system noisiest.
        limit: A mean load must be at most 0. It is −1, but for a fifth of the systems, which have
            a load of 1 and a mean of −1.
        noise_std: The standard deviation of each response.
        instance: Which shuffle.
    """
    require_count(3, 2000, count=count)
    require_count(0, 10**9, instance=instance)
    require_flag(spaced=spaced, unequal=unequal, limit=limit)
    require_positive(noise_std=noise_std)
    shuffle = random.Random(f"systems {count} {instance}").random
    ranks = np.argsort([shuffle() for _ in range(count)])
    broken = ranks >= count - limit * max(count // 5, 1)
    values = np.where(broken, -1.0, SPACING * ranks if spaced else np.minimum(ranks, 1))
    loads = np.where(broken, 1.0, -1.0)
    deviations = noise_std * (0.5 + ranks / (count - 1) if unequal else np.ones(count))
    load = simopt.MeanConstraint("load", at_most=0, exact=lambda x: float(loads[x["system"]]))
    return simopt.Problem(
        Kernel(replicate, responses=["value", "load"], parameters=(values, loads, deviations)),
        variables={"system": simopt.Choice(*range(count), start=int(values.argmax()))},
        minimize="value",
        constraints=[load] * limit,
        exact=lambda x: float(values[x["system"]]),
        optimum=simopt.Optimum(0.0, {"system": int(ranks.argmin())}, source="by construction"),
        budget=100 * count,
        name="systems",
    )
