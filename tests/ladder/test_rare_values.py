"""Verdicts on a mean that rare large values decide, or that failures hide."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt import Batch, MeanConstraint
from simopt.stats._betting import capital


def outage(limit):
    """A routine loss and a 1-in-200 outage. A mean of 6 needs a stock of 150."""

    def days(x, rng, n):
        loss = rng.normal(10, 2, n) + 1000 * (rng.random(n) < 0.005)
        return {"loss": loss * 100 / (100 + x["stock"])}

    stock = {"stock": simopt.Real(0, 500)}
    return simopt.Problem(Batch(days), stock, minimize=lambda x: x["stock"], constraints=[limit])


def test_an_outage_seen_in_the_search_is_not_forgotten_in_the_test():
    """A test that ignores the search passes too little stock more than half the time."""
    problem = outage(MeanConstraint("loss", at_most=6))
    results = [simopt.solve(problem, budget=1000, seed=seed) for seed in range(6)]
    wrong = sum(r.verdict == "feasible" and r.x["stock"] < 150 for r in results)
    assert wrong <= 1


@pytest.mark.parametrize(
    ("within", "n", "verdict"),
    [(None, 300, "feasible"), ((0, 1000), 300, "undecided"), ((0, 1000), 3000, "feasible")],
)
def test_a_known_range_allows_for_an_outage_that_was_never_seen(within, n, verdict):
    problem = simopt.Problem(
        Batch(lambda x, rng, n: {"loss": rng.uniform(2, 4, n)}),
        {"stock": simopt.Integer(1, 1)},
        minimize=lambda x: 1,
        constraints=[MeanConstraint("loss", at_most=6, within=within)],
    )
    assert simopt.evaluate(problem, [1], n).verdict == verdict
    assert simopt.solve(problem, budget=n).verdict == verdict


@settings(max_examples=15)
@given(st.integers(4, 9), st.floats(0.3, 0.9))
def test_a_ranged_bound_holds_its_risk_exactly_on_the_worst_law(n, rate):
    """All the weight lies on the two ends of the range. Every sample is counted."""
    samples = np.array(list(itertools.product([0.0, 1.0], repeat=n)))
    chances = np.where(samples, rate, 1 - rate).prod(1)
    passing = [0.05 * capital(sample, 1, 0, rate, 0.05, n) >= 1 for sample in samples]
    assert chances @ passing <= 0.05


def test_a_value_outside_the_declared_range_is_an_error():
    problem = outage(MeanConstraint("loss", at_most=6, within=(0, 50)))
    with pytest.raises(simopt.SimoptError, match="within"):
        simopt.evaluate(problem, [0], 2000)


def test_failures_that_hide_the_worst_cases_count_against_a_design():
    """The model crashes on its worst days, and its own generator then gives another day."""
    own = np.random.default_rng(1)

    def day(x, rng):
        if (wait := own.random()) > 0.7 and not day.crashed:
            day.crashed = True
            raise RuntimeError("the queue overflowed")
        day.crashed = False
        return {"wait": 0.7 * own.random() if wait > 0.7 else wait}

    day.crashed = False
    limit = simopt.ProbabilityConstraint("wait", at_most=0.7, probability=0.9)
    problem = simopt.Problem(
        day,
        {"a": simopt.Integer(1, 1)},
        minimize=lambda x: 1,
        constraints=[limit],
        on_failure="retry",
    )
    result = simopt.solve(problem, budget=400)
    assert result.verdict != "feasible"
    assert any("the worst cases may be missing" in note for note in result.notes)
