"""Search and confirmation under stochastic constraints, beyond the planning suite's main tables.

    python -m benchmarks under_limits [PART ...] [--seeds 30]

Each part writes its table in docs/measurements/cheapest-design.md.
"""

import contextlib
import dataclasses
import os
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats

import simopt
from simopt._confirmation import confirmation
from simopt.search._limits import descent, scales

from .arguments import Parser
from .planning_suite import cases, score
from .record import record

FIRST_SEED = 6001
"""Nothing was tuned on these seeds."""
WORKERS, SLEEP = 8, 0.2
SOLVERS = ("auto", "nelder_mead", "cma_es", "random_search")


def nothing(*args: object, **keywords: object) -> None:
    return None


def keep_going(descent_, test, *rest, decide=confirmation.decide):
    """Chooses the first design to test, and never changes it."""
    return decide(descent_, test, *rest) if test is None else None


WITHOUT = {
    "The opening": (descent.Descent, "open", nothing),
    "Near misses": (scales, "_ramp", lambda overshoot, width: (overshoot > 0).astype(float)),
    "The leap": (descent.Descent, "_leap", nothing),
    "More descent in place of a longer test": (confirmation, "DETOURS", 0),
    "Changing the design in mid-test": (confirmation, "decide", keep_going),
}


def mean(values: np.ndarray, form: str = ".1%") -> str:
    return f"{values.mean():{form}} ± {stats.sem(values):{form.lstrip('+')}}"


def scores(seeds: range, solve, budget: int) -> np.ndarray:
    """Over the tuning families' small instances, on a tenth of the seeds each."""
    chosen = [(case, seed) for case in cases("tuning", budget) for seed in seeds[::10]]
    return np.array([score(case, budget, solve(case.problem, seed)) for case, seed in chosen])


def named(seeds: range) -> None:
    """Two built-in problems at their own budgets."""
    rows = []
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
    """Other solvers, whose answers confirmation repairs or tightens."""
    rows = []
    for name in SOLVERS:
        over = scores(
            seeds, lambda p, s, name=name: simopt.solve(p, name, budget=2000, seed=s), 2000
        )
        rows.append({"Solver": f"`{name}`", "Mean": mean(over), "Median": f"{np.median(over):.1%}"})
    record("limits-solvers", rows)


def earlier(seeds: range) -> None:
    """A second solve that is given the first, beside one solve with both budgets."""

    def twice(problem, seed):
        first = simopt.solve(problem, budget=1000, seed=seed)
        return simopt.solve(problem, budget=1000, seed=seed, earlier=first)

    ways = {
        "One solve of 2,000": lambda problem, seed: simopt.solve(problem, budget=2000, seed=seed),
        "1,000, then 1,000 with `earlier=`": twice,
        "One solve of 1,000": lambda problem, seed: simopt.solve(problem, budget=1000, seed=seed),
    }
    over = {words: scores(seeds, solve, 2000) for words, solve in ways.items()}
    rows = [{"Way": k, "Mean": mean(v), "Median": f"{np.median(v):.1%}"} for k, v in over.items()]
    record("limits-earlier", rows)


def ablation(seeds: range) -> None:
    """Each stage taken out in turn."""
    rows, whole, fleet = [], {}, simopt.get_problem("launch_fleet")
    for words, patch in {"Nothing": None, **WITHOUT}.items():
        row = {"Taken out": words}
        with mock.patch.object(*patch) if patch else contextlib.nullcontext():
            for budget in (500, 2000):
                over = scores(seeds, lambda p, s, b=budget: solve_here(p, s, b), budget)
                change = np.log1p(over) - np.log1p(whole.setdefault(budget, over))
                row[f"Cost at {budget:,}"] = mean(change, "+.1%") if patch else ""
            costs = [solve_here(fleet, seed).objective.mean for seed in seeds]
        best = sum(cost <= fleet.optimum.value for cost in costs)
        rows.append(row | {"`launch_fleet` at its best known": f"{best} of {len(seeds)}"})
    record("limits-ablation", rows)


def solve_here(problem: simopt.Problem, seed: int, budget: int | None = None) -> simopt.Result:
    return simopt.solve(problem, budget=budget, seed=seed, workers=1, progress=False)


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


def speed(seeds: range) -> None:
    """The solver's own time, and how many of 8 workers it keeps busy."""
    rows = []
    for size in (3, 12, 30):
        alone, began = Wards(size).solve(800, seeds[0]), time.process_time()
        for seed in seeds[::6]:
            Wards(size).solve(2000, seed)
        seconds = (time.process_time() - began) / len(seeds[::6])
        with tempfile.TemporaryDirectory() as folder:
            began = time.time()
            shared = Wards(size, SLEEP, folder).solve(800, seeds[0], WORKERS)
            ended, slept = time.time(), shared.replications * SLEEP
            marks = [mark for mark in Path(folder).iterdir() if mark.name != str(os.getpid())]
            busy = slept / (ended - min(mark.stat().st_mtime for mark in marks))
        rows.append(
            {
                "Variables": str(size),
                "Own time at a budget of 2,000": f"{seconds:.2f} s",
                "Busy, from the first replication": f"{busy:.1f}",
                "Busy, with the workers' start": f"{slept / (ended - began):.1f}",
                "Same search as on one worker": "yes"
                if shared.history.equals(alone.history)
                else "no",
            }
        )
    record("limits-speed", rows)


PARTS = {part.__name__: part for part in (named, solvers, earlier, ablation, speed)}


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(PARTS)
    parser.add_seeds(30)
    given = parser.parse_args()
    if set(given.parts) - set(PARTS) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and at least 2 seeds")
    for name in given.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        PARTS[name](range(FIRST_SEED, FIRST_SEED + given.seeds))


if __name__ == "__main__":
    main()
