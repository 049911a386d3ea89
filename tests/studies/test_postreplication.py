"""Post-replication, against values worked out directly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt._modelling import formulate
from simopt.studies._postreplication import PostReplicator, at_checkpoints, contour

RANGE = {"a": simopt.Real(0, 10, start=2)}


def test_each_distinct_point_is_simulated_once_on_common_replications():
    seen = []

    def model(x, rng):
        seen.append(x["a"] + rng.normal())
        return seen[-1]

    limit = simopt.MeanConstraint("value", at_least=2)
    judge = PostReplicator(
        formulate(simopt.Problem(model, RANGE, maximize="value", constraints=[limit])), 0, 100
    )
    means, stderrs, deviations = judge(np.array([[1.0], [3.0], [1.0]]))
    judge(np.array([[3.0]]))
    assert len(seen) == 200
    at_one = np.array(min(seen[:100], seen[100:], key=sum))
    assert means[:, 0] == pytest.approx(at_one.mean() + np.array([0, 2, 0]))
    assert means[:, 1] == pytest.approx(2 - means[:, 0])
    assert stderrs == pytest.approx([at_one.std(ddof=1) / 10] * 3)
    assert means[0, 0] + deviations[0, 0] == pytest.approx(at_one.reshape(50, 2).mean(axis=1))


def test_a_point_is_judged_alike_in_any_company():
    problem = simopt.Problem(lambda x, rng: x["a"] * rng.exponential(), RANGE)
    alone = PostReplicator(formulate(problem), 3, 77)(np.array([[0.3]]))
    together = PostReplicator(formulate(problem), 3, 77)(np.array([[9.0], [0.3], [4.0]]))
    assert all(np.array_equal(a[0], b[1]) for a, b in zip(alone, together, strict=True))


def test_formulas_replace_simulation_and_a_broken_rule_is_never_simulated():
    problem = simopt.Problem(
        lambda x, rng: 1 / 0,
        RANGE,
        exact=lambda x: x["a"] ** 2,
        constraints=[
            simopt.ProbabilityConstraint(
                "value", at_most=1, probability=0.9, exact=lambda x: x["a"] / 4
            ),
            simopt.DeterministicConstraint(lambda x: x["a"] < 5),
        ],
    )
    means, stderrs, deviations = PostReplicator(formulate(problem), 0, 100)(
        np.array([[3.0], [6.0]])
    )
    assert means[0] == pytest.approx([9, 0.9 - 0.75])
    assert np.isnan(means[1]).all()
    assert (stderrs[0], deviations.shape) == (0, (2, 2, 1))


def test_a_share_equal_to_its_probability_is_feasible():
    calls = iter(range(200))
    limit = simopt.ProbabilityConstraint("value", at_most=189, probability=0.95)
    problem = simopt.Problem(lambda x, rng: next(calls), RANGE, constraints=[limit])
    assert PostReplicator(formulate(problem), 0, 200)(np.array([[1.0]])).means[0, 1] == 0


@given(st.lists(st.integers(0, 400), max_size=60), st.sampled_from([1, 2, 5, 10, 20]))
def test_the_recommendation_that_stands_at_each_checkpoint_is_judged(later, checkpoints):
    spent = np.array([0, *sorted(later)])
    judged = at_checkpoints(spent, 400, checkpoints).tolist()
    assert judged == sorted({0, *judged, len(spent) - 1})
    assert len(judged) <= checkpoints + 1
    for k in range(1, checkpoints + 1):
        mark = 400 * k * k // checkpoints**2
        assert max(i for i, s in enumerate(spent) if s <= mark) in judged


def test_a_contour_is_drawn_only_where_it_is_cheap():
    variables = {"a": simopt.Real(0, 1), "n": simopt.Integer(1, 3)}
    assert contour(formulate(simopt.Problem(lambda x, rng: 0, variables)), 0) is None
    grid = contour(
        formulate(
            simopt.Problem(lambda x, rng: 0, variables, exact=lambda x: x["a"] + 10 * x["n"])
        ),
        0,
    )
    assert grid.y == [1, 2, 3]
    assert np.allclose(grid.objective, np.add.outer(10 * np.array(grid.y), grid.x))


def test_post_replication_keeps_to_the_problems_failure_policy():
    calls = iter(range(1000))

    def flaky(x, rng):
        return x["a"] / (next(calls) % 3 > 0)

    retried = PostReplicator(
        formulate(simopt.Problem(flaky, RANGE, on_failure="retry", retries=9)), 0, 20
    )
    assert retried(np.array([[2.0], [3.0]])).means.tolist() == [[2], [3]]
    brittle = simopt.Problem(lambda x, rng: 1 / x["a"], RANGE, on_failure="infeasible")
    means = PostReplicator(formulate(brittle), 0, 20)(np.array([[0.0], [2.0]])).means
    assert np.array_equal(means, [[np.nan], [0.5]], equal_nan=True)
