"""A solver's cost over the floor, on problems whose truth is known.

    python -m benchmarks planning --families all --first-seed 5001 --keep --record
    python -m benchmarks planning --families tuning,generated --first-seed 5001 --against e176e78

Seeds are crossed with instances: at a budget up to 2,000 each seed runs on all three small
instances of a family, and above that on its large one. Standard errors take the instances as fixed.
`--keep` saves every run in benchmarks/results/runs, under the commit that made it, and `--against`
pairs these runs with a commit's, seed by seed. `--record` writes the tables on their page.
"""

import json
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

import simopt

from . import generated, varied
from . import planning_suite as suite
from .arguments import Parser
from .record import RESULTS, record

RUNS = RESULTS / "runs"
EARLY = 0.4
"""The share of the budget by which a confirmed design should be in hand."""
TUNING, ASIDE, APART = "**All used in tuning**", "**All set aside**", "Scored on another scale"
GENERATED, UNSEEN, VARIED = "**All generated**", "**All unseen**", "**All varied**"
KEYS = ["case", "budget", "seed"]


@dataclass(frozen=True)
class Entry:
    """One problem of a table."""

    family: str
    group: str
    problem: Callable[[], simopt.Problem]
    judge: Callable[[simopt.Result, int], tuple[float, bool]]
    """From a result and its budget: the score, and whether the design is truly feasible."""


def _built_in(case: suite.Case) -> Entry:
    def judge(result: simopt.Result, budget: int) -> tuple[float, bool]:
        return suite.score(case, budget, result), suite.truth(case, result.x).feasible

    group = APART if case.family == "portfolio" else ASIDE if case.family in suite.ASIDE else TUNING
    return Entry(case.family, group, lambda: case.problem, judge)


def _written(family: str, group: str, case) -> Entry:
    def judge(result: simopt.Result, budget: int) -> tuple[float, bool]:
        cost, feasible = case.truth(result.x)
        charged = cost if feasible and suite.confirmed(result) else case.fallback
        return charged / case.floor(budget) - 1, feasible

    return Entry(family, group, lambda: case.problem, judge)


@cache
def entries(families: str, budget: int) -> dict[str, Entry]:
    """By name. `families` has "tuning", "aside", "all", "generated", "unseen", "varied" or names.

    One problem of the varied set is "varied:NAME".
    """
    found, made = {}, generated.cases()
    for family in families.split(","):
        if family.startswith("generated"):
            chosen = made if family == "generated" else {family: made[family]}
            found |= {name: _written(g.shape, GENERATED, g) for name, g in chosen.items()}
        elif family == "unseen":
            from .unseen import CASES

            found |= {name: _written(name, UNSEEN, case) for name, case in CASES.items()}
        elif family.partition(":")[0] == "varied":
            chosen = varied.chosen(family.partition(":")[2])
            found |= {name: _written(name, VARIED, case) for name, case in chosen.items()}
        else:
            found |= {str(case): _built_in(case) for case in suite.cases(family, budget)}
    return found


def run(families: str, name: str, budget: int, seed: int, solver: str, options: dict) -> dict:
    """One solve, and how it scored."""
    entry, chosen = entries(families, budget)[name], simopt.get_solver(solver, **options)
    problem = entry.problem()
    simopt.evaluate(problem, problem.start, 2)  # compiles, before the clock starts
    began = time.process_time()
    result = simopt.solve(problem, chosen, budget=budget, seed=seed, progress=False)
    seconds = time.process_time() - began
    score, feasible = entry.judge(result, budget)
    first = next(iter(getattr(result, "ladder", ())), None)
    return {
        "case": name,
        "budget": budget,
        "seed": seed,
        "score": round(score, 5),
        "confirmed": int(suite.confirmed(result)),
        "wrong": int(suite.confirmed(result) and not feasible),
        "early": int(first is not None and first.replications <= EARLY * budget),
        "seconds": round(seconds, 3),
    }


def _with_error(runs: pd.DataFrame, column: str, sign: str = "") -> str:
    each = runs.groupby("case")[column]
    error = (each.var() * each.size()).sum() ** 0.5 / each.size().sum()
    return f"{runs[column].mean():{sign}.1%} ± {error:.1%}"


def figures(label: str, runs: pd.DataFrame) -> dict[str, str]:
    row = {
        "Family": label,
        "Runs": str(len(runs)),
        "Over the floor": _with_error(runs, "score"),
        "Median": f"{runs.score.median():.1%}",
        "Confirmed": f"{runs.confirmed.mean():.0%}",
        f"By {EARLY:.0%} of the budget": f"{runs.early.mean():.0%}",
        "Wrongly": f"{runs.wrong.mean():.1%}",
        "CPU seconds": f"{runs.seconds.mean():.2f}",
    }
    return row | ({"Change": _with_error(runs, "change", "+")} if "change" in runs else {})


def rows(runs: pd.DataFrame, chosen: dict[str, Entry], each: bool) -> list[dict[str, str]]:
    """A row for each family, and one for each group of families."""
    runs = runs.assign(
        family=[name if each else chosen[name].family for name in runs.case],
        group=[chosen[name].group for name in runs.case],
    )
    table = []
    for group, own in runs.groupby("group", sort=False):
        table += [figures(f"`{k}`", part) for k, part in own.groupby("family", sort=False)]
        table += [figures(group, own)] * (group != APART)
    return table


def kept_runs(name: str) -> pd.DataFrame:
    """`name` is a commit, or a file."""
    return pd.read_csv(name if name.endswith(".csv") else RUNS / f"{name}.csv")


def keep(runs: pd.DataFrame, path: str) -> None:
    """Add to the runs in a file; by default in that of the commit whose simopt made them."""
    if not path:
        asked = ["git", "-C", Path(simopt.__file__).parent, "describe", "--always", "--dirty"]
        path = str(RUNS / f"{subprocess.check_output(asked, text=True).strip()}.csv")
    if Path(path).exists():
        runs = pd.concat([kept_runs(path), runs]).drop_duplicates(KEYS, keep="last")
    runs.to_csv(path, index=False)


def main(arguments: list[str] | None = None) -> None:
    parser = Parser(__doc__)
    add = parser.add_argument
    add(
        "--families",
        default="tuning",
        help="tuning, aside, all, generated, unseen, varied[:NAME], or names",
    )
    add("--budgets", default="500,2000", type=lambda text: [*map(int, text.split(","))])
    add("--seeds", default=20, type=int, help="how many, on each instance")
    add("--first-seed", default=1, type=int)
    add("--solver", default="auto")
    add("--options", default={}, type=json.loads, help="the solver's, as JSON")
    add("--workers", default=1, type=int, help="solves side by side")
    add("--keep", nargs="?", const="", metavar="FILE.csv", help="save every run")
    add("--against", metavar="COMMIT", help="or a file of kept runs")
    add("--each", action="store_true", help="a line for each instance")
    add("--record", action="store_true", help="write the tables on their page")
    given = parser.parse_args(arguments)
    try:
        entries(given.families, given.budgets[0]), simopt.get_solver(given.solver, **given.options)
    except (ValueError, simopt.InputError) as error:
        parser.error(str(error))

    seeds = range(given.first_seed, given.first_seed + given.seeds)
    with ProcessPoolExecutor(given.workers) as pool:
        apply = pool.map if given.workers > 1 else map
        for budget in given.budgets:
            chosen, solver = entries(given.families, budget), (given.solver, given.options)
            jobs = [(given.families, name, budget, s, *solver) for name in chosen for s in seeds]
            runs = pd.DataFrame(apply(run, *zip(*jobs, strict=True)))
            if given.keep is not None:
                keep(runs, given.keep)
            if given.against:
                before = runs[KEYS].merge(kept_runs(given.against), how="left")
                runs["change"] = runs.score - before.score
            table = rows(runs, chosen, given.each)
            if given.record:
                kind = "" if given.families == "all" else f"-{given.families}"
                record(f"planning{kind}-{budget}", table)
            else:
                print(
                    f"budget {budget:,}\n{pd.DataFrame(table).to_string(index=False)}", flush=True
                )


if __name__ == "__main__":
    main()
