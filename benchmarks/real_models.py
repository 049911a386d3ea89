"""Intervals and verdicts for ratios, quantiles and tail means, and for models with a fixed seed.

python -m benchmarks real_models
"""

import math
import random

import numpy as np
from scipy import stats

import simopt
from simopt import MeanConstraint, Quantile, Ratio, TailMean

from .record import record

RUNS, SOLVES, SIZES = 2000, 30, (200, 1000)
Z = stats.norm.ppf(0.95)
MEASURES = {
    "ratio, 14% of days empty": (Ratio("total", "count"), 3.0),
    "0.95-quantile, exponential": (Quantile("exponential", 0.95), math.log(20)),
    "0.95-tail mean, normal": (TailMean("normal", 0.95), stats.norm.pdf(Z) / 0.05),
    "0.95-tail mean, exponential": (TailMean("exponential", 0.95), 1 + math.log(20)),
    "0.95-tail mean, lognormal": (
        TailMean("lognormal", 0.95),
        math.exp(0.5) * stats.norm.cdf(1 - Z) / 0.05,
    ),
}


def days(x, rng, n):
    count, normal, wait = rng.poisson(2, n), rng.normal(size=n), rng.exponential(size=n)
    return {
        "count": count,
        "total": count**2 * wait,
        "exponential": wait,
        "normal": normal,
        "lognormal": np.exp(normal),
    }


def intervals():
    """Each limit is set at the true value, where a wrong "feasible" is likeliest."""
    rows = []
    for name, (measure, truth) in MEASURES.items():
        limit = MeanConstraint(measure, at_most=truth)
        problem = simopt.Problem(
            simopt.Batch(days), {"a": simopt.Real(0, 1)}, minimize=measure, constraints=[limit]
        )
        for n in SIZES:
            found = [simopt.evaluate(problem, n=n, seed=seed) for seed in range(RUNS)]
            covered = np.mean([e.objective.low <= truth <= e.objective.high for e in found])
            passed = np.mean([e.verdict == "feasible" for e in found])
            row = {"Measure": name, "Replications": f"{n:,}"}
            rows.append(row | {"Covered": f"{covered:.1%}", "Passed at the limit": f"{passed:.1%}"})
    record("measures", rows)


def reseeds_global(seed):
    random.seed(seed)
    return random.gammavariate(9, 10)


DEMANDS = {
    "reseeds the global generator": lambda seed, rng: reseeds_global(seed),
    "makes a generator with a fixed seed": lambda seed, rng: np.random.default_rng(seed).gamma(
        9, 10
    ),
    "draws from the global generator": lambda seed, rng: random.gammavariate(9, 10),
    "draws from rng": lambda seed, rng: rng.gamma(9, 10),
}


def stock_problem(demand, seed):
    return simopt.Problem(
        lambda x, rng: {"short": demand(seed, rng) - x["stock"]},
        {"stock": simopt.Real(0, 500)},
        minimize=lambda x: x["stock"],
        constraints=[simopt.ProbabilityConstraint("short", at_most=0, probability=0.9)],
    )


def randomness():
    least, rows = stats.gamma.ppf(0.9, 9, scale=10), []
    for name, demand in DEMANDS.items():
        results = [
            simopt.solve(stock_problem(demand, s), budget=2000, seed=s) for s in range(SOLVES)
        ]
        passed = [result for result in results if result.verdict == "feasible"]
        counts = {
            "Solves": SOLVES,
            "Feasible": len(passed),
            "Wrongly feasible": sum(result.x["stock"] < least for result in passed),
            "Told of a fixed seed": sum("a fixed seed" in " ".join(r.notes) for r in results),
        }
        rows.append({"The model": name} | {key: str(count) for key, count in counts.items()})
    record("randomness", rows)


if __name__ == "__main__":
    intervals()
    randomness()
