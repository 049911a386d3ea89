"""The default solver on problems without stochastic constraints.

    python -m benchmarks default_solver [PART ...] [--seeds 30]

Each part writes its table in docs/measurements/default-solver.md, and the exit code is 1 if a
target is missed. To compare two versions of the code, run `suites --save FILE` with the earlier
one, then `suites --against FILE` on the same seeds.
"""

import argparse
import dataclasses
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

import simopt
from simopt._modelling import formulate

from .arguments import Parser
from .models import awkward as awkward_surfaces
from .models.cases import HELD_OUT, SUITES, case
from .record import record

FIRST_SEED = 85_000
"""`auto` was not tuned on these seeds."""
RIVALS = ("cma_es", "hooke_jeeves", "nelder_mead", "trust_region", "tabu_search")
DIRECT = ("conjugate_directions", "hooke_jeeves", "nelder_mead", "trust_region")
TARGETS, DRAWN = np.array([0.1, 0.01, 0.001]), 30
FLOOR = 1e-4
"""Shares of the gap below this count as alike."""
WORKERS, BUSY, SLEEP, OWN_SECONDS = 8, 6, 0.2, 1.0


def answers(problem, solver: str, seeds: range, budget: int | None = None) -> list[dict]:
    return [simopt.solve(problem, solver, budget=budget, seed=s, confirm=0).x for s in seeds]


def takes(problem, solver: str) -> bool:
    try:
        simopt.solve(problem, solver, budget=20, confirm=0)
    except simopt.InputError:
        return False
    return True


def losses(label: str, solver: str, seeds: range) -> np.ndarray:
    return np.array([case(label).loss(x) for x in answers(case(label).problem, solver, seeds)])


def suites(seeds: range, given: argparse.Namespace) -> bool:
    """The share of the starting gap that is left on the built-in suites."""
    ours = {label: losses(label, "auto", seeds) for labels in SUITES.values() for label in labels}
    if given.save:
        given.save.write_text(json.dumps({label: row.tolist() for label, row in ours.items()}))
        return True
    rows = []
    for suite, labels in SUITES.items():
        for label in labels:
            problem, left = case(label).problem, case(label).shares_left(ours[label])
            rows.append(
                {
                    "Suite": suite,
                    "Problem": label,
                    "Variables": str(len(problem.variables)),
                    "Budget": f"{problem.budget:,}",
                    "Mean": f"{left.mean():.2%}",
                    "Worst run": f"{left.max():.2%}",
                }
            )
    record("auto-suites", rows)
    return not given.against or no_loss(ours, json.loads(given.against.read_text()))


def no_loss(ours: dict[str, np.ndarray], earlier: dict[str, list[float]]) -> bool:
    """Whether no suite is clearly worse, by the geometric mean of the ratios of the gaps."""
    met = True
    for suite, labels in SUITES.items():
        shares = [case(name).shares_left(np.array([earlier[name], ours[name]])) for name in labels]
        for label, (before, now) in zip(labels, shares, strict=True):
            print(f"  {label}: {before.mean():.3%} before, {now.mean():.3%} now")
        before, now = np.hstack(shares)
        logs = np.log((now + FLOOR) / (before + FLOOR))
        ratio, low, high = np.exp(logs.mean() + np.array([0, -2, 2]) * stats.sem(logs))
        print(f"{suite}: {before.mean():.2%} before, {now.mean():.2%} now;", end=" ")
        print(f"ratio {ratio:.2f} ({low:.2f} to {high:.2f})")
        met &= low <= 1
    return met


def beside_rivals(name: str, labels: list[str], seeds: range) -> None:
    rows = []
    for label in labels:
        solvers = [s for s in ("auto", *RIVALS) if takes(case(label).problem, s)]
        left = case(label).shares_left(np.array([losses(label, s, seeds) for s in solvers]))
        cells = {s: f"{row.mean():.2%}" for s, row in zip(solvers, left, strict=True)}
        rows.append({"Model": label} | {s: cells.get(s, "") for s in ("auto", *RIVALS)})
    record(name, rows)


def unseen(seeds: range, given: argparse.Namespace) -> bool:
    """The share of the starting gap that is left on models that were set aside."""
    beside_rivals("auto-unseen", list(HELD_OUT), seeds)
    return True


def awkward(seeds: range, given: argparse.Namespace) -> bool:
    """The share of the starting gap that is left on surfaces that mislead a search."""
    beside_rivals("auto-awkward", list(awkward_surfaces.PROBLEMS), seeds)
    return True


def score(number: int, solver: str, budget: int) -> float:
    """The share of the budget for which a drawn problem stays solved, averaged over the targets."""
    found = case(f"drawn_{number}")
    if not takes(found.problem, solver):
        return np.nan
    trace = simopt.solve(found.problem, solver, budget=budget, seed=number, confirm=0)._trace
    layout = formulate(found.problem).layout
    gaps = np.array([found.loss(layout.decode(x)) for x in trace.points]) / found.first
    worst_from_here = np.maximum.accumulate(gaps[::-1])[::-1]
    lasting = np.diff([*trace.spent, budget]) / budget
    return float(((worst_from_here <= TARGETS[:, None]) @ lasting).mean())


def drawn(seeds: range, given: argparse.Namespace) -> bool:
    """Scores on problems from the generator, 30 for each seed."""
    rows, numbers = [], range(seeds[0], seeds[0] + DRAWN * len(seeds))
    for budget in (100, 1000):
        ours = np.array([score(number, "auto", budget) for number in numbers])
        rows.append({"Budget": f"{budget:,}", "auto": f"{ours.mean():.2f}"})
        for solver in DIRECT:
            leads = ours - [score(number, solver, budget) for number in numbers]
            leads = leads[np.isfinite(leads)]
            rows[-1][f"Lead over {solver}"] = f"{leads.mean():.2f} ± {2 * stats.sem(leads):.2f}"
    record("auto-drawn", rows)
    return True


@dataclasses.dataclass(frozen=True)
class Bowl:
    """A noisy bowl that takes `seconds` a replication."""

    seconds: float
    folder: str = ""
    """Where each worker leaves a file when its first replication begins."""

    def __call__(self, x: dict, rng: np.random.Generator) -> float:
        if self.seconds:
            if not (mark := Path(self.folder, str(os.getpid()))).exists():
                mark.touch()
            time.sleep(self.seconds)
        point = np.fromiter(x.values(), float)
        offsets = point - np.linspace(20, 60, len(point)) + 5 * rng.standard_normal(len(point))
        return float(offsets @ offsets)

    def problem(self, kind: type, size: int) -> simopt.Problem:
        return simopt.Problem(self, {f"x{i}": kind(0, 100, start=90 - i % 9) for i in range(size)})


def speed(seeds: range, given: argparse.Namespace) -> bool:
    """CPU seconds of a solve on a model that costs next to nothing, at a budget of 2,000."""
    rows, met = [], True
    for size in (2, 12, 24, 100):
        row = {"Variables": str(size)}
        for kind in (simopt.Real, simopt.Integer):
            problem = Bowl(0.0).problem(kind, size)
            answers(problem, "auto", range(1), 200)
            began = time.process_time()
            answers(problem, "auto", seeds, 2000)
            seconds = (time.process_time() - began) / len(seeds)
            row[kind.__name__] = f"{seconds:.2f} s"
            met &= seconds < OWN_SECONDS
        rows.append(row)
    record("auto-speed", rows)
    return met


def workers(seeds: range, given: argparse.Namespace) -> bool:
    """How many of 8 workers are busy on a model that sleeps, at a budget of 800."""
    rows, met = [], True
    for kind, size in ((simopt.Real, 2), (simopt.Integer, 8), (simopt.Real, 30)):
        alone = simopt.solve(Bowl(0.0).problem(kind, size), budget=800, seed=seeds[0])
        with tempfile.TemporaryDirectory() as folder:
            problem, began = Bowl(SLEEP, folder).problem(kind, size), time.time()
            shared = simopt.solve(problem, budget=800, seed=seeds[0], workers=WORKERS)
            ended, slept = time.time(), shared.replications * SLEEP
            marks = [mark for mark in Path(folder).iterdir() if mark.name != str(os.getpid())]
            busy = slept / (ended - min(mark.stat().st_mtime for mark in marks))
        same = shared.history.equals(alone.history)
        rows.append(
            {
                "Variables": f"{size} {kind.__name__.lower()}",
                "Busy, from the first replication": f"{busy:.1f}",
                "Busy, with the workers' start": f"{slept / (ended - began):.1f}",
                "Same search as on one worker": "yes" if same else "no",
            }
        )
        met &= same and busy >= BUSY
    record("auto-workers", rows)
    return met


PARTS = {part.__name__: part for part in (suites, unseen, awkward, drawn, speed, workers)}


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(PARTS)
    parser.add_seeds(30)
    parser.add_argument("--save", type=Path, help="keep the suites' answers for a comparison")
    parser.add_argument("--against", type=Path, help="compare the suites with saved answers")
    given = parser.parse_args()
    if set(given.parts) - set(PARTS) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and at least 2 seeds")
    missed = []
    for name in given.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        if not PARTS[name](range(FIRST_SEED, FIRST_SEED + given.seeds), given):
            missed.append(name)
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
