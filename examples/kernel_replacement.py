"""When to replace a part that wears out, as a compiled kernel.

simopt solve examples/kernel_replacement.py
"""

import simopt
from simopt.kernels import Kernel, exponential

SHAPE, SCALE = 2.5, 100.0  # of the part's Weibull life
PLANNED_COST, FAILURE_COST, HORIZON = 1.0, 6.0, 20_000.0


def replicate(x, parameters, rng, out):
    shape, scale, planned_cost, failure_cost, horizon = parameters
    clock, cost, failures = 0.0, 0.0, 0
    while True:
        life = scale * exponential(rng[0], 1.0) ** (1 / shape)
        clock += min(life, x[0])
        if clock > horizon:
            break
        failures += life < x[0]
        cost += failure_cost if life < x[0] else planned_cost
    out[0] = cost / horizon
    out[1] = failures


problem = simopt.Problem(
    Kernel(
        replicate,
        responses=["cost_rate", "failures"],
        parameters=(SHAPE, SCALE, PLANNED_COST, FAILURE_COST, HORIZON),
    ),
    variables={"age": simopt.Real(10, 200)},
    minimize="cost_rate",
    budget=5000,
    name="replacement",
)

if __name__ == "__main__":
    print(simopt.solve(problem, seed=1))
