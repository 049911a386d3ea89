"""Operations: the loop's speed beside SimPy, how it scales, and each template's plan.

python -m benchmarks operations [speed] [scale] [checking] [warm_up] [plans [TIMES]]
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import simpy

import simopt
from simopt.operations import TEMPLATES, Operation

from .record import record

ROUNDS = 15
LOAD = 0.8


def network(kinds, length, stations, servers):
    """Each kind of job visits `length` stations, which all have the same load.

    Gives each kind's route, as (station, mean time) pairs. One job arrives a minute.
    """
    routes = [[(kind * length + k) % stations for k in range(length)] for kind in range(kinds)]
    mean = LOAD * servers * stations / length
    return [[(station, mean) for station in route] for route in routes]


def as_tables(routes, servers, jobs):
    stations = sorted({station for route in routes for station, _ in route})
    settings = {"unit": "min", "horizon": jobs, "warm_up": 0}
    return {
        "settings": [{"setting": name, "value": value} for name, value in settings.items()],
        "resources": [
            {"resource": f"station {s}", "cost": 1, "least": servers, "most": servers}
            for s in stations
        ],
        "arrivals": [{"job": f"job {j}", "per_hour": 60 / len(routes)} for j in range(len(routes))],
        "tasks": [
            {
                "job": f"job {j}",
                "task": f"task {j} {k}",
                "after": f"task {j} {k - 1}" if k else "",
                "needs": f"station {station}",
                "time": f"exponential({mean:.6f})",
            }
            for j, route in enumerate(routes)
            for k, (station, mean) in enumerate(route)
        ],
        "limits": [{"measure": "time", "of": "job 0", "at_most": 1e6}],
    }


def in_simpy(routes, servers, jobs, seed, whole):
    """The mean time of the first kind of job. The `whole` model does what the tables say: it also
    counts each station's work, and jobs go on arriving until the last measured one has ended."""
    env, rng, times, measured = simpy.Environment(), random.Random(seed), [], []
    stations = {s: simpy.Resource(env, servers) for route in routes for s, _ in route}
    busy = dict.fromkeys(stations, 0.0)

    def job(route):
        arrival = env.now
        for station, mean in route:
            with stations[station].request() as request:
                yield request
                work = rng.expovariate(1 / mean)
                if whole and env.now < jobs:
                    busy[station] += min(work, jobs - env.now)
                yield env.timeout(work)
        if route is routes[0] and arrival < jobs:
            times.append(env.now - arrival)

    def source(route):
        while True:
            yield env.timeout(rng.expovariate(1 / len(routes)))
            if env.now < jobs:
                measured.append(env.process(job(route)))
            elif whole:
                env.process(job(route))

    for route in routes:
        env.process(source(route))
    env.run(jobs)
    env.run(env.all_of([process for process in measured if process.is_alive]))
    return statistics.fmean(times), busy


def seconds(call):
    began = time.process_time()
    call()
    return time.process_time() - began


def timer(routes, servers, jobs):
    """Gives the CPU seconds of one replication, through `evaluate`."""
    problem = Operation(as_tables(routes, servers, jobs)).problem()
    n = max(2_000_000 // (jobs * len(routes[0])), 2)
    simopt.evaluate(problem, n=2)
    return lambda: seconds(lambda: simopt.evaluate(problem, n=n)) / n


def speed():
    rows = []
    for name, routes, servers, jobs in (
        ("3 stations in a row", network(1, 3, 3, 2), 2, 2000),
        ("20 kinds of job, 200 tasks, 50 stations", network(20, 10, 50, 3), 3, 5000),
    ):
        ours, rounds = timer(routes, servers, jobs), []
        for seed in range(ROUNDS):
            model = partial(in_simpy, routes, servers, jobs, seed)
            rounds.append((ours(), seconds(partial(model, True)), seconds(partial(model, False))))
        mine, theirs, bare = map(min, zip(*rounds, strict=True))
        rows.append(
            {
                "Operation": name,
                "Jobs a run": f"{jobs:,}",
                "Runs a second": f"{1 / mine:,.0f}",
                "In SimPy": f"{1 / theirs:.1f}",
                "Times as fast": f"{theirs / mine:.0f}",
                "Beside bare SimPy": f"{bare / mine:.0f}",
            }
        )
    record("operations-speed", rows, "python -m benchmarks operations speed")


def scale():
    line, long_line = network(1, 20, 20, 2), network(1, 200, 200, 2)
    cases = {
        "Jobs: 2,000 to 20,000": ((line, 2, 2000), (line, 2, 20_000)),
        "Tasks: 20 to 200, each with a station": ((line, 2, 10_000), (long_line, 2, 10_000)),
        "Tasks: 20 to 200, on 5 stations": tuple(
            (network(1, length, 5, 4), 4, 10_000) for length in (20, 200)
        ),
    }
    rows = []
    for name, sizes in cases.items():
        small, large = (timer(*size) for size in sizes)
        short, long = map(min, zip(*((small(), large()) for _ in range(ROUNDS)), strict=True))
        rows.append({"Ten times the": name, "Times the time": f"{long / short:.1f}"})
    record("operations-scale", rows, "python -m benchmarks operations scale")


def checking():
    """From a workbook or DataFrames to its mistakes and its picture, after a first call."""
    tables, rows = as_tables(network(20, 10, 50, 3), 3, 5000), []
    wrong = tables | {"tasks": [row | {"needs": row["needs"] + "x"} for row in tables["tasks"]]}
    for name, given in (("None", tables), ("One in every task", wrong)):
        with tempfile.TemporaryDirectory() as folder:
            path = Operation(given).write(Path(folder, "book.xlsx"))
            row = {"Mistakes": name}
            for form, make in (
                ("Workbook", partial(Operation.read, path)),
                ("DataFrames", partial(Operation, given)),
            ):
                times = (
                    seconds(lambda make=make: (o := make()).mistakes or o.flow())
                    for _ in range(ROUNDS)
                )
                row[f"{form}, s"] = f"{statistics.median(times):.2f}"
            rows.append(row)
    record("operations-checking", rows, "python -m benchmarks operations checking")


def erlang_wait(servers, time):
    """With one arrival a minute."""
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = time * blocked / (k + time * blocked)
    return blocked / (1 - time / servers * (1 - blocked)) * time / (servers - time)


def warm_up():
    rows = []
    for servers, mean, horizon in ((1, 0.9, 60), (1, 0.95, 1000), (5, 4.6, 480), (52, 50, 480)):
        truth = erlang_wait(servers, mean)
        tables = as_tables([[(0, mean)]], servers, horizon)
        tables["resources"][0] |= {"least": 1, "most": 2 * servers + 2}
        tables["limits"] = [{"measure": "wait", "of": "task 0 0", "at_most": round(1.2 * truth, 2)}]
        empty = simopt.evaluate(Operation(tables).problem(), [servers], n=20_000)
        tables["settings"][2]["value"] = ""
        began = time.process_time()
        problem = Operation(tables).problem()
        took = time.process_time() - began
        found = simopt.evaluate(problem, [servers], n=20_000)
        wait = found.responses["wait for task 0 0"]
        rows.append(
            {
                "Servers": servers,
                "Load": f"{mean / servers:.0%}",
                "Horizon": f"{horizon:,}",
                "Warm-up chosen": f"{problem.simulation.warm_up:,.0f}",
                "Seconds to choose": f"{took:.1f}",
                "Wait from empty": f"{empty.responses['wait for task 0 0'].mean:.2f}",
                "After the warm-up": f"{wait.mean:.2f} ± {wait.stderr:.2f}",
                "Exact": f"{truth:.2f}",
                "Verdict": found.verdict,
            }
        )
    record("operations-warm-up", rows, "python -m benchmarks operations warm_up")


def plans():
    """The commands as a planner gives them, against a search with 100 times the replications, or
    as many times as a number on the command line says."""
    given = [word for word in sys.argv[1:] if word.isdigit()]
    rows, command = [], [sys.executable, "-m", "simopt"]
    simopt.evaluate(Operation.template("calls").problem(), n=2)
    for name in TEMPLATES:
        with tempfile.TemporaryDirectory() as folder:
            began, used = time.perf_counter(), sum(os.times()[2:4])
            for words in (["new", name], ["solve", f"{name}.xlsx", "--workers=2", "--out=plan"]):
                subprocess.run([*command, *words], cwd=folder, check=True, capture_output=True)
            took, used = time.perf_counter() - began, sum(os.times()[2:4]) - used
            plan = json.loads(Path(folder, "plan", "result.json").read_text())
        budget = (int(given[0]) if given else 100) * plan["replications"]
        best = simopt.solve(Operation.template(name).problem(), budget=budget, seed=1)
        cost, least = plan["objective"]["mean"], best.objective.mean
        rows.append(
            {
                "Template": name,
                "Seconds": f"{took:.0f}",
                "CPU seconds": f"{used:.0f}",
                "Replications": f"{plan['replications']:,}",
                "Verdict": plan["verdict"],
                "Cost": f"{cost:,.0f}",
                "Longer search": f"{budget:,}",
                "Its cost": f"{least:,.0f} ({best.verdict})",
                "Dearer by": f"{cost / least - 1:.1%}",
            }
        )
        print(rows[-1], flush=True)
    record("operations-plans", rows, " ".join(["python -m benchmarks operations plans", *given]))


if __name__ == "__main__":
    for part in (speed, scale, checking, warm_up, plans):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
