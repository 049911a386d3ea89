"""The planning suite's cases, and the truth, floor and score of each.

case = cases("hospital_beds", 2000)[0]
result = simopt.solve(case.problem, budget=2000, seed=1)
print(score(case, 2000, result), truth(case, result.x), floor(case, 2000))
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import simopt

FLOORS = Path(__file__).with_name("planning_floors.json")
SIZES, LARGEST_SMALL = (4, 8, 12, 36), 12
SMALL_BUDGETS, LARGE_BUDGETS = (500, 2000), (10_000,)
TUNING = {
    "call_shifts": (0, 4, 2, 3),
    "spare_parts": (4, 5, 0, 1),
    "hospital_beds": (5, 0, 4, 2),
    "redundancy": (1, 5, 0, 3),
    "tolerance_stack": (3, 1, 5, 4),
    "microgrid": (2, 3, 1, 0),
    "launch_fleet": (4, 0, 5, 2),
}
"""The instance at each size. Every family has each kind of start, and both kinds of box."""
ASIDE = {
    "repair_shops": (0, 4, 2, 3),
    "project_deadline": (5, 0, 4, 2),
    "portfolio": (1, 5, 0, 3),
}
"""Families that are run only to report on a solver, never to tune one."""
INSTANCES = TUNING | ASIDE

TRUTH_SEED, SURE, GROWTH, MOST_GROWTH = 990_001, 4, 4, 64
FIRST_SAMPLE = {"microgrid": 8000, "launch_fleet": 1000, "project_deadline": 100_000}


@dataclass(frozen=True)
class Case:
    family: str
    size: int
    instance: int

    def __str__(self) -> str:
        return f"{self.family} {self.size} {self.instance}"

    @property
    def problem(self) -> simopt.Problem:
        return _problem(self)

    @property
    def budgets(self) -> tuple[int, ...]:
        return SMALL_BUDGETS if self.size <= LARGEST_SMALL else LARGE_BUDGETS

    @property
    def setting(self) -> str:
        start = ("safe", "infeasible", "default")[self.instance % 3]
        return f"{start} start, {'loose' if self.instance % 6 >= 3 else 'tight'} box"

    @property
    def limits(self) -> list:
        kinds = simopt.MeanConstraint | simopt.ProbabilityConstraint
        return [limit for limit in self.problem.constraints if isinstance(limit, kinds)]

    def point(self, x) -> dict:
        """A design by name, from a dict or from values in order."""
        return x if isinstance(x, dict) else dict(zip(self.problem.variables, x, strict=True))

    @property
    def safest(self) -> dict:
        """The corner of the box that is farthest inside the limits."""
        variables = self.problem.variables
        if self.family == "portfolio":
            return self.point([1.0] + [0.0] * (len(variables) - 1))
        side = "low" if self.family == "tolerance_stack" else "high"
        return {name: getattr(variable, side) for name, variable in variables.items()}


@dataclass(frozen=True)
class Truth:
    cost: float
    """The objective."""
    values: tuple[float, ...]
    """Each limit's mean or probability."""
    feasible: bool


@dataclass(frozen=True)
class Floor:
    cost: float
    x: dict


@cache
def _problem(case: Case) -> simopt.Problem:
    return simopt.get_problem(case.family, size=case.size, instance=case.instance)


def cases(families: str = "tuning", budget: int | None = None) -> list[Case]:
    """The cases of "tuning", "aside", "all" or names with commas between them.

    With a budget, the small cases up to 2,000, and the large ones above that.
    """
    groups = {"tuning": TUNING, "aside": ASIDE, "all": INSTANCES}
    names = [name for part in families.split(",") for name in groups.get(part, [part])]
    if unknown := [name for name in names if name not in INSTANCES]:
        raise ValueError(f"no family {unknown[0]!r}; choose from {', '.join(groups | INSTANCES)}")
    return [
        Case(name, size, instance)
        for name in dict.fromkeys(names)
        for size, instance in zip(SIZES, INSTANCES[name], strict=True)
        if budget is None or (size <= LARGEST_SMALL) == (budget <= max(SMALL_BUDGETS))
    ]


def excess(limit, value: float) -> float:
    """How far a mean or a probability lies on the wrong side of its limit."""
    if isinstance(limit, simopt.ProbabilityConstraint):
        return limit.probability - value
    return limit.at_least - value if limit.at_most is None else value - limit.at_most


def truth(case: Case, x) -> Truth:
    """From the exact law, or from a sample that grows while a limit is within 4 standard errors."""
    x = case.point(x)
    return _truth(case, tuple(x[name] for name in case.problem.variables))


@cache
def _truth(case: Case, design: tuple) -> Truth:
    problem, limits, x = case.problem, case.limits, case.point(design)
    if case.family in FIRST_SAMPLE:
        n = FIRST_SAMPLE[case.family]
        while True:
            seen = simopt.evaluate(problem, x, n, seed=TRUTH_SEED, workers=1)
            close = any(abs(c.estimate - c.limit) < SURE * c.stderr for c in seen.constraints)
            if not close or n >= MOST_GROWTH * FIRST_SAMPLE[case.family]:
                break
            n *= GROWTH
        cost, values = seen.objective.mean, [check.estimate for check in seen.constraints]
    else:
        cost, values = (problem.minimize or problem.maximize)(x), [c.exact(x) for c in limits]
    feasible = all(excess(*pair) <= 0 for pair in zip(limits, values, strict=True))
    return Truth(float(cost), tuple(map(float, values)), feasible)


@cache
def stored_floors() -> dict:
    return json.loads(FLOORS.read_text()) if FLOORS.exists() else {}


@cache
def floor(case: Case, budget: int) -> Floor:
    """The cheapest design that passes four times in five, when the budget goes to one test of it.

    The suite's floors are stored. Any other is found now, which can take a minute.
    """
    entry = stored_floors().get(f"{case} {budget}")
    if entry is None:
        from .planning_floors import find

        entry = find(case, budget)
    return Floor(entry["cost"], case.point(entry["x"]))


def fallback(case: Case) -> Truth:
    """What a planner is left with after a run that proves nothing."""
    start = truth(case, case.problem.start)
    return start if start.feasible else truth(case, case.safest)


def confirmed(result: simopt.Result) -> bool:
    return result.confirmed and result.verdict == "feasible"


def score(case: Case, budget: int, result: simopt.Result) -> float:
    """The cost over the floor, less 1. A gain scores its share of the way to the fallback."""
    reached = truth(case, result.x) if confirmed(result) else None
    cost = (reached if reached and reached.feasible else fallback(case)).cost
    least = floor(case, budget).cost
    if case.problem.maximize is None:
        return cost / least - 1
    return (least - cost) / (least - fallback(case).cost)
