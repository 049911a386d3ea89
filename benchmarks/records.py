"""Wrong verdicts, cost and speed with records: python -m benchmarks records [PART ...]

A run with fewer logs than the default prints its table, and does not record it.
"""

import dataclasses
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import simopt
from simopt._modelling import formulate
from simopt._worlds.cases import derived
from simopt._worlds.outlook import plain_cases
from simopt._worlds.scenarios import Scenario

from . import records_cases as cases
from .arguments import Parser
from .record import RESULTS, record, table

LOGS, BUDGET, TESTED, JUST_SHORT = 200, 2000, 400, 0.999
OPTIMA = RESULTS / "records-optima.json"


def as_recorded(problem):
    """The same problem, with its records taken as exact."""
    formulation = formulate(problem)
    return derived(formulation, plain_cases(formulation, [Scenario()]))


def optimum(case):
    known = json.loads(OPTIMA.read_text("utf-8")) if OPTIMA.exists() else {}
    if case not in known:
        known[case] = round(cases.least_size(case), 3)
        OPTIMA.write_text(json.dumps(known, indent=1) + "\n", "utf-8")
    return known[case]


def confirmed(problems):
    results = (simopt.solve(p, budget=BUDGET, seed=seed) for seed, p in enumerate(problems))
    return [result.x for result in results if result.verdict == "feasible"]


def wrong(logs, only):
    for case in (case for case in cases.CASES if only in case):
        row, x = {"Limit": case}, [JUST_SHORT * optimum(case)]
        for records in (50, 500):
            problems = (cases.from_a_log(case, records, seed) for seed in range(logs))
            found = (simopt.evaluate(p, x, TESTED, seed=k) for k, p in enumerate(problems))
            passed = sum(evaluation.verdict == "feasible" for evaluation in found)
            row[f"Wrong, {records} records"] = f"{passed / logs:.1%}"
        yield row


def solved(logs, only):
    for case in (case for case in cases.CASES if (only or "exponential") in case):
        least = optimum(case)
        for records in (50, 500):
            found = confirmed(cases.from_a_log(case, records, seed) for seed in range(logs))
            sizes = np.array([x["size"] for x in found])
            yield {
                "Limit": case,
                "Records": str(records),
                "Logs": str(logs),
                "Confirmed": f"{len(sizes) / logs:.0%}",
                "Wrong": f"{(sizes < least).sum() / logs:.1%}",
                "Cost over the optimum": f"{np.median(sizes) / least - 1:.1%}",
            }


def staffing(logs, only):
    for limit in (limit for limit in cases.STAFFING if only in limit):
        for label, change, count in (
            ("Allowed for", dataclasses.replace, logs),
            ("Exact", as_recorded, logs // 5),
        ):
            found = confirmed(change(cases.staffing(limit, seed)) for seed in range(count))
            broken = sum(not cases.staffing_holds(limit, x["agents"]) for x in found)
            yield {
                "Limit": limit,
                "Records": label,
                "Logs": str(count),
                "Confirmed": f"{len(found) / count:.0%}",
                "Wrong": f"{broken / count:.1%}",
                "Agent hours": f"{np.median([x['agents'].sum() for x in found]):.0f}",
            }


def speed(logs, only):
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(0, 365 * 86_400, 1_000_000))
    stamps = pd.Timestamp("2026-01-01") + pd.to_timedelta(seconds, unit="s")
    for spelling in ("%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log.csv")
            path.write_text("\n".join(["received", *stamps.strftime(spelling)]))
            command = [sys.executable, "-m", "simopt", "inputs", path]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, used = os.wait4(child.pid, 0)
            assert status == 0
        yield {
            "Task": f"Read and summarize a million stamps like {stamps[-1].strftime(spelling)}",
            "Result": f"{used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 1024:.0f} MB",
        }
    values = rng.exponential(1, 500)
    recorded = simopt.Recorded(values)
    weights = rng.dirichlet(np.ones(500))
    tilted = recorded._in_world(recorded._doubt.worlds(rng, 1)[0])
    for task, pair in {
        "as recorded": (lambda: recorded.sample(rng, 1000), lambda: rng.choice(values, 1000)),
        "by weight": (
            lambda: tilted.sample(rng, 1000),
            lambda: rng.choice(values, 1000, p=weights),
        ),
    }.items():
        rounds = [
            [timeit.timeit(f, timer=time.process_time, number=500) for f in pair] for _ in range(7)
        ]
        ours, theirs = np.min(rounds, axis=0) * 2000
        yield {
            "Task": f"Draw 1,000 of 500 values, {task}",
            "Result": f"{ours:.0f} µs, {ours / theirs:.1f} times NumPy's `choice`",
        }


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wrong, solved, staffing, speed)}
    options = Parser(__doc__)
    options.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    options.add_argument("--logs", type=int, default=LOGS)
    options.add_argument("--only", default="", help="the cases whose names hold this")
    given = options.parse_args()
    for name in given.parts:
        rows = []
        for row in parts[name](given.logs, given.only):
            print(*row.values(), f"{time.process_time():.0f} s", sep="; ", file=sys.stderr)
            rows.append(row)
        if given.logs >= LOGS and not given.only:
            record(f"records-{name}", rows)
        else:
            print(table(rows))
