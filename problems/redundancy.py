"""Put parallel units in each stage of a system, so that it is likely to survive a mission.

The system needs every stage, and a stage needs one of its units, which fail independently. A
replication is one mission, and says only whether the system survived. Minimize the units' price.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, uniform

from ._allocation import series_optimum
from ._instances import Instance, numbered, priced, values

SAFE_FAILURE = 0.002
"""The safe start fails at most this often."""


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    (failure,) = parameters
    out[0] = 1.0
    for stage in range(len(x)):
        failed = 0
        while failed < x[stage] and uniform(rng[stage]) < failure[stage]:
            failed += 1
        if failed == x[stage]:
            out[0] = 0.0
            break


def problem(size: int = 8, instance: int = 0, probability: float | None = None) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of stages, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
        probability: The least chance of survival; by default the instance's own.
    """
    made = Instance("redundancy", size, instance)
    failure, prices = made.numbers(0.08, 0.4), made.numbers(10, 200).round()
    wanted = made.pick(0.85, 0.9, 0.95) if probability is None else probability
    names = numbered("units", size)
    safe = np.log(SAFE_FAILURE / size) / np.log(failure)
    variables = made.integers(names, np.ones(size), safe, least=1)

    counts = np.arange(max(v.high for v in variables.values()) + 1)
    limit = simopt.ProbabilityConstraint(
        "survived",
        at_least=1,
        probability=wanted,
        exact=lambda x: float((1 - failure ** values(x, names)).prod()),
    )
    return simopt.Problem(
        Kernel(replicate, responses=["survived"], parameters=(failure,), sources=size),
        variables=variables,
        minimize=priced(names, prices),
        constraints=[limit],
        optimum=series_optimum(variables, prices, 1 - failure[:, None] ** counts, wanted),
        budget=made.budget,
        name="redundancy",
    )
