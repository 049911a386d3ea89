"""Speed beside the SimOpt library, and against the machine's own limits.

    python -m benchmarks speed --peer PYTHON [SECTION ...]

PYTHON is the interpreter of an environment with simoptlib 1.2.4 and mrg32k3a[rust]. Only the
sections `replications` and `study` need it. `study` takes about half an hour, nearly all of it
the library's; the others take minutes. Wall times need a quiet machine. Linux only.
"""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import simopt
from simopt._modelling import formulate
from simopt._simulators import Request

from . import speed_models
from .arguments import Parser
from .record import record

SHARED = {"san": "SAN-1", "mm1_sojourn": "MM1-1", "inventory": "SSCONT-1"}
SHARED["newsvendor"] = "CNTNEWS-1"
SOLVERS = ["nelder_mead", "spsa", "random_search"]
POSTREPLICATIONS = 100
SIMOPT = [str(Path(sys.executable).with_name("simopt"))]
ENVIRONMENT = os.environ | {"MRG32K3A_BACKEND": "rust", "OMP_NUM_THREADS": "1"}
ENVIRONMENT |= {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
SEEDS = itertools.count(1)
ROUNDS = 3

# A study judges by a problem's formula where it has one. The library simulates, so we do too.
MODELS = "import dataclasses, simopt\n" + "".join(
    f"{name} = dataclasses.replace(simopt.get_problem({name!r}), exact=None)\n" for name in SHARED
)
TIMED_EVALUATE = """
import sys, time, simopt
name, n, workers = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
simopt.evaluate(name, n=10)
print(flush=True), sys.stdin.readline()
began = time.perf_counter()
simopt.evaluate(name, n=n, workers=workers)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - began, peak.split()[1])
"""


def cpu(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several calls."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def wall(*commands: list[str], **variables: str) -> tuple[float, str]:
    """Seconds until commands that start together have all ended, and what they wrote."""
    with tempfile.TemporaryFile("w+") as log:
        began, environment = time.perf_counter(), ENVIRONMENT | variables
        jobs = [subprocess.Popen(c, stdout=log, stderr=log, env=environment) for c in commands]
        failed = any([job.wait() for job in jobs])  # noqa: C419 (waits for every one)
        seconds = time.perf_counter() - began
        log.seek(0)
        if failed:
            sys.exit(f"{commands} failed:\n{log.read()}")
        return seconds, log.read()


def peer(options: argparse.Namespace, *arguments: object) -> tuple[float, dict]:
    script = str(Path(__file__).with_name("speed_peer.py"))
    seconds, output = wall([options.peer, script, *map(str, arguments)], PYTHONPATH="")
    answer = json.loads(next(line for line in output.splitlines() if line.startswith('{"')))
    print(f"simoptlib {answer['version']} with {answer['generator']}")
    return seconds, answer


def study_command(macroreplications: int, workers: int) -> tuple[list[str], str]:
    """The command for a new study of the shared problems, and its folder."""
    seed = next(SEEDS)
    Path("models.py").write_text(MODELS)
    Path(f"{seed}.toml").write_text(
        f"seed = {seed}\nmacroreplications = {macroreplications}\n"
        f"postreplications = {POSTREPLICATIONS}\nsolvers = {SOLVERS}\n"
        f"problems = {[f'models.py:{name}' for name in SHARED]}\n"
    )
    flags = ["--out", f"out-{seed}", "--workers", str(workers), "--no-report", "--no-progress"]
    return [*SIMOPT, "run", f"{seed}.toml", *flags], f"out-{seed}"


def evaluations(*jobs: tuple[str, int, int]) -> tuple[float, float]:
    """The longest time and the largest MB of processes that warm up, then evaluate together."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": ENVIRONMENT, "text": True}
    command = [sys.executable, "-c", TIMED_EVALUATE]
    children = [subprocess.Popen([*command, *map(str, job)], **pipes) for job in jobs]
    for child in children:
        child.stdout.readline()
    for child in children:
        print(file=child.stdin, flush=True)
    seconds, kilobytes = np.max([[*map(float, c.communicate()[0].split())] for c in children], 0)
    return seconds, kilobytes / 1024


def replications(options: argparse.Namespace) -> None:
    """Replications on one core. Targets: 500 times the library's rate as a geometric mean, none
    under 100 times, and each kernel within twice the time of its variates alone."""
    works = {name: _timed_works(name) for name in speed_models.MODELS}
    theirs = {name: their_name for name, (their_name, _) in speed_models.MODELS.items()}
    best = {name: np.full(4, np.inf) for name in works}
    for _ in range(ROUNDS):  # in turns, so that a busy spell cannot favour one side
        answer = peer(options, "replications", 0.3, *theirs.values())[1]
        for name, (n, *calls) in works.items():
            turns = [[cpu(call, 1) / n for call in calls] for _ in range(5)]
            best[name] = np.minimum(best[name], [answer[theirs[name]], *np.min(turns, axis=0)])
    rows = [
        {
            "Problem": f"`{name}`",
            "Ours, µs": f"{1e6 * ours:.3g}",
            "The library, µs": f"{float(f'{1e6 * library:.3g}'):,g}",
            "Times as fast": f"{library / ours:,.0f}",
            "Kernel over variates": f"{model / alone:.1f}",
        }
        for name, (library, ours, model, alone) in best.items()
    ]
    mean = math.prod(times[0] / times[1] for times in best.values()) ** (1 / len(best))
    last = dict.fromkeys(rows[0], "") | {"Problem": "Geometric mean"}
    last["Times as fast"] = f"{mean:.0f}"
    command = "python -m benchmarks speed replications --peer peer/bin/python"
    record("speed-replications", [*rows, last], command)


def _timed_works(name: str) -> tuple:
    """A number of replications; then calls of `evaluate`, the kernel and its variates alone, on
    new random numbers each time, because a kernel may keep those that it has drawn."""
    problem, alone = speed_models.shared(name)
    layout = formulate(problem).layout

    def simulate(kernel, n):
        kernel.simulate(Request(layout, layout.start[None], (next(SEEDS), 2), 0, n))

    simulate(alone, 1), simopt.evaluate(problem, n=2)
    n = int(0.03 * 100 / cpu(lambda: simulate(problem.simulation, 100), 2))
    return (
        n,
        lambda: simopt.evaluate(problem, n=n, seed=next(SEEDS), workers=1),
        lambda: simulate(problem.simulation, n),
        lambda: simulate(alone, n),
    )


def study(options: argparse.Namespace) -> None:
    """A whole study, from process start to stored post-replications. Target: 30 times."""
    count = options.macroreplications
    wall(study_command(1, options.cores)[0])  # fills the kernel cache
    command, folder = study_command(count, options.cores)
    ours, results = wall(command)[0], simopt.load(folder)
    if list(results.runs["status"]) != ["done"] * len(SHARED) * len(SOLVERS) * count:
        sys.exit(f"some runs did not finish:\n{results}")
    theirs, answer = peer(options, "study", count, POSTREPLICATIONS, *SHARED.values())
    if answer["budgets"] != {SHARED[name]: simopt.get_problem(name).budget for name in SHARED}:
        sys.exit(f"the budgets differ: {answer['budgets']}")
    judged = len(results.recommendations())
    print("library:", ", ".join(f"{name} {s:.0f} s" for name, s in answer["seconds"].items()))
    row = {"Seconds": f"{ours:.1f}", "The library's": f"{theirs:.0f}"}
    row |= {"Times as fast": f"{theirs / ours:.0f}", "Points judged": f"{judged:,}"}
    row |= {"The library's points": f"{answer['judged']:,}"}
    command = f"python -m benchmarks speed study --macroreplications {count} --peer PYTHON"
    record("speed-study", [row], command)


def plain_queue(x, rng):
    """A plain function of about 35 µs: a short queue whose service time depends on x."""
    mean = 0.5 + 0.02 * ((x["a"] - 1) ** 2 + (x["b"] + 2) ** 2 + (x["c"] - 0.5) ** 2)
    wait = total = 0.0
    for service, gap in rng.exponential(size=(90, 2)).tolist():
        wait = max(wait + mean * service - gap, 0.0)
        total += wait
    return total / 90


def function(options: argparse.Namespace) -> None:
    """A plain function through simopt.solve, against a bare loop over it. Target: 1.5 times."""
    problem = simopt.Problem(plain_queue, dict.fromkeys("abc", simopt.Real(-5, 5, start=3)))
    x, rng = problem.start, np.random.default_rng(1)
    rows = []
    for solver in ["auto", *SOLVERS, "hooke_jeeves", "genetic", "cma_es"]:
        simopt.solve(problem, solver, budget=300)
        rows.append(row := {"Solver": f"`{solver}`"})
        for budget in (1000, 10_000):
            bare, solved = [], []
            for seed in range(5):
                bare.append(cpu(lambda: [plain_queue(x, rng) for _ in range(1000)], 1) / 1000)
                began = time.process_time()
                made = simopt.solve(problem, solver, budget=budget, seed=seed).replications
                solved.append((time.process_time() - began) / made)
            row[f"Budget {budget:,}"] = f"{np.median(np.divide(solved, bare)):.2f}"
        row["Bare loop, µs"] = f"{1e6 * np.median(bare):.0f}"
    record("speed-function", rows, "python -m benchmarks speed function")


def parallel(options: argparse.Namespace) -> None:
    """Two workers, and two threads, against two independent processes. Target: 90%."""
    wall(study_command(1, 2)[0])
    half = 2 * options.macroreplications
    apart = wall(study_command(half, 1)[0], study_command(half, 1)[0])[0]
    together = wall(study_command(2 * half, 2)[0])[0]
    shares = {"A study on two workers": apart / together}
    for name, n in (("san", 10**7), ("inventory", 5 * 10**5)):
        apart = min(evaluations((name, n, 1), (name, n, 1))[0] for _ in range(2))
        together = min(evaluations((name, 2 * n, 2))[0] for _ in range(2))
        shares[f"`evaluate` of `{name}` on two threads"] = apart / together
    rows = [{"Work": k, "Speed, of two processes'": f"{v:.0%}"} for k, v in shares.items()]
    record("speed-parallel", rows, "python -m benchmarks speed parallel")


def startup(options: argparse.Namespace) -> None:
    """Commands against importing NumPy (target: 3 times), and how often kernels compile."""
    commands = [[sys.executable, "-c", "import numpy"], [*SIMOPT, "--help"], [*SIMOPT, "list"]]
    base, *times = np.min([[wall(command)[0] for command in commands] for _ in range(10)], axis=0)
    for command, seconds in zip(commands[1:], times, strict=True):
        print(f"simopt {command[1]:7} {1e3 * seconds:.0f} ms, NumPy {1e3 * base:.0f} ms:", end=" ")
        print(f"{seconds / base:.2f} times")
    watched = {"NUMBA_CACHE_DIR": os.path.abspath("cache"), "NUMBA_DEBUG_CACHE": "1"}
    for attempt in ("first", "second"):
        seconds, log = wall(study_command(2, 2)[0], PYTHONUNBUFFERED="1", **watched)
        made, loaded = log.count("data saved"), log.count("data loaded")
        files = len(list(Path("cache").rglob("*.nbc")))
        print(f"{attempt} study on two workers, {seconds:.1f} s:", end=" ")
        print(f"{made} compilations of {files} distinct kernels, {loaded} loads from disk")


def scaling(options: argparse.Namespace) -> None:
    """Ten times the replications, the budget and the dimension."""
    for n in (10**6, 10**7, 10**8):
        seconds, megabytes = evaluations(("newsvendor", n, 1))
        print(f"evaluate, {n:11,} replications: {seconds:5.2f} s, peak {megabytes:.0f} MB")
    for solver in SOLVERS:
        cells = []
        for dimension, budget in ((30, 10_000), (30, 100_000), (300, 10_000)):
            problem = simopt.get_problem("sphere", dimension=dimension)
            seconds = cpu(lambda p=problem, s=solver, b=budget: simopt.solve(p, s, budget=b), 2)
            cells.append(f"{dimension} variables, budget {budget:,}: {1e3 * seconds:.0f} ms")
        print(f"{solver:14} {'; '.join(cells)}")


SECTIONS = {
    section.__name__: section
    for section in (replications, function, parallel, startup, scaling, study)
}


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--peer", type=os.path.abspath, help="the Python that has simoptlib")
    parser.add_argument("--cores", type=int, default=2, help="how many both sides may use")
    parser.add_argument("--macroreplications", type=int, default=30)
    options = parser.parse_args()
    chosen = options.sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    if options.peer is None and {"replications", "study"} & set(chosen):
        parser.error("the sections replications and study need --peer")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])  # children inherit it
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in chosen:
            print(f"\n## {name}: {SECTIONS[name].__doc__}", flush=True)
            SECTIONS[name](options)


if __name__ == "__main__":
    main()
