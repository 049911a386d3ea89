import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt.sensitivity import input_uncertainty, what_if


def scenario(rate, **options):
    run = what_if("reliability", {"rate": rate}, response="lifetime", **{"n": 100_000} | options)
    return run, run.scenarios[0]


@pytest.mark.parametrize(
    ("method", "exact", "runs"),
    [
        ("likelihood_ratio", 0.75 / 0.4, 1),
        ("plain_likelihood_ratio", 0.75 / 0.4, 1),
        ("exponential_tangent", 0.75 / 0.4, 1),
        ("taylor", 1.5 + 0.3, 1),
        ("quadratic_taylor", 1.5 + 0.3 + 0.06, 1),
        ("rerun", 0.75 / 0.4, 2),
    ],
)
def test_each_estimator(method, exact, runs):
    run, found = scenario("-20%", method=method)
    assert abs(found.value.mean - exact) < 4 * found.value.stderr < 0.04
    assert abs(found.change.mean - (exact - 1.5)) < 4 * found.change.stderr < 0.03
    assert run.replications // 100_000 == runs
    assert ("approximates" in str(run)) == ("taylor" in method or "tangent" in method)


def test_the_effective_size_follows_the_second_moment_of_the_weights():
    assert scenario(0.6)[1].effective_size / 1e5 == pytest.approx((0.35 / 0.36) ** 4, rel=0.01)


def test_interpolation_beats_either_anchor():
    found = scenario(0.5, method="interpolation", anchors={"rate": [0.45, 0.55]})[1].value
    assert abs(found.mean - 1.5) < 4 * found.stderr
    ends = [scenario(0.5, x=x, method="likelihood_ratio")[1].value.stderr for x in (0.45, 0.55)]
    assert found.stderr == pytest.approx(sum(error**-2 for error in ends) ** -0.5, rel=0.05)


@pytest.mark.parametrize("method", ["likelihood_ratio", "exponential_tangent"])
def test_a_response_that_depends_on_x_directly(method):
    run = what_if("queue_drain", {"service_rate": 2.02}, method=method, n=50_000)
    change = run.scenarios[0].change
    assert abs(change.mean - (5 * 1.505 / 1.02 - 7.5)) < 4 * change.stderr < 0.02


def test_collapsed_weights_are_flagged_or_rerun():
    run, found = scenario(0.15, method="likelihood_ratio", n=5000)
    assert found.collapsed and "Warning" in str(run)
    run, found = scenario(0.15, n=5000)
    assert found.method == "rerun" and not run.notes
    assert abs(found.value.mean - 5) < 4 * found.value.stderr


def grid(x, rng):
    return x["a"] * x["k"] + (x["mode"] == "on")


GRID = simopt.Problem(
    grid,
    {"a": simopt.Real(-9, 9, -2), "k": simopt.Integer(0, 20), "mode": simopt.Choice("off", "on")},
)


def test_every_combination_is_a_scenario():
    run = what_if(GRID, {"k": ["+10%", 3], "mode": ["off", "on"]}, n=4)
    assert [s.value.mean for s in run.scenarios] == [-22, -21, -6, -5]
    assert list(run.to_frame()["k"]) == [11, 11, 3, 3]


@given(st.text(max_size=6) | st.from_regex(r"[+-]\d{1,4}%", fullmatch=True))
def test_a_change_is_read_or_refused(text):
    try:
        value = what_if(GRID, {"a": text}, n=4).scenarios[0].x["a"]
    except simopt.InputError:
        return
    assert value == pytest.approx(-2 + 2 * float(text.strip()[:-1]) / 100)


@pytest.mark.parametrize(
    ("changes", "method", "message"),
    [
        ({"a": 1}, "likelihood_ratio", "from_inputs"),
        ({"a": 1}, "exponential_tangent", "simopt.Score"),
        ({"a": 1}, "interpolation", "two different anchors"),
        ({"mode": "on"}, "taylor", "Choice"),
        ({"a": 10}, "auto", "must lie from"),
        ({"a": "10%"}, "auto", r"such as \+10%"),
        ({"a": range(10**9)}, "auto", "at most"),
        ({}, "auto", "scenario"),
    ],
)
def test_refusals(changes, method, message):
    with pytest.raises(simopt.InputError, match=message):
        what_if(GRID, changes, method=method, n=4)


def test_input_uncertainty_follows_a_curved_response():
    run = input_uncertainty("mm1", {"arrival_rate": (0.7, 1.3)}, 3, response="in_system", n=3000)
    assert (run.value.low, run.value.high) == pytest.approx((0.7 / 2.3, 1.3 / 1.7), abs=0.015)
    assert run.inputs["arrival_rate"].share > 0.99


def test_input_errors_and_simulation_error_add_in_squares():
    problem = simopt.Problem(
        lambda x, rng: 3 * x["a"] - 2 * x["b"] + rng.normal(0, 5),
        {"a": simopt.Real(0, 10)},
        uncontrollable={"b": simopt.Uncontrollable(1)},
    )
    run = input_uncertainty(problem, {"a": 0.1, "b": 0.2}, n=100)
    assert run.value.stderr == pytest.approx(math.hypot(0.3, 0.4, run.simulated.stderr))
    assert run.inputs["b"].share / run.inputs["a"].share == pytest.approx(16 / 9)
