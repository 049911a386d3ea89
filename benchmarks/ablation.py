"""What each stage and rule of `auto` earns on problems without stochastic constraints.

    python -m benchmarks ablation [PART ...] [--seeds 24]

Each part is patched out in turn, on tuning problems of the kind that it is there for. A run of all
parts takes about five CPU-minutes, and writes the table in docs/measurements/default-solver.md.
"""

import contextlib
import functools
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

import simopt
from simopt._modelling import formulate
from simopt.algorithms import _walls as walls
from simopt.algorithms import auto
from simopt.algorithms._auto import basins, lattice, local, step, subspace, surface

from .arguments import Parser
from .models.cases import case
from .record import record, table

FIRST_SEED = 76_000
STAGES = np.array([0.2, 0.5, 1.0])
"""The shares of the budget at which the recommendation is judged."""
DRAWN = 5
"""For each seed, "drawn" stands for this many problems of the generator, with one run each."""
FLOOR = 1e-4
"""Shares of the gap below this count as alike."""


class Part(NamedTuple):
    words: str
    problems: str
    patches: list[tuple[object, str, object]]
    budget: int | None = None


def nothing(*args: object) -> list:
    return []


def without_terms(group: int) -> list:
    def terms(t: np.ndarray, whole=surface._terms) -> list:
        return [each * (at != group) for at, each in enumerate(whole(t))]

    return [(surface, "_terms", terms)]


def no_single_changes(space, x: np.ndarray, moving: np.ndarray) -> np.ndarray:
    return np.zeros((0, len(x)))


def straight(axes, space, *given, whole=subspace.Subspace.__init__) -> None:
    whole(axes, space, *given)
    axes.straighten()


PARTS = {
    "gradients": Part(
        "Declared gradients", "mm1_sojourn sloped_kinks", [(auto, "_has_gradients", nothing)]
    ),
    "signs": Part(
        "Steps that adapt to the gradients' signs",
        "mm1_sojourn regression sloped_valley",
        [(auto, "STEP_RANGE", (1.0, 1.0))],
    ),
    "kriging": Part("Kriging, with options", "workshop", [(auto, "SMALL", 0)], 60),
    "alike": Part(
        "Moving alike variables together",
        "kinks assembly_30 capacity",
        [(auto, "_move_alike_together", nothing)],
        300,
    ),
    "survey": Part("The survey", "rastrigin basins plateau", [(basins, "_other_basins", nothing)]),
    "hill": Part("Descending only behind a hill", "kinks tandem sphere", [(basins, "HILL", -1e9)]),
    "options": Part(
        "Trying options one by one", "workshop", [(basins, "single_changes", no_single_changes)]
    ),
    "lattice": Part(
        "Races on the lattice", "five_of_20 product_32", [(auto, "descend_lattice", nothing)]
    ),
    "trades": Part("Trades along a curved rule", "product_32", [(lattice, "_trades", nothing)]),
    "axes": Part(
        "One axis at a time, where the signal is clear",
        "depots ore crash_5",
        [(local, "FEW_AXES", 0)],
    ),
    "doubling": Part(
        "Doubling a step that pays", "valley rosenbrock kinks", [(local, "DOUBLINGS", 0)], 60
    ),
    "average": Part(
        "Averaging the centres", "tandem assembly_line booking capacity", [(local, "LAG", 0.0)]
    ),
    "logarithms": Part(
        "Logarithms of amounts", "drawn", [(subspace.Subspace, "__init__", straight)]
    ),
    "process": Part(
        "The Gaussian process", "drawn", [(surface, "_kernel", lambda a, b: 0 * a @ b.T)]
    ),
    "damping": Part("Damping steps in noise", "drawn", [(local, "DAMPING", 0.0)]),
    "slopes": Part(
        "A floor under the slopes' variance",
        "drawn",
        [(surface, "LEAST_SLOPES", 0.0), (surface, "LEAST_PRODUCTS", 0.0)],
    ),
    "curves": Part("Curves along each axis", "drawn", without_terms(surface.CURVES)),
    "far": Part("Less weight on far points", "tandem depots ore", [(surface, "FAR", 0.0)]),
    "loudest": Part("Capping a point's variance", "drawn", [(local, "LOUDEST", 1e100)]),
    "cuts": Part("The plane along a yes/no rule", "capacity", [(step, "CUTS", 1)]),
    "plane": Part(
        "The plane along a wall",
        "crash_2 crash_5",
        [(local, "dividing_plane", lambda t, _: (0 * t[0], 0.0))],
    ),
    "penalty": Part("Taking a penalty for a wall", "penalty_1e10", [(walls, "JUMP", 1e100)]),
}


@functools.cache
def losses(label: str, budget: int | None, seeds: range, without: str = "") -> np.ndarray:
    problem = case(label).problem
    with contextlib.ExitStack() as stack:
        for patch in PARTS[without].patches if without else ():
            stack.enter_context(mock.patch.object(*patch))
        traces = [simopt.solve(problem, budget=budget, seed=s, confirm=0)._trace for s in seeds]
    layout, marks = formulate(problem).layout, STAGES * (budget or problem.budget)
    stages = [t.points[np.searchsorted(t.spent, marks, side="right") - 1] for t in traces]
    return np.array([[case(label).loss(layout.decode(x)) for x in run] for run in stages])


def measured(name: str, seeds: range) -> dict[str, str]:
    part, shares = PARTS[name], []
    runs = [(label, seeds) for label in part.problems.split()]
    if part.problems == "drawn":
        numbers = range(seeds[0], seeds[0] + DRAWN * len(seeds))
        runs = [(f"drawn_{number}", range(number, number + 1)) for number in numbers]
    for label, some in runs:
        both = [losses(label, part.budget, some), losses(label, part.budget, some, name)]
        shares.append(case(label).shares_left(np.array(both)))
    whole, patched = np.hstack(shares)
    logs = np.log((patched + FLOOR) / (whole + FLOOR)).mean(1)
    margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    ratio, low, high = np.exp(logs.mean() + np.array([0, -margin, margin]))
    return {
        "Part": part.words + (f", at a budget of {part.budget}" if part.budget else ""),
        "Problems": ", ".join(part.problems.split()),
        "Gap left": f"{whole[:, -1].mean():.2%}",
        "Without it": f"{patched[:, -1].mean():.2%}",
        "Ratio": f"{ratio:.1f} ({low:.1f} to {high:.1f})",
    }


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(PARTS)
    parser.add_seeds(24, first=FIRST_SEED)
    given = parser.parse_args()
    if set(given.parts) - set(PARTS) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and at least 2 seeds")
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    rows = [measured(name, seeds) for name in given.parts or PARTS]
    if given.parts:
        print(table(rows))
    else:
        record("ablation", rows)


if __name__ == "__main__":
    main()
