from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt.search import BudgetSpent

VARIABLES = {"a": simopt.Real(0, 10), "fixed": simopt.Real(2, 2), "k": simopt.Integer(-3, 3)}


def opened(budget=100, common=True, whole=False, **settings):
    """A run, and the list of its simulator calls as (x, uniform)."""
    calls = []

    def model(x, rng):
        calls.append((x, u := rng.random()))
        return {"y": x["a"] + x.get("load", 0) + u, "u": u, "slope": [1, 7, 0]}

    problem = simopt.Problem(model, VARIABLES, **{"minimize": "y"} | settings)
    search = Search(formulate(problem), budget, seed=1, common=common)
    return search if whole else search.run, calls


@dataclass(frozen=True)
class Script(simopt.Solver):
    steps: Any

    def search(self, run):
        self.steps(run)


points = st.tuples(st.sampled_from([-np.inf, -0.0, 0.0, 2.5, 99]), st.floats(-9, 9))
requests = st.tuples(st.lists(points, max_size=4, min_size=1), st.integers(1, 6), st.booleans())


@given(st.lists(requests, max_size=12), st.integers(0, 60))
def test_any_requests_keep_to_the_budget_the_box_and_the_lattice(asked, budget):
    run, calls = opened(budget)
    for rows, n, refresh in asked:
        if refresh:
            run.refresh()
        before = run.spent
        try:
            samples = run.sample_many(rows, n)
        except BudgetSpent:
            assert run.spent == before and len(rows) * n > run.remaining
            continue
        assert [s.x.tolist() for s in samples] == [
            [min(max(a, 0), 10), min(max(round(k), -3), 3)] for a, k in rows
        ]
        noise = np.array([s.values[0] - s.x[0] for s in samples])
        assert noise.shape == (len(rows), n) and np.ptp(noise, axis=0).max() < 1e-14
        assert [s.objective for s in samples] == [s.values[0].mean() for s in samples]
    assert run.spent == len(calls) <= budget
    assert len({(x["a"], x["k"], u) for x, u in calls}) == len(calls)  # nothing is bought twice
    assert all(x["fixed"] == 2 and type(x["k"]) is int for x, _ in calls)


def test_a_sample_grows_as_if_made_at_once_and_refresh_moves_past_all_of_it():
    run, calls = opened()
    for n in (2, 5, 3):
        run.sample([1, 0], n)
    whole = opened()[0].sample([1, 0], 7).values
    assert run.spent == 5 and np.array_equal(run.sample([1, 0], 5).values, whole[:, :5])
    run.refresh()
    assert np.array_equal(run.sample([1, 0], 2).values, whole[:, 5:]) and len(calls) == 7


def test_without_common_numbers_each_point_has_its_own():
    run, calls = opened(common=False)
    run.sample_many([[1, 0], [2, 0]], 3)
    assert len({u for _, u in calls}) == 6


def test_a_solver_sees_a_minimum_and_excesses():
    limits = [
        simopt.MeanConstraint("u", at_least=0.2),
        simopt.ProbabilityConstraint("u", at_most=0.5, probability=0.9),
    ]
    run, calls = opened(
        minimize=None, maximize="y", known_term=lambda x: 10 * x["k"], constraints=limits
    )
    sample = run.sample([1, 2], 30)
    u = np.array([u for _, u in calls])
    expected = np.array([-(1 + u + 20), 0.2 - u, 0.9 - (u <= 0.5)])
    np.testing.assert_allclose(sample.values, expected)
    np.testing.assert_allclose(sample.overshoot, [0.2 - u, u - 0.5])
    np.testing.assert_allclose(sample.stderrs, expected.std(axis=1, ddof=1) / np.sqrt(30))
    assert run.known([1, 2]) == -20 and run.probabilities == (None, 0.9)


def test_a_gradient_has_the_known_term_and_only_the_free_variables():
    run, _ = opened(
        minimize=None,
        maximize="y",
        known_term=lambda x: x["a"] ** 2 + 4 * x["k"],
        gradients=simopt.Pathwise({"y": "slope"}),
    )
    np.testing.assert_allclose(run.gradient([3, 3], 4).mean, [[-7, -4]], rtol=1e-6)
    assert run.spent == 4


def test_a_point_that_breaks_a_rule_is_never_simulated_or_recommended():
    run, calls = opened(constraints=simopt.DeterministicConstraint(lambda x: x["a"] <= 6))
    good, bad = run.sample_many([[6, 0], [7, 0]], 2)
    assert good.allowed and not bad.allowed and bad.objective == np.inf and len(calls) == 2
    run.recommend([7, 0])
    assert run.recommended.tolist() == [5, 0]
    assert 5.999 < run.pull_back([9, 0], run.start)[0] <= 6


def test_a_start_that_breaks_a_rule_is_moved():
    search, _ = opened(
        whole=True, constraints=simopt.DeterministicConstraint(lambda x: x["a"] < 0.1)
    )
    trace = search.conduct(Script(lambda run: run.sample(run.start)))
    assert trace.points[-1, 0] < 0.1 and trace.replications == 1 and "start" in trace.notes[0]


def test_the_history_has_each_change_with_the_replications_spent():
    def steps(run):
        for a, n in ((1, 3), (1, 4), (2, 2)):
            run.sample([a, 0], n)
            run.recommend([a, 0])
        run.recommend([3, 0.8])

    trace = opened(whole=True)[0].conduct(Script(steps))
    assert trace.spent.tolist() == [0, 3, 6]
    assert trace.points.tolist() == [[5, 2, 0], [1, 2, 0], [3, 2, 1]]
    assert (trace.distinct_points, trace.most_replications) == (2, 4)


def test_a_part_has_its_own_budget_setting_and_recommendations():
    def steps(part):
        while True:
            part.recommend(part.sample([part.spent, 1], 3).x)

    run, calls = opened(uncontrollable={"load": simopt.Uncontrollable(8, easy=4)})
    assert run.part(10, setting=0.25).delegate(Script(steps)).tolist() == [6, 1]
    assert run.spent == 9 and run.recommended.tolist() == [5, 0]
    run.sample([6, 1])
    assert [x["load"] for x, _ in calls] == [5] * 9 + [8]


def test_a_solver_that_asks_for_nothing_new_is_stopped():
    def steps(run):
        while True:
            run.sample(run.start)

    assert "kept asking" in opened(whole=True)[0].conduct(Script(steps)).stop_reason


@pytest.mark.parametrize(("x", "n"), [([np.nan, 0], 1), ([1, 2, 3], 1), ([1, 0], 0), ([1, 0], 1.5)])
def test_a_senseless_request_is_refused(x, n):
    with pytest.raises(simopt.InputError):
        opened()[0].sample(x, n)
