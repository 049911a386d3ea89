"""Check that the SimOpt library's solvers do as well through our bridge as they do at home.

    python -m benchmarks peers LIBRARY/bin/python [--runs 10] [--others 5]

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
    home = problem_directory[problem]()
    found[problem] = [float(value) for value in home.factors["initial_solution"]]
    table, _ = run_solver(solver_directory[solver](), home, runs, n_jobs=1)
    finals = table.groupby("mrep").solution.last()
    found[f"{solver} {problem}"] = [[float(value) for value in x] for x in finals]
print(json.dumps(found))
"""
SUITES = ("continuous", "integer", "constrained")
SUMMED = ("FACSIZE-2", "NETWORK-1")
"""They have a rule on the sum of their variables, which at home only RNDSRCH takes."""


def gaps(scale, sign, signed):
    return np.minimum((sign * np.array(signed) - scale.best) / (scale.start - scale.best), 1)


def shared_pairs():
    """Each of the library's solvers, with a problem that it takes both at home and here."""
    for suite in map(Suite.read, SUITES):
        for home, problem in zip(suite.homes, problems_of(suite.name), strict=True):
            for solver in suite.library if home else ():
                bridged = unpack_runs(read_archive(solver).parts[stamp(problem.facts)], solver)[1]
                if bridged and (home not in SUMMED or solver == "RNDSRCH"):
                    yield solver, home, problem, bridged


def compared(problem, bridged, start, finals):
    facts, judge = problem.facts, Judge(problem)
    size = judge.layout.size
    assert np.allclose(start, judge.layout.start[:size]), f"{facts.label} starts elsewhere at home"
    whole = [variable["kind"] != "real" for variable in facts.variables]
    finals = np.where(whole, np.rint(finals), finals)
    there = [
        judge(x)[0] for x in np.clip(finals, judge.layout.low[:size], judge.layout.high[:size])
    ]
    here = [facts.sign * run.objective[-1] if run.feasible[-1] else np.inf for run in bridged]
    here, there = (gaps(facts.scale, facts.sign, values) for values in (here, there))
    cell = f"{np.median(here):z.2g} / {np.median(there):z.2g}"
    differs = stats.mannwhitneyu(here.round(4), there.round(4)).pvalue < 0.05
    return f"**{cell}**" if differs else cell


def main():
    parser = Parser(__doc__)
    parser.add_argument("library", help="the Python of an environment with simoptlib")
    parser.add_argument("--runs", type=int, default=10, help="of ASTRO-DF")
    parser.add_argument("--others", type=int, default=5, help="runs of each other solver")
    given, pairs = parser.parse_args(), list(shared_pairs())
    asked = [(s, home, given.runs if s == "ASTRODF" else given.others) for s, home, *_ in pairs]
    answer = subprocess.check_output(
        [given.library, "-I", "-c", AT_HOME],
        input=json.dumps(asked).encode(),
        env=os.environ | {"MRG32K3A_BACKEND": "rust"},
    )
    found, rows = json.loads(answer.splitlines()[-1]), {}
    blank = dict.fromkeys(Suite.read(SUITES[0]).library, "")
    for solver, home, problem, bridged in pairs:
        row = rows.setdefault(home, {"Problem": f"`{problem.facts.label}`", **blank})
        row[solver] = compared(problem, bridged, found[home], found[f"{solver} {home}"])
    command = f"python -m benchmarks peers LIBRARY/bin/python --runs {given.runs}"
    record("peers-at-home", list(rows.values()), f"{command} --others {given.others}")


if __name__ == "__main__":
    main()
