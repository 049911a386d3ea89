"""How often `solve` says "feasible" of a design that is not: python benchmarks/verdicts.py

The truth comes from each constraint's exact formula or, for the launch fleet, from replications
that no solve has seen. A run of every case writes the table in docs/measurements/verdicts.md.
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from record import record, table

import simopt
from simopt.experiments.joshi_1996 import truly_feasible
from simopt.kernels import Kernel, jit, normal

HAIR = 1e-4
"""How far past its limit every design of a hopeless problem is."""
COLUMNS = (
    "Problem", "Solver", "Runs", 'Wrong "feasible" (95% interval)', "Rightly confirmed",
    "Undecided", "Infeasible", "Cost over the optimum: median, 90th percentile",
)  # fmt: skip
HARD = ("outage", "hopeless_mean", "hopeless_probability")
"""The cases in which wrong verdicts are likeliest. The others get a quarter of the seeds."""


@dataclass(frozen=True)
class Reckless(simopt.Solver):
    """Keeps any cheaper design whose five replications look fine, and never looks again."""

    def search(self, run):
        best, shape = run.sample(run.start, 5), (10, run.space.dimension)
        while True:
            run.refresh()
            steps = 0.1 * run.space.span * run.rng.normal(size=shape)
            for trial in run.sample_many(best.x + steps * (run.rng.random(shape) < 0.3), 5):
                if trial.objective < best.objective and (trial.excess <= 0).all():
                    best = trial
                    run.recommend(best.x)


@jit
def flat(x, parameters, rng, out):
    """A standard normal and a lognormal of mean 0. Their luck differs from point to point."""
    phase = 20 * (x[0] + 2 * x[1])
    out[0] = normal(rng[0]) * math.cos(phase) + normal(rng[0]) * math.sin(phase)
    out[1] = math.exp(out[0] - 0.5) - 1


def hopeless(constraint: simopt.MeanConstraint | simopt.ProbabilityConstraint) -> simopt.Problem:
    return simopt.Problem(
        Kernel(flat, responses=["normal", "lognormal"]),
        variables=dict.fromkeys("ab", simopt.Real(0, 1)),
        minimize=lambda x: x["a"] + x["b"],
        constraints=[constraint],
        budget=2000,
    )


def day(x, rng):
    """A routine loss, and an outage on one day in 200. Stock softens both."""
    return {"loss": (rng.normal(10, 2) + 1000 * (rng.random() < 0.005)) * 100 / (100 + x["stock"])}


def outage() -> simopt.Problem:
    limit = simopt.MeanConstraint("loss", at_most=6, exact=lambda x: 1500 / (100 + x["stock"]))
    return simopt.Problem(
        day,
        {"stock": simopt.Real(0, 500)},
        minimize=lambda x: x["stock"],
        constraints=[limit],
        optimum=simopt.Optimum(150.0),
        budget=1000,
    )


CASES: dict[str, Callable[[], simopt.Problem]] = {
    "launch_fleet": partial(simopt.get_problem, "launch_fleet"),
    "facility_sizing": partial(simopt.get_problem, "facility_sizing"),
    "constrained_sphere": partial(simopt.get_problem, "constrained_sphere"),
    "outage": outage,
    "hopeless_mean": partial(
        hopeless, simopt.MeanConstraint("lognormal", at_most=-HAIR, exact=lambda x: 0.0)
    ),
    "hopeless_probability": partial(
        hopeless,
        simopt.ProbabilityConstraint(
            "normal", at_most=1.2815515655446004, probability=0.9 + HAIR, exact=lambda x: 0.9
        ),
    ),
}


@cache
def load(case: str) -> tuple[simopt.Problem, Callable[[tuple], bool]]:
    """The problem, and the judge of whether a design truly meets its constraints."""
    problem = CASES[case]()
    if not all(constraint.exact for constraint in problem.constraints):
        return problem, truly_feasible(problem)

    def holds(constraint, x) -> bool:
        if isinstance(constraint, simopt.ProbabilityConstraint):
            return constraint.exact(x) >= constraint.probability
        return constraint.exact(x) <= constraint.at_most

    def judge(design: tuple) -> bool:
        x = dict(zip(problem.variables, design, strict=True))
        return all(holds(constraint, x) for constraint in problem.constraints)

    return problem, judge


def trial(case: str, solver: str, budget: int | None, seed: int) -> tuple[str, bool, float]:
    """The verdict, whether it is a wrong "feasible", and the design's true cost."""
    problem, judge = load(case)
    method = Reckless() if solver == "reckless" else solver
    result = simopt.solve(problem, method, budget=budget, seed=seed, progress=False)
    wrong = result.verdict == "feasible" and not judge(tuple(result.x.values()))
    return (
        result.verdict,
        wrong,
        problem.exact(result.x) if problem.exact else result.objective.mean,
    )


def row(case: str, solver: str, trials: list[tuple[str, bool, float]]) -> dict[str, str]:
    runs, wrong = len(trials), sum(wrong for _, wrong, _ in trials)
    low, high = (simopt.stats.binomial_bound(wrong, runs, s, 0.025) for s in ("lower", "upper"))
    verdicts = Counter(verdict for verdict, _, _ in trials)
    costs = [cost for verdict, wrong, cost in trials if verdict == "feasible" and not wrong]
    over, optimum = "", load(case)[0].optimum
    if optimum and costs:
        over = "{:.1%}, {:.1%}".format(*np.quantile(costs, [0.5, 0.9]) / optimum.value - 1)
    shares = [len(costs), verdicts["undecided"], verdicts["infeasible"]]
    cells = [f"`{case}`", f"`{solver}`", str(runs), f"{wrong / runs:.1%} ({low:.1%} to {high:.1%})"]
    cells += [f"{count / runs:.1%}" for count in shares]
    return dict(zip(COLUMNS, [*cells, over], strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--solvers", nargs="+", default=["nelder_mead", "reckless", "auto"])
    parser.add_argument("--seeds", type=int, default=400, help="runs of each hard case and solver")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, help="in place of each problem's own")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    rows = []
    with ExitStack() as stack:
        spread = map
        if options.workers > 1:
            spread = stack.enter_context(ProcessPoolExecutor(options.workers)).map
        for case in options.cases:
            for solver in options.solvers:
                used = seeds if case in HARD else seeds[: -(-len(seeds) // 4)]
                trials = list(spread(partial(trial, case, solver, options.budget), used))
                rows.append(row(case, solver, trials))
                print(*rows[-1].values(), sep=" | ", flush=True)
    if options.cases == list(CASES) and options.budget is None:
        record("verdicts", rows)
    else:
        print(table(rows))


if __name__ == "__main__":
    main()
