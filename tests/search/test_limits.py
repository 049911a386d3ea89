"""The descent along stochastic limits, on problems whose answers are known."""

from scipy import stats

import simopt


def test_a_chance_constraint_is_met_with_little_to_spare():
    problem = simopt.Problem(
        lambda x, rng: {"short": rng.normal(100, 10) - x["stock"]},
        {"stock": simopt.Real(0, 1000, start=500)},
        minimize=lambda x: x["stock"],
        constraints=[simopt.ProbabilityConstraint("short", at_most=0, probability=0.9)],
    )
    stocks = [simopt.solve(problem, budget=3000, seed=s, confirm=0).x["stock"] for s in range(8)]
    chances = stats.norm.cdf(stocks, 100, 10)
    assert (chances < 0.9).sum() <= 1  # at the stated 5% risk, two would be a 6% event
    assert chances.max() < 0.94


def test_it_sizes_the_fleet():
    result = simopt.solve("launch_fleet", seed=1)
    assert (result.verdict, result.objective.mean) == ("feasible", 271)
