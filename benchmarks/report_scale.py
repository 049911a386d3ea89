"""CPU time and peak memory of a report as the number of runs grows.

    python -m benchmarks report_scale --runs 1000 10000
    python -m benchmarks report_scale --reference continuous integer planning

With --reference, it times the whole command `simopt report DIR --reference` on each suite.
Otherwise the stores are made up, so that nothing is simulated: 10 solvers on 5 problems, every run
with 40 recommendations, each judged on 50 batches of post-replications, and two problems with a
constraint.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import simopt
from simopt.studies import ProblemFacts, Session, SolverFacts
from simopt.studies._history import pack
from simopt.studies._store import Record
from simopt.studies._writer import writing

from .arguments import Parser
from .record import record as record_table

BUDGET, RECOMMENDATIONS, BATCHES = 1000, 40, 50


def problem_facts(number):
    variables = [{"name": f"x{i}", "kind": "real", "low": -1, "high": 1} for i in range(2 + number)]
    return ProblemFacts(
        **dict.fromkeys(("label", "name", "fingerprint"), f"problem_{number + 1}"),
        parameters={},
        sense="minimize",
        budget=BUDGET,
        variables=variables,
        constraints=["mean load <= 1"] * (number % 2),
        deterministic_constraints=[],
        assumptions="",
        start={variable["name"]: 0.9 for variable in variables},
        optimum=0.0,
        optimum_is_exact=True,
        optimum_source="",
        optimum_x=None,
        judged_exactly=False,
        seed=1,
        postreplications=4 * BATCHES,
        checkpoints=100,
        common_random_numbers=True,
    )


def record(facts, number, pace, errors, rng):
    spent = np.append(0, np.sort(rng.integers(1, BUDGET, RECOMMENDATIONS - 1)))
    objective = (1 + pace * rng.lognormal(0, 0.5) * spent / BUDGET) ** -1.5
    excess = rng.normal(-0.1, 0.07, (len(spent), len(facts.constraints)))
    excess[0] = -1
    means = np.column_stack([objective, excess])
    deviations = np.sqrt(np.abs(means))[:, :, None] * errors
    turns = np.cos(rng.normal(0, 0.2, (len(spent), len(facts.variables))).cumsum(axis=0))
    points, stderrs = 0.9 * np.sqrt(objective)[:, None] * turns, deviations[:, 0].std(axis=1) / 7
    return Record(
        macroreplication=number,
        status="done",
        replications=BUDGET,
        objective=objective[-1],
        stderr=stderrs[-1],
        feasible=bool((excess[-1] <= 0).all()),
        x=points[-1].tobytes(),
        distinct_points=int(RECOMMENDATIONS + pace * rng.uniform(4, 6)),
        most_replications=BUDGET // RECOMMENDATIONS,
        solver_seconds=0.01,
        simulation_seconds=0.1,
        history=pack(spent, points, np.arange(len(spent)), means, stderrs, deviations),
    )


def make_store(folder, runs, solver_count, problem_count):
    rng = np.random.default_rng(1)
    problems = [problem_facts(number) for number in range(problem_count)]
    names = [f"solver_{number + 1}" for number in range(solver_count)]
    solvers = [SolverFacts(label=name, name=name, options={}, fingerprint=name) for name in names]
    session = Session(
        started="", study={}, text="", command="made up", versions={"python": ""}, platform=""
    )
    with writing(folder) as writer:
        writer.enrol([*problems, *solvers], session, replace=False)
        writer.begin(session)
        for facts in problems:
            errors = rng.normal(0, 0.05, BATCHES)
            for place, solver in enumerate(solvers):
                pace = (1.5 + place) * rng.lognormal(0, 0.4)
                numbers = range(runs // (solver_count * problem_count))
                records = (record(facts, n, pace, errors - errors.mean(), rng) for n in numbers)
                writer.add(facts, solver, records)


def measure(folder, paper):
    """In a process of its own, so that the peak memory is the report's."""
    began = time.process_time()
    page = simopt.reports.write_report(simopt.load(folder), folder, paper=paper)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{seconds:.1f} | {megabytes:.0f} | {page.stat().st_size / 1e6:.1f} |")


def beside_the_reference(suite):
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        study = simopt.Study.of_suite(suite, [{"name": "hooke_jeeves", "label": "mine"}])
        simopt.run(study, folder, workers=1, progress=False)
        runs, began = simopt.load(folder, reference=True).runs, spent()
        command = [sys.executable, "-m", "simopt", "report", folder, "--reference"]
        subprocess.run(command, check=True, capture_output=True)
    ran = (runs["status"] != "skipped").sum()
    return {"Suite": f"`{suite}`", "Runs": f"{ran:,}", "CPU seconds": f"{spent() - began:.1f}"}


def main():
    parser = Parser(__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[1_000, 10_000])
    parser.add_argument("--solvers", type=int, default=10)
    parser.add_argument("--problems", type=int, default=5)
    parser.add_argument("--paper", action="store_true", help="also write the files for a paper")
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave the reports")
    parser.add_argument("--reference", nargs="+", metavar="SUITE", help="time these instead")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.reference:
        record_table("report-reference", list(map(beside_the_reference, arguments.reference)))
        return
    if arguments.measure:
        measure(arguments.measure, arguments.paper)
        return
    print("| Runs | CPU seconds | Peak memory, MB | Page, MB |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for runs in arguments.runs:
            folder = (arguments.keep or Path(scratch)) / str(runs)
            make_store(folder, runs, arguments.solvers, arguments.problems)
            print(f"| {runs:,} | ", end="", flush=True)
            command = [sys.executable, "-m", __spec__.name, "--measure", folder]
            subprocess.run(command + ["--paper"] * arguments.paper, check=True)


if __name__ == "__main__":
    main()
