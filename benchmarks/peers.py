"""Check that the SimOpt library's solvers do as well through our bridge as they do at home.

    python -m benchmarks peers LIBRARY/bin/python [--runs 10] [--others 3]

At home a solver runs on the library's own model, in the library's own harness. Its final design is
judged on the suite's post-replications, beside the shipped runs that went through the bridge.
"""

import json
import os
import subprocess

import numpy as np
from scipy import stats

from simopt.studies._archive import unpack_runs
from simopt.studies._reference import read_archive
from simopt.studies._suites import Suite, stamp

from .arguments import Parser
from .record import record
from .scales import Judge
from .suites import problems_of

AT_HOME = """
import json, sys
from simopt.directory import problem_directory, solver_directory
from simopt.experiment.run_solver import run_solver

found = {}
for solver, problem, runs in json.load(sys.stdin):
    table, _ = run_solver(solver_directory[solver](), problem_directory[problem](), runs, n_jobs=1)
    finals = table.groupby("mrep").solution.last()
    found[f"{solver} {problem}"] = [[float(value) for value in x] for x in finals]
print(json.dumps(found))
"""
NOT_AT_HOME = ("FACSIZE-2", "NETWORK-1")
"""They have a rule on the sum of their variables, which at home these solvers do not take."""


def gaps(scale, sign, signed):
    return np.minimum((sign * np.array(signed) - scale.best) / (scale.start - scale.best), 1)


def main():
    parser = Parser(__doc__)
    parser.add_argument("library", help="the Python of an environment with simoptlib")
    parser.add_argument("--runs", type=int, default=10, help="of ASTRO-DF")
    parser.add_argument("--others", type=int, default=3, help="runs of each other solver")
    given, suite = parser.parse_args(), Suite.read("continuous")
    pairs = zip(suite.homes, problems_of(suite.name), strict=True)
    shared = {home: problem for home, problem in pairs if home and home not in NOT_AT_HOME}
    runs = {solver: given.runs if solver == "ASTRODF" else given.others for solver in suite.library}
    asked = [(solver, home, n) for solver, n in runs.items() for home in shared if n]
    answer = subprocess.check_output(
        [given.library, "-I", "-c", AT_HOME],
        input=json.dumps(asked).encode(),
        env=os.environ | {"MRG32K3A_BACKEND": "rust"},
    )
    finals, rows = json.loads(answer.splitlines()[-1]), {}
    for solver, home, n in asked:
        facts, judge = shared[home].facts, Judge(shared[home])
        low, high = (side[: judge.layout.size] for side in (judge.layout.low, judge.layout.high))
        there = [judge(np.clip(x, low, high))[0] for x in finals[f"{solver} {home}"]]
        bridged = unpack_runs(read_archive(solver).parts[stamp(facts)], solver)[1]
        here = [facts.sign * run.objective[-1] for run in bridged]
        here, there = (gaps(facts.scale, facts.sign, values) for values in (here, there))
        cell = f"{np.median(here):z.2g} / {np.median(there):z.2g}"
        differs = stats.mannwhitneyu(here.round(4), there.round(4)).pvalue < 0.05
        row = rows.setdefault(solver, {"Solver": solver, "Runs at home": n})
        row[f"`{facts.name}`"] = f"**{cell}**" if differs else cell
    command = f"python -m benchmarks peers LIBRARY/bin/python --runs {given.runs}"
    record("peers-at-home", list(rows.values()), f"{command} --others {given.others}")


if __name__ == "__main__":
    main()
