"""The kriging solver against others, where a simulation is too costly to run often.

    python -m benchmarks small_budgets [--seeds 4] [--budgets 50 120 300] [--problems inventory ...]

Each solver gets the whole budget. A cell is the median over seeds of the gap left at its last
recommendation, as a share of the gap at the start; an infeasible one counts as no progress, 1.
The last table has the mean of those shares, each capped at 1, over seeds and problems; a run of all
problems and solvers writes it in docs/measurements/default-solver.md. That takes three minutes.
"""

import math
from collections import defaultdict
from functools import cache

import numpy as np

import simopt
from simopt import Choice, Integer, MeanConstraint, Problem, Real

from .arguments import Parser
from .record import record
from .record import table as markdown

SOLVERS = ("kriging", "auto", "trust_region", "nelder_mead", "cma_es")
BUILT_IN = (
    "newsvendor", "mm1_sojourn", "inventory", "network", "rastrigin", "rosenbrock", "ellipsoid",
    "integer_quadratic", "assembly_line", "san", "bank_tellers", "facility_sizing",
    "constrained_sphere", "launch_fleet",
)  # fmt: skip
JUDGING_REPLICATIONS, JUDGING_SEED = 2000, 987
HARTMANN_WEIGHTS = np.array([1.0, 1.2, 3.0, 3.2])
HARTMANN_WIDTHS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
HARTMANN_CENTRES = 1e-4 * np.array(
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
)


def branin(x):
    a, b = x["a"], x["b"]
    valley = b - 5.1 * a * a / (4 * math.pi**2) + 5 * a / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10


def hartmann(x):
    gaps = (np.array([*x.values()]) - HARTMANN_CENTRES) ** 2
    return float(-HARTMANN_WEIGHTS @ np.exp(-(HARTMANN_WIDTHS * gaps).sum(1)))


def recipe(x):
    """Each method has its own best heat."""
    floor, heat = {"dry": (1.0, 0.2), "wet": (0.0, 0.7), "cold": (0.5, 0.4)}[x["method"]]
    return floor + 8 * (x["heat"] - heat) ** 2 + 0.1 * (x["passes"] - 7) ** 2


def wave(x):
    a, b = x["a"], x["b"]
    return 1.5 - a - 2 * b - 0.5 * math.sin(2 * math.pi * (a * a - 2 * b))


def noisy(mean, deviation, variables, optimum):
    """A mean plus noise that common random numbers cannot cancel."""

    def simulation(x, rng):
        return mean(x) + deviation * unshared_normal(x, rng)

    return Problem(simulation, variables, exact=mean, optimum=optimum)


def unshared_normal(x, rng):
    return np.random.default_rng([rng.integers(2**62), *repr(x).encode()]).standard_normal()


PLAIN = {
    "branin": noisy(branin, 2.0, {"a": Real(-5, 10), "b": Real(0, 15)}, 0.397887),
    "hartmann": noisy(hartmann, 0.2, dict.fromkeys("abc", Real(0, 1)), -3.86278),
    "recipe": noisy(
        recipe,
        0.3,
        {"method": Choice("dry", "wet", "cold"), "heat": Real(0, 1), "passes": Integer(1, 10)},
        0.0,
    ),
    "wave": Problem(
        lambda x, rng: wave(x) + 0.1 * unshared_normal(x, rng),
        dict.fromkeys("ab", Real(0, 1, start=0.9)),
        minimize=lambda x: x["a"] + x["b"],
        constraints=[MeanConstraint("value", at_most=0, exact=wave)],
        optimum=0.5998,
    ),
}


@cache
def problem_named(name):
    return PLAIN.get(name) or simopt.get_problem(name)


@cache
def judged(name, values):
    """The objective at a point, and whether it meets the limits: exactly where that is known."""
    problem = problem_named(name)
    x = dict(zip(problem.variables, values, strict=True))
    limits = stochastic(problem)
    exact = problem.exact or (problem.minimize if callable(problem.minimize) else None)
    if exact and all(limit.exact for limit in limits):
        objective, levels = exact(x), [limit.exact(x) for limit in limits]
    else:
        found = simopt.evaluate(problem, x, JUDGING_REPLICATIONS, seed=JUDGING_SEED, workers=1)
        objective, levels = found.objective.mean, [check.estimate for check in found.constraints]
    return objective, all(map(holds, limits, levels))


def stochastic(problem):
    return [c for c in problem.constraints if not isinstance(c, simopt.DeterministicConstraint)]


def holds(limit, level):
    if isinstance(limit, simopt.ProbabilityConstraint):
        return level >= limit.probability
    return level <= limit.at_most if limit.at_least is None else level >= limit.at_least


def gap(name, solver, budget, seed):
    problem = problem_named(name)
    x = simopt.solve(problem, solver, budget=budget, seed=seed, confirm=0).x
    objective, feasible = judged(name, tuple(x.values()))
    start, best = judged(name, tuple(problem.start.values()))[0], problem.optimum.value
    sign = 1 if problem.maximize is None else -1
    return sign * (objective - best) / abs(start - best) if feasible else 1.0


def gaps(name, solver, budget, seeds):
    """Infinite where the solver does not take the problem, which the last table counts as 1."""
    try:
        return [gap(name, solver, budget, seed) for seed in seeds]
    except simopt.InputError as error:
        if "cannot solve" not in str(error):
            raise
        return [math.inf] * len(seeds)


def header(names):
    print("|", " | ".join(names), "|\n" + "| --- " * len(names) + "|")


def row(labels, values):
    cells = ["–" if value == math.inf else f"{value:.2g}" for value in values]
    least = cells[int(np.argmin(values))]
    cells = [f"**{cell}**" if cell == least else cell for cell in cells]
    print("|", " | ".join([*map(str, labels), *cells]), "|", flush=True)


def main():
    parser = Parser(__doc__)
    parser.add_seeds(4, first=1)
    parser.add_argument("--budgets", type=int, nargs="+", default=[50, 120, 300])
    parser.add_argument("--problems", nargs="+", default=[*PLAIN, *BUILT_IN])
    parser.add_argument("--solvers", nargs="+", default=SOLVERS)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    header(["Problem", "Variables", "Budget", *options.solvers])
    groups = defaultdict(list)
    for name in options.problems:
        problem = problem_named(name)
        for budget in options.budgets:
            table = np.array([gaps(name, solver, budget, seeds) for solver in options.solvers])
            row([name, len(problem.variables), budget], np.median(table, axis=1))
            kind = "constrained" if stochastic(problem) else "unconstrained"
            groups[kind, budget].append(np.minimum(table, 1.0).mean(axis=1))
    rows = [
        {"Problems": f"{len(means)} {kind}", "Budget": str(budget)}
        | {s: f"{m:.1%}" for s, m in zip(options.solvers, np.mean(means, axis=0), strict=True)}
        for (kind, budget), means in groups.items()
    ]
    print()
    if all(getattr(options, key) == parser.get_default(key) for key in ("problems", "solvers")):
        record("small-budgets", rows)
    else:
        print(markdown(rows))


if __name__ == "__main__":
    main()
