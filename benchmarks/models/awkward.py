"""Surfaces that mislead a search, each with an exact mean whose least value is 0."""

import numpy as np

import simopt
from simopt import Integer, Real

WORTH = np.random.default_rng(1).permutation(20) + 1.0
TURN = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))[0]


def surface(mean, variables, noise=0.1, beyond=None, penalty=None, rule=None) -> simopt.Problem:
    """Where `beyond` holds, the simulation returns `penalty`, or without one it crashes."""

    def array(x: dict) -> np.ndarray:
        return np.fromiter(x.values(), float)

    def exact(x: dict) -> float:
        return mean(np.zeros(len(x))) if beyond and beyond(array(x)) else mean(array(x))

    def simulation(x: dict, rng: np.random.Generator) -> float:
        point = array(x)
        if beyond and beyond(point):
            if penalty is None:
                raise RuntimeError("diverged")
            return penalty
        return mean(point) + noise * rng.standard_normal(len(x)) @ np.cos(3 * point)

    return simopt.Problem(
        simulation,
        {f"x{i}": variable for i, variable in enumerate(variables)},
        constraints=[simopt.DeterministicConstraint(lambda x: rule(array(x)))] if rule else [],
        on_failure="infeasible",
        exact=exact,
        optimum=0.0,
        budget=1000,
    )


def walled(size: int, penalty: float | None) -> simopt.Problem:
    """The best point lies on the wall, and the start at 0."""
    return surface(
        lambda x: ((x - 2) ** 2).sum() - size / 4,
        [Real(0, 5, start=0)] * size,
        beyond=lambda x: x.sum() > 1.5 * size,
        penalty=penalty,
    )


def _apart(*starts: float) -> list[Real]:
    return [Real(-10, 10, start=start) for start in starts]


PROBLEMS = {
    "crash_2": walled(2, None),
    "crash_5": walled(5, None),
    "penalty_1e10": walled(3, 1e10),
    "penalty_100": walled(3, 100.0),
    "five_of_20": surface(
        lambda x: 90 - WORTH @ x, [Integer(0, 1, start=0)] * 20, 0.3, rule=lambda x: x.sum() <= 5
    ),
    "product_32": surface(
        lambda x: 19 - 3 * x[0] ** 0.5 - 2 * x[1] ** 0.6,
        [Integer(1, 32, start=2)] * 2,
        0.3,
        rule=lambda x: x[0] * x[1] <= 32,
    ),
    "wide_box": surface(lambda x: ((x - [3, -7]) ** 2).sum(), [Real(-1e7, 1e7, start=0)] * 2),
    "plateau": surface(lambda x: min(np.abs(x + 6).sum(), 7), _apart(7, 6)),
    "steep_kink": surface(lambda x: np.maximum(x - 1, 200 * (1 - x)).sum(), _apart(8, 5)),
    "chain_30": surface(
        lambda x: (np.diff(x - np.linspace(-5, 5, 30)) ** 2).sum() + (x[0] + 5) ** 2,
        _apart(*np.linspace(6, -6, 30)),
        noise=0.01,
    ),
    "valley": surface(lambda x: np.logspace(-2, 1, 4) @ ((x - 1) @ TURN) ** 2, _apart(-7, 5, 8, 3)),
}
