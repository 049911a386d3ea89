"""Controls and baselines, for docs/measurements/baselines.md.

    python benchmarks/solvers.py [blind] [textbook] [bounds] [optuna] [homotopy] [--seeds 10]

Each solver gets the whole budget, and is judged exactly or on replications that no search used.
"""

import dataclasses
import tempfile

import numpy as np
from scipy import stats

import simopt
from simopt import reports
from simopt._registry.catalogue import built_in
from simopt.algorithms.homotopy import CORRECTOR_STEP

from .arguments import Parser
from .record import record

SEED = 73_000
"""No solver was tuned on it."""
LOOKS = 20


class Shuffle(simopt.Solver):
    """Recommends one random point after another."""

    def search(self, run):
        while True:
            run.refresh()
            run.sample(run.start, run.budget // LOOKS)
            run.recommend(run.space.random(run.rng))


class Wander(simopt.Solver):
    """Recommends each step of a random walk from the start."""

    def search(self, run):
        while True:
            run.refresh()
            run.sample(run.start, run.budget // LOOKS)
            run.recommend(run.recommended + run.rng.normal(0, run.space.span / 5))


class Leap(simopt.Solver):
    """Recommends one random point at once, and stays there."""

    def search(self, run):
        run.recommend(run.space.random(run.rng))


def studied(folder, problems, solvers, seeds, checkpoints=1):
    settings = {"seed": SEED, "macroreplications": seeds, "checkpoints": checkpoints}
    return simopt.run(
        simopt.Study(problems, solvers, **settings), folder, workers=1, progress=False
    )


def interval(values):
    return f"{np.mean(values):.2g} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.2g}"


def blind(folder, seeds):
    problems = simopt.Study.read("continuous").problems
    results = studied(folder, problems, [Shuffle, Wander, Leap], seeds, LOOKS)
    lenient = reports.solvability_table(results, target=0.1, first_crossing=True)
    return [
        {
            "Blind solver": row.solver,
            "Score": f"{row.area:.3f} ({row.area_low:.3f} to {row.area_high:.3f})",
            "By first crossing of 0.1": f"{lenient.set_index('solver').area[row.solver]:.3f}",
        }
        for row in reports.solvability_table(results).itertuples()
    ]


def textbook(folder, seeds):
    names = [name for name in built_in("solver") if hasattr(simopt.get_solver(name), "textbook")]
    solvers = [{"name": name, "options": {"textbook": [False, True]}} for name in names]
    problems = ["mm1", "newsvendor", "inventory", "sphere"]
    results = studied(folder, problems, solvers, seeds)
    gaps = reports.final_table(results).set_index(["problem", "solver"]).median_gap

    def pair(problem, name):
        found = [gaps.get((problem, f"{name}(textbook={mode})")) for mode in (False, True)]
        return "" if None in found else " / ".join(f"{gap:z.2g}" for gap in found)

    return [{"Solver": f"`{n}`"} | {f"`{p}`": pair(p, n) for p in problems} for n in names]


def bounds(folder, seeds):
    san, highs = simopt.get_problem("san"), (9, 16, 25, 39, 41, 100)
    boxes = [dict.fromkeys(san.variables, simopt.Real(0.01, high, start=8)) for high in highs]
    problems = [
        {"name": dataclasses.replace(san, variables=box), "label": str(high)}
        for high, box in zip(highs, boxes, strict=True)
    ]
    results = studied(folder, problems, ["spsa"], seeds)
    return [
        {
            "Upper bound": label,
            "Objective less the best known": interval(
                runs.objective - results.problems[label].optimum_objective
            ),
        }
        for label, runs in results.runs.groupby("problem", sort=False)
    ]


def optuna(folder, seeds):
    solvers = [{"name": "optuna", "options": {"replications": [2, 8]}}]
    results = studied(folder, ["mm1", "newsvendor", "inventory", "sphere"], solvers, seeds, LOOKS)
    lenient = reports.solvability_table(results, target=0.1, first_crossing=True)
    return [
        {
            "Solver": f"`{row.solver}`",
            "Score": f"{row.area:.2f} ({row.area_low:.2f} to {row.area_high:.2f})",
            "By first crossing of 0.1": f"{lenient.set_index('solver').area[row.solver]:.2f}",
            "Solver seconds": f"{row.solver_seconds:.2g}",
        }
        for row in reports.solvability_table(results).itertuples()
    ]


def homotopy(folder, seeds):
    cold = {"name": "hooke_jeeves", "label": "cold", "options": {"step": CORRECTOR_STEP}}
    problems = [{"name": "assembly_line", "label": str(b), "budget": b} for b in (200, 500, 2000)]
    results, rows = studied(folder, problems, ["homotopy", cold], seeds), []
    for label, runs in results.runs.groupby("problem", sort=False):
        finals = runs.pivot(index="macroreplication", columns="solver", values="objective")
        gaps = results.problems[label].optimum_objective - finals
        rows.append(
            {
                "Budget": label,
                "Homotopy": f"{gaps.homotopy.mean():.2g}",
                "Cold start": f"{gaps.cold.mean():.2g}",
                "Paired difference": interval(gaps.homotopy - gaps.cold),
            }
        )
    return rows


def main():
    parts = {part.__name__: part for part in (blind, textbook, bounds, optuna, homotopy)}
    parser = Parser(__doc__)
    parser.add_parts(parts)
    parser.add_seeds(10)
    given = parser.parse_args()
    if set(given.parts) - set(parts) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(parts)}, and at least 2 seeds")
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            record(f"baselines-{name}", parts[name](folder, given.seeds))


if __name__ == "__main__":
    main()
