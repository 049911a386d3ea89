"""Prices and limits whose shapes would mislead a model that took everything as linear."""

import math

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, Real, TailMean, Vector


def median_cost(problem, budget):
    results = [simopt.solve(problem, budget=budget, seed=seed) for seed in range(3)]
    return np.median([r.objective.mean if r.verdict == "feasible" else math.inf for r in results])


def test_a_price_that_flattens_out_is_not_taken_for_a_saving():
    """Lower thresholds hold more orders, until all are held. At best both are −1.64."""
    problem = simopt.Problem(
        lambda x, rng: {"missed": rng.normal(x["threshold"].sum() + 2)},
        {"threshold": Vector(Real(-12, 12, start=-2.5), 2)},
        minimize=lambda x: stats.norm.cdf(-3 - x["threshold"]).sum(),
        constraints=[ProbabilityConstraint("missed", at_most=0, probability=0.9)],
    )
    assert median_cost(problem, 1000) < 1.4 * 2 * stats.norm.cdf(1.64 - 3)


def test_a_resource_with_a_fixed_charge_is_done_without():
    """With both it costs at least 51, and with one 33."""
    problem = simopt.Problem(
        lambda x, rng: {"supply": rng.normal(x["a"] ** 0.8 + x["b"] ** 0.8, 0.5)},
        dict.fromkeys("ab", Real(0, 40, start=10)),
        minimize=lambda x: sum(20 * (amount > 0) + amount for amount in x.values()),
        constraints=[MeanConstraint("supply", at_least=7.8)],
    )
    assert median_cost(problem, 600) < 36


def test_the_two_sides_of_a_band_share_its_chance_of_failing():
    """Only precision costs, and at best the length is centred with a deviation of 0.61."""
    problem = simopt.Problem(
        lambda x, rng: {"length": rng.normal(x["setting"], 1 / x["precision"])},
        {"setting": Real(-3, 3, start=0.4), "precision": Real(0.2, 9, start=1)},
        minimize=lambda x: x["precision"],
        constraints=[ProbabilityConstraint("length", at_least=-1, at_most=1, probability=0.9)],
    )
    assert median_cost(problem, 1500) < 1.25 * 1.645


@pytest.mark.parametrize(
    ("limit", "needed"),
    [
        (ProbabilityConstraint("gap", at_most=0, probability=0.98), 12.05),
        (MeanConstraint(TailMean("gap", 0.9), at_most=0), 11.75),
    ],
    ids=["chance", "tail mean"],
)
def test_margins_show_the_mix_where_failures_are_rare(limit, needed):
    """Eight resources cost the same, and one does three times as much as any other."""
    effects = np.array([3.0] + [1.0] * 7)
    problem = simopt.Problem(
        lambda x, rng: {"gap": rng.normal(10) - effects @ x["amount"]},
        {"amount": Vector(Real(0, 6, start=1.5), 8)},
        minimize=lambda x: x["amount"].sum(),
        constraints=[limit],
    )
    assert median_cost(problem, 1500) < 1.3 * needed / 3
