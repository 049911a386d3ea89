"""Intervals and verdicts for ratios, quantiles and tail means, and for models with a fixed seed.

python benchmarks/real_models.py
"""

import math
import random

import numpy as np
from scipy import stats

import simopt
from simopt import MeanConstraint, Quantile, Ratio, TailMean

RUNS, SOLVES, SIZES = 2000, 60, (200, 1000)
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
    print("| Measure | Replications | 95% interval covers | Passed at the limit, risk 5% |")
    for name, (measure, truth) in MEASURES.items():
        limit = MeanConstraint(measure, at_most=truth)
        problem = simopt.Problem(
            simopt.Batch(days), {"a": simopt.Real(0, 1)}, minimize=measure, constraints=[limit]
        )
        for n in SIZES:
            found = [simopt.evaluate(problem, n=n, seed=seed) for seed in range(RUNS)]
            covered = np.mean([e.objective.low <= truth <= e.objective.high for e in found])
            passed = np.mean([e.verdict == "feasible" for e in found])
            print(f"| {name} | {n:,} | {covered:.1%} | {passed:.1%} |", flush=True)


def fixed_seeds():
    least, wrong = stats.gamma.ppf(0.9, 9, scale=10), 0
    for seed in range(SOLVES):

        def day(x, rng, seed=seed):
            if seed % 2:
                return {"short": np.random.default_rng(seed).gamma(9, 10) - x["stock"]}
            random.seed(seed)
            return {"short": random.gammavariate(9, 10) - x["stock"]}

        problem = simopt.Problem(
            day,
            {"stock": simopt.Real(0, 500)},
            minimize=lambda x: x["stock"],
            constraints=[simopt.ProbabilityConstraint("short", at_most=0, probability=0.9)],
        )
        result = simopt.solve(problem, budget=2000, seed=seed)
        wrong += result.verdict == "feasible" and result.x["stock"] < least
    print(f'A model with a fixed seed: a wrong "feasible" in {wrong} of {SOLVES} solves')


if __name__ == "__main__":
    intervals()
    fixed_seeds()
