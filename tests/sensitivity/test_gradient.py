import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt import Real
from simopt.search import Space, harmonic
from simopt.sensitivity import gradient

DIFFERENCES = ["finite_difference", "simultaneous_perturbation", "harmonic"]


def agrees(estimate, exact, precision):
    return abs(estimate.mean - exact) < 4 * estimate.stderr < 4 * precision * abs(exact)


def product(x, rng):
    return x["a"] ** 2 * x["b"] * rng.exponential()


PRODUCT = simopt.Problem(product, {"a": Real(0.1, 10, 2), "b": Real(1e-9, 1e-3, 3e-6)})


def test_score_function_and_hessian():
    run = gradient("reliability", response="lifetime", hessian=True, n=200_000)
    assert agrees(run.gradient["rate"], -3, 0.01)
    assert agrees(run.hessian["rate", "rate"], 12, 0.03)
    assert run.elasticities["rate"] == pytest.approx(-1, abs=0.02)


def test_centring_cuts_the_standard_deviation():
    n = 400_000
    for centred, deviation in ((False, 11.4), (True, 7.7)):
        run = gradient("reliability", response="lifetime", centred=centred, n=n)
        assert run.gradient["rate"].stderr * math.sqrt(n) == pytest.approx(deviation, rel=0.06)


def test_the_objective_includes_its_known_term():
    run = gradient("reliability", hessian=True, n=200_000)
    assert agrees(run.gradient["rate"], -3 + 0.3 / 0.5**3, 0.05)
    assert agrees(run.hessian["rate", "rate"], 12 - 0.9 / 0.5**4, 0.15)


@pytest.mark.parametrize(
    ("problem", "x", "response", "method", "exact"),
    [
        ("queue_drain", 2, "cost", "score", -6.25),
        ("mm1", 3, "in_system", "score", -0.25),
        ("newsvendor", 0.1, None, "pathwise", 8 * 1.01**-20 - 4),
    ],
)
def test_declared_gradients(problem, x, response, method, exact):
    run = gradient(problem, x, response=response, n=20_000)
    (slope,) = run.gradient.values()
    assert run.method == method
    assert agrees(slope, exact, 0.06)


def test_an_uncontrollable_input_falls_back_on_differences():
    run = gradient("mm1", 3, response="in_system", inputs=["arrival_rate"], n=4000)
    assert run.method == "finite_difference"
    assert agrees(run.gradient["arrival_rate"], 3 / 4, 0.05)


@pytest.mark.parametrize("method", DIFFERENCES)
def test_differences_in_any_units(method):
    run = gradient(PRODUCT, method=method, n=2000)
    assert agrees(run.gradient["a"], 12e-6, 0.05)
    assert agrees(run.gradient["b"], 4, 0.1)


def test_harmonic_analysis_beats_differences_on_independent_streams():
    variables = {name: Real(1, 3) for name in "abcdefgh"}
    problem = simopt.Problem(lambda x, rng: sum(x.values()) + rng.normal(), variables)
    waves, steps = (
        gradient(problem, method=method, n=300, common_random_numbers=False).gradient["c"]
        for method in ("harmonic", "finite_difference")
    )
    assert agrees(waves, 1, 0.15)
    assert waves.stderr == pytest.approx(steps.stderr / 2, rel=0.2)  # √(2/dimension)


@given(st.integers(1, 6), st.integers(0, 1000))
def test_the_harmonic_stencil_is_exact_on_quadratics(dimension, seed):
    rng, no = np.random.default_rng(seed), np.zeros(dimension, bool)
    slope, bend = rng.normal(size=dimension), rng.normal(size=(dimension, dimension))
    space, x = (
        Space(np.full(dimension, -9.0), np.full(dimension, 9.0), no, no),
        rng.random(dimension),
    )
    stencil = harmonic(space, x, rng.uniform(0.1, 2, dimension))
    values = [slope @ point + point @ bend @ point for point in stencil.points]
    assert stencil.gradient(values) == pytest.approx(slope + (bend + bend.T) @ x, abs=1e-9)


def test_forbidden_points_are_never_simulated():
    seen = []

    def model(x, rng):
        seen.append((x["a"], x["k"]))
        return 3 * x["a"] + x["k"] ** 2

    rule = simopt.DeterministicConstraint(lambda x: x["a"] <= 2)
    problem = simopt.Problem(
        model, {"a": Real(0, 4), "k": simopt.Integer(1, 3, 3)}, constraints=rule
    )
    run = gradient(problem, n=4)
    assert [slope.mean for slope in run.gradient.values()] == pytest.approx([3, 5])
    assert np.max(seen, axis=0).tolist() == [2, 3]
    assert run.replications == len(seen)
    assert "one-sided" in str(run)


def test_a_step_that_few_replications_feel_is_reported():
    problem = simopt.Problem(lambda x, rng: rng.normal(x["a"]) > 0, {"a": Real(-5, 5)})
    assert "felt the step" in str(gradient(problem, step=1e-6, n=200))
    assert agrees(gradient(problem, n=3000).gradient["a"], 1 / math.sqrt(2 * math.pi), 0.2)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (PRODUCT, {"method": "score"}, "must declare gradients=simopt.Score"),
        (PRODUCT, {"hessian": True}, "must declare gradients=simopt.Score"),
        ("reliability", {"method": "pathwise"}, "must declare gradients=simopt.Pathwise"),
        ("queue_drain", {"hessian": True}, "curvature"),
        ("mm1", {"method": "score", "inputs": ["arrival_rate"]}, "variables only"),
        ("reliability", {"response": "lifetim"}, "did you mean 'lifetime'"),
        (PRODUCT, {"inputs": ["c"]}, "unknown input"),
        (PRODUCT, {"step": -1}, "above 0"),
        (PRODUCT, {"n": 10**12}, "at most"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(simopt.InputError, match=message):
        gradient(problem, **options)


def test_rounding_error_is_no_slope():
    problem = simopt.Problem(lambda x, rng: (x["a"] - 1) ** 2 + rng.normal(), {"a": Real(-5, 5)})
    slope = gradient(problem, 1).gradient["a"]
    assert slope.low <= 0 <= slope.high


def test_the_step_grows_where_the_model_ignores_its_generator():
    own = np.random.default_rng(0)
    problem = simopt.Problem(lambda x, _: x["a"] ** 2 + own.normal(), {"a": Real(0, 5)})
    slope = gradient(problem, 1).gradient["a"]
    assert slope.stderr == pytest.approx(math.sqrt(2 / 1000) / 0.2, rel=0.1)
    assert abs(slope.mean - 2) < 4 * slope.stderr
