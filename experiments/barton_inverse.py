"""Barton's forward and inverse metamodels on `network`: spacing, error, noise and the fold.

    python -m simopt.experiments.barton_inverse --seeds 20 --out barton

Distances are those between the nearest two of 20 points, with every axis scaled to ±1. Barton
gives no ranges for the inputs, so the pattern compares and the digits do not.
"""

import argparse
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import simopt
from simopt.metamodels import Design, design, find_fold, fit
from simopt.search import Floats

POINTS, FOLD_POINTS = 20, 30
COSTS, FOLDING = ("cost_1", "cost_2"), ("delay_cost", "use_cost")
FIRST_PHASES = (6, 8, 10)
"""8 is the default, and 10 is Barton's."""
METHODS = (
    "maximin", "latin_hypercube", "sequential", "two_phase_maximin", "d_optimal", "d_method_2",
    "d_method_3",
)  # fmt: skip
NOISES = (0.0, 0.01, 0.03, 0.1, 0.2, 0.3)
"""Standard deviations of a point's mean, as shares of the response's range."""
PRINTED_PLAIN, PRINTED_TWO_PHASE = (0.38, 0.08), (0.14, 0.14)
PRINTED_NOISY = {0.0: 0.29 / 0.13, 0.1: 0.22 / 0.13, 0.2: 0.14 / 0.13, 0.3: 0.10 / 0.13}
"""The gain on his inventory example."""
LEVELS, REFERENCE_REPLICATIONS, REFERENCE_SEED, PROBES = 17, 200, 10**6, 40

Row = Sequence[float | str]


@cache
def grid(responses: tuple[str, ...]) -> Design:
    return design(
        "network",
        "factorial",
        levels=LEVELS,
        responses=responses,
        replications=REFERENCE_REPLICATIONS,
        seed=REFERENCE_SEED,
    )


@cache
def _splines() -> list[Any]:
    from scipy.interpolate import RectBivariateSpline

    axis = np.unique(grid(COSTS).x)
    return [RectBivariateSpline(axis, axis, y.reshape(LEVELS, LEVELS)) for y in grid(COSTS).y.T]


def means(x: Floats, **derivative: int) -> Floats:
    """The two networks' costs at rows of x, from a fine grid that shares no run with a design."""
    return np.column_stack([spline.ev(*x.T, **derivative) for spline in _splines()])


@cache
def planned(method: str, seed: int, first_phase: int | None = None) -> Design:
    return design("network", method, points=POINTS, seed=seed, first_phase=first_phase)


def spacing(seeds: Sequence[int], first_phases: Iterable[int] = FIRST_PHASES) -> list[Row]:
    """Median X and Y distances; the gain in Y over the plain design, with its quartiles."""
    plain = np.array([_distances(planned("maximin", seed)) for seed in seeds])
    rows: list[Row] = [["maximin", *np.median(plain, axis=0), "", "", ""]]
    for first in first_phases:
        both = np.array([_distances(planned("two_phase_maximin", s, first)) for s in seeds])
        gains = np.quantile(both[:, 1] / plain[:, 1], [0.5, 0.25, 0.75])
        rows.append([f"two-phase, {first} + {POINTS - first}", *np.median(both, axis=0), *gains])
    return rows


def _distances(runs: Design) -> tuple[float, float]:
    return runs.x_distance, runs.y_distance


def inverse_errors(seeds: Sequence[int], methods: Iterable[str] = METHODS) -> list[Row]:
    """The median over seeds of the root mean square distance from the true (p1, p2)."""
    ends = np.linspace(grid(COSTS).x.min(), grid(COSTS).x.max(), 2 * PROBES + 1)
    x = np.stack(np.meshgrid(ends[1::2], ends[1::2]), axis=-1).reshape(-1, 2)
    # A probe stands for an area of Y in proportion to the Jacobian's determinant there.
    areas = np.abs(np.linalg.det(np.stack([means(x, dx=1), means(x, dy=1)], axis=-1)))
    rows: list[Row] = []
    for method in methods:
        inverses = [fit(planned(method, seed), inverse=True) for seed in seeds]
        squares = np.array([((model.predict(means(x)) - x) ** 2).sum(axis=1) for model in inverses])
        errors = [np.sqrt(np.average(squares, axis=1, weights=w)) for w in (None, areas)]
        rows.append([method, *(f"{np.median(error):.4f}" for error in errors)])
    return rows


def noisy_gain(noise: float, seed: int) -> float:
    """The gain in the distance between true means, where the first phase sees noisy ones."""
    deviations = noise * np.ptp(grid(COSTS).y, axis=0)

    def observe(x: dict[str, float], rng: np.random.Generator) -> dict[str, float]:
        costs = means(np.array([[*x.values()]]))[0] + deviations * rng.standard_normal(len(COSTS))
        return dict(zip(COSTS, costs, strict=True))

    both = design(
        observe,
        "two_phase_maximin",
        variables=simopt.get_problem("network").variables,
        points=POINTS,
        replications=1,
        common_random_numbers=False,
        seed=seed,
    )
    ours, plain = (
        runs.with_responses(dict(zip(COSTS, means(runs.x).T, strict=True))).y_distance
        for runs in (both, planned("maximin", seed))
    )
    return ours / plain


def decay(seeds: Sequence[int]) -> list[Row]:
    rows: list[Row] = []
    for noise in NOISES:
        gains = np.quantile([noisy_gain(noise, seed) for seed in seeds], [0.5, 0.25, 0.75])
        rows.append([f"{noise:g}", *gains, PRINTED_NOISY.get(noise, "")])
    return rows


def folds(seeds: Sequence[int]) -> list[Row]:
    """How often a fold is found, and the share of the reference grid's cells that are flipped."""
    rows: list[Row] = []
    for names in (FOLDING, COSTS):
        designs = [design("network", points=FOLD_POINTS, responses=names, seed=s) for s in seeds]
        found = sum(find_fold(runs).folds for runs in designs)
        y = grid(names).y.reshape(LEVELS, LEVELS, 2)
        sides = np.stack([np.diff(y, axis=0)[:, :-1], np.diff(y, axis=1)[:-1]], axis=-1)
        positive = float((np.linalg.det(sides) > 0).mean())
        flipped = min(positive, 1 - positive)
        rows.append([", ".join(names), f"{found} of {len(seeds)}", f"{flipped:.0%}"])
    return rows


def show(title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    cells = ([cell if isinstance(cell, str) else f"{cell:#.3g}" for cell in row] for row in rows)
    lines = [header, ["---"] * len(header), *cells]
    print(title, "", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Barton's inverse metamodels on network.")
    parser.add_argument("--seeds", type=int, default=20, help="how many, from 1")
    parser.add_argument("--out", type=Path, help="a folder for tables and pictures of designs")
    options = parser.parse_args(arguments)
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    seeds, gain = range(1, options.seeds + 1), ["Gain", "Lower quartile", "Upper quartile"]
    if options.out:
        saved = {method: planned(method, 1) for method in ("maximin", "two_phase_maximin")}
        try:
            for name, runs in {**saved, "fold": grid(FOLDING), "no_fold": grid(COSTS)}.items():
                runs.save(options.out / f"{name}.csv")
        except simopt.SimoptError as error:
            parser.error(str(error))

    printed_gain = PRINTED_TWO_PHASE[1] / PRINTED_PLAIN[1]
    printed: list[Row] = [
        ["Barton's maximin", *map(str, PRINTED_PLAIN), "", "", ""],
        ["Barton's 10 + 10", *map(str, PRINTED_TWO_PHASE), printed_gain, "", ""],
    ]
    show("Smallest distances", ["Design", "X", "Y", *gain], spacing(seeds) + printed)
    header = ["Design", "Targets even in X", "Targets even in Y"]
    show("The inverse fit's error in (p1, p2)", header, inverse_errors(seeds))
    show("The gain under noise", ["Noise", *gain, "Barton's inventory example"], decay(seeds))
    header = ["Responses", "Fold found", "Cells flipped on a fine grid"]
    show(f"Folds, from {FOLD_POINTS} points", header, folds(seeds))


if __name__ == "__main__":
    main()
