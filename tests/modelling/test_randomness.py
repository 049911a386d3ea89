"""Models that ignore rng."""

# ruff: noqa: NPY002

import random

import numpy as np
import pytest

import simopt
from simopt import ProbabilityConstraint, Problem, Real, Seeded

ENOUGH = ProbabilityConstraint("short", at_most=0, probability=0.9)
LEAST_STOCK = 129.9
"""The 0.9 quantile of a gamma with shape 9 and scale 10."""


def shop(demand, limit=ENOUGH, wrap=lambda model: model):
    def day(x, source):
        return {"short": demand(source) - x["stock"]}

    variables = {"stock": Real(0, 500)}
    return Problem(wrap(day), variables, minimize=lambda x: x["stock"], constraints=[limit])


def solved(problem, **more):
    return simopt.solve(problem, "nelder_mead", budget=1000, seed=1, **more)


def global_state():
    return random.getstate(), np.random.get_state()[1].tobytes(), np.random.get_state()[2:]


def test_a_seeded_model_gets_distinct_seeds_that_are_common_to_all_points():
    seeds = []
    problem = shop(lambda seed: seeds.append(seed) or random.Random(seed).random(), wrap=Seeded)
    results = [simopt.evaluate(problem, [stock], n=200) for stock in (0, 9)]
    assert seeds[:200] == seeds[203:403]  # three are made again
    assert len(set(seeds)) == 200
    assert all(type(seed) is int and 0 <= seed < 2**31 for seed in seeds)
    assert (problem.name, results[0].notes) == ("day", ())


@pytest.mark.parametrize(
    "demand", [lambda rng: random.gammavariate(9, 10), lambda rng: np.random.gamma(9, 10)]
)
def test_global_generators_are_seeded_by_address_and_left_as_they_were(demand):
    problem, before = shop(demand), global_state()
    first = solved(problem)
    assert global_state() == before
    assert first.verdict == "feasible"
    assert first.x["stock"] > LEAST_STOCK
    assert "seeded for each replication" in str(first)
    random.random(), np.random.random()
    assert solved(problem) == solved(shop(demand)) == first


def test_a_model_on_the_global_generators_repeats_on_workers():
    problem = shop(lambda rng: random.random() - np.random.random())
    spread, alone = (simopt.evaluate(problem, n=400, workers=count) for count in (2, 1))
    assert spread == alone
    assert alone.responses["short"].stderr == pytest.approx((1 / 6 / 400) ** 0.5, rel=0.15)


def test_global_state_is_restored_after_a_failure():
    before = global_state()
    with pytest.raises(simopt.SimulationError):
        simopt.evaluate(shop(lambda rng: random.random() / 0))
    assert global_state() == before


def reseeding(rng):
    random.seed(42)
    return random.gammavariate(9, 10)


@pytest.mark.parametrize(
    "demand",
    [
        reseeding,
        lambda rng: np.random.seed(1) or np.random.gamma(9, 10),
        lambda rng: np.random.default_rng(42).gamma(9, 10),
        lambda rng: random.Random(42).gammavariate(9, 10),
    ],
)
def test_a_fixed_seed_proves_nothing(demand, tmp_path):
    file = tmp_path / "kept.jsonl"
    for result in (
        solved(shop(demand), checkpoint=file),
        solved(shop(demand), checkpoint=file),
        simopt.evaluate(shop(demand), [400], n=100),
        simopt.select(shop(demand), [[300], [400]]),
    ):
        assert result.verdict == "undecided"
        assert "fixed seed" in str(result)
        assert "simopt.Seeded" in str(result)


def test_a_fixed_seed_is_not_told_that_more_replications_would_prove_a_design():
    problem = shop(lambda rng: np.random.default_rng(4).gamma(9, 10))
    result = simopt.solve(problem, "hooke_jeeves", budget=600, seed=1)
    assert result.unproved is None
    assert ["fixed seed" in note for note in result.notes] == [True]


@pytest.mark.parametrize(("seed", "verdict"), [(1, "undecided"), (None, "feasible")])
def test_a_batch_function_with_a_generator_of_its_own(seed, verdict):
    def days(x, rng, n):
        return {"short": np.random.default_rng(seed).gamma(9, 10, n) - x["stock"]}

    problem = shop(None, wrap=lambda _: simopt.Batch(days, rows=50))
    seen = simopt.evaluate(problem, [400], n=100)
    assert (seen.verdict, len(seen.notes)) == (verdict, 1)


def test_a_seeded_model_that_leaves_its_seed_unused_is_doubted():
    problem = shop(lambda seed: random.Random(42).gammavariate(9, 10), wrap=Seeded)
    result = simopt.evaluate(problem, n=100)
    assert result.verdict == "undecided"
    assert "with a fixed seed" in result.notes[0]


def test_a_model_that_wants_an_integer_is_pointed_to_seeded():
    with pytest.raises(simopt.SimulationError, match=r"use simopt\.Seeded"):
        simopt.evaluate(Problem(lambda x, seed: random.Random(seed).random(), {"a": Real(0, 1)}))


def test_a_fixed_seed_is_noticed_on_workers():
    assert simopt.evaluate(shop(reseeding), [400], n=100, workers=2).verdict == "undecided"


@pytest.mark.parametrize("limit", [ENOUGH, simopt.MeanConstraint("short", at_most=0)])
def test_a_model_without_noise_still_works(limit):
    result = solved(shop(lambda rng: 100, limit))
    assert result.verdict == "feasible"
    assert 100 <= result.x["stock"] < 110
    assert "free of noise" in str(result)


@pytest.mark.parametrize(
    ("demand", "wrap"),
    [
        (lambda rng: rng.random() < 1e-9, lambda model: model),
        (lambda rng: random.random() < 1e-9, lambda model: model),
        (lambda seed: np.random.default_rng(seed).random() < 1e-9, Seeded),
    ],
)
def test_a_rare_event_is_not_taken_for_a_fixed_seed(demand, wrap):
    assert simopt.evaluate(shop(demand, wrap=wrap), n=100).verdict == "feasible"


def test_a_model_that_draws_at_some_points_only_is_not_accused():
    problem = Problem(lambda x, rng: rng.random() if x["a"] else 0.0, {"a": Real(0, 1)})
    assert [simopt.evaluate(problem, [a], n=50).notes for a in (0, 1)] == [(), ()]


def test_a_generator_of_its_own_is_named_and_its_copies_prove_nothing():
    own = np.random.default_rng(1)
    problem = shop(lambda rng: own.gamma(9, 10))
    alone, spread = (simopt.evaluate(problem, [400], n=100, workers=count) for count in (1, 2))
    assert (alone.verdict, spread.verdict) == ("feasible", "undecided")
    assert "do not repeat" in str(alone)
    assert "repeat each other's draws" in str(spread)
