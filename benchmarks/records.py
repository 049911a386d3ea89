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
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import simopt
from simopt._modelling import formulate
from simopt._worlds.cases import derived
from simopt._worlds.outlook import plain_cases
from simopt._worlds.scenarios import Scenario
from simopt.records import check_history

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


def wrong(logs, only, among=cases.TUNED):
    for case in (case for case in among if only in case):
        row, x = {"Limit": case}, [JUST_SHORT * optimum(case)]
        for records, count in ((50, 5 * logs), (500, 2 * logs)):
            problems = (cases.from_a_log(case, records, seed) for seed in range(count))
            found = (simopt.evaluate(p, x, TESTED, seed=k) for k, p in enumerate(problems))
            passed = sum(evaluation.verdict == "feasible" for evaluation in found)
            row[f"Wrong, {records} records"] = f"{passed / count:.1%}"
        yield row


def unseen(logs, only):
    return wrong(logs, only, cases.UNSEEN)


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


def stock_history(case, records, seed):
    truth, x = cases.problem_of(case, cases.CASES[case][2]), [optimum(case)]
    (seen,) = simopt.evaluate(truth, x, records // cases.DAYS, seed=seed).constraints
    return cases.from_a_log(case, records, seed), x, {cases.UNMET.response: seen.estimate}


def staffing_history(days, seed):
    limit, agents = next(iter(cases.STAFFING)), np.ceil(1.1 * cases.PROFILE / cases.CALLS_EACH)
    calls = cases.true_days(np.random.default_rng([seed, days]), days)
    missed = np.maximum(calls - cases.CALLS_EACH * agents, 0).sum() / calls.sum()
    observed = {cases.STAFFING[limit].response: missed}
    return cases.staffing(limit, seed, days), {"agents": agents}, observed


def history(logs, only):
    """The observed figure is from the true inputs, over another stretch as long as the log."""
    makers = {
        (case, f"{records}"): partial(stock_history, case, records)
        for case in cases.TUNED
        for records in (50, 500)
        if "Ratio" in case
    } | {("Ratio of calls missed", f"{n} days"): partial(staffing_history, n) for n in (21, 60)}
    for (case, records), make in makers.items():
        caught = []
        for seed in range(logs):
            problem, x, observed = make(seed)
            (one,) = check_history(problem, observed, today=x, seed=logs + seed).comparisons
            caught.append([not one.agrees, *(k * one.observed > one.high for k in (2, 4))])
        headings = ("Right model contradicted", "Twice as bad: noticed", "Four times: noticed")
        shares = (f"{share:.1%}" for share in np.mean(caught, axis=0))
        yield {"Figure": case, "Records": records} | dict(zip(headings, shares, strict=True))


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
    parts = {part.__name__: part for part in (wrong, unseen, solved, staffing, history, speed)}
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
