"""How often `simopt.select` is right: python -m benchmarks selection --runs 400

The synthetic cases are the hardest that the guarantee covers: every rival is exactly one
indifference behind, and every infeasible design is past its limit by next to nothing. OCBA gets
the budget that Kim-Nelson used on average.
"""

from dataclasses import dataclass, field

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, normal

from .arguments import Parser
from .record import record

SHARED = 0
NORMAL, EXPONENTIAL, LOGNORMAL = range(3)
GAP, DESIGNS = 0.25, 5


@jit
def replicate(x, parameters, rng, out):
    means, shape, correlation = parameters
    design = int(x[0])
    shared, own = normal(rng[SHARED]), rng[1 + design]
    for response in range(2):
        noise = normal(own) if shape == NORMAL else exponential(own, 1.0) - 1
        if shape == LOGNORMAL:
            noise = (np.exp(normal(own) - 0.5) - 1) / np.sqrt(np.e - 1)
        out[response] = means[design, response] + correlation**0.5 * shared
        out[response] += (1 - correlation) ** 0.5 * noise


@dataclass
class Case:
    problem: simopt.Problem
    designs: list
    best: int
    infeasible: tuple[int, ...] = ()
    options: dict = field(default_factory=dict)


def synthetic(shape: int, correlation: float = 0.0, constrained: bool = False) -> Case:
    """Design 2 is best; with the constraint, 0 and 1 look better but are just infeasible."""
    means = np.array([[GAP, -1.0]] * DESIGNS)
    means[2] = 0.0, -GAP
    options = {"indifference": GAP}
    if constrained:
        means[:2] = -1.0, 1e-9
        options["tolerances"] = {"load": GAP}
    kernel = Kernel(
        replicate,
        responses=["cost", "load"],
        parameters=(means, shape, correlation),
        sources=1 + DESIGNS,
    )
    problem = simopt.Problem(
        kernel,
        {"design": simopt.Integer(0, DESIGNS - 1)},
        minimize="cost",
        constraints=[simopt.MeanConstraint("load", at_most=0)] * constrained,
    )
    return Case(problem, list(range(DESIGNS)), 2, (0, 1) * constrained, options)


def cases() -> dict[str, Case]:
    fleets = [
        [2, 8, 15, 14, 6, 5, 5, 6, 4, 7],  # a mean delay of 55
        [2, 9, 15, 14, 6, 5, 5, 6, 4, 7],  # 38
        [2, 9, 15, 15, 7, 5, 5, 6, 4, 7],  # 18
    ]
    tight = simopt.get_problem("launch_fleet", delay_limit=54.5)
    return {
        "5 normal, independent": synthetic(NORMAL),
        "5 normal, correlation 0.8": synthetic(NORMAL, 0.8),
        "5 exponential": synthetic(EXPONENTIAL),
        "5 normal, 2 just infeasible": synthetic(NORMAL, constrained=True),
        "5 exponential, 2 just infeasible": synthetic(EXPONENTIAL, constrained=True),
        "5 lognormal, 2 just infeasible": synthetic(LOGNORMAL, constrained=True),
        "3 fleets, the cheapest 1% over its limit": Case(tight, fleets, 1, (0,)),
        "3 facilities, the cheapest just short": Case(
            simopt.get_problem("facility_sizing"), [[192] * 3, [200] * 3, [220] * 3], 1, (0,)
        ),
    }


def measure(case: Case, runs: int, **options) -> tuple[float, float, int]:
    """The shares of right choices and of wrong "feasible" verdicts, and the mean replications."""
    picks = [simopt.select(case.problem, case.designs, seed=s, **options) for s in range(runs)]
    chosen = np.array([int(pick.name) - 1 for pick in picks])
    misled = np.isin(chosen, case.infeasible) & [pick.verdict == "feasible" for pick in picks]
    spent = round(np.mean([pick.replications for pick in picks]))
    return np.mean(chosen == case.best), misled.mean(), spent


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("--runs", type=int, default=400)
    runs = parser.parse_args().runs
    columns = [f"{m}: {c}" for m in ("Kim-Nelson", "OCBA") for c in ("correct", 'wrong "feasible"')]
    rows = []
    for name, case in cases().items():
        *sequential, spent = measure(case, runs, **case.options)
        *fixed, _ = measure(case, runs, method="ocba", budget=spent)
        shares = (f"{share:.1%}" for share in (*sequential, *fixed))
        row = {"Designs": name, "Replications": f"{spent:,}"}
        rows.append(row | dict(zip(columns, shares, strict=True)))
    record("selection", rows)
