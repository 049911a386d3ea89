"""The SimOpt library's side of speed.py, run by that library's own Python. It prints JSON.

speed_peer.py replications SECONDS PROBLEM...
speed_peer.py study MACROREPLICATIONS POSTREPLICATIONS PROBLEM...
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a

from simopt.base import Solution
from simopt.directory import problem_directory

SOLVERS = ("NELDMD", "SPSA", "RNDSRCH")
BATCH_SECONDS = 0.03


def replication_seconds(name: str, duration: float) -> float:
    """CPU time for one replication at the start, in the fastest batch."""
    problem, best, end = problem_directory[name](), float("inf"), time.process_time() + duration
    batch = 1
    while time.process_time() < end:
        solution = Solution(problem.factors["initial_solution"], problem)
        streams = [MRG32k3a(s_ss_sss_index=[0, k, 0]) for k in range(problem.model.n_rngs)]
        solution.attach_rngs(streams, copy=False)
        began = time.process_time()
        problem.simulate(solution, batch)
        best = min(best, (time.process_time() - began) / batch)
        batch = max(int(BATCH_SECONDS / best), 1)
    return best


def write_regression_table() -> None:
    """ERM-EXAMPLE-1 reads it from the working folder, and the library does not install it."""
    x, noise = np.random.default_rng(1).standard_normal((2, 10_000))
    Path("workshop").mkdir(exist_ok=True)
    np.save("workshop/erm_data.npy", np.column_stack([x, 1 + x + 0.1 * noise]))


def study(names: list[str], macroreplications: int, postreplications: int) -> dict[str, object]:
    """Run, post-replicate and store every pair. Gives budgets, times and points judged."""
    from simopt.experiment_base import ProblemSolver

    budgets, seconds, judged = {}, {}, 0
    for name in names:
        began = time.perf_counter()
        for solver in SOLVERS:
            pair = ProblemSolver(solver, name)
            pair.run(macroreplications)
            pair.post_replicate(postreplications)
            budgets[name] = pair.problem.factors["budget"]
            judged += sum(map(len, pair.all_recommended_xs))
        seconds[name] = time.perf_counter() - began
    return {"budgets": budgets, "seconds": seconds, "judged": judged}


if __name__ == "__main__":
    task, *arguments = sys.argv[1:]
    if task == "replications":
        write_regression_table()
        answer = {name: replication_seconds(name, float(arguments[0])) for name in arguments[1:]}
    else:
        answer = study(arguments[2:], int(arguments[0]), int(arguments[1]))
    generator = f"{MRG32k3a.__module__}.{MRG32k3a.__name__}"
    print(json.dumps(answer | {"version": version("simoptlib"), "generator": generator}))
