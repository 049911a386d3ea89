"""Tuning problems with pathwise gradients, each with an exact mean."""

import numpy as np
from scipy import special, stats

import simopt

from .awkward import TURN

WEIGHTS, BEST = 0.5 + np.arange(12) % 4, 1.3 * (np.arange(12) % 5) - 1
BENDS = TURN * np.logspace(-1.5, 1, 4) @ TURN.T
DEMANDS, SHORTAGES = 8.0 * 1.6 ** np.arange(6), 2.0 + np.arange(6) % 3


def sloped(replicate, mean, best, box: tuple[float, float], start) -> simopt.Problem:
    """`replicate(x, rng)` gives a value and its gradient."""
    return simopt.Problem(
        lambda x, rng: dict(zip(("y", "dy"), replicate(x["x"], rng), strict=True)),
        {"x": simopt.Vector(simopt.Real(*box), len(best), start=start)},
        minimize="y",
        gradients=simopt.Pathwise({"y": "dy"}),
        exact=lambda x: mean(x["x"]),
        optimum=mean(best),
        budget=1000,
    )


def _errors(x, rng):
    offsets = x - BEST + rng.standard_normal(12)
    return WEIGHTS @ np.abs(offsets), WEIGHTS * np.sign(offsets)


def _mean_errors(x):
    z = x - BEST
    return WEIGHTS @ (z * special.erf(z / 2**0.5) + 2 * stats.norm.pdf(z))


def _valley(x, rng):
    noise = 0.3 * rng.standard_normal(4)
    return (x - 1) @ (BENDS @ (x - 1) + noise), 2 * BENDS @ (x - 1) + noise


def _stocks(x, rng):
    short = np.maximum(rng.exponential(DEMANDS) - x, 0)
    return x.sum() + SHORTAGES @ short, 1 - SHORTAGES * (short > 0)


PROBLEMS = {
    "sloped_kinks": sloped(_errors, _mean_errors, BEST, (-10, 10), [-5] * 12),
    "sloped_valley": sloped(
        _valley, lambda x: (x - 1) @ BENDS @ (x - 1), np.ones(4), (-10, 10), [-7, 5, 8, 3]
    ),
    "sloped_stocks": sloped(
        _stocks,
        lambda x: x.sum() + SHORTAGES * DEMANDS @ np.exp(-x / DEMANDS),
        DEMANDS * np.log(SHORTAGES),
        (0, 400),
        [100] * 6,
    ),
}
