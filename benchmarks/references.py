"""Find the reference optima of the built-in problems: python -m benchmarks references NAME

None of these uses a simopt solver. Each optimizes one large common sample, or the exact objective,
and reports the result on another sample.
"""

import itertools
import sys

import numpy as np
from scipy.optimize import minimize, minimize_scalar

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search

from .references_library import SEARCHES, find_and_keep


def report(problem: simopt.Problem, x: object, n: int) -> None:
    print(simopt.evaluate(problem, np.asarray(x).tolist(), n, seed=2))


def activity_network(name: str) -> None:
    problem = simopt.get_problem(name)
    run, seen = Search(formulate(problem), 10**12, seed=1).run, {}

    def at(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if x.tobytes() not in seen:
            gradient = run.gradient(x, 400_000)
            seen[x.tobytes()] = gradient.sample.means, gradient.mean
        return seen[x.tobytes()]

    limits = {"type": "ineq", "fun": lambda x: -at(x)[0][1:], "jac": lambda x: -at(x)[1][1:]}
    best = minimize(
        lambda x: (at(x)[0][0], at(x)[1][0]),
        np.ones(13),
        jac=True,
        method="SLSQP",
        bounds=[(0.1, 10)] * 13,
        constraints=[limits] if run.risks else [],
    )
    report(problem, best.x, 50_000_000)


def inventory(name: str) -> None:
    def cost(x: np.ndarray) -> float:
        return simopt.evaluate(name, x.clip(0), 30_000, seed=1).objective.mean

    options = {"xatol": 1.0, "fatol": 0.01}
    best = minimize(cost, [500, 150], method="Nelder-Mead", options=options)
    report(simopt.get_problem(name), best.x.clip(0), 2_000_000)


def network(name: str) -> None:
    def cost(x: np.ndarray) -> float:
        return simopt.evaluate(name, x, 2000, seed=1).objective.mean

    options = {"xatol": 0.002, "fatol": 0.002}
    best = minimize(
        cost, [0.6, 0.6], method="Nelder-Mead", bounds=[(0.4, 0.8)] * 2, options=options
    )
    report(simopt.get_problem(name), best.x, 20_000)


def mm1_sojourn(name: str) -> None:
    exact = simopt.get_problem(name).exact
    best = minimize_scalar(lambda rate: exact({"service_rate": rate}), (2, 3, 4), tol=1e-10)
    print(f"{best.fun:.7f} at {best.x:.6f}")


def facility_sizing(name: str) -> None:
    problem = simopt.get_problem(name)
    (limit,) = problem.constraints

    def slack(x: np.ndarray) -> float:
        return 1e3 * (limit.exact(dict(zip(problem.variables, x, strict=True))) - limit.probability)

    best = minimize(sum, [200.0] * 3, constraints={"type": "ineq", "fun": slack}, tol=1e-10)
    print(f"{best.fun:.3f} at {best.x.round(2)}")


def bank_tellers(name: str) -> None:
    problem = simopt.get_problem(name)
    designs = itertools.product(range(1, 9), range(9), problem.variables["discipline"].options)
    results = [simopt.evaluate(problem, design, 3000, seed=1) for design in designs]
    feasible = [result for result in results if result.verdict == "feasible"]
    best = min(feasible, key=lambda result: result.objective.mean)
    print(simopt.evaluate(problem, best.x, 200_000, seed=2))


def assembly_line(name: str) -> None:
    """The best line with equal buffers; by symmetry, unequal ones gain little."""
    for stations, n in ((10, 1500), (100, 100)):
        problem = simopt.get_problem(name, stations=stations)
        designs = [
            [size] * stations + [round(stations * (1 + size) * fill)]
            for size in range(3, 10)
            for fill in np.arange(0.45, 0.72, 0.025)
        ]
        best = max(designs, key=lambda x: simopt.evaluate(problem, x, n, seed=1).objective.mean)
        value = simopt.evaluate(problem, best, 40 * n, seed=2).objective
        print(f"{stations} stations: {value} with buffers of {best[0]} and {best[-1]} pallets")


def launch_fleet(name: str) -> None:
    """Every way to take one person from the best known design, with or without moving another."""
    problem = simopt.get_problem(name)
    best, axes = np.array(problem.optimum.x), np.eye(10, dtype=int)[1:]
    cheaper = {tuple(best - a - b + c) for a, b, c in itertools.product(axes, repeat=3)}
    delays = {x: simopt.evaluate(problem, x, 300, seed=1).responses["delay"].mean for x in cheaper}
    report(problem, best, 100_000)
    report(problem, min(delays, key=delays.get), 100_000)


FINDERS = {"san": activity_network, "san_deadlines": activity_network} | {
    finder.__name__: finder
    for finder in (
        inventory,
        network,
        mm1_sojourn,
        facility_sizing,
        bank_tellers,
        assembly_line,
        launch_fleet,
    )
}
FINDERS |= dict.fromkeys(SEARCHES, find_and_keep)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(FINDERS):
        sys.exit(f"no search for {unknown.pop()!r}; choose from {', '.join(FINDERS)}")
    for name in sys.argv[1:] or FINDERS:
        print(f"## {name}", flush=True)
        FINDERS[name](name)
