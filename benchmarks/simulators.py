"""What each way of bringing a simulator costs, and what workers gain on a slow one.

python -m benchmarks simulators [--scale 1]
"""

import tempfile
import time
from pathlib import Path

import simopt

from .arguments import Parser

VARIABLES = dict.fromkeys("ab", simopt.Real(-2, 2, start=1.5))
SLOW_SECONDS = 0.02
ECHO = """
import json, sys
for line in sys.stdin:
    print(json.dumps({"id": json.loads(line)["id"], "value": 1}), flush=True)
"""


def slow(x, rng):
    end = time.process_time() + SLOW_SECONDS
    while time.process_time() < end:
        pass
    return x["a"] ** 2 + x["b"] ** 2 + rng.normal()


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def main():
    parser = Parser(__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replications")
    scale = parser.parse_args().scale
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "echo.py").write_text(ECHO)
        kept_alive = simopt.Program(["{python}", "echo.py"], mode="lines", folder=folder)
        kinds = {
            "plain function": (lambda x, rng: rng.random(), 200_000),
            "batch function": (simopt.Batch(lambda x, rng, n: rng.random(n)), 5_000_000),
            "program, kept alive (Python)": (kept_alive, 10_000),
            "program, started each time (echo)": (
                simopt.Program(["echo", "{a} {b} {seed}\n1"]),
                500,
            ),
        }
        print("| Simulator that does nothing | Microseconds a replication |\n| --- | --- |")
        for name, (simulation, usual) in kinds.items():
            n = max(int(usual * scale), 1)
            _, seconds = timed(simopt.evaluate, simopt.Problem(simulation, VARIABLES), n=n)
            print(f"| {name} | {1e6 * seconds / n:,.2f} |")

        problem, budget = simopt.Problem(slow, VARIABLES), max(int(1000 * scale), 10)
        print(f"\n| Solve of {budget:,} replications of {SLOW_SECONDS} s | Seconds | Same result |")
        print("| --- | --- | --- |")
        first = None
        for name, options in {
            "1 worker": {},
            "2 workers": {"workers": 2},
            "2 workers, checkpoint": {"workers": 2, "checkpoint": Path(folder, "kept")},
            "resumed from that": {"checkpoint": Path(folder, "kept")},
        }.items():
            result, seconds = timed(simopt.solve, problem, budget=budget, progress=False, **options)
            first = first or result
            same = (result.x, result.objective) == (first.x, first.objective)
            print(f"| {name} | {seconds:.2f} | {'yes' if same else 'no'} |")


if __name__ == "__main__":
    main()
