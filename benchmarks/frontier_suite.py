"""The planning suite at five limits each, with the floor and the score at every limit."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import simopt

from . import planning_floors
from .planning_suite import Case, fallback, truth

FLOORS, FLOOR_BUDGET = Path(__file__).with_name("frontier_floors.json"), 2000
FACTORS = (0.25, 0.5, 1, 2, 4)
"""Of the shortfall that a case's own limit allows: a mean, or 1 less a probability."""


@dataclass(frozen=True)
class Level(Case):
    """A case with another limit."""

    limit: float

    def __str__(self) -> str:
        return f"{self.case} {self.limit:g}"

    @property
    def case(self) -> Case:
        return Case(self.family, self.size, self.instance)

    @property
    def problem(self) -> simopt.Problem:
        return _problem(self)

    def point(self, x) -> dict:
        """A floor's design may lie past a bound by rounding."""
        kinds = self.problem.variables
        return {k: min(max(v, kinds[k].low), kinds[k].high) for k, v in super().point(x).items()}


def varied(case: Case) -> tuple[list, str]:
    """The constraints that move together, and their field. The fleet's missions stay."""
    limits = case.limits[:1] if case.family == "launch_fleet" else case.limits
    if isinstance(limits[0], simopt.ProbabilityConstraint):
        return limits, "probability"
    return limits, "at_least" if limits[0].at_most is None else "at_most"


def levels(case: Case) -> list[Level]:
    constraints, field = varied(case)
    own = sorted(getattr(constraint, field) for constraint in constraints)[len(constraints) // 2]
    values = (own * k if field == "at_most" else 1 - (1 - own) * k for k in FACTORS)
    return [Level(case.family, case.size, case.instance, round(value, 6)) for value in values]


@cache
def _problem(level: Level) -> simopt.Problem:
    problem, (moving, field) = level.case.problem, varied(level.case)
    constraints = [
        replace(c, **{field: level.limit}) if c in moving else c for c in problem.constraints
    ]
    return replace(problem, constraints=constraints, optimum=None)


def floor(level: Level) -> float | None:
    """Stored once it is found. None where no design in the box could be confirmed."""
    stored = json.loads(FLOORS.read_text()) if FLOORS.exists() else {}
    if str(level) not in stored:
        try:
            stored[str(level)] = planning_floors.find(level, FLOOR_BUDGET)["cost"]
        except simopt.InputError:
            raise
        except ValueError:
            stored[str(level)] = None
        FLOORS.write_text(json.dumps(stored, indent=0, sort_keys=True) + "\n")
    return stored[str(level)]


def judged(level: Level, x: dict, verdict: str) -> dict:
    """The score as in the planning suite, and whether the point is confirmed, rightly or not."""
    reached, least = truth(level, x) if verdict == "feasible" else None, floor(level)
    score = None
    if least is not None:
        cost = (reached if reached and reached.feasible else fallback(level)).cost
        gain = level.problem.maximize is not None
        score = (least - cost) / (least - fallback(level).cost) if gain else cost / least - 1
    wrong = reached is not None and not reached.feasible
    return {"score": score, "confirmed": reached is not None, "wrong": wrong}
