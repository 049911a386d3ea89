"""A problem together with its truth and its floors."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simopt

BUDGETS = (500, 2000)


class Measured(NamedTuple):
    """A limit's true value, and the deviation of one replication (linearized, for a ratio)."""

    value: float
    deviation: float


def mean(first: float, second: float) -> Measured:
    """From a response's first two moments about zero."""
    return Measured(first, max(second - first**2, 0.0) ** 0.5)


def chance(probability: float) -> Measured:
    probability = min(max(probability, 0.0), 1.0)
    return mean(probability, probability)


def room(limit, value: float) -> float:
    """How far a value lies inside a limit or a one-sided rule; negative outside."""
    if isinstance(limit, simopt.ProbabilityConstraint):
        return value - limit.probability
    return limit.at_most - value if limit.at_least is None else value - limit.at_least


def rule_room(rule: simopt.LinearConstraint, x: dict) -> float:
    """As `room`, for a rule at a design. For an equality it is the signed miss."""
    total = sum(np.multiply(weight, x[name]).sum() for name, weight in rule.weights.items())
    return room(rule, total) if rule.equal_to is None else total - rule.equal_to


def arrays(x: dict) -> dict:
    return {name: np.array(v) if isinstance(v, list | tuple) else v for name, v in x.items()}


@dataclass(frozen=True)
class Case:
    problem: simopt.Problem
    exact: Callable[[dict], tuple[float, list[Measured]]]
    """The true cost of a design, and the truth about each stochastic limit, in their order."""
    safe: dict | None = None
    """A feasible design, where the start is not, or is far too costly to fall back on."""
    searches: int = 2
    """The local searches over the real variables that the floor takes for each other setting."""
    regions: tuple[dict, ...] = ({},)
    """Boxes in which those searches run, each as narrower bounds of some real variables."""
    steps: int = 0
    """The steps of annealing, where all variables are discrete and too many to enumerate."""
    floors: Path | None = None
    """The file that holds the floors."""

    @property
    def limits(self) -> list:
        kinds = simopt.MeanConstraint | simopt.ProbabilityConstraint
        return [c for c in self.problem.constraints if isinstance(c, kinds)]

    @property
    def rules(self) -> list[simopt.LinearConstraint]:
        return [c for c in self.problem.constraints if isinstance(c, simopt.LinearConstraint)]

    def allows(self, x: dict) -> bool:
        """Whether a design obeys the rules, the linear ones to rounding."""
        for rule in self.problem.constraints:
            if isinstance(rule, simopt.DeterministicConstraint) and not rule.holds(x):
                return False
        rooms = ((rule, rule_room(rule, x)) for rule in self.rules)
        return all((r if rule.equal_to is None else -abs(r)) > -1e-6 for rule, r in rooms)

    def truth(self, x: dict) -> tuple[float, bool]:
        """The true cost of a design, and whether it meets every limit and rule."""
        x = arrays(x)
        cost, measured = self.exact(x)
        met = all(room(c, m.value) >= 0 for c, m in zip(self.limits, measured, strict=True))
        return float(cost), met and self.allows(x)

    def floor(self, budget: int) -> float:
        """The least cost that passes each limit's test of the whole budget four times in five."""
        return self._stored(budget)["cost"]

    def floor_design(self, budget: int) -> dict:
        return arrays(self._stored(budget)["x"])

    @property
    def fallback(self) -> float:
        """The cost charged to a run that confirms nothing, or confirms wrongly."""
        return self.truth(self.safe or self.problem.start)[0]

    def _stored(self, budget: int) -> dict:
        if budget not in BUDGETS:
            raise ValueError(f"floors are stored for the budgets {BUDGETS}, not for {budget}")
        return json.loads(self.floors.read_text("utf-8"))[self.problem.name][str(budget)]


def stored_beside(module: str, cases: dict[str, Case]) -> dict[str, Case]:
    """The cases, with their floors in the floors.json beside a module's file."""
    floors = Path(module).with_name("floors.json")
    return {name: replace(case, floors=floors) for name, case in cases.items()}
