"""Turns a compiled model into a problem that a solver sees as a plain function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

import simopt

TRUTH_SEED = 987_654_321


@dataclass(frozen=True)
class Model:
    """`replicate(x, rng)` takes an array and returns the objective, then any limited response."""

    replicate: Any
    variables: list[Any]
    at_most: float | None = None
    """The limit on the second response."""
    probability: float | None = None
    """The chance with which that limit must hold; without it, the limit is on the mean."""
    rule: Callable[[np.ndarray], bool] | None = None
    cost: Callable[[np.ndarray], float] | None = None
    """A known objective, in place of the first response."""
    truth_replications: int = 20_000

    def problem(self) -> simopt.Problem:
        replicate, rule, cost = self.replicate, self.rule, self.cost

        def array(x: dict[str, Any]) -> np.ndarray:
            return np.fromiter(x.values(), float)

        def simulation(x: dict[str, Any], rng: np.random.Generator) -> dict[str, float]:
            return dict(zip(("cost", "load"), replicate(array(x), rng), strict=True))

        limits: list[Any] = []
        if self.probability is not None:
            limits += [
                simopt.ProbabilityConstraint(
                    "load", at_most=self.at_most, probability=self.probability
                )
            ]
        elif self.at_most is not None:
            limits += [simopt.MeanConstraint("load", at_most=self.at_most)]
        if rule:
            limits += [simopt.DeterministicConstraint(lambda x: rule(array(x)))]
        return simopt.Problem(
            simulation,
            {f"x{i + 1}": variable for i, variable in enumerate(self.variables)},
            minimize=(lambda x: cost(array(x))) if cost else "cost",
            constraints=limits,
            name=replicate.__name__,
        )

    def truth(self, x: dict[str, Any]) -> tuple[float, bool]:
        """The objective and feasibility of x, from ample replications that no solver sees."""
        point, rng = np.fromiter(x.values(), float), np.random.default_rng(TRUTH_SEED)
        objective, load = _many(self.replicate, point, rng, self.truth_replications)
        value = self.cost(point) if self.cost else objective.mean()
        if self.probability is not None:
            return float(value), bool((load <= self.at_most).mean() >= self.probability)
        return float(value), self.at_most is None or bool(load.mean() <= self.at_most)


@njit
def _many(replicate: Any, x: np.ndarray, rng: np.random.Generator, n: int) -> np.ndarray:
    results = np.empty((2, n))
    for i in range(n):
        results[0, i], results[1, i] = replicate(x, rng)
    return results
