"""The solver catalogue against known answers and against the SimOpt library's figures.

    python benchmarks/solvers.py [mm1] [peers] [homotopy] [constraints] [time] [--seeds 30]

Each solver gets the whole budget, and its last recommendation is judged exactly, or else on
replications that no search used. The exit code is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

import simopt
from simopt.algorithms.homotopy import CORRECTOR_STEP

FIRST_SEED = 73_000
"""No solver was tuned on these seeds."""
JUDGING_REPLICATIONS, JUDGING_SEED = 4000, 10**6
QUICKSTART = (
    "robbins_monro", "kiefer_wolfowitz", "spsa", "hooke_jeeves", "nelder_mead", "genetic",
    "annealing", "homotopy",
)  # fmt: skip
OTHERS = (
    "cma_es", "conjugate_directions", "differential_evolution", "gradient_surface", "multistart",
    "optuna", "pure_adaptive_search", "random_search", "response_surface", "scipy",
    "steepest_descent", "tabu_search", "trust_region",
)  # fmt: skip
GAP_TO_CLOSE = 0.95
PEER_GAPS = {
    "san": {"spsa": 35.5, "nelder_mead": 0.52},
    "inventory": {"spsa": 101, "nelder_mead": 11.0},
    "newsvendor": {"spsa": 0.0128, "nelder_mead": 0.014},
    "mm1_sojourn": {"spsa": 0.76, "nelder_mead": 0.0016},
}
"""Mean gaps of simoptlib 1.2.4's solvers at their defaults, over 30 macroreplications."""
HOMOTOPY_BUDGETS = (200, 500, 2000)
TIMED_BUDGET = 10_000


def answers(problem, solver, seeds: Sequence[int], budget: int | None = None) -> list[dict]:
    return [simopt.solve(problem, solver, budget=budget, seed=s, confirm=0).x for s in seeds]


def gaps(problem, points: Sequence[dict], n: int = JUDGING_REPLICATIONS) -> np.ndarray:
    """How far each point's objective is from the optimum. The k-th always meets the same noise."""
    values = [
        problem.exact(x)
        if problem.exact
        else simopt.evaluate(problem, x, n=n, seed=JUDGING_SEED + k).objective.mean
        for k, x in enumerate(points)
    ]
    return (np.array(values) - problem.optimum.value) * (-1 if problem.maximize else 1)


def interval(values: np.ndarray) -> str:
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():.3g} ± {half_width:.2g}"


def able(problem, solvers: Sequence[str]) -> Iterator[str]:
    """The solvers that take the problem. A first small run also loads what they import."""
    for solver in solvers:
        try:
            simopt.solve(problem, solver, budget=20, confirm=0)
        except simopt.InputError:
            continue
        yield solver


def row(*cells: object) -> None:
    print("".join(f"{cell!s:<24}" for cell in cells).rstrip(), flush=True)


def mm1(seeds: Sequence[int]) -> bool:
    """The share of the starting gap that a run closes on mm1."""
    problem, met = simopt.get_problem("mm1"), True
    (start,) = gaps(problem, [{name: v.start for name, v in problem.variables.items()}])
    row("solver", "median run", "worst run")
    for solver in (*QUICKSTART, *OTHERS):
        closed = 1 - gaps(problem, answers(problem, solver, seeds)) / start
        row(solver, f"{np.median(closed):.2%}", f"{closed.min():.1%}")
        met &= np.median(closed) >= GAP_TO_CLOSE
    return met


def peers(seeds: Sequence[int]) -> bool:
    """Mean gaps, with 95% intervals, beside those of the SimOpt library's solvers."""
    met = True
    row("problem", "solver", "ours", "SimOpt's")
    for name, theirs in PEER_GAPS.items():
        problem = simopt.get_problem(name)
        for solver, target in theirs.items():
            ours = gaps(problem, answers(problem, solver, seeds))
            row(name, solver, interval(ours), target)
            met &= ours.mean() <= target
    return met


def homotopy(seeds: Sequence[int]) -> bool:
    """Mean gaps on assembly_line: homotopy, and its corrector alone at the real jam rate."""
    problem = simopt.get_problem("assembly_line")
    corrector = simopt.get_solver("hooke_jeeves", step=CORRECTOR_STEP)
    row("budget", "homotopy", "cold start", "paired difference", "cold, default step", "difference")
    for budget in HOMOTOPY_BUDGETS:
        warm, *colds = (
            gaps(problem, answers(problem, solver, seeds, budget))
            for solver in ("homotopy", corrector, "hooke_jeeves")
        )
        cells = [cell for cold in colds for cell in (f"{cold.mean():.3g}", interval(warm - cold))]
        row(budget, f"{warm.mean():.3g}", *cells)
    return True


def constraints(seeds: Sequence[int]) -> bool:
    """On facility_sizing: the mean cost, and the runs that end at a truly feasible point."""
    problem = simopt.get_problem("facility_sizing")
    (constraint,) = problem.constraints
    row("solver", f"cost (least {problem.optimum.value:.0f})", "feasible")
    for solver in able(problem, (*QUICKSTART, *OTHERS)):
        points = answers(problem, solver, seeds)
        feasible = sum(constraint.exact(x) >= constraint.probability for x in points)
        cost = np.mean([problem.minimize(x) for x in points])
        row(solver, f"{cost:.0f}", f"{feasible} of {len(points)}")
    return True


def cpu_time(seeds: Sequence[int]) -> bool:
    """CPU seconds for one run of 10,000 replications on the sphere, simulation included."""
    problems = [simopt.get_problem("sphere", dimension=dimension) for dimension in (10, 300)]
    row("solver", "10 variables", "300 variables")
    for solver in able(problems[0], (*QUICKSTART, *OTHERS)):
        cells = []
        for problem in problems:
            if list(able(problem, [solver])):
                began = time.process_time()
                answers(problem, solver, seeds[:1], TIMED_BUDGET)
                cells.append(f"{time.process_time() - began:.2f}")
        row(solver, *cells)
    return True


PARTS = {
    "mm1": mm1,
    "peers": peers,
    "homotopy": homotopy,
    "constraints": constraints,
    "time": cpu_time,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seeds", type=int, default=30)
    given = parser.parse_args()
    if set(given.parts) - set(PARTS) or given.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and at least 2 seeds")
    missed = []
    for name in given.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        if not PARTS[name](range(FIRST_SEED, FIRST_SEED + given.seeds)):
            missed.append(name)
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
