"""`auto` beside the SimOpt library's nine solvers, NOMAD, BoTorch and Nevergrad, in one study.

    python benchmarks/peers.py FOLDER --library LIBRARY/bin/python    # everything
    python benchmarks/peers.py FOLDER --only auto                     # after a change to auto

It needs the extras nomad, botorch and nevergrad, and simoptlib in an environment of its own. The
folder keeps the others' runs, so they are made once. Those of `auto` are made anew each time.
"""

import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
from scipy import stats

import simopt
from simopt import reports
from simopt._modelling import formulate

from .arguments import Parser
from .record import ROOT, record

COMMAND = "python benchmarks/peers.py FOLDER --library LIBRARY/bin/python"
SEED = 140_014
"""No solver was tuned on it."""
LIBRARY = ("ADAM", "ALOE", "ASTRODF", "DASSO", "FCSA", "NELDMD", "RNDSRCH", "SPSA", "STRONG")
MACROREPLICATIONS = {"library": 10, "nomad": 6, "nevergrad": 5, "auto": 10, "botorch": 3}
FEWER = {"DASSO": 4}
PLANNING = ("repair_shops", "project_deadline", "portfolio")
SHARED = [
    {"name": "ambulance", "postreplications": 500},
    {"name": "iron_ore", "label": "iron_ore", "parameters": {"continuous": True}},
    {"name": "parameter_estimation"},
    {"name": "dual_sourcing"},
]
HELD_OUT = (*PLANNING, *(entry["name"] for entry in SHARED))
"""`auto` was never tuned on these."""
PROBLEMS = [
    *({"name": name} for name in ("mm1_sojourn", "newsvendor", "inventory", "facility_sizing")),
    {"name": "integer_quadratic", "label": "integer_quadratic", "parameters": {"dimension": 3}},
    *(
        {"name": name, "label": name, "parameters": {"size": 4}, "budget": 2000}
        | {"postreplications": 2000}
        for name in PLANNING
    ),
    *SHARED,
]
SAN, SAN_RUNS = {"name": "san"}, {"ASTRODF": 20, "auto": 20}
OTHER_SAN_RUNS = 10
AT_HOME = 0.126
"""ASTRO-DF's mean final gap on the library's own SAN-1, over 30 macroreplications."""


def run(folder, problems, solvers, macroreplications):
    study = simopt.Study(
        problems, solvers, seed=SEED, macroreplications=macroreplications, checkpoints=50
    )
    simopt.run(study, folder, workers=1)


def library_files(folder, python):
    """The bridge is copied, so that the stored runs do not depend on where the checkout is."""
    if not (folder / "STRONG.toml").exists():
        if python is None:
            raise SystemExit("give --library, the Python of an environment with simoptlib")
        folder.mkdir(parents=True, exist_ok=True)
        bridge = shutil.copy(ROOT / "examples" / "simopt_library" / "solvers.py", folder)
        subprocess.run([python, "-E", bridge, "--out", folder], check=True)
    return {name: str(folder / f"{name}.toml") for name in LIBRARY}


def run_group(group, folder, python, times):
    store = folder / ("auto" if group == "auto" else "others")
    solvers = {group: group}
    if group == "library":
        solvers = library_files(folder / "library", python)
    if group == "auto":
        shutil.rmtree(store, ignore_errors=True)
    for name, solver in solvers.items():
        run(store, PROBLEMS, [solver], times * FEWER.get(name, MACROREPLICATIONS[group]))
        if group in ("library", "auto"):
            run(store, [SAN], [solver], times * SAN_RUNS.get(name, OTHER_SAN_RUNS))


def overall(results):
    """Each peer against auto, on the problems and macroreplications that both ran."""
    tests = reports.comparison_table(results, measure="solvability", overall=True)
    effort = reports.effort_table(results).pivot(index="problem", columns="solver")
    table = reports.solvability_table(results).set_index("solver")
    rows = []
    for test in tests[(tests["first"] == "auto") | (tests["second"] == "auto")].itertuples():
        peer, sign = (test.second, 1) if test.first == "auto" else (test.first, -1)
        seconds = effort["solver_seconds"][["auto", peer]].dropna().mean()
        low, high = sorted([sign * test.low, sign * test.high])
        row = {
            "Solver": peer,
            "Problems": str(test.problems),
            "Its score": f"{table.area_where_run[peer]:.2f}",
            "Pairs": str(test.pairs),
            "Lead of `auto`": f"{sign * test.difference:.2f} ({low:.2f} to {high:.2f})",
            "Holm's p": f"{test.p_holm:.2g}",
            "Its seconds": f"{seconds[peer]:.2f}",
            "Seconds of `auto`": f"{seconds['auto']:.2f}",
        }
        rows.append((sign * test.difference, row))
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])]


def untuned(results):
    held_out = [label for label, facts in results.problems.items() if facts.name in HELD_OUT]
    return [dict(list(row.items())[:-2]) for row in overall(results.select(problems=held_out))]


def by_problem(results):
    """Each solver's score and median final gap."""
    rows = {solver: {"Solver": solver} for solver in results.solvers}
    for problem in results.problems:
        alone = results.select(problems=[problem])
        scores = reports.solvability_table(alone).set_index("solver").area
        finals = reports.final_table(alone).set_index("solver")
        for solver, row in rows.items():
            row[f"`{problem}`"] = ""
            if solver in finals.index:
                final = finals.loc[solver]
                failed = f", {final.failed} failed" if final.failed else ""
                row[f"`{problem}`"] = f"{scores[solver]:.2f} ({final.median_gap:z.2g}{failed})"
    return list(rows.values())


def conditions(results):
    rows, runs = [], results.runs
    for problem in reports.problem_table(results).itertuples():
        facts = results.problems[problem.problem]
        notes = runs[(runs.problem == problem.problem) & (runs.solver == "auto")].message
        declared = formulate(simopt.get_problem(facts.name, **facts.parameters)).differentiable
        rows.append(
            {
                "Problem": f"`{problem.problem}`",
                "Variables": str(problem.variables),
                "Limits": str(problem.constraints),
                "Budget": f"{problem.budget:,}",
                "Gap 0": problem.basis,
                "Finest target": f"{problem.finest_target:g}",
                "`auto` was tuned on it": "no" if facts.name in HELD_OUT else "yes",
                "Gradients on offer": "yes" if declared else "no",
                "Runs in which `auto` used them": f"{notes.str.contains('gradients').sum()} of "
                f"{len(notes)}",
            }
        )
    return rows


def at_home(results):
    """Final objectives on san less the best known value, both on the same post-replications."""
    runs, best = results.runs, results.problems["san"].optimum_objective
    rows = []
    for solver in SAN_RUNS:
        gaps = runs[(runs.problem == "san") & (runs.solver == solver)].objective.to_numpy() - best
        half = stats.t.ppf(0.975, len(gaps) - 1) * np.std(gaps, ddof=1) / math.sqrt(len(gaps))
        rows.append(
            {
                "Solver": solver,
                "Runs": str(len(gaps)),
                "Mean, with 95% interval": f"{gaps.mean():.3g} ± {half:.2g}",
                "In the library itself": f"{AT_HOME}" if solver in LIBRARY else "",
            }
        )
    return rows


def main():
    parser = Parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--library", help="the Python of an environment with simoptlib")
    parser.add_argument("--only", nargs="*", choices=MACROREPLICATIONS, help="run only these")
    parser.add_argument("--times", type=int, default=1, help="multiply the macroreplications")
    given = parser.parse_args()
    for group in MACROREPLICATIONS if given.only is None else given.only:
        run_group(group, given.folder.absolute(), given.library, given.times)
    stores = [given.folder / name for name in ("auto", "others")]
    if all(store.exists() for store in stores):
        results = simopt.load(*stores)
        for table in (overall, untuned, by_problem, conditions, at_home):
            record(f"peers-{table.__name__.replace('_', '-')}", table(results), COMMAND)


if __name__ == "__main__":
    main()
