"""Kill a study's coordinator at random moments: does the resumed study equal an unbroken one?

    python -m benchmarks durability --kills 50

The study has a Python model, a kernel and an external program. Processes are found through /proc,
so this needs Linux.
"""

import contextlib
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simopt

from .arguments import Parser

MODEL = """
import simopt

def bowl(x, rng):
    return (x["a"] - 1) ** 2 + (x["b"] + 2) ** 2 + rng.normal()

problem = simopt.Problem(bowl, {"a": simopt.Real(-5, 5), "b": simopt.Real(-5, 5)})
"""
PROGRAM = """
import json, random, sys

for line in sys.stdin:
    request = json.loads(line)
    value = request["x"]["a"] ** 2 + random.Random(request["seed"]).gauss()
    print(json.dumps({"id": request["id"], "value": value}), flush=True)
"""
STUDY = """
macroreplications = {macroreplications}
postreplications = 10
budget = 200
solvers = ["spsa", "nelder_mead"]
problems = ["model.py", "newsvendor", "program.toml"]
"""
DECLARATION = """
command = ["{python}", "-I", "-S", "program.py"]
mode = "lines"
variables.a = { low = -5, high = 5, start = 4 }
"""
MARK = "SIMOPT_DURABILITY"
GRACE_SECONDS = 5.0


def start(folder: Path, out: str, errors: int | None = subprocess.DEVNULL) -> subprocess.Popen:
    """Every process that descends from it carries the folder's name in its environment."""
    command = [sys.executable, "-m", "simopt", "run", "study.toml", "--no-report", "--workers", "2"]
    return subprocess.Popen(
        [*command, "--no-progress", "--out", out],
        cwd=folder,
        env=os.environ | {MARK: str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=errors,
    )


def finish(folder: Path, out: str) -> float:
    began = time.monotonic()
    if start(folder, out, errors=None).wait() != 0:
        sys.exit(f"the study failed in {out}")
    return time.monotonic() - began


def descendants(folder: Path) -> int:
    count = 0
    for file in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            count += f"{MARK}={folder}".encode() in file.read_bytes()
    return count


def lingering(folder: Path) -> tuple[int, float]:
    """How many processes outlast the grace period, and the seconds until they were counted."""
    began = time.monotonic()
    while (count := descendants(folder)) and time.monotonic() < began + GRACE_SECONDS:
        time.sleep(0.05)
    return count, time.monotonic() - began


def stored(out: Path) -> int:
    try:
        return len(simopt.load(out).runs)
    except simopt.InputError as error:
        if "holds no study" in str(error) or "is empty" in str(error):
            return 0
        raise


def contents(out: Path) -> tuple:
    """Everything but the timings."""
    results = simopt.load(out)
    runs = results.runs.drop(columns=[name for name in results.runs if name.endswith("seconds")])
    histories = [history for label in results.problems for history in results.histories(label)]
    arrays = [a.tobytes() for h in histories for a in (h.all_spent, h.all_points, h.batches)]
    return runs.to_csv(), arrays, results.problems, results.solvers


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--macroreplications", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    moments = random.Random(options.seed)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL)
        (folder / "program.py").write_text(PROGRAM)
        (folder / "program.toml").write_text(DECLARATION)
        (folder / "study.toml").write_text(STUDY.format(**vars(options)))
        seconds = finish(folder, "unbroken")
        expected, total = contents(folder / "unbroken"), stored(folder / "unbroken")
        if set(simopt.load(folder / "unbroken").runs["status"]) != {"done"}:
            sys.exit("runs failed in the unbroken study")

        kills = midway = seen = left = studies = equal = slowest = 0
        while kills < options.kills:  # each study is killed again and again until it gets through
            out, studies = f"broken_{studies}", studies + 1
            while kills < options.kills:
                process = start(folder, out)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(moments.uniform(0, 0.7 * seconds))
                    break
                seen += descendants(folder) - 1
                process.kill()
                process.wait()
                count, waited = lingering(folder)
                kills, left, slowest = kills + 1, left + count, max(slowest, waited)
                midway += 0 < stored(folder / out) < total
            finish(folder, out)
            equal += contents(folder / out) == expected

    print("| Kills | With the store part full | Studies | Equal to the unbroken one ", end="")
    print(f"| Child processes at the kills | Left after {GRACE_SECONDS:g} s | Longest wait, s |")
    print("| --- " * 7 + "|")
    print(f"| {kills} | {midway} | {studies} | {equal} | {seen} | {left} | {slowest:.1f} |")
    sys.exit(equal < studies or left > 0)


if __name__ == "__main__":
    main()
