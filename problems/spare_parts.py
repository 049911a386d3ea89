"""Stock the spares for a mission, so that no part is likely to run out.

Each part fails a Poisson number of times. A replication is one mission, and counts the failures
that found no spare. Minimize the price of the stock, with a high probability of none.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, jit, poisson_table

from ._allocation import series_optimum
from ._instances import Instance, numbered, priced, values


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    (enough,) = parameters
    out[0] = 0.0
    for part in range(len(x)):
        out[0] += max(discrete(rng[0], enough[part]) - x[part], 0.0)


def problem(size: int = 8, instance: int = 0, probability: float | None = None) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of parts, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
        probability: The least chance that nothing runs out; by default the instance's own.
    """
    made = Instance("spare_parts", size, instance)
    failures, prices = made.numbers(0.3, 15), made.numbers(40, 4000).round()
    wanted = made.pick(0.85, 0.9, 0.95) if probability is None else probability
    names = numbered("spares", size)
    variables = made.integers(names, failures, failures + 4 * np.sqrt(failures) + 2)

    tables = [poisson_table(mean) for mean in failures]
    width = max(*map(len, tables), *(int(v.high) + 1 for v in variables.values()))
    enough = np.array([np.pad(t, (0, width - len(t)), constant_values=1) for t in tables])
    limit = simopt.ProbabilityConstraint(
        "missing",
        at_most=0,
        probability=wanted,
        exact=lambda x: float(enough[np.arange(size), values(x, names)].prod()),
    )
    return simopt.Problem(
        Kernel(replicate, responses=["missing"], parameters=(enough,)),
        variables=variables,
        minimize=priced(names, prices),
        constraints=[limit],
        optimum=series_optimum(variables, prices, enough, wanted),
        budget=made.budget,
        name="spare_parts",
    )
