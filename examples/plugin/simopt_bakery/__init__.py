"""A problem and a solver that simopt finds through this package's entry points."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count


def bakery(price: float = 3.0, cost: float = 1.0) -> simopt.Problem:
    """How many loaves to bake for a demand that is uniform from 0 to 200."""

    def profit(x, rng):
        return price * min(x["loaves"], rng.uniform(0, 200)) - cost * x["loaves"]

    variables = {"loaves": simopt.Integer(0, 200, start=20)}
    return simopt.Problem(profit, variables, maximize="value", budget=5000, name="bakery")


@dataclass(frozen=True)
class Sweep(simopt.Solver):
    """Spends the budget evenly on a line of points."""

    points: Count = 21

    handles = simopt.Handles(max_dimension=1, categorical=False, constraints=False)

    def search(self, run: simopt.Run) -> None:
        line = np.linspace(run.space.low, run.space.high, self.points)
        samples = run.sample_many(line, max(run.remaining // self.points, 1))
        run.recommend(min(samples, key=lambda sample: sample.objective).x)
