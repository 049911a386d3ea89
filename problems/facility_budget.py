"""Share a fixed capacity among facilities, for the best chance that none runs short.

Demand is multivariate normal, drawn again while any part is negative. A replication gives 1 if
every facility meets its demand, and 0 if not. It is `facility_sizing` turned round.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal, scratch

from ._best_known import best_known
from ._parameters import number_array, number_list, require_positive
from .facility_sizing import LEAST_ACCEPTANCE, box_probability

MOST_FACILITIES = 16


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    means, root = parameters
    normals, least = scratch(MOST_FACILITIES), -1.0
    while least < 0:
        least, short, unmet = 0.0, 0, 0.0
        for site in range(len(x)):
            normals[site], demand = normal(rng[0]), means[site]
            for k in range(site + 1):
                demand += root[site, k] * normals[k]
            least = min(least, demand)
            short += demand > x[site]
            unmet += max(demand - x[site], 0.0)
        out[0], out[1], out[2] = short == 0, short, unmet


def problem(
    capacity: float = 500.0,
    means: Sequence[float] = (100, 100, 100),
    covariance: Sequence[Sequence[float]] = (
        (2000, 1500, 500),
        (1500, 2000, 750),
        (500, 750, 2000),
    ),
) -> simopt.Problem:
    """Build the problem.

    Args:
        capacity: The most in all.
        means: The mean demands, of up to 16 facilities. With three the objective is known exactly.
        covariance: Their covariance matrix.
    """
    require_positive(capacity=capacity)
    centre = number_list("means", means, MOST_FACILITIES)
    sites = len(centre)
    matrix = number_array("covariance", covariance, sites, sites)
    if not np.array_equal(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise simopt.InputError("the covariance must be symmetric and positive definite")
    root = np.linalg.cholesky(matrix)
    trials = centre + np.random.default_rng(0).standard_normal((4000, sites)) @ root.T
    if (trials.min(axis=1) >= 0).mean() < LEAST_ACCEPTANCE:
        raise simopt.InputError("with these means, demand is almost always negative somewhere")
    accepted = box_probability(centre, root, np.full(3, math.inf)) if sites == 3 else None
    start = centre if centre.sum() <= capacity else centre * capacity / centre.sum()
    sizes = simopt.Vector(simopt.Real(0, capacity), range(1, sites + 1), start.clip(0, capacity))
    return simopt.Problem(
        Kernel(replicate, responses=["all_met", "short", "unmet"], parameters=(centre, root)),
        variables={"capacity": sizes},
        maximize="all_met",
        constraints=[simopt.LinearConstraint({"capacity": 1}, at_most=capacity, name="in all")],
        exact=(lambda x: box_probability(centre, root, x["capacity"]) / accepted)
        if accepted
        else None,
        optimum=best_known(problem, locals()),
        budget=10_000,
        postreplications=50_000,
        name="facility_budget",
    )
