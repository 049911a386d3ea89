"""Find the planning suite's floors, without any solver of ours, and store them.

    python -m benchmarks planning_floors [tuning|aside|all|NAME,...] [SIZE ...]

A floor's design passes each limit's test four times in five, when the whole budget goes to it. Each
is checked on a fresh sample, or by its exact law: `overrun` is how far its worst limit, with the
test's margin, lies on the wrong side, as a share of that limit (or of the chance of failure).
"""

import json
import math
import sys

import numpy as np
from scipy import optimize, stats

import simopt

from .planning_aside import portfolio, project_deadline, repair_shops
from .planning_fleet import fleet
from .planning_suite import FLOORS, Case, cases, excess, stored_floors

RISK, POWER = 0.05, 0.8
SEARCH_SEED, LEVEL_SEED, CHECK_SEED = 990_002, 990_003, 990_004
COMMON_SAMPLE, MOST_OVERRUN = 10_000, 0.03


def margin(budget: int) -> float:
    """The standard deviations of one replication by which a mean must clear its limit."""
    return float(stats.norm.isf(RISK) + stats.norm.ppf(POWER)) / math.sqrt(budget)


def needed(probability: float, budget: int) -> float:
    """The least true probability at which the exact binomial test passes often enough."""
    successes = stats.binom.isf(RISK, budget, probability) + 1
    if successes > budget:
        raise ValueError(f"{budget} replications cannot prove a probability of {probability}")
    return float(stats.beta.ppf(POWER, successes, budget - successes + 1))


def higher(case: Case, budget: int) -> float:
    return needed(case.limits[0].probability, budget)


def sample(case: Case, x, n: int, seed: int = SEARCH_SEED) -> simopt.Evaluation:
    return simopt.evaluate(case.problem, case.point(x), n, seed=seed, workers=1)


def sample_size(case: Case) -> int:
    """A few seconds' worth."""
    cheap = {"microgrid": 8, "project_deadline": 100}
    return cheap.get(case.family, 1) * 400_000 // case.size


def overruns(case: Case, seen: simopt.Evaluation, budget: int) -> np.ndarray:
    shares = []
    for limit, check in zip(case.limits, seen.constraints[-len(case.limits) :], strict=True):
        value = limit.exact(seen.x) if limit.exact else check.estimate
        if isinstance(limit, simopt.ProbabilityConstraint):
            shares.append((needed(limit.probability, budget) - value) / (1 - limit.probability))
        else:
            deviation = check.stderr * math.sqrt(check.n)
            shares.append((excess(limit, value) + margin(budget) * deviation) / check.limit)
    return np.array(shares)


def box(case: Case) -> np.ndarray:
    return np.array([(v.low, v.high) for v in case.problem.variables.values()], float).T


def at_higher_probability(case: Case, budget: int) -> list:
    """The problem's own exact optimum, at the probability that the test needs."""
    harder = simopt.get_problem(
        case.family, size=case.size, instance=case.instance, probability=higher(case, budget)
    )
    if harder.optimum is None:
        raise ValueError(f"no design of {case} can be confirmed with {budget} replications")
    return list(harder.optimum.x)


def covering(case: Case, budget: int) -> list:
    """Each limit asks for a least sum of variables. Solve that integer program, raise the sums
    whose limits fail with the margin, and repeat."""
    problem, units = case.problem, np.eye(case.size, dtype=int)
    cover = problem.simulation.parameters[0] if case.family == "call_shifts" else units
    prices = [problem.minimize(case.point(unit)) for unit in units]
    least = np.zeros(len(cover))
    for row, limit in enumerate(case.limits):
        unit = units[cover[row].argmax()]
        while excess(limit, limit.exact(case.point(int(least[row]) * unit))) > 0:
            least[row] += 1
    while True:
        best = optimize.milp(
            prices,
            integrality=1,
            bounds=optimize.Bounds(*box(case)),
            constraints=optimize.LinearConstraint(cover, lb=least),
            options={"mip_rel_gap": 0},
        )
        if not best.success:
            raise ValueError(f"no design of {case} can be confirmed with {budget} replications")
        x = best.x.round().astype(int).tolist()
        failing = overruns(case, sample(case, x, sample_size(case)), budget) > 0
        if not failing.any():
            return x
        least[failing] = (cover @ x + 1)[failing]


def microgrid(case: Case, budget: int) -> list:
    """SLSQP on a common sample, and then a common factor on all sizes from a larger one.

    The islands are independent, so one evaluation gives a slope for an asset on each of them.
    """
    problem, (_, high), n = case.problem, box(case), COMMON_SAMPLE
    firsts, demands = problem.simulation.parameters[:2]
    island = np.repeat(np.arange(len(demands)), np.diff(firsts))
    asset = np.arange(case.size) - firsts[island]
    prices = np.array([problem.known_term(case.point(unit)) for unit in np.eye(case.size)])
    # A unit of each variable is an equal sum of money for each kW of its island's demand.
    total, most = demands.sum(), case.limits[0].at_most
    unit, step, known = 5 * np.sqrt(demands[island] * total) / prices, 1e-5, {}

    def parts(u) -> np.ndarray:
        """Each island's fuel, and the mean and variance of its unserved energy."""
        if (key := u.tobytes()) not in known:
            seen = sample(case, np.clip(u * unit, 0, high), n).responses
            pairs = [
                (seen[f"fuel_{k + 1}"], seen[f"unserved_{k + 1}"]) for k in range(len(demands))
            ]
            known[key] = np.array([(f.mean, s.mean, n * s.stderr**2) for f, s in pairs]).T
        return known[key]

    def slopes(u) -> np.ndarray:
        moved = np.array([parts(u + step * (asset == kind)) for kind in range(asset.max() + 1)])
        return (moved - parts(u))[asset, :, island].T / step

    def bound(u) -> float:
        _, mean, variance = parts(u).sum(1)
        return mean + margin(budget) * math.sqrt(variance) + 1e-9

    def bound_slopes(u) -> np.ndarray:
        _, mean, variance = slopes(u)
        return mean + margin(budget) * variance / (2 * math.sqrt(parts(u)[2].sum()) + 1e-9)

    scale = 10 * total
    best = optimize.minimize(
        lambda u: (prices @ (u * unit) + parts(u)[0].sum()) / scale,
        np.array([4, 8, 1, 0.7])[asset] * demands[island] / unit,
        jac=lambda u: (prices * unit + slopes(u)[0]) / scale,
        method="SLSQP",
        bounds=optimize.Bounds(0, high / unit - step),
        constraints={
            "type": "ineq",
            "fun": lambda u: math.log(most / bound(u)),
            "jac": lambda u: -bound_slopes(u) / bound(u),
        },
        options={"ftol": 3e-4, "maxiter": 150},
    )
    if not best.success:
        raise RuntimeError(f"SLSQP did not converge on {case}: {best.message}")
    (overrun,) = overruns(
        case, sample(case, best.x * unit, 2 * sample_size(case), LEVEL_SEED), budget
    )
    factor = 1 - overrun * most / (bound_slopes(best.x) @ best.x)
    return np.clip(factor * best.x * unit, 0, high).tolist()


FINDERS = {
    "call_shifts": covering,
    "spare_parts": at_higher_probability,
    "hospital_beds": covering,
    "redundancy": at_higher_probability,
    "tolerance_stack": at_higher_probability,
    "microgrid": microgrid,
    "launch_fleet": lambda case, budget: fleet(case.problem, margin(budget)),
    "repair_shops": lambda case, budget: repair_shops(case.problem, margin(budget)),
    "project_deadline": lambda case, budget: project_deadline(case.problem, higher(case, budget)),
    "portfolio": lambda case, budget: portfolio(case.problem, higher(case, budget)),
}


def find(case: Case, budget: int) -> dict:
    x = FINDERS[case.family](case, budget)
    seen = sample(case, x, sample_size(case), CHECK_SEED)
    overrun = float(overruns(case, seen, budget).max())
    if overrun > MOST_OVERRUN:
        raise RuntimeError(f"the floor of {case} fails on a fresh sample, by {overrun:.1%}")
    return {"cost": seen.objective.mean, "overrun": round(overrun, 4), "x": x}


def main(families: str = "all", *sizes: str) -> None:
    floors = stored_floors()
    for case in cases(families):
        for budget in case.budgets if not sizes or str(case.size) in sizes else ():
            floors[f"{case} {budget}"] = entry = find(case, budget)
            print(
                f"{case!s:<24}{budget:>7}{entry['cost']:>12.6g}{entry['overrun']:>9.2%}", flush=True
            )
            lines = (f"{json.dumps(key)}: {json.dumps(floors[key])}" for key in sorted(floors))
            FLOORS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
