"""Problems without stochastic constraints, each with a way to judge a solver's answers."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

import simopt

from . import awkward, held_out, sloped, tuning
from .drawn import drawn

JUDGING_SEED, JUDGING_REPLICATIONS = 10**6, 2000
SUITES = {
    "continuous": (
        "mm1", "mm1_sojourn", "newsvendor", "queue_drain", "reliability", "inventory", "network",
        "san", "sphere", "ellipsoid", "rosenbrock", "rastrigin",
    ),
    "integer": ("assembly_line", "integer_quadratic", "heavy_tailed"),
    "high_dimensional": (
        "sphere_100", "ellipsoid_50", "rosenbrock_30", "integer_50", "assembly_30",
    ),
}  # fmt: skip
SIZED = {
    "heavy_tailed": ("integer_quadratic", {"dimension": 12, "noise": "heavy_tailed"}),
    "sphere_100": ("sphere", {"dimension": 100}),
    "ellipsoid_50": ("ellipsoid", {"dimension": 50}),
    "rosenbrock_30": ("rosenbrock", {"dimension": 30}),
    "integer_50": ("integer_quadratic", {"dimension": 50}),
    "assembly_30": ("assembly_line", {"stations": 30}),
}
TUNING, HELD_OUT = (
    {model.replicate.__name__: model for model in module.MODELS if model.at_most is None}
    for module in (tuning, held_out)
)


@dataclasses.dataclass(frozen=True)
class Case:
    problem: simopt.Problem
    loss: Callable[[dict], float]
    """The true objective, signed for minimization: exact, or on replications that no run sees."""
    least: float = np.inf
    """The least loss, where it is known exactly."""

    @functools.cached_property
    def first(self) -> float:
        return self.loss(self.problem.start)

    def shares_left(self, losses: np.ndarray) -> np.ndarray:
        """Of the gap from the start to the optimum, or else to the best of these losses."""
        least = min(self.least, np.min(losses))
        return (losses - least) / (self.first - least)


@functools.cache
def case(label: str) -> Case:
    if model := (TUNING | HELD_OUT).get(label):
        return Case(dataclasses.replace(model.problem(), budget=1000), lambda x: model.truth(x)[0])
    if label.startswith("drawn_"):
        problem = dataclasses.replace(drawn(int(label.removeprefix("drawn_"))), budget=1000)
        return Case(problem, problem.exact, 0.0)
    name, parameters = SIZED.get(label, (label, {}))
    made_up = awkward.PROBLEMS | sloped.PROBLEMS
    problem = made_up.get(label) or simopt.get_problem(name, **parameters)
    sign = -1 if problem.maximize else 1
    if problem.exact:
        return Case(problem, lambda x: sign * problem.exact(x), sign * problem.optimum.value)

    def loss(x: dict) -> float:
        seen = simopt.evaluate(problem, x, n=JUDGING_REPLICATIONS, seed=JUDGING_SEED, workers=1)
        return sign * seen.objective.mean

    return Case(problem, loss)
