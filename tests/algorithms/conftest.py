from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pytest

import simopt


@dataclass
class Watched:
    """A finished run, and every call that it made of the simulation."""

    result: simopt.Result
    calls: np.ndarray
    """One row a call: the point."""
    draws: list[float]
    """One a call: a random number that tells replications apart."""

    @property
    def x(self):
        return np.array(list(self.result.x.values()))

    @property
    def recommendations(self):
        return self.result.history[list(self.result.x)].to_numpy()

    @property
    def visits(self):
        """The points of `calls`, once for each unbroken stay."""
        return np.array([point for point, _ in groupby(map(tuple, self.calls))])

    @property
    def sizes(self):
        """The replications of each visit."""
        return np.array([len(list(stay)) for _, stay in groupby(map(tuple, self.calls))])

    def draws_at(self, point):
        return [draw for x, draw in zip(self.calls, self.draws, strict=True) if (x == point).all()]


@pytest.fixture
def watch():
    """Run a solver on f(x) + noise. The noise differs from point to point.

    `slope` gives the problem a pathwise gradient, and `floor` the constraint E[x₀ + noise] ≥ floor.
    """

    def run(
        solver, f, start, *, budget, box=(-10, 10), kind=simopt.Real, noise=0.0, seed=0,
        slope=None, floor=None, **options,
    ):  # fmt: skip
        calls, draws = [], []

        def simulate(named, rng):
            x = np.array(list(named.values()), dtype=float)
            calls.append(x)
            draws.append(rng.random())
            z = noise * rng.standard_normal(len(x) + 2)
            outputs = {"y": f(x) + z[0] + z[2:] @ np.sin(3 * x), "level": x[0] + z[1]}
            return outputs | ({"dy": slope(x) + 3 * z[2:] * np.cos(3 * x)} if slope else {})

        problem = simopt.Problem(
            simulate,
            variables={f"x{i}": kind(*box, start=value) for i, value in enumerate(start)},
            minimize="y",
            gradients=simopt.Pathwise({"y": "dy"}) if slope else None,
            constraints=[] if floor is None else [simopt.MeanConstraint("level", at_least=floor)],
        )
        solver = simopt.get_solver(solver, **options)
        result = simopt.solve(problem, solver, budget=budget, seed=seed, confirm=0)
        return Watched(result, np.array(calls), draws)

    return run


@pytest.fixture
def valley():
    """A quadratic in four variables, least at 1, whose axes are turned and 1 to 1000 in weight."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    hessian = turn * np.logspace(0, 3, 4) @ turn.T
    return lambda x: (x - 1) @ hessian @ (x - 1)
