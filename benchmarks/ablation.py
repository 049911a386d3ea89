"""What each stage and rule of `auto` earns on problems without stochastic constraints.

    python -m benchmarks ablation [PART ...] [--seeds 8]

Each part is patched out in turn, on tuning problems of the kind that it is there for. A run of all
parts takes about three CPU-minutes, and writes the table in docs/measurements/default-solver.md.
"""

import contextlib
import functools
import math
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

import simopt
from simopt.algorithms import _walls as walls
from simopt.algorithms import auto
from simopt.algorithms._auto import basins, local, model, newton, regression

from .arguments import Parser
from .models.cases import case
from .record import record, table

FIRST_SEED = 76_000
FLOOR = 1e-4
"""Shares of the gap below this count as alike."""


class Part(NamedTuple):
    words: str
    problems: str
    patches: list[tuple[object, str, object]]
    budget: int | None = None


def nothing(*args: object) -> None:
    return None


def without_group(name: str) -> list:
    whole = regression._covariances

    def covariances(*args: object) -> dict:
        groups = whole(*args)
        return groups | {name: 0 * groups[name]}

    return [(regression, "_covariances", covariances)]


def newton_only(self, kind: str, *args: object, search=newton.AxisNewton._search_line) -> None:
    if kind == "newton":
        search(self, kind, *args)


PARTS = {
    "kriging": Part(
        "Kriging, at a budget of 40", "mm1_sojourn inventory rosenbrock", [(auto, "SMALL", 0)], 40
    ),
    "alike": Part(
        "Moving alike variables together",
        "rooms assembly_30",
        [(auto, "_move_alike_together", nothing)],
    ),
    "survey": Part("The survey", "rastrigin basins plateau", [(basins.Basins, "_survey", nothing)]),
    "options": Part(
        "Trying options one by one", "workshop", [(basins.Basins, "_try_neighbours", nothing)]
    ),
    "gradients": Part(
        "Declared gradients", "mm1_sojourn newsvendor", [(auto, "_has_gradients", nothing)]
    ),
    "lattice": Part(
        "Races on the lattice",
        "integer_quadratic heavy_tailed five_of_20",
        [(auto, "descend_lattice", nothing), (auto, "LATTICE_SCALE", 0)],
    ),
    "tangents": Part(
        "Parallel tangents",
        "rosenbrock_30 integer_50 chain_30",
        [(newton.AxisNewton, "_search_line", newton_only)],
    ),
    "bowl": Part(
        "The common bowl", "heavy_tailed kinks rooms", [(regression, "BOWL_AXES", math.inf)]
    ),
    "curves": Part(
        "Curves along each axis",
        "inventory steep_kink depots",
        [
            (regression, "_curves", lambda t: 0 * t),
            (regression, "PRIORS", regression.PRIORS | {"curves": 0.0}),
        ],
    ),
    "remote": Part("Less weight on far points", "ore steep_kink", without_group("remote")),
    "taming": Part("Pulling in large values", "ore tandem", [(model, "_tamed", lambda y: y)]),
    "misfit": Part("Narrowing on misfit", "ore steep_kink", [(local, "MISFIT", 1e100)]),
    "long": Part(
        "Widening after a long step", "rosenbrock valley crash_5", [(local, "LONG", 1e100)]
    ),
    "minor": Part("Sparing minor axes", "ore steep_kink", [(local, "MINOR", 0.0)]),
    "both": Part(
        "Both far points' weight and minor axes",
        "ore steep_kink",
        [*without_group("remote"), (local, "MINOR", 0.0)],
    ),
    "loudest": Part("Capping a point's variance", "ore tandem", [(local, "LOUDEST", 1e100)]),
    "check": Part(
        "Checking the last step",
        "workshop penalty_100",
        [(local.LocalSearch, "_check_last_step", nothing)],
    ),
    "plane": Part(
        "The plane along a wall",
        "crash_2 crash_5",
        [(model, "dividing_plane", lambda t, _: (0 * t[0], 0.0))],
    ),
    "penalty": Part("Taking a penalty for a wall", "penalty_1e10", [(walls, "JUMP", 1e100)]),
}


@functools.cache
def losses(label: str, budget: int | None, seeds: range, without: str = "") -> np.ndarray:
    problem = case(label).problem
    with contextlib.ExitStack() as stack:
        for patch in PARTS[without].patches if without else ():
            stack.enter_context(mock.patch.object(*patch))
        answers = [simopt.solve(problem, budget=budget, seed=s, confirm=0).x for s in seeds]
    return np.array([case(label).loss(x) for x in answers])


def measured(name: str, seeds: range) -> dict[str, str]:
    part, shares = PARTS[name], []
    for label in part.problems.split():
        both = [losses(label, part.budget, seeds), losses(label, part.budget, seeds, name)]
        shares.append(case(label).shares_left(np.array(both)))
    whole, patched = np.hstack(shares)
    logs = np.log((patched + FLOOR) / (whole + FLOOR))
    margin = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
    ratio, low, high = np.exp(logs.mean() + np.array([0, -margin, margin]))
    return {
        "Part": part.words,
        "Problems": ", ".join(part.problems.split()),
        "Gap left": f"{whole.mean():.2%}",
        "Without it": f"{patched.mean():.2%}",
        "Ratio": f"{ratio:.1f} ({low:.1f} to {high:.1f})",
    }


def main() -> None:
    parser = Parser(__doc__)
    parser.add_parts(PARTS)
    parser.add_seeds(8, first=FIRST_SEED)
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
