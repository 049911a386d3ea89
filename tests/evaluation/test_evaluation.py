import tracemalloc

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt._evaluation import evaluate as evaluation

AXIS = {"a": simopt.Real(0, 10)}


def watched(*constraints):
    seen = []

    def model(x, rng):
        seen.append(1e6 + rng.exponential(x["a"]))
        return {"y": seen[-1], "twice": 2 * seen[-1]}

    problem = simopt.Problem(
        model, AXIS, maximize="y", known_term=lambda x: -x["a"], constraints=constraints
    )
    return problem, seen


def test_merged_blocks_give_the_statistics_of_the_whole_sample(monkeypatch):
    monkeypatch.setattr(evaluation, "BLOCK", 64)
    problem, seen = watched(
        simopt.MeanConstraint("y", at_most=1e6 + 3, bound="t", risk=0.1),
        simopt.ProbabilityConstraint("y", at_least=1e6 + 1, probability=0.5),
    )
    result = simopt.evaluate(problem, [2], 500, seed=1)
    y, (mean, chance) = np.array(seen[:500]) - 1e6, result.constraints
    assert (result.replications, result.repeated, len(seen)) == (500, 5, 505)
    assert result.objective.mean - 1e6 == pytest.approx(y.mean() - 2, abs=1e-8)
    assert result.responses["twice"].stderr == pytest.approx(2 * stats.sem(y))
    assert mean.bound - 1e6 == pytest.approx(stats.t.ppf(0.9, 499, y.mean(), stats.sem(y)))
    assert mean.skewness == pytest.approx(stats.skew(y, bias=False))
    exact = stats.binomtest(int((y >= 1).sum()), 500, alternative="greater").proportion_ci(0.95)
    assert chance.bound == pytest.approx(exact.low)


@pytest.mark.parametrize(
    ("limit", "verdict"), [(3, "feasible"), (2, "undecided"), (1, "infeasible")]
)
def test_verdicts(limit, verdict):
    problem, _ = watched(simopt.MeanConstraint("y", at_most=1e6 + limit))
    assert simopt.evaluate(problem, [2], 300, seed=1).verdict == verdict


def test_a_point_that_breaks_a_rule_is_not_simulated():
    problem, seen = watched(simopt.DeterministicConstraint(lambda x: x["a"] < 1, name="the cap"))
    result = simopt.evaluate(problem)
    assert (result.verdict, result.replications, seen) == ("infeasible", 0, [])
    assert "the cap" in str(result)


def test_one_replication_claims_no_precision():
    result = simopt.evaluate("san_deadlines", n=1)
    assert result.objective.high == np.inf and result.verdict == "undecided"


@pytest.mark.parametrize(
    ("name", "parameters"), [("san_deadlines", {}), ("launch_fleet", {"slots": 3})]
)
def test_threads_do_not_change_the_result(name, parameters):
    problem = simopt.get_problem(name, **parameters)
    results = [simopt.evaluate(problem, n=70_000, workers=k).to_dict() for k in (1, 2, 5)]
    assert results[0] == results[1] == results[2]


def test_memory_does_not_grow_with_the_replications():
    simopt.evaluate("newsvendor", n=2)
    tracemalloc.start()
    try:
        simopt.evaluate("newsvendor", n=3_000_000, workers=2)  # 24 MB, if they were kept
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("settings", [{"n": 0}, {"n": 2.5}, {"confidence": 95}, {"workers": 0}])
def test_wrong_settings_are_named(settings):
    with pytest.raises(simopt.InputError, match=f"^{next(iter(settings))} must"):
        simopt.evaluate("san", **settings)
