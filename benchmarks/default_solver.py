"""The default solver against its targets, and against the rest of the catalogue.

    python benchmarks/default_solver.py [peers] [limits] [fleet] [large] [unseen] [suites]

The exit code is 1 if a target is missed. `suites` keeps its studies under `--out`, and resumes.
"""

import argparse
import dataclasses
import sys
import time
import tracemalloc
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from models import held_out
from solvers import JUDGING_SEED, able, answers, gaps, interval, row

import simopt

FIRST_SEED = 74_000
"""`auto` was not tuned on these seeds."""
BEST_PEER_GAPS = {"san": 0.126, "inventory": 7.0, "newsvendor": 0.0128, "mm1_sojourn": 0.0014}
"""Mean gaps of simoptlib 1.2.4's best solver for each problem, over 30 macroreplications."""
COST_TARGETS = {"san_deadlines": 18.8, "facility_sizing": 590}
FEASIBLE_SHARE, GAP_TO_CLOSE = 0.95, 0.9
FLEET_BEST, FLEET_BEST_SHARE, FLEET_WORST = 271, 0.8, 273
RIVALS = (
    "cma_es", "hooke_jeeves", "nelder_mead", "spsa", "trust_region", "genetic", "optuna",
)  # fmt: skip
SUITES = ("continuous", "integer", "constrained", "high_dimensional")


def judged(problem, x: dict, n: int) -> tuple[float, bool]:
    """The objective, and whether every constraint's exact value or estimate meets its limit."""
    seen = simopt.evaluate(problem, x, n=n, seed=JUDGING_SEED)
    levels = [
        constraint.exact(x) if constraint.exact else check.estimate
        for constraint, check in zip(problem.constraints, seen.constraints, strict=True)
    ]
    sides = zip(levels, seen.constraints, strict=True)
    return seen.objective.mean, all((v <= c.limit) == (c.side == "upper") for v, c in sides)


def peers(seeds: Sequence[int], out: Path) -> bool:
    """Mean gaps with the whole budget, beside that of the SimOpt library's best solver."""
    met = True
    row("problem", "auto", "gradients hidden", "SimOpt's best")
    for name, theirs in BEST_PEER_GAPS.items():
        problem = simopt.get_problem(name)
        forms = [problem, *[dataclasses.replace(problem, gradients=None)] * bool(problem.gradients)]
        ours = [gaps(problem, answers(form, "auto", seeds), n=200_000) for form in forms]
        row(name, interval(ours[0]), interval(ours[-1]), theirs)
        met &= ours[0].mean() <= theirs / 2
    return met


def limits(seeds: Sequence[int], out: Path) -> bool:
    """Stochastic constraints: with the whole budget, and with the default confirmation."""
    met = True
    row("problem", "confirm", "mean objective", "truly feasible", "confirmed")
    for name, target in COST_TARGETS.items():
        problem = simopt.get_problem(name)
        for confirm in (0, None):
            results = [simopt.solve(problem, seed=seed, confirm=confirm) for seed in seeds]
            costs, feasible = np.array([judged(problem, r.x, 500_000) for r in results]).T
            confirmed = sum(result.verdict == "feasible" for result in results)
            counts = (f"{count:.0f} of {len(seeds)}" for count in (feasible.sum(), confirmed))
            row(name, "0" if confirm == 0 else "default", f"{costs.mean():.2f}", *counts)
            if confirm == 0:
                met &= costs.mean() <= target and feasible.mean() >= FEASIBLE_SHARE
    return met


def fleet(seeds: Sequence[int], out: Path) -> bool:
    """launch_fleet with 5,000 replications, confirmation included."""
    problem = simopt.get_problem("launch_fleet")
    results = [simopt.solve(problem, budget=5000, seed=seed) for seed in seeds]
    designs = Counter((tuple(result.x.values()), result.verdict) for result in results)
    row("cost", "verdict", "truly feasible", "runs")
    best, worst = 0, 0.0
    for (design, verdict), runs in designs.most_common():
        x = dict(zip(problem.variables, design, strict=True))
        cost, feasible = judged(problem, x, 20_000)
        row(f"{cost:.0f}", verdict, feasible, runs)
        best += runs * (cost == FLEET_BEST and feasible and verdict == "feasible")
        worst = max(worst, cost)
    return best >= FLEET_BEST_SHARE * len(seeds) and worst <= FLEET_WORST


def large(seeds: Sequence[int], out: Path) -> bool:
    """Many variables: the share of the starting gap closed, and one run's time and allocations."""
    met = True
    row("problem", "mean closed", "worst run", "CPU seconds", "peak MB")
    for name, size in (("sphere", {"dimension": 300}), ("assembly_line", {"stations": 100})):
        problem = simopt.get_problem(name, **size)
        (start,) = gaps(problem, [{key: v.start for key, v in problem.variables.items()}])
        began = time.process_time()
        points = answers(problem, "auto", seeds)
        seconds = (time.process_time() - began) / len(seeds)
        tracemalloc.start()
        answers(problem, "auto", seeds[:1])
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        closed = 1 - gaps(problem, points) / start
        row(name, f"{closed.mean():.2%}", f"{closed.min():.2%}", f"{seconds:.1f}", f"{peak:.0f}")
        met &= closed.mean() >= GAP_TO_CLOSE
    return met


def unseen(seeds: Sequence[int], out: Path) -> bool:
    """Held-out plain functions, budget 1,000: the mean percentage of the starting gap left.

    The gap ends at the best feasible answer of any run. An infeasible answer leaves all of it.
    """
    solvers = ("auto", *RIVALS)
    print(f"{'model':<16}" + "".join(f"{solver:>14}" for solver in solvers))
    for model in held_out.MODELS:
        problem = model.problem()
        start, _ = model.truth({name: v.start for name, v in problem.variables.items()})
        ends = {
            solver: np.array([model.truth(x) for x in answers(problem, solver, seeds)])
            for solver in able(problem, solvers)
        }
        best = min(value for end in ends.values() for value, feasible in end if feasible)
        left = {
            solver: np.where(end[:, 1], np.minimum((end[:, 0] - best) / (start - best), 1), 1)
            for solver, end in ends.items()
        }
        cells = (f"{100 * left[s].mean():.2f}" if s in left else "" for s in solvers)
        print(f"{problem.name:<16}" + "".join(f"{cell:>14}" for cell in cells), flush=True)
    return True


def suites(seeds: Sequence[int], out: Path) -> bool:
    """Areas under the solvability profile, over every solver."""
    met = True
    for name in SUITES:
        study = dataclasses.replace(simopt.Study.read(name), macroreplications=len(seeds))
        table = simopt.reports.solvability_table(simopt.run(study, out / name, progress=False))
        print(f"\n{name}\n{table.round(3).to_string(index=False)}", flush=True)
        met &= table["solver"].iloc[0] == "auto"
    return met


PARTS = {part.__name__: part for part in (peers, limits, fleet, large, unseen, suites)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--out", type=Path, default=Path("out/suites"))
    given = parser.parse_args()
    if set(given.parts) - set(PARTS) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and at least 2 seeds")
    missed = []
    for name in given.parts or PARTS:
        print(f"\n{PARTS[name].__doc__.splitlines()[0]}")
        if not PARTS[name](range(FIRST_SEED, FIRST_SEED + given.seeds), given.out):
            missed.append(name)
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
