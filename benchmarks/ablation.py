"""What each stage of `auto` earns on the problems without stochastic constraints.

    python benchmarks/ablation.py [STAGE ...] [--seeds 6]

Each stage is taken out in turn, on the tuning problems where it acts, and on the same seeds. The
figure is the share of the starting gap that is left. Since shares span orders of magnitude, the
table also has the geometric mean of their ratios, with a 95% interval.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np
from models import tuning

import simopt

JUDGING_SEED = 10**6
JUDGING_REPLICATIONS = {"inventory": 20_000, "san": 20_000}
BEST_KNOWN = {}
"""Of the problems without a stated optimum: the best value that any run has reached."""


@dataclasses.dataclass(frozen=True)
class Case:
    problem: simopt.Problem
    value: Callable[[dict], float]
    best: float

    @functools.cached_property
    def start(self) -> float:
        return self.value({name: v.start for name, v in self.problem.variables.items()})

    def share_left(self, x: dict) -> float:
        return (self.value(x) - self.best) / (self.start - self.best)


def built_in(label: str, name: str = "", **parameters: object) -> Case:
    problem = simopt.get_problem(name or label, **parameters)
    n = JUDGING_REPLICATIONS.get(label, 1000)

    def value(x: dict) -> float:
        if problem.exact:
            return problem.exact(x)
        return simopt.evaluate(problem, x, n=n, seed=JUDGING_SEED).objective.mean

    if problem.exact:
        return Case(problem, value, problem.optimum.value)
    if problem.optimum and problem.optimum.x:  # judged on the same replications as the answers
        return Case(problem, value, value(problem.optimum.x))
    return Case(problem, value, BEST_KNOWN.get(label, 0))


def plain(model) -> Case:
    problem = dataclasses.replace(model.problem(), budget=1000)
    return Case(problem, lambda x: model.truth(x)[0], BEST_KNOWN.get(problem.name, 0))


CONTINUOUS = (
    "mm1", "mm1_sojourn", "newsvendor", "queue_drain", "reliability", "inventory", "network", "san",
    "sphere", "ellipsoid", "rosenbrock", "rastrigin",
)  # fmt: skip
SIZED = {
    "assembly_line": ("assembly_line", {}),
    "integer_quadratic": ("integer_quadratic", {}),
    "heavy_tailed": ("integer_quadratic", {"dimension": 12, "noise": "heavy_tailed"}),
    "sphere_100": ("sphere", {"dimension": 100}),
    "ellipsoid_50": ("ellipsoid", {"dimension": 50}),
    "rosenbrock_30": ("rosenbrock", {"dimension": 30}),
    "integer_50": ("integer_quadratic", {"dimension": 50}),
    "assembly_30": ("assembly_line", {"stations": 30}),
}
PLAIN = {m.replicate.__name__: m for m in tuning.MODELS if m.at_most is None}


@functools.cache
def case(label: str) -> Case:
    if label in PLAIN:
        return plain(PLAIN[label])
    name, parameters = SIZED.get(label, (label, {}))
    return built_in(label, name, **parameters)
