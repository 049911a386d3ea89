"""A solver's cost over the floor, on the planning suite.

    python benchmarks/planning.py --families tuning --budgets 500,2000,10000 --seeds 20

Seeds are crossed with instances: at a budget up to 2,000 each seed runs on all three small
instances of a family, and above that on its large one. Standard errors take the instances as fixed.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean, variance

from planning_suite import Case, cases, confirmed, floor, score, truth

import simopt

__all__ = ["Case", "cases", "floor", "run", "score", "truth"]
HEADER = f"{'':<52}{'over floor':>11}{'stderr':>8}{'confirmed':>11}{'wrongly':>9}{'CPU s':>8}"


@cache
def warm_up(family: str, solver: str) -> None:
    """Compile and import before the clock starts."""
    simopt.solve(Case(family, 3, 0).problem, solver, budget=200)


def run(case: Case, budget: int, seed: int, solver: str = "auto") -> dict:
    """One solve, and how it scored."""
    warm_up(case.family, solver)
    problem, began = case.problem, time.process_time()
    result = simopt.solve(problem, solver, budget=budget, seed=seed, workers=1, progress=False)
    seconds = time.process_time() - began
    reached = truth(case, result.x)
    return vars(case) | {
        "budget": budget,
        "seed": seed,
        "solver": solver,
        "score": score(case, budget, result),
        "confirmed": confirmed(result),
        "wrong": confirmed(result) and not reached.feasible,
        "feasible": reached.feasible,
        "cost": reached.cost,
        "floor": floor(case, budget).cost,
        "seconds": seconds,
        "x": list(result.x.values()),
    }


def line(label: str, runs: list[dict]) -> str:
    scores = defaultdict(list)
    for one in runs:
        scores[one["family"], one["size"]].append(one["score"])
    error = "-"
    if all(len(part) > 1 for part in scores.values()):
        error = f"{math.sqrt(sum(len(s) * variance(s) for s in scores.values())) / len(runs):.1%}"
    mean, proved, wrong, seconds = (
        fmean(one[key] for one in runs) for key in ("score", "confirmed", "wrong", "seconds")
    )
    return f"{label:<52}{mean:>11.1%}{error:>8}{proved:>11.0%}{wrong:>9.1%}{seconds:>8.2f}"


def report(chosen: list[Case], budget: int, seeds: range, solver: str, each: bool, apply) -> list:
    """Print one budget's table, a family at a time, and return its runs."""
    print(f"\n{f'budget {budget:,}':<20}{HEADER[20:]}")
    jobs = [(case, budget, seed, solver) for case in chosen for seed in seeds]
    results, done = apply(run, *zip(*jobs, strict=True)), []
    for family in dict.fromkeys(case.family for case in chosen):
        own = {case: [next(results) for _ in seeds] for case in chosen if case.family == family}
        runs = [one for part in own.values() for one in part]
        print(line(family, runs), flush=True)
        for case, part in own.items() if each else ():
            print(line(f"  size {case.size}, instance {case.instance}: {case.setting}", part))
        done += runs
    print(line("all", done), flush=True)
    return done


def whole(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--families", default="tuning", help="tuning, aside, all, or names with commas")
    add("--budgets", default="500,2000,10000", type=lambda text: [*map(whole, text.split(","))])
    add("--seeds", default=20, type=whole, help="how many, on each instance")
    add("--first-seed", default=1, type=int)
    add("--solver", default="auto")
    add("--workers", default=1, type=whole, help="solves side by side")
    add("--save", type=Path, metavar="FILE.json", help="write every run here")
    add("--each", action="store_true", help="add a line for each instance")
    options = parser.parse_args(arguments)
    try:
        cases(options.families), simopt.get_solver(options.solver)
    except (ValueError, simopt.InputError) as error:
        parser.error(str(error))
    if options.save and not options.save.parent.is_dir():
        parser.error(f"there is no folder {options.save.parent}")

    seeds, runs = range(options.first_seed, options.first_seed + options.seeds), []
    print(f"{options.solver}, seeds {seeds[0]} to {seeds[-1]} on each instance")
    with ProcessPoolExecutor(options.workers) as pool:
        apply = pool.map if options.workers > 1 else map
        for budget in options.budgets:
            chosen = cases(options.families, budget)
            runs += report(chosen, budget, seeds, options.solver, options.each, apply)
            if options.save:
                options.save.write_text(json.dumps(runs))


if __name__ == "__main__":
    main()
