"""Find the floors of a set of problems: python -m benchmarks floors unseen|varied [NAME ...]

This rewrites the set's floors.json. Whole numbers, options and orders are enumerated, which is
exact, unless the case asks for annealing. Real variables are set by SLSQP from several starts. A
floor from annealing or SLSQP is the best found.
"""

import importlib
import itertools
import json
import math
import random
import sys
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from scipy import optimize, special, stats

import simopt

from .case import BUDGETS, Case, arrays, room, rule_room

SETS = ("unseen", "varied")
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


def options(kind: simopt.Integer | simopt.Choice) -> Sequence:
    if isinstance(kind, simopt.Choice):
        return kind.options
    return range(kind.low, kind.high + 1, kind.step or 1)


def split(problem: simopt.Problem) -> tuple[dict, dict]:
    """The values of each discrete variable, and the bounds of each real one's entries."""
    values, bounds = {}, {}
    for name, variable in problem.variables.items():
        if isinstance(variable, simopt.Permutation):
            values[name] = [np.array(row) for row in itertools.permutations(problem.start[name])]
            continue
        vector = isinstance(variable, simopt.Vector)
        kind, size = (variable.kind, len(problem.start[name])) if vector else (variable, 1)
        if not isinstance(kind, simopt.Integer | simopt.Choice):
            bounds[name] = [(kind.low, kind.high)] * size
            continue
        rows = itertools.product(options(kind), repeat=size)
        values[name] = [np.array(row) for row in rows] if vector else options(kind)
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
    start = np.clip(np.hstack([case.problem.start[name] for name in bounds]), low, high)
    unit = (start - low) / np.where(high > low, high - low, 1)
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


def annealed(case: Case, budget: int, rng: random.Random) -> tuple[float, dict | None]:
    """The cheapest passing design met in four coolings, each from the best so far."""
    start, scale = arrays(case.safe or case.problem.start), case.fallback
    entries, places = [], []
    for name, variable in case.problem.variables.items():
        values = options(variable.kind if isinstance(variable, simopt.Vector) else variable)
        for value in np.atleast_1d(start[name]).tolist():
            entries.append(values)
            places.append(values.index(value))

    def design(at):
        flat = (values[place] for values, place in zip(entries, at, strict=True))
        return {
            name: np.array([next(flat) for _ in value]) if np.ndim(value) else next(flat)
            for name, value in start.items()
        }

    @cache
    def judged(at):
        x = design(at)
        if not case.allows(x):
            return math.inf, math.inf
        cost, measured = case.exact(x)
        miss = -np.minimum(slacks(case, measured, budget), 0).sum()
        return math.inf if miss else cost, cost / scale + 0.5 * miss

    best = tuple(places)
    for _ in range(4):
        at = best
        for heat in np.geomspace(0.2, 0.0001, case.steps // 4):
            moved = list(at)
            for i in rng.sample(range(len(at)), rng.randint(1, 3)):
                last = len(entries[i]) - 1
                jump = rng.choice((-1, 1)) * int((last + 1) ** rng.random() ** 3)
                moved[i] = min(max(at[i] + jump, 0), last)
            cost, merit = judged(tuple(moved))
            if cost < judged(best)[0]:
                best = tuple(moved)
            if merit < judged(at)[1] + heat * rng.expovariate(1):
                at = tuple(moved)
    least = judged(best)[0]
    return least, design(best) if least < math.inf else None


def find(case: Case, budget: int, seed: int = 0) -> tuple[float, dict]:
    if case.steps:
        return annealed(case, budget, random.Random(seed))
    values, bounds = split(case.problem)
    settings = (dict(zip(values, row, strict=True)) for row in itertools.product(*values.values()))
    if bounds:
        rng = np.random.default_rng(seed)
        boxes = [
            bounds | {name: [ends] * len(bounds[name]) for name, ends in region.items()}
            for region in case.regions
        ]
        found = (tuned(case, fixed, box, budget, rng) for fixed in settings for box in boxes)
        return min(found, key=lambda pair: pair[0])
    for x in sorted(filter(case.allows, settings), key=case.problem.minimize):
        cost, measured = case.exact(x)
        if slacks(case, measured, budget).min() >= 0:
            return cost, x
    return math.inf, None


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] not in SETS:
        raise SystemExit(f"name a set of problems first: {' or '.join(SETS)}")
    cases = importlib.import_module(f"benchmarks.{arguments[0]}").CASES
    if unknown := [name for name in arguments[1:] if name not in cases]:
        raise SystemExit(f"{arguments[0]} has no problem {unknown[0]!r}")
    for name in arguments[1:] or cases:
        path = cases[name].floors
        stored = json.loads(path.read_text("utf-8"))
        stored[name] = {}
        for budget in BUDGETS:
            cost, x = find(cases[name], budget)
            if x is None:
                raise SystemExit(f"no design of {name} passes at a budget of {budget}")
            plain = {variable: np.asarray(value).tolist() for variable, value in x.items()}
            stored[name][str(budget)] = {"cost": float(cost), "x": plain}
        path.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
