"""The kriging solver at small budgets, on problems with known optima."""

import numpy as np
import pytest
from scipy.stats import norm

import simopt
from simopt import Choice, Integer, MeanConstraint, ProbabilityConstraint, Problem, Real

SQUARE = dict.fromkeys("ab", Real(0, 1, start=0.95))


def found(problem, budget, seeds=(1, 2, 3), solver="kriging"):
    return [simopt.solve(problem, solver, budget=budget, seed=s, confirm=0).x for s in seeds]


def test_fifty_replications_find_a_noisy_peak():
    def hill(x, rng):
        noise = rng.normal(size=3) @ [1, x["a"], x["b"]]
        return 0.02 * noise - (x["a"] - 0.3) ** 2 - (x["b"] - 0.6) ** 2

    for x in found(Problem(hill, SQUARE, maximize="value"), 50):
        assert x == pytest.approx({"a": 0.3, "b": 0.6}, abs=0.07)


def test_it_stops_just_inside_a_mean_constraint():
    problem = Problem(
        lambda x, rng: x["a"] * x["b"] + 0.02 * rng.normal(),
        SQUARE,
        minimize=lambda x: x["a"] + x["b"],
        constraints=[MeanConstraint("value", at_least=0.25)],
    )
    for x in found(problem, 100):
        assert x["a"] * x["b"] >= 0.25
        assert x["a"] + x["b"] < 1.08  # the least is 1


def test_it_finds_the_quantile_of_a_probability_constraint():
    problem = Problem(
        lambda x, rng: rng.normal() - x["stock"],
        {"stock": Real(0, 6)},
        minimize=lambda x: x["stock"],
        constraints=[ProbabilityConstraint("value", at_most=0, probability=0.9)],
    )
    levels = norm.cdf([x["stock"] for x in found(problem, 200)])
    assert 0.88 < np.median(levels) < 0.97


def test_integers_and_choices():
    def cost(x, rng):
        return (x["n"] - 7) ** 2 + {"a": 9, "b": 0, "c": 5}[x["k"]] + rng.normal()

    problem = Problem(cost, {"n": Integer(0, 12, start=0), "k": Choice("a", "b", "c")})
    assert found(problem, 80, seeds=[1, 2]) == [{"n": 7, "k": "b"}] * 2


def test_its_options_bound_the_points_simulated():
    seen = []

    def bowl(x, rng):
        seen.append(tuple(x.values()))
        return x["a"] ** 2 + x["b"] ** 2 + rng.normal()

    solver = simopt.get_solver("kriging", max_points=12, replications=3)
    found(Problem(bowl, SQUARE), 300, seeds=[1], solver=solver)
    assert len(seen) == 36
