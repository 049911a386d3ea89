"""Size three facilities so that correlated demand rarely runs any of them short.

Demand is multivariate normal, drawn again while any part is negative. Minimize the total capacity
with the probability of any shortage at most 5%.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal

from ._parameters import number_array, require_probability

NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)
REACH = 7.0  # standard deviations that the integral covers
LEAST_ACCEPTANCE = 0.01


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    means, root = parameters
    while True:
        u, v, w = normal(rng[0]), normal(rng[0]), normal(rng[0])
        first = means[0] + root[0, 0] * u
        second = means[1] + root[1, 0] * u + root[1, 1] * v
        third = means[2] + root[2, 0] * u + root[2, 1] * v + root[2, 2] * w
        if min(first, second, third) >= 0:
            break
    out[0] = max(first - x[0], second - x[1], third - x[2])  # negative where all have room


def box_probability(means: Any, root: Any, tops: Any) -> float:
    """P(0 ≤ demand ≤ tops) before redrawing, by Gauss-Legendre over the first two normals."""
    from scipy.special import ndtr

    def rule(axis: int, centre: Any) -> tuple[Any, Any]:
        ends = ((end - centre) / root[axis, axis] for end in (0.0, tops[axis]))
        low, high = (np.clip(end, -REACH, REACH)[..., None] for end in ends)
        z = low + (high - low) * (NODES + 1) / 2
        return z, WEIGHTS * (high - low) / 2 * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    u, u_weights = rule(0, means[0])
    v, v_weights = rule(1, means[1] + root[1, 0] * u)
    centre = means[2] + root[2, 0] * u[:, None] + root[2, 1] * v
    inside = ndtr((tops[2] - centre) / root[2, 2]) - ndtr(-centre / root[2, 2])
    return float(u_weights @ (v_weights * inside).sum(1))


def problem(
    means: Sequence[float] = (100, 100, 100),
    covariance: Sequence[Sequence[float]] = (
        (2000, 1500, 500),
        (1500, 2000, 750),
        (500, 750, 2000),
    ),
    shortage_probability: float = 0.05,
) -> simopt.Problem:
    """Build the problem.

    Args:
        means: The three mean demands.
        covariance: Their covariance matrix.
        shortage_probability: The limit on the probability of any shortage.
    """
    require_probability(shortage_probability=shortage_probability)
    centre, matrix = number_array("means", means, 3), number_array("covariance", covariance, 3, 3)
    if not np.array_equal(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise simopt.InputError("the covariance must be symmetric and positive definite")
    root = np.linalg.cholesky(matrix)
    accepted = box_probability(centre, root, np.full(3, np.inf))
    if not accepted >= LEAST_ACCEPTANCE:
        raise simopt.InputError("with these means, demand is almost always negative")
    names = [f"capacity_{facility}" for facility in (1, 2, 3)]
    given = (centre, matrix, shortage_probability)
    known = all(map(np.array_equal, given, problem.__defaults__ or ()))
    source = "python -m benchmarks references facility_sizing"
    return simopt.Problem(
        Kernel(replicate, responses=["shortage"], parameters=(centre, root)),
        variables=dict.fromkeys(names, simopt.Real(0, 1000, start=300)),
        minimize=lambda x: sum(x.values()),
        constraints=[
            simopt.ProbabilityConstraint(
                "shortage",
                at_most=0,
                probability=1 - shortage_probability,
                exact=lambda x: box_probability(centre, root, [x[n] for n in names]) / accepted,
            )
        ],
        optimum=simopt.Optimum(577.079, source=source) if known else None,
        budget=10_000,
        name="facility_sizing",
    )
