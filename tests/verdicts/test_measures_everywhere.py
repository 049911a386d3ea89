"""A ratio, quantile or tail mean stands wherever a response does."""

import math

import pytest

import simopt
from simopt import sensitivity

SHARE = simopt.Ratio("lost", "came")


def day(x, rng):
    """The ratio is demand/beds, and `lost` is exponential with a mean of ten times that."""
    return {"lost": rng.exponential(10 * x["demand"] / x["beds"]), "came": rng.uniform(9, 11)}


def ward(measure=SHARE):
    return simopt.Problem(
        day,
        {"beds": simopt.Real(1, 9, start=4)},
        uncontrollable={"demand": simopt.Uncontrollable(1.0)},
        minimize=lambda x: x["beds"],
        constraints=[simopt.MeanConstraint(measure, at_most=0.5)],
    )


@pytest.mark.parametrize(
    ("measure", "value"),
    [
        (SHARE, 0.25),
        (simopt.Quantile("lost", 0.9), 2.5 * math.log(10)),
        (simopt.TailMean("lost", 0.9), 2.5 * (1 + math.log(10))),
    ],
)
def test_what_a_limit_is_on_is_the_default_and_can_be_named(measure, value):
    problem, near = ward(measure), {"rel": 0.08}
    for response in (None, str(measure), measure):
        found = sensitivity.what_if(problem, {"demand": "+20%"}, response=response, n=3000)
        assert found.response == str(measure)
        assert found.scenarios[0].value.mean == pytest.approx(1.2 * value, **near)
    for accuracy in (None, {str(measure): 0.1}, {measure: 0.1}):
        (row,) = simopt.pilot(problem, n=3000, accuracy=accuracy).responses.values()
        assert (row.response, row.mean) == (str(measure), pytest.approx(value, **near))
    slope = sensitivity.gradient(problem, n=3000).gradient["beds"]
    assert slope.mean == pytest.approx(-value / 4, **near)
    assert simopt.seek(problem, {measure: 2 * value}).x["beds"] == pytest.approx(2, **near)


def test_a_pilot_sizes_a_ratio_that_the_problem_does_not_declare_by_its_own_spread():
    (row,) = simopt.pilot(ward("lost"), n=5000, accuracy={SHARE: 0.01}).responses.values()
    assert row.needed == pytest.approx((1.96 * 0.25 / 0.01) ** 2, rel=0.15)
