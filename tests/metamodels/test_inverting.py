"""Inverse queries and folds, on maps whose inverses are known."""

from dataclasses import replace

import numpy as np
import pytest

from simopt import (
    Choice,
    DeterministicConstraint,
    InputError,
    Integer,
    MeanConstraint,
    Problem,
    Real,
)
from simopt.metamodels import design, find_fold, invert

TARGETS = {"weight": 6, "sag": 100 / 54}
"""Those of w = 2, h = 3."""


@pytest.fixture(scope="module")
def runs(beam):
    return design(beam, points=20, seed=1)


def mapped(**responses):
    square = design(2, "factorial", levels=5)
    return square.with_responses({name: f(*square.x.T) for name, f in responses.items()})


def test_a_plain_function_is_inverted_and_every_replication_is_counted(beam):
    calls = []

    def counted(x, rng):
        calls.append(x)
        return beam.simulation(x, rng)

    answer = invert(counted, TARGETS, variables=beam.variables, seed=1)
    assert answer.x == pytest.approx({"w": 2, "h": 3}, rel=0.01)
    assert (answer.verdict, answer.findings) == ("met", {})
    assert answer.replications == len(calls)
    assert len(answer.design) <= 30
    assert answer.inverse.predict(TARGETS) == pytest.approx({"w": 2, "h": 3}, rel=0.02)


def test_the_check_catches_a_rough_fit_and_goal_seeking_mends_it(runs):
    options = {"model": "linear", "box_cox": "none", "tolerance": 0.01}
    rough, refined = (invert(runs, TARGETS, refine=n, **options) for n in (0, 100))
    assert (rough.verdict, refined.verdict) == ("missed", "met")
    assert "goal seeking" in rough.findings["check"]
    assert refined.method == "goal seeking"
    assert refined.x == pytest.approx({"w": 2, "h": 3}, rel=0.005)


def test_errors_include_the_noise_that_common_random_numbers_hide():
    answer = invert(lambda x, rng: x["a"] + rng.normal(), {"value": 1}, variables={"a": Real(0, 3)})
    assert answer.forward.errors["value"] < 1e-9
    assert answer.errors["value"] == pytest.approx(20**-0.5, rel=0.5)
    assert answer.check.responses["value"].mean != pytest.approx(answer.predicted["value"])
    assert answer.verdict != "met"


@pytest.mark.parametrize(
    ("targets", "reason"),
    [({"weight": 30, "sag": 0.5}, "weight runs only"), ({"weight": 3, "sag": 0.5}, "not together")],
)
def test_a_target_out_of_reach(runs, targets, reason):
    answer = invert(runs, targets)
    assert reason in answer.findings["unreachable"]
    assert answer.verdict == "missed"


def test_fewer_targets_give_the_design_nearest_the_start(runs):
    answer = invert(runs, {"weight": 6})
    w = np.linspace(1.2, 3, 2000)
    nearest = w[np.argmin((w - 2) ** 2 + ((6 / w - 3.5) / 1.5) ** 2)]
    assert list(answer.findings) == ["fewer_responses"]
    assert answer.x == pytest.approx({"w": nearest, "h": 6 / nearest}, rel=0.01)
    assert invert(runs, {"weight": 6}, fixed={"w": 1.5}).x["h"] == pytest.approx(4, rel=0.01)


def test_goal_seeking_moves_the_input_that_matters():
    variables = dict.fromkeys(["idle", "a"], Real(0, 1))
    answer = invert(
        lambda x, rng: x["a"] ** 3, {"value": 0.3}, variables=variables, model="linear", refine=4
    )
    assert answer.method == "goal seeking"
    assert answer.x["a"] == pytest.approx(0.3 ** (1 / 3), abs=1e-3)


def test_more_targets_give_the_least_squares_compromise():
    plane = mapped(u=lambda a, b: a, v=lambda a, b: b, s=lambda a, b: a + b)
    answer = invert(plane, {"u": 0, "v": 0, "s": 0.6})
    assert {"more_responses", "unreachable"} <= set(answer.findings)
    assert answer.x == pytest.approx({"x1": 0.1, "x2": 0.1}, abs=1e-4)  # s has twice the range
    assert "unreachable" not in invert(plane, {"u": 0.2, "v": 0.4, "s": 0.6}).findings


def test_a_fold_is_found_and_both_answers_are_given():
    folded = mapped(u=lambda a, b: (a - 0.2) ** 2 + b / 2, v=lambda a, b: b)
    fold = find_fold(folded)
    assert fold.near["x1"] == pytest.approx(0.2, abs=0.1)
    assert (fold.positive, fold.negative) == pytest.approx((0.4, 0.6), abs=0.1)
    answer = invert(folded, {"u": 0.25, "v": 0})
    assert "fold" in answer.findings
    assert answer.inverse is None
    roots = sorted(x["x1"] for x in (answer.x, *answer.alternatives))
    assert roots == pytest.approx([-0.3, 0.7], abs=1e-3)


def test_neither_a_bend_nor_noise_is_called_a_fold():
    noise = 0.2 * np.random.default_rng(1).normal(size=(2, 25))
    bent = mapped(u=lambda a, b: np.exp(a) + noise[0], v=lambda a, b: b + a * a + noise[1])
    assert not find_fold(bent).folds


def test_responses_that_move_together_are_named():
    twins = mapped(u=lambda a, b: a + b, v=lambda a, b: 2 * (a + b))
    assert "dependent" in invert(twins, {"u": 0.5, "v": 1}).findings


def test_whole_numbers_and_choices():
    variables = {"n": Integer(1, 9), "k": Choice("once", "twice")}
    problem = Problem(lambda x, rng: x["n"] * (1 + (x["k"] == "twice")), variables)
    assert invert(problem, {"value": 8}, fixed={"k": "twice"}).x == {"n": 4, "k": "twice"}
    between = invert(problem, {"value": 4.5})
    assert between.verdict == "missed"
    assert "k=once" in between.findings["held"]
    assert "whole-number" in between.findings["check"]


def test_constraints_bind_the_answer_or_are_reported(beam):
    rules = [DeterministicConstraint(lambda x: x["w"] <= 1.5), MeanConstraint("sag", at_most=0.5)]
    answer = invert(replace(beam, constraints=rules), {"weight": 6})
    assert answer.x["w"] <= 1.5
    assert answer.verdict == "met"
    assert "constraints" in answer.findings


@pytest.mark.parametrize(
    ("targets", "options", "message"),
    [
        ({}, {}, "at least one target"),
        ({"u": "high"}, {}, "finite number"),
        ({"w": 1}, {}, "unknown response"),
        ({"u": 0}, {"refine": 10}, "needs a simulation"),
        ({"u": 0}, {"points": 10}, "use design"),
        ({"u": 0}, {"check": 1}, "2 or more"),
    ],
)
def test_mistakes_are_named(targets, options, message):
    with pytest.raises(InputError, match=message):
        invert(mapped(u=lambda a, b: a), targets, **options)
