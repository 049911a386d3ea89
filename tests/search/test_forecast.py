"""The model's forecast of a test, against the share of such tests that pass."""

import numpy as np
import pytest

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, Real
from simopt._ladder import Tester as Judge
from simopt._ladder.findings import _test_size
from simopt._model import Explorer, Forecast, Tuning
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt._verdicts import UNAUDITED

SIZE, STAKE, TESTS = 300, 0.7, 150


def pools(x, rng, n):
    """Two demands, each with its own stock."""
    short = [rng.gamma(9, 10, n) - x["a"], rng.gamma(16, 4, n) - x["b"]]
    return {"worst": np.maximum(*short), "short": np.maximum(short, 0).sum(0)}


@pytest.mark.parametrize(
    "limit",
    [
        ProbabilityConstraint("worst", at_most=0, probability=0.9),
        MeanConstraint("short", at_most=4),
        MeanConstraint("short", at_most=8, within=(0, 400)),
    ],
    ids=["chance", "skewed mean", "mean with a range"],
)
def test_the_forecast_is_the_share_of_tests_that_pass(limit):
    problem = simopt.Problem(
        simopt.Batch(pools),
        {"a": Real(0, 300, start=160), "b": Real(0, 300, start=110)},
        minimize=lambda x: x["a"] + x["b"],
        constraints=[limit],
    )
    search = Search(formulate(problem), 10**6, 1, 0)
    explorer = Explorer(search.run, search.start, Tuning())
    explorer.test_size = SIZE
    explorer.advance(1000)
    designs = explorer.region.centre * np.array([[0.95], [1.0], [1.06]])
    search.run.sample_blocks(designs, 3, 20_000)
    model = explorer.model()
    forecast = Forecast(model, search.run.limits)
    foreseen = forecast.chances(forecast.line(SIZE, STAKE), forecast.roots(model.levels(designs)))

    def passes(x, key):
        tester = Judge(search.sampler, (7, key))
        tester.begin(x, SIZE, STAKE)
        tester.advance()
        return tester.judge(UNAUDITED).verdict == "feasible"

    seen = [np.mean([passes(x, key) for key in range(TESTS)]) for x in designs]
    assert seen[2] - seen[0] > 0.4
    assert foreseen == pytest.approx(seen, abs=0.12)  # three standard errors


def test_the_size_of_a_further_test_counts_each_side_of_a_band_once():
    """At 0, 4.55% fall outside. A test against 7% then needs about 600 replications."""
    problem = simopt.Problem(
        simopt.Batch(lambda x, rng, n: {"error": rng.normal(x["bias"], 1, n)}),
        {"bias": Real(-1, 1)},
        minimize=lambda x: x["bias"],
        constraints=[ProbabilityConstraint("error", at_least=-2, at_most=2, probability=0.93)],
    )
    search = Search(formulate(problem), 10**6, 1, 0)
    explorer = Explorer(search.run, search.start, Tuning())
    search.run.sample_blocks(np.array([[-0.2], [0.0], [0.2]]), 3, 50_000)
    model = explorer.model()
    assert 450 < _test_size(model, Forecast(model, search.run.limits), np.zeros(1), 1000) < 900
