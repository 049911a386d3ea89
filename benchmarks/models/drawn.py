"""Cheap problems drawn from a seed, which mix the traits of real models. Each mean is exact.

A variable is an amount, whose optimum is some factor from its start, or a position on a line.
Their errors are coupled, each is charged by one shape, and a link bends the sum of the charges.
"""

import numpy as np

import simopt

SHAPES = {
    "bowl": lambda r: r * r,
    "lopsided": lambda r: 2 * (np.exp(np.minimum(-r, 12)) - 1 + r),
    "cone": lambda r: np.sqrt(0.1 + r * r) - 0.1**0.5,
    "kink": lambda r: np.maximum(r, -6 * r) / 2,
}
LINKS = {
    "plain": lambda g: g,
    "exploding": lambda g: g * (1 + g / 3),
    "flattening": np.log1p,
    "saturating": lambda g: g / (1 + g / 8),
}
COMMON = {"strong": 0.0, "weak": 0.3, "none": 1.0}
"""The share of the noise that changes with any change of the point."""


def _variable(rng: np.random.Generator, amount: bool, whole: bool) -> tuple:
    """The variable, its optimum and its unit of error."""
    best = 10 ** (rng.uniform(0.5, 2.3) if whole else rng.uniform(-2, 3))
    if amount:
        start = best * (10 ** rng.triangular(0.1, 0.4, 2)) ** rng.choice([-1, 1])
        low = min(start, best) * rng.choice([0, 0, 0.05, 0.3])
        high, unit = max(start, best) * 10 ** rng.uniform(0.1, 1.3), best
    else:
        low, high = best * (rng.choice([-0.5, 0, 1]) + np.array([0, 1])) * 4
        unit = (high - low) * 10 ** rng.uniform(-1.2, -0.5)
        start, best = rng.uniform(low, high), low + (high - low) * rng.uniform(0.1, 0.9)
    start = rng.choice([start, low, high], p=[0.86, 0.07, 0.07])
    if whole:
        ends = int(np.floor(low)), int(np.ceil(high))
        return simopt.Integer(*ends, start=round(start)), round(best), unit
    return simopt.Real(low, high, start=start), best, unit


def drawn(seed: int) -> simopt.Problem:
    """A problem whose least mean is 0."""
    rng = np.random.default_rng([seed, 26])
    size = rng.choice([2, 2, 3, 3, 4, 5, 6, 8, 12])
    traits = {
        "variables": rng.choice(["amounts", "amounts", "positions", "both"]),
        "whole": rng.choice(["real", "real", "real", "some whole"]),
        "coupling": rng.choice(["apart", "turned", "curved"]),
        "shape": rng.choice(list(SHAPES)),
        "link": rng.choice(["plain", *LINKS]),
        "common": rng.choice(["strong", *COMMON]),
    }
    amounts = rng.random(size) < {"amounts": 1, "positions": 0, "both": 0.5}[traits["variables"]]
    wholes = rng.random(size) < (traits["whole"] != "real") * rng.choice([0.5, 1])
    variables, best, unit = zip(*map(_variable, [rng] * size, amounts, wholes), strict=True)
    best, unit, power = np.array(best), np.array(unit), rng.choice([0.01, 0.01, 0.5, 1], size)
    turn = np.eye(size) + (traits["coupling"] != "apart") * rng.normal(0, size**-0.5, (size, size))
    weights = 10 ** rng.uniform(-1, 0.3, size) / size**0.5
    shape, link, loose = SHAPES[traits["shape"]], LINKS[traits["link"]], COMMON[traits["common"]]

    def errors(x: dict) -> np.ndarray:
        r = (np.fromiter(x.values(), float) - best) / unit
        ratio = np.maximum(1 + r / 1.02, 1e-9)
        return np.where(amounts, (ratio**power - 1) / power, r)

    def mean(r: np.ndarray) -> float:
        r = turn @ r
        if traits["coupling"] == "curved":
            r[1:] += np.sqrt(1 + r[:-1] ** 2) - 1
        return float(link(weights @ shape(r)))

    named = {f"x{i}": variable for i, variable in enumerate(variables)}
    first = mean(errors({name: variable.start for name, variable in named.items()}))
    floor, relative = min(first, 3) * 10 ** rng.uniform(-1.7, -0.2), rng.choice([0, 0.1, 0.4])
    ripple = rng.normal(0, 1e5, size)

    def simulation(x: dict, rng: np.random.Generator) -> float:
        value, z = mean(r := errors(x)), rng.standard_normal(size + 3)
        shared = z[2] + z[3:] @ np.arcsinh(r) / size**0.5
        own = z[0] * np.cos(phase := ripple @ r) + z[1] * np.sin(phase)
        return value + (floor + relative * value) * (loose * own + (1 - loose) * shared)

    return simopt.Problem(simulation, named, exact=lambda x: mean(errors(x)), optimum=0.0)
