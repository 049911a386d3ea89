"""CPU time and memory of the coordinator as a study grows, and the rate at which it saturates.

    python -m benchmarks scale --runs 10000 100000

The coordinator is one Python process, so it saturates when its own CPU time fills a core. Its cost
is measured for short runs, which travel in groups, and for runs that travel alone, as any run of
a quarter of a second or more does.
"""

import argparse
import contextlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simopt

from .arguments import Parser

problem = simopt.Problem(
    lambda x, rng: x["a"] ** 2 + rng.normal(), {"a": simopt.Real(-5, 5, start=4)}, budget=8
)


class Guess(simopt.Solver):
    def search(self, run):
        best = run.sample(run.start, 2)
        while True:
            trial = run.sample(run.space.random(run.rng), 2)
            if trial.objective < best.objective:
                best = trial
                run.recommend(best.x)


def measure(runs: int, route: str, workers: int) -> dict:
    """In a process of its own, so that its peak memory and CPU time are the coordinator's."""
    from simopt.studies import _coordinator

    if route != "grouped":
        _coordinator.LARGEST_JOB = 1
    study = simopt.Study(problem, Guess, macroreplications=runs, postreplications=10)
    with tempfile.TemporaryDirectory() as out, contextlib.ExitStack() as stack:
        place = {"workers": workers}
        if route == "dask":  # its scheduler runs in this process, and so counts too
            from distributed import Client, LocalCluster

            cluster = LocalCluster(workers, 1, host="127.0.0.1", dashboard_address=None)
            place = {"client": stack.enter_context(Client(stack.enter_context(cluster)))}
        cpu = time.process_time()
        results = simopt.run(study, out, progress=False, **place)
        cpu = time.process_time() - cpu
        (summary,) = results.to_dict()["summary"]
        if summary["done"] != runs:
            sys.exit(f"only {summary['done']} of {runs} runs are done")
        size = Path(out, "study.sqlite").stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = cpu + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return {"seconds": seconds, "cpu": cpu, "megabytes": megabytes, "size": size}


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--dask", action="store_true", help="also measure a loopback cluster")
    parser.add_argument("--only", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only:
        print(json.dumps(measure(options.runs[0], options.only, options.workers)))
        return

    few = min(options.runs)
    cases = [*((runs, "grouped") for runs in options.runs), (few, "alone")]
    cases += [(max(few // 5, 1), "dask")] if options.dask else []
    routes = {"grouped": "in groups", "alone": "alone", "dask": "alone, on Dask"}
    print("| Runs | Sent | All CPU, ms a run | Coordinator's peak MB | Store, bytes a run ", end="")
    print("| Coordinator's CPU, ms a run | Saturates at, runs a second |\n" + "| --- " * 7 + "|")
    for runs, route in cases:
        arguments = ["--runs", str(runs), "--only", route, "--workers", str(options.workers)]
        row = json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name, *arguments]))
        print(
            f"| {runs:,} | {routes[route]} | {1000 * row['seconds'] / runs:.2f} "
            f"| {row['megabytes']:.0f} | {row['size'] / runs:,.0f} "
            f"| {1000 * row['cpu'] / runs:.3f} | {runs / row['cpu']:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
