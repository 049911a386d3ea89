"""Search and confirmation under stochastic constraints, beyond the planning suite's main tables.

    python -m benchmarks under_limits [PART ...] [--seeds 3]

Each part writes its table in docs/measurements/cheapest-design.md.
"""

import dataclasses
import os
import resource
import tempfile
import time
from collections import ChainMap
from collections.abc import Callable
from itertools import compress, product
from pathlib import Path

import numpy as np
from scipy import stats

import simopt

from . import planning
from .arguments import Parser
from .planning_suite import Case, cases, confirmed, floor, score
from .record import record

FIRST_SEED = 6001
"""Nothing was tuned on these seeds."""
BUDGET, UNTIL = 2000, 0.02
WORKERS, SLEEP = 8, 0.2
SOLVERS = ("auto", "nelder_mead", "cma_es", "random_search")
WITHOUT = {
    "Quantiles of margins": {"graded": 0.0},
    "Pairs of variables": {"crossed": 0},
    "Sizes from prices": {"bent": 1e100, "least_size": 0.0},
    "A wider scatter for steep chances": {"steep": 1e9},
    "The opening": {"opening": 0.0},
    "Rivals": {"wandering": 0.0, "second_wander": 0.0},
    "The early test": {"first_test": 0.0},
    "Doubt of an untested model": {"untested": 1.0},
}
"""The options of `auto` that take each part out."""
ABLATION_BUDGETS, WORST_SCORE = (500, 2000), 2.0

Solve = Callable[[Case, int], simopt.Result]


def mean(values: np.ndarray, form: str = ".1%") -> str:
    return f"{values.mean():{form}} ± {stats.sem(values):{form.lstrip('+')}}"


def solved(seeds: range, solve: Solve) -> list[tuple[Case, simopt.Result]]:
    """The tuning families' small instances, on each seed."""
    return [(case, solve(case, seed)) for case in cases("tuning", BUDGET) for seed in seeds]


def over_the_floor(runs: list[tuple[Case, simopt.Result]]) -> dict[str, str]:
    over = np.array([score(case, BUDGET, result) for case, result in runs])
    return {"Mean": mean(over), "Median": f"{np.median(over):.1%}"}


def named(seeds: range) -> None:
    """Two built-in problems at their own budgets, on ten times the seeds."""
    rows, seeds = [], range(seeds.start, seeds.start + 10 * len(seeds))
    for name in ("launch_fleet", "facility_sizing"):
        problem = simopt.get_problem(name)
        results = [simopt.solve(problem, seed=seed, progress=False) for seed in seeds]
        costs = np.array([result.objective.mean for result in results])
        rows.append(
            {
                "Problem": f"`{name}`",
                "Budget": f"{problem.budget:,}",
                "Confirmed": f"{sum(r.verdict == 'feasible' for r in results)} of {len(seeds)}",
                "Best known": f"{problem.optimum.value:.4g}",
                "Runs at it": str((costs <= problem.optimum.value).sum()),
                "Mean cost": mean(costs, ".1f"),
                "Dearest": f"{costs.max():.4g}",
            }
        )
    record("limits-named", rows)


def solvers(seeds: range) -> None:
    """Other solvers, whose answers the ladder repairs or tightens."""
    rows = []
    for name in SOLVERS:
        runs = solved(seeds, lambda c, s, n=name: simopt.solve(c.problem, n, budget=BUDGET, seed=s))
        rows.append({"Solver": f"`{name}`"} | over_the_floor(runs))
    record("limits-solvers", rows)


def earlier(seeds: range) -> None:
    """Solves that go on from another, or from a good plan."""
    halves = solved(seeds, lambda c, s: simopt.solve(c.problem, budget=BUDGET // 2, seed=s))
    rows = [{"Way": "One solve of 1,000"} | over_the_floor(halves) | {"Dearer than before": ""}]
    for budget in (300, BUDGET // 2):
        after = [
            (case, simopt.solve(case.problem, budget=budget, seed=first.seed, earlier=first))
            for case, first in halves
        ]
        dearer = [
            not confirmed(then) or then.objective.mean > first.objective.mean
            for (_, first), (_, then) in zip(halves, after, strict=True)
            if confirmed(first)
        ]
        row = {"Way": f"1,000, then {budget:,} with `earlier=`"} | over_the_floor(after)
        rows.append(row | {"Dearer than before": f"{sum(dearer)} of {len(dearer)}"})
    starts = {"from its own start": lambda c: None, "from a good plan": lambda c: floor(c, 500).x}
    for words, start in starts.items():
        runs = solved(
            seeds,
            lambda c, s, at=start: simopt.solve(c.problem, budget=BUDGET, seed=s, start=at(c)),
        )
        row = {"Way": f"One solve of 2,000, {words}"} | over_the_floor(runs)
        rows.append(row | {"Dearer than before": ""})
    record("limits-earlier", rows)


def until(seeds: range) -> None:
    """A solve that chooses its own length, beside one with ten times its replications."""
    runs = []
    for case, own in solved(seeds, lambda c, s: simopt.solve(c.problem, until=UNTIL, seed=s)):
        long = simopt.solve(case.problem, budget=10 * own.replications, seed=own.seed + 1000)
        ours, theirs = (1 + score(case, BUDGET, result) for result in (own, long))
        runs.append((case.family, own.replications, ours / theirs - 1))
    rows = []
    for family in [*dict.fromkeys(family for family, *_ in runs), None]:
        made, dearer = np.array([run[1:] for run in runs if family in (run[0], None)]).T
        rows.append(
            {
                "Family": f"`{family}`" if family else "**All**",
                "Replications, median": f"{np.median(made):,.0f}",
                "Dearer by, mean": f"{dearer.mean():.1%}",
                "Within 4%": f"{(dearer <= 0.04).sum()} of {len(dearer)}",
            }
        )
    record("limits-until", rows)


def ablation(seeds: range) -> None:
    """Two solves on each seed: one lacks a random half of the parts, and the other the rest. So
    every pair measures every part, and least squares tells them apart."""
    families, rng, halves, changes = "tuning,generated,varied", np.random.default_rng(0), [], []
    for budget, seed in product(ABLATION_BUDGETS, seeds):
        for name in planning.entries(families, budget):
            halves.append(half := rng.choice([-1, 1], len(WITHOUT)))
            scores = []
            for out in (half > 0, half < 0):
                options = dict(ChainMap(*compress(WITHOUT.values(), out)))
                scores.append(planning.run(families, name, budget, seed, "auto", options)["score"])
            changes.append(-np.diff(np.log1p(np.minimum(scores, WORST_SCORE)))[0])
    weights = np.linalg.pinv(halves)
    effects = weights @ changes
    errors = np.linalg.norm(weights * (changes - np.dot(halves, effects)), axis=1)
    rows = zip(WITHOUT, effects, errors, strict=True)
    record(
        "limits-ablation",
        [{"Taken out": part, "Change in cost": f"{a:+.1%} ± {b:.1%}"} for part, a, b in rows],
    )


def blend(size: int, limits: int) -> simopt.Problem:
    """Each limit is on another mix of the variables. A replication costs next to nothing."""
    mixes = np.random.default_rng(0).dirichlet(np.full(size, 0.3), limits)
    names, prices = [f"short_{k}" for k in range(limits)], np.linspace(1, 3, size)

    def shortages(x: dict, rng: np.random.Generator) -> dict:
        return dict(zip(names, (rng.normal(4, 1, limits) - mixes @ x["v"]).tolist(), strict=True))

    return simopt.Problem(
        shortages,
        {"v": simopt.Vector(simopt.Real(0, 12), size)},
        minimize=lambda x: float(prices @ x["v"]),
        constraints=[simopt.MeanConstraint(name, at_most=0) for name in names],
    )


def speed(seeds: range) -> None:
    """The time of a whole solve, less that of its replications."""
    rows = []
    simopt.solve(blend(3, 1), budget=300)  # imports
    for size, limits in ((3, 1), (10, 3), (30, 10), (100, 30), (300, 100)):
        problem, began = blend(size, limits), time.process_time()
        results = [simopt.solve(problem, budget=BUDGET, seed=seed) for seed in seeds]
        between = time.process_time()
        simopt.evaluate(problem, problem.start, BUDGET)
        own = (between - began) / len(seeds) - (time.process_time() - between)
        rows.append(
            {
                "Variables, limits": f"{size}, {limits}",
                "Own time": f"{own:.2f} s",
                "Peak memory": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB",
                "Confirmed": f"{sum(map(confirmed, results))} of {len(seeds)}",
            }
        )
    record("limits-speed", rows)


@dataclasses.dataclass(frozen=True)
class Wards:
    """Patients turned away from each ward, in a replication that takes `seconds`."""

    size: int
    seconds: float = 0.0
    folder: str = ""
    """Where each worker leaves a file when its first replication begins."""

    def __call__(self, x: dict, rng: np.random.Generator) -> dict:
        if self.seconds:
            if not (mark := Path(self.folder, str(os.getpid()))).exists():
                mark.touch()
            time.sleep(self.seconds)
        arrivals = rng.poisson(np.linspace(8, 40, self.size))
        return {"refused": float(np.maximum(arrivals - x["beds"], 0).sum())}

    def solve(self, budget: int, seed: int, workers: int = 1) -> simopt.Result:
        problem = simopt.Problem(
            self,
            {"beds": simopt.Vector(simopt.Integer(1, 100, start=60), self.size)},
            minimize=lambda x: float(x["beds"].sum()),
            constraints=[simopt.MeanConstraint("refused", at_most=0.4 * self.size)],
        )
        return simopt.solve(problem, budget=budget, seed=seed, workers=workers, progress=False)


def workers(seeds: range) -> None:
    """How many of 8 workers a solve keeps busy."""
    rows = []
    for size in (3, 12, 30):
        alone = Wards(size).solve(800, seeds[0])
        with tempfile.TemporaryDirectory() as folder:
            began = time.time()
            shared = Wards(size, SLEEP, folder).solve(800, seeds[0], WORKERS)
            ended, slept = time.time(), shared.replications * SLEEP
            marks = [mark for mark in Path(folder).iterdir() if mark.name != str(os.getpid())]
            busy = slept / (ended - min(mark.stat().st_mtime for mark in marks))
        same = shared.history.equals(alone.history)
        rows.append(
            {
                "Variables": str(size),
                "Busy, from the first replication": f"{busy:.1f}",
                "Busy, with the workers' start": f"{slept / (ended - began):.1f}",
                "Same search as on one worker": "yes" if same else "no",
            }
        )
    record("limits-workers", rows)


PARTS = {part.__name__: part for part in (speed, workers, named, solvers, earlier, until, ablation)}


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(PARTS)
    parser.add_seeds(3)
    given = parser.parse_args()
    for name in given.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        PARTS[name](range(FIRST_SEED, FIRST_SEED + given.seeds))


if __name__ == "__main__":
    main()
