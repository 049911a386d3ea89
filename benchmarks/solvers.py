"""Controls and baselines, for docs/measurements/baselines.md.

    python -m benchmarks solvers [blind] [textbook] [gains] [bounds] [optuna] [homotopy] [solves]
                                 [--seeds 10]

Except in `solves`, each solver gets the whole budget. It is judged exactly, or on replications
that no search used.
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
GAINS = [10.0**power for power in range(-5, 7)]
PILOT_SEEDS = 3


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


def studied(folder, problems, solvers, seeds, checkpoints=1, **more):
    settings = {"seed": SEED, "macroreplications": seeds, "checkpoints": checkpoints} | more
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


def gains(folder, seeds):
    """The textbook forms at the best power of ten for their gain, chosen on other seeds."""
    names, problems = ("robbins_monro", "kiefer_wolfowitz", "spsa"), ["mm1", "newsvendor", "sphere"]
    problems.append("inventory")
    sweeps = [{"name": name, "options": {"textbook": True, "gain": GAINS}} for name in names]
    pilot = studied(f"{folder}/pilot", problems, sweeps, PILOT_SEEDS, seed=SEED + 1)
    tried, rows = reports.final_table(pilot), {name: {"Solver": f"`{name}`"} for name in names}
    for problem in problems:
        own = tried[tried.problem == problem].sort_values("gap", kind="stable")
        best = {pilot.solvers[k].name: pilot.solvers[k].options["gain"] for k in own.solver[::-1]}
        tuned = [
            {"name": name, "label": f"{name} tuned", "options": {"textbook": True, "gain": gain}}
            for name, gain in best.items()
        ]
        results = studied(f"{folder}/{problem}", [problem], [*best, *tuned], seeds)
        gap = reports.final_table(results).set_index("solver").median_gap
        for name, row in rows.items():
            row[f"`{problem}`"] = ""
            if name in best:
                row[f"`{problem}`"] = f"{gap[name]:z.2g} / {gap[f'{name} tuned']:z.2g}"
                row[f"`{problem}`"] += f" at {best[name]:g}"
    return list(rows.values())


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


class FromEasy(simopt.Solver):
    """Homotopy's local search from the easy optimum, with no path."""

    def search(self, run):
        part = run.part(run.budget, start=run.easy_start, publish=True)
        part.delegate(simopt.get_solver("hooke_jeeves", step=CORRECTOR_STEP))


def homotopy(folder, seeds):
    cold = {"name": "hooke_jeeves", "label": "cold", "options": {"step": CORRECTOR_STEP}}
    jams = {"jam_rate": 0.05, "start_buffer": 12, "warm_up": 60, "cycles": 140}
    lines = {
        "10 stations, from the easy optimum": {},
        "20 stations, frequent jams, from full buffers": jams | {"stations": 20},
        "40 stations, frequent jams, from full buffers": jams | {"stations": 40},
    }
    problems = [
        {"name": "assembly_line", "label": f"{line}: {n}", "budget": n, "parameters": parameters}
        for line, parameters in lines.items()
        for n in (500, 2000)
    ]
    results, rows = studied(folder, problems, ["homotopy", cold, FromEasy], seeds), []
    for label, runs in results.runs.groupby("problem", sort=False):
        finals = runs.pivot(index="macroreplication", columns="solver", values="objective")
        rows.append(
            {
                "Line and budget": label,
                "Start": f"{results.problems[label].start_objective:.3f}",
                "Homotopy": f"{finals.homotopy.mean():.3f}",
                "Less the cold start": interval(finals.homotopy - finals.cold),
                "Less a search from the easy optimum": interval(finals.homotopy - finals.from_easy),
            }
        )
    return rows


def solves(folder, seeds):
    study = dataclasses.replace(simopt.Study.read("confirmed"), macroreplications=seeds)
    results = simopt.run(study, folder, workers=1, progress=False)
    return [
        {
            "Problem": f"`{row.problem}`",
            "Solver": f"`{row.solver}`",
            "Confirmed": f"{row.confirmed:.0%}",
            "Their mean cost": f"{row.objective:,.5g}" if row.confirmed else "",
            "Mean gap": f"{row.gap:.2f}",
            "Wrong verdicts": f"{round(row.wrong * row.runs)} of {row.runs}",
        }
        for row in reports.verdict_table(results).itertuples()
    ]


def main():
    parts = {
        part.__name__: part for part in (blind, textbook, gains, bounds, optuna, homotopy, solves)
    }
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
