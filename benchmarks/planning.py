"""A solver's cost over the floor, on the planning suite.

    python benchmarks/planning.py --families all --first-seed 5001 --record

Seeds are crossed with instances: at a budget up to 2,000 each seed runs on all three small
instances of a family, and above that on its large one. Standard errors take the instances as fixed.
`--record` writes each budget's table in docs/measurements/cheapest-design.md.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean, median, variance

from planning_suite import ASIDE, Case, cases, confirmed, floor, score, truth
from record import record

import simopt

__all__ = ["Case", "cases", "floor", "run", "score", "truth"]
COLUMNS = ("Over the floor", "Standard error", "Median", "Confirmed", "Wrongly", "CPU seconds")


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


def figures(runs: list[dict]) -> dict[str, str]:
    scores = defaultdict(list)
    for one in runs:
        scores[one["family"], one["size"]].append(one["score"])
    error = "-"
    if all(len(part) > 1 for part in scores.values()):
        error = f"{math.sqrt(sum(len(s) * variance(s) for s in scores.values())) / len(runs):.1%}"
    mean, proved, wrong, seconds = (
        fmean(one[key] for one in runs) for key in ("score", "confirmed", "wrong", "seconds")
    )
    middle = median(one["score"] for one in runs)
    cells = f"{mean:.1%}", error, f"{middle:.1%}", f"{proved:.0%}", f"{wrong:.1%}", f"{seconds:.2f}"
    return dict(zip(COLUMNS, cells, strict=True))


def line(label: str, cells) -> str:
    return f"{label:<52}" + "".join(f"{cell:>16}" for cell in cells)


def rows(runs: list[dict]) -> list[dict[str, str]]:
    """A row for each family, and one for all that were used in tuning and all that were not."""
    groups = {}
    for aside, label in ((False, "**All used in tuning**"), (True, "**All set aside**")):
        own = [one for one in runs if (one["family"] in ASIDE) == aside]
        for one in own:
            groups.setdefault(f"`{one['family']}`", []).append(one)
        groups[label] = own
    return [{"Family": k, "Runs": str(len(v))} | figures(v) for k, v in groups.items() if v]


def report(chosen: list[Case], budget: int, seeds: range, solver: str, each: bool, apply) -> list:
    """Print one budget's table, a family at a time, and return its runs."""
    print("\n" + line(f"budget {budget:,}", COLUMNS))
    jobs = [(case, budget, seed, solver) for case in chosen for seed in seeds]
    results, done = apply(run, *zip(*jobs, strict=True)), []
    for family in dict.fromkeys(case.family for case in chosen):
        own = {case: [next(results) for _ in seeds] for case in chosen if case.family == family}
        runs = [one for part in own.values() for one in part]
        print(line(family, figures(runs).values()), flush=True)
        for case, part in own.items() if each else ():
            label = f"  size {case.size}, instance {case.instance}: {case.setting}"
            print(line(label, figures(part).values()))
        done += runs
    print(line("all", figures(done).values()), flush=True)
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
    add("--record", action="store_true", help="write the tables on their page")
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
            runs += (new := report(chosen, budget, seeds, options.solver, options.each, apply))
            if options.record:
                record(f"planning-{budget}", rows(new))
            if options.save:
                options.save.write_text(json.dumps(runs))


if __name__ == "__main__":
    main()
