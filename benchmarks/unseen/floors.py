"""Find the floors: `python -m benchmarks unseen.floors [NAME ...]` rewrites floors.json.

Whole numbers and options are enumerated, so a floor without real variables is exact. Real
variables are set by SLSQP from several starts, so a floor with them is the best found.
"""

import itertools
import json
import math
import sys
from functools import cache, lru_cache

import numpy as np
from scipy import optimize, special, stats

import simopt

from . import CASES
from .case import BUDGETS, FLOORS, Case, room, rule_room

RISK, POWER = 0.05, 0.8
ERRORS = special.ndtri(1 - RISK) + special.ndtri(POWER)


@cache
def needed(probability: float, budget: int) -> float:
    """The least true probability at which the exact binomial test passes often enough."""
    successes = stats.binom.isf(RISK, budget, probability) + 1
    return float(stats.beta.ppf(POWER, successes, budget - successes + 1))


def slacks(case: Case, measured: list, budget: int) -> np.ndarray:
    """For each limit a number of order 1, not negative if its test passes often enough."""
    found = []
    for limit, (value, deviation) in zip(case.limits, measured, strict=True):
        if isinstance(limit, simopt.ProbabilityConstraint):
            score = special.ndtri(min(max(value, 1e-300), 1 - 1e-15))
            found.append(score - special.ndtri(needed(limit.probability, budget)))
        else:
            margin = ERRORS * deviation / math.sqrt(budget)
            found.append((room(limit, value) - margin) / abs(room(limit, 0.0)))
    return np.array(found)


def split(problem: simopt.Problem) -> tuple[dict, dict]:
    """The values of each discrete variable, and the bounds of each real one's entries."""
    values, bounds = {}, {}
    for name, variable in problem.variables.items():
        vector = isinstance(variable, simopt.Vector)
        kind, size = (variable.kind, len(problem.start[name])) if vector else (variable, 1)
        if not isinstance(kind, simopt.Integer | simopt.Choice):
            bounds[name] = [(kind.low, kind.high)] * size
            continue
        if isinstance(kind, simopt.Choice):
            options = kind.options
        else:
            options = range(kind.low, kind.high + 1, kind.step or 1)
        rows = itertools.product(options, repeat=size)
        values[name] = [np.array(row) for row in rows] if vector else options
    return values, bounds


def tuned(case: Case, fixed: dict, bounds: dict, budget: int, rng) -> tuple[float, dict | None]:
    """The cheapest passing design with these discrete values. Later searches shake the best."""
    low, high = np.concatenate(list(bounds.values())).T
    cuts = np.cumsum([len(entries) for entries in bounds.values()])[:-1]
    scale = case.fallback

    def design(unit):
        parts = zip(bounds, np.split(low + np.array(unit) * (high - low), cuts), strict=True)
        return fixed | {name: part if len(part) > 1 else part.item() for name, part in parts}

    @lru_cache(64)
    def judged(unit):
        cost, measured = case.exact(design(unit))
        return cost, slacks(case, measured, budget)

    constraints = [{"type": "ineq", "fun": lambda u: judged(tuple(u))[1] - 1e-7}]
    for rule in case.rules:
        kind = "ineq" if rule.equal_to is None else "eq"
        constraints.append({"type": kind, "fun": lambda u, r=rule: rule_room(r, design(u))})
    unit = (np.hstack([case.problem.start[name] for name in bounds]) - low) / (high - low)
    least, best = math.inf, None
    for _ in range(case.searches):
        unit = optimize.minimize(
            lambda u: judged(tuple(u))[0] / scale,
            unit,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints=constraints,
            options={"ftol": 1e-9, "maxiter": 80},
        ).x
        cost, slack = judged(tuple(unit))
        if cost < least and slack.min() >= 0 and case.allows(design(unit)):
            least, best = cost, unit
        unit = rng.random(len(low))
        if best is not None:
            unit = np.where(rng.random(len(low)) < rng.uniform(0.15, 0.8), unit, best)
    return least, None if best is None else design(best)


def find(case: Case, budget: int, seed: int = 0) -> tuple[float, dict]:
    values, bounds = split(case.problem)
    settings = (dict(zip(values, row, strict=True)) for row in itertools.product(*values.values()))
    if bounds:
        rng = np.random.default_rng(seed)
        found = (tuned(case, fixed, bounds, budget, rng) for fixed in settings)
        return min(found, key=lambda pair: pair[0])
    for x in sorted(filter(case.allows, settings), key=case.problem.minimize):
        cost, measured = case.exact(x)
        if slacks(case, measured, budget).min() >= 0:
            return cost, x
    return math.inf, None


def main(names: list[str]) -> None:
    stored = json.loads(FLOORS.read_text("utf-8"))
    for name in names or CASES:
        stored[name] = {}
        for budget in BUDGETS:
            cost, x = find(CASES[name], budget)
            if x is None:
                raise SystemExit(f"no design of {name} passes at a budget of {budget}")
            plain = {variable: np.asarray(value).tolist() for variable, value in x.items()}
            stored[name][str(budget)] = {"cost": float(cost), "x": plain}
        FLOORS.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
