import math
import pickle

import numpy as np
import pytest

import simopt
from simopt import Real
from simopt.sensitivity import GoalNotReached, taguchi_loss


def seek(function, bounds, target, n=400, **options):
    def model(x, rng):
        return function(x["a"], rng)

    return simopt.seek(model, target, variables={"a": Real(*bounds)}, n=n, **options)


def test_arshams_example():
    goal = simopt.seek("reliability", {"lifetime": 2.0}, seed=1, confidence=0.9)
    low, high = goal.intervals["rate"]
    assert low < 0.375 < high
    assert (high - low) / 2 == pytest.approx(0.0046, rel=0.05)
    for j, row in enumerate(goal.iterations[:3], start=1):
        newton = (2 - row["mean lifetime"]) / row["d(lifetime)/d(rate)"]
        assert row["step in rate"] == pytest.approx(9 / (9 + j) * newton)
    loss = goal.losses["lifetime"]
    assert abs(loss.mean - 5 / 16 / 0.375**2) < 4 * loss.stderr


@pytest.mark.parametrize(
    ("function", "bounds", "target", "root", "width"),
    [
        (lambda a, rng: rng.exponential(1 / a), (1e-9, 1e6), 1e4, 1e-4, 5e-5),
        (lambda a, rng: rng.exponential(a), (0, 1e9), 0.01, 0.01, 0.005),
        (lambda a, rng: 1e9 + a - 1e6 + rng.normal(), (1e6, 1e6 + 10), 1e9 + 2, 1e6 + 2, 0.5),
        (lambda a, rng: math.exp(a) * rng.exponential(), (-50, 100, 90), 1, 0, 0.5),
        (lambda a, rng: rng.normal(a) > 0, (-1000, 3000), 0.5, 0, 0.7),
        (lambda a, rng: np.cbrt(a) + rng.normal(), (-10, 10, 1), 0, 0, 0.1),
        (lambda a, rng: a**3 + rng.normal(), (-10, 10, 1), 0, 0, 1.5),
        (lambda a, rng: max(a, 0) ** 2 + rng.normal(), (-90, 10), 4, 2, 0.2),
    ],
)
def test_plain_functions_in_any_units(function, bounds, target, root, width):
    low, high = seek(function, bounds, target, confidence=0.999).intervals["a"]
    assert low <= root <= high < low + width


@pytest.mark.parametrize(
    ("function", "root"),
    [(np.cbrt, 0), (lambda a: a**3, 0), (lambda a: a * abs(a) - 2, math.sqrt(2))],
)
def test_functions_without_noise(function, root):
    low, high = seek(lambda a, rng: function(a), (-10, 10, 1), 0, n=4).intervals["a"]
    assert low <= root <= high < low + 1e-5


@pytest.mark.parametrize(
    ("function", "bounds", "target", "reason"),
    [
        (lambda a, rng: rng.exponential(1 / a), (1, 10), 5, "out_of_reach"),
        (lambda a, rng: a * a + rng.normal(), (-3, 3, 1), -1, "out_of_reach"),
        (lambda a, rng: rng.normal(), (0, 1), 1, "flat"),
        (lambda a, rng: rng.normal(), (0, 1), 0, "flat"),
        (lambda a, rng: 1.0, (0, 1), 1, "flat"),
        (lambda a, rng: rng.normal(a) > 0, (-100, 300), 0, "flat"),
        (lambda a, rng: math.floor(a) + rng.normal(), (0, 100), 3.5, "jump"),
    ],
)
def test_no_confident_wrong_number(function, bounds, target, reason):
    with pytest.raises(GoalNotReached) as caught:
        seek(function, bounds, target, n=200)
    assert pickle.loads(pickle.dumps(caught.value)).reason == reason
    assert caught.value.iterations


def test_too_few_iterations_are_reported():
    with pytest.raises(GoalNotReached, match="did not converge"):
        simopt.seek("reliability", {"lifetime": 2}, tolerance=1e-12, max_iterations=2, n=1000)


def pair(x, rng):
    a, b = x["a"], x["b"]
    return {"p": a * b * rng.exponential(), "q": rng.normal(a / b, 1e-4), "r": math.log(a * b)}


PAIR = simopt.Problem(pair, {"a": Real(0.1, 10), "b": Real(1e3, 1e5)})


def test_two_targets():
    goal = simopt.seek(PAIR, {"p": 2e4, "q": 2e-4}, n=500, confidence=0.999)
    for name, root in (("a", 2), ("b", 1e4)):
        low, high = goal.intervals[name]
        assert 0.7 * root < low < root < high < 1.3 * root


def test_targets_that_move_together():
    with pytest.raises(GoalNotReached):
        simopt.seek(PAIR, {"p": 2e4, "r": math.log(2e4)}, n=100)


def test_one_input_of_two_and_an_uncontrollable_one():
    goal = simopt.seek(PAIR, {"r": math.log(3e4)}, {"b": 1e4}, inputs=["a"], n=4)
    assert goal.x == pytest.approx({"a": 3, "b": 1e4})
    goal = simopt.seek("mm1", {"in_system": 1}, 3, inputs=["arrival_rate"], n=500, confidence=0.999)
    low, high = goal.intervals["arrival_rate"]
    assert 1.4 < low < 1.5 < high < 1.6


def test_a_deterministic_constraint_is_a_limit():
    def model(x, rng):
        assert x["a"] <= 6
        return rng.normal(x["a"])

    rule = simopt.DeterministicConstraint(lambda x: x["a"] <= 6)
    with pytest.raises(GoalNotReached, match="out of reach"):
        simopt.seek(simopt.Problem(model, {"a": Real(0, 10)}, constraints=rule), 8, n=50)


@pytest.mark.parametrize(
    ("problem", "targets", "message"),
    [
        (PAIR, {"p": 1}, "as many inputs as targets"),
        (PAIR, 1, "say which response"),
        (pair, {"p": 1}, "needs variables"),
        ("reliability", {"lifetime": math.nan}, "finite"),
        (simopt.Problem(lambda x, rng: 1, {"k": simopt.Integer(1, 9)}), 1, "Integer"),
    ],
)
def test_mistakes(problem, targets, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.seek(problem, targets)


def test_taguchi_loss_is_bias_squared_plus_variance():
    sample = np.array([1.0, 2, 4, 9])
    loss = taguchi_loss(sample, 3, coefficient=2.5)
    assert loss.mean == pytest.approx(2.5 * ((sample.mean() - 3) ** 2 + sample.var()))


def test_an_interval_stops_where_the_target_is_plainly_missed():
    goal = seek(lambda a, rng: math.exp(-3 * a) + 0.1 * rng.normal(), (-5, 5, 1), 0, n=300)
    low, high = goal.intervals["a"]
    assert 1 < math.exp(-3 * low) / goal.responses["value"].stderr < 4
    assert high == 5 and "may be out of reach" in goal.notes[0]


def test_a_step_to_where_the_model_fails_is_shortened_and_reported():
    goal = seek(lambda a, rng: math.log(a), (-5, 5, 1), -3)
    assert goal.x["a"] == pytest.approx(math.exp(-3))
    assert "ValueError" in goal.notes[0]


def test_one_number_cannot_meet_two_targets():
    with pytest.raises(simopt.InputError, match="return a dict"):
        seek(lambda a, rng: a, (0, 5), {"wait": 1, "idle": 2})
