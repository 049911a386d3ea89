"""What a run of each slow solver costs on each suite, which decides where it is ranked.

    python -m benchmarks run_times [SOLVER ...]

A solver makes its first run on each problem that it takes, the largest first, in a process that
is ended once the suite is known to cost too much.
"""

import json
import multiprocessing
import signal
import statistics
import time
from operator import itemgetter

import simopt
from simopt._modelling import formulate
from simopt._runtime import refusal
from simopt.studies import _suites
from simopt.studies._suites import Suite, stamp
from simopt.studies._work import warm

from .arguments import Parser
from .record import RESULTS, record
from .suites import job, problems_of, run_some

SLOW = ("kriging", "nevergrad", "nomad", "optuna")
MOST_ON_AVERAGE, MOST_FOR_ONE = 10, 30
"""CPU seconds of a run, with its post-replications."""
COMMAND = "python -m benchmarks run_times"


def seconds(problem, solver, most: float) -> float | None:
    """None if the run takes more than `most`."""
    warm(job(problem, solver))
    context = multiprocessing.get_context("fork")
    took = context.Value("d", 0.0)

    def timed() -> None:
        signal.setitimer(signal.ITIMER_PROF, most)
        began = time.process_time()
        run_some(problem, solver, range(1))
        took.value = time.process_time() - began

    (process := context.Process(target=timed)).start()
    process.join()
    if process.exitcode not in (0, -signal.SIGPROF):
        raise SystemExit(f"the run on {problem.facts.label} ended with {process.exitcode}")
    return None if process.exitcode else took.value


def cost(suite: str, solver, known: dict[str, float]) -> str:
    """`known` holds the seconds by stamp, as suites share problems."""
    problems = [p for p in problems_of(suite) if not refusal(solver, formulate(p.problem))]
    problems.sort(key=lambda p: -len(p.facts.variables) * p.facts.budget)
    times: list[float] = []
    for problem in problems:
        mark, left = stamp(problem.facts), MOST_ON_AVERAGE * len(problems) - sum(times)
        took = known.get(mark) or seconds(problem, solver, min(left, MOST_FOR_ONE))
        if took is None and left > MOST_FOR_ONE:
            return f"over {MOST_FOR_ONE} on `{problem.facts.name}`"
        if took is None or took >= left:
            return f"over {MOST_ON_AVERAGE} on average"
        times.append(known.setdefault(mark, took))
    return f"{statistics.fmean(times):.1f} ({max(times):.1f})"


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(SLOW)
    suites = [name for name in _suites.names() if not Suite.read(name).within]
    for name in parser.parse_args().parts or SLOW:
        solver, known, row = simopt.get_solver(name), {}, {"Solver": f"`{name}`"}
        simopt.solve("sphere", solver, budget=50, confirm=0, progress=False)  # for its imports
        for suite in suites:
            row[f"`{suite}`"] = cost(suite, solver, known)
            print(name, suite, row[f"`{suite}`"], flush=True)
        path = RESULTS / "run-times.json"
        old = json.loads(path.read_text("utf-8"))["rows"] if path.exists() else []
        kept = [other for other in old if other["Solver"] != row["Solver"]]
        record("run-times", sorted([*kept, row], key=itemgetter("Solver")), COMMAND)


if __name__ == "__main__":
    main()
