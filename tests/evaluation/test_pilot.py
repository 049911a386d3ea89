import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import simopt


def noisy(x, rng):
    return {"a": rng.normal(100, 10), "b": rng.normal(0, 1), "c": rng.lognormal(), "d": 0.0}


PROBLEM = simopt.Problem(noisy, {"x": simopt.Real(0, 1)}, minimize="a")


def test_the_count_is_the_papers_formula_with_the_two_sided_quantile():
    pilot = simopt.pilot(PROBLEM, accuracy={"a": (1, 0.8), "b": 0.5})
    a, b = pilot.responses["a"], pilot.responses["b"]
    assert a.std == pytest.approx(10, rel=4 / math.sqrt(2 * 1000))
    assert a.needed == math.ceil((norm.ppf(0.9) * a.std) ** 2)
    assert b.needed == math.ceil((norm.ppf(0.975) * b.std / 0.5) ** 2)
    assert pilot.needed == a.needed > b.needed
    assert pilot.overall_confidence == pytest.approx(0.75)
    assert b.attained > 0.999 and pilot.overall_attained == pytest.approx(0.8, abs=0.005)
    assert not pilot.warnings


def test_a_relative_accuracy_is_met_as_often_as_promised():
    n = simopt.pilot(PROBLEM, n=4000, accuracy={"a": ("1%", 0.9)}).needed
    means = np.random.default_rng(1).normal(100, 10, (2000, n)).mean(1)
    assert np.mean(abs(means - 100) <= 1) == pytest.approx(0.9, abs=0.03)


def test_an_overall_confidence_is_shared_out():
    pilot = simopt.pilot(PROBLEM, n=20, accuracy={"a": (1, 0.96), "b": 1, "c": 1}, overall=0.9)
    assert pilot.to_frame()["confidence"].tolist() == pytest.approx([0.96, 0.97, 0.97])


@pytest.mark.parametrize(
    ("accuracy", "warning"),
    [({"c": 1}, "skewed"), ({"d": 1}, "did not vary"), ({"b": "9%"}, "be 0"), ({"a": 9}, "wider")],
)
def test_doubtful_counts_carry_a_warning(accuracy, warning):
    assert warning in " ".join(simopt.pilot(PROBLEM, n=400, accuracy=accuracy).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"accuracy": {"aa": 1}}, "did you mean 'a'"),
        ({"accuracy": {"a": 0}}, "above 0"),
        ({"accuracy": {"a": "x%"}}, "not a percentage"),
        ({"accuracy": {"a": (1, 95)}}, "between 0 and 1"),
        ({"accuracy": {"a": 1e-300}}, "would take over"),
        ({"accuracy": {"a": (1, 0.8), "b": 1}, "overall": 0.9}, "at most 0.8 overall"),
        ({"confidence": 0.9, "overall": 0.9}, "not both"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.pilot(PROBLEM, n=10, **options)


def test_the_command_takes_the_papers_accuracies(cli):
    wanted = ["--accuracy", "delay=48@80%", "--accuracy", "missions=2"]
    code, out, _ = cli("pilot", "launch_fleet", *wanted, "-n", 100, "--json")
    assert code == 0 and json.loads(out)["overall_confidence"] == 0.75
