"""Ratios, quantiles, tail means and bands, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, Problem, Quantile, Ratio, Real, TailMean
from simopt._evaluation.estimates import checks_of, objective_of
from simopt._modelling import formulate
from simopt._runtime import Sampler
from simopt.stats._ratio import ratio_bound

A = {"a": Real(0, 10)}
TAIL = stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
"""The mean of a standard normal's highest tenth."""


def day(x, rng):
    """Busy days have long waits, so the mean of daily means is not the mean wait: 3 / (1 + a)."""
    served = rng.poisson(2)
    return {"wait": served * rng.gamma(served) / (1 + x["a"]), "served": served}


def sample_of(problem, n, seed=0):
    return Sampler(formulate(problem), (seed, 1), n).draw(np.array([[0.0]]), 0, n)[0]


def test_the_bound_on_a_ratio_is_a_root_of_fiellers_quadratic():
    rng = np.random.default_rng(0)
    below = rng.normal(5, 2, 30)
    above = 3 * below + rng.normal(0, 4, 30)
    (aa, ab), (_, bb) = np.cov(above, below) * stats.t.ppf(0.95, 29) ** 2 / 30
    a, b = above.mean(), below.mean()
    roots = sorted(np.roots([b * b - bb, -2 * (a * b - ab), a * a - aa]))
    assert [ratio_bound(above, below, s, 0.05, "t") for s in ("lower", "upper")] == pytest.approx(
        roots
    )
    assert ratio_bound(above, below - b + 0.01, "upper", 0.05, "t") == math.inf


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (Ratio("total", "count"), 3.0),
        (Quantile("y", 0.9), math.log(10)),
        (TailMean("y", 0.9), 1 + math.log(10)),
        (TailMean("y", 0.1), 1 + 9 * math.log(0.9)),
    ],
    ids=str,
)
def test_intervals_cover_and_are_no_wider_than_they_need_be(measure, truth):
    rng, runs = np.random.default_rng(1), 400
    found = []
    for _ in range(runs):
        count, y = rng.poisson(2, 300).astype(float), rng.exponential(1, 300)
        found.append(measure._estimate({"y": y, "count": count, "total": count**2 * y}, 0.9))
    covered = np.mean([e.low <= truth <= e.high for e in found])
    assert 0.9 - 3 * math.sqrt(0.09 / runs) < covered < 0.97
    spread = np.std([e.mean for e in found])
    assert np.mean([e.stderr for e in found]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("n", [1, 5, 40, 5000])
def test_a_quantiles_interval_lies_between_the_exact_order_statistics(n):
    found = Quantile("y", 0.9)._estimate({"y": np.arange(1.0, n + 1)}, 0.95)
    low, high = stats.quantile_test(np.arange(1.0, n + 1), p=0.9).confidence_interval(0.95)
    assert found.low == np.nan_to_num(low, nan=-math.inf)
    assert found.high == np.nan_to_num(high, nan=math.inf)


def test_a_limit_on_a_ratio_is_reported_in_its_units_and_keeps_its_risk():
    limit = MeanConstraint(Ratio("wait", "served"), at_most=3, risk=0.1)
    problem = Problem(day, A, minimize=Ratio("wait", "served"), constraints=[limit])
    checks = [checks_of(formulate(problem), sample_of(problem, 100, s))[0] for s in range(300)]
    assert 0.04 < np.mean([check.verdict == "feasible" for check in checks]) < 0.15
    assert all((check.bound <= 3) == (check.verdict == "feasible") for check in checks)
    seen = simopt.evaluate(problem, [0], n=20_000)
    assert seen.constraints[0].estimate == pytest.approx(seen.objective.mean)
    assert abs(seen.objective.mean - 3) < 4 * seen.objective.stderr < 0.1


def test_outputs_are_kept_through_head_and_joined():
    problem = Problem(day, A, minimize=Quantile("wait", 0.8), known_term=lambda x: 100)
    sampler = Sampler(formulate(problem), (0, 1), 100)
    sampler.others = True
    first, later = (sampler.draw(np.zeros((1, 1)), start, 30)[0] for start in (0, 30))
    joined = first.joined(later).head(50)
    assert set(joined.outputs) == {"wait", "served"}
    waits = sample_of(problem, 50).outputs["wait"]
    expected = 100 + np.quantile(waits, 0.8, method="median_unbiased")
    assert objective_of(formulate(problem), joined).mean == pytest.approx(expected)


def hedge(x, rng):
    """The mean is least at a = 10, and mean + z·deviation at a = 1/z."""
    return {"loss": -x["a"] + (1 + x["a"] ** 2) / 2 * rng.standard_normal()}


@pytest.mark.parametrize("solver", ["auto", "nelder_mead", "spsa"])
@pytest.mark.parametrize(
    ("measure", "z"), [(Quantile("loss", 0.9), 1.2816), (TailMean("loss", 0.9), TAIL)], ids=str
)
def test_a_tail_is_minimized_and_not_the_mean(solver, measure, z):
    def truth(a):
        return -a + z * (1 + a * a) / 2

    problem = Problem(hedge, {"a": Real(0, 4, start=3)}, minimize=measure)
    result = simopt.solve(problem, solver, budget=6000)
    assert truth(result.x["a"]) < truth(1 / z) + 0.05
    assert result.objective.low < truth(result.x["a"]) < result.objective.high
    assert 5000 < result.replications <= 6000


@pytest.mark.parametrize("solver", ["auto", "nelder_mead"])
def test_a_ratio_is_minimized_where_the_denominator_moves_and_is_often_zero(solver):
    def renewal(x, rng):
        return {"cost": 4 + x["a"] ** 2, "served": rng.poisson(x["a"])}

    problem = Problem(renewal, {"a": Real(0.2, 10)}, minimize=Ratio("cost", "served"))
    a = simopt.solve(problem, solver, budget=4000).x["a"]
    assert (4 + a * a) / a < 4.2


@pytest.mark.parametrize(
    ("limit", "least"),
    [
        (MeanConstraint(Ratio("wait", "served"), at_most=0.5), 5.0),
        (MeanConstraint(Quantile("y", 0.9), at_most=0), 1.2816),
        (MeanConstraint(Quantile("z", 0.1), at_least=0), 1.2816),
        (MeanConstraint(TailMean("y", 0.9), at_most=0), TAIL),
        (ProbabilityConstraint("z", at_least=1, at_most=6, probability=0.9), 2.282),
    ],
    ids=lambda item: getattr(item, "name", ""),
)
def test_the_cheapest_design_under_each_kind_of_limit(limit, least):
    def model(x, rng):
        z = rng.normal(x["a"])
        return day(x, rng) | {"y": -z, "z": z}

    problem = Problem(model, A, minimize=lambda x: x["a"], constraints=[limit])
    result = simopt.solve(problem, budget=4000, seed=1)
    assert result.verdict == "feasible"
    assert least <= result.x["a"] < 1.35 * least


def test_a_band_is_one_chance_and_not_two():
    def verdict(*limits):
        problem = Problem(lambda x, rng: rng.normal(), A, constraints=limits)
        return simopt.evaluate(problem, n=5000).verdict

    ends = {"at_least": -1.44, "at_most": 1.44}  # 7.5% lies beyond each
    apart = [ProbabilityConstraint("value", probability=0.9, **{k: v}) for k, v in ends.items()]
    assert verdict(*apart) == "feasible"
    assert verdict(ProbabilityConstraint("value", probability=0.9, **ends)) == "infeasible"


def test_a_tail_that_was_hardly_seen_and_a_ratio_of_nothing_prove_nothing():
    for measure in (TailMean("y", 0.99), Ratio("none", "none")):
        problem = Problem(
            lambda x, rng: {"y": rng.random(), "none": 0},
            A,
            minimize="y",
            constraints=[MeanConstraint(measure, at_most=9)],
        )
        assert simopt.evaluate(problem, n=200).verdict == "undecided"


def test_nan_shows_the_ratio_to_write_unless_the_response_is_not_used():
    def model(x, rng):
        return {"mean_wait": math.nan if rng.random() < 0.3 else 1.0, "cost": 1.0}

    with pytest.raises(simopt.SimulationError, match=r'Ratio\("total_wait", "count"\)'):
        simopt.evaluate(Problem(model, A, minimize="mean_wait"))
    seen = simopt.evaluate(Problem(model, A, minimize="cost"))
    assert list(seen.responses) == ["cost"]
    assert "Left out, as not a finite number in every replication: mean_wait" in str(seen)


def test_a_series_and_a_row_of_a_table_are_responses():
    def outcome(wrap):
        problem = Problem(lambda x, rng: wrap(day(x, rng) | {"tag": "a"}), A, minimize="wait")
        return simopt.evaluate(problem, n=20).responses

    assert outcome(dict) == outcome(pd.Series) == outcome(lambda row: pd.DataFrame([row]))
    with pytest.raises(simopt.SimulationError, match="a table of 2 rows"):
        outcome(lambda row: pd.DataFrame([row, row]))


def test_a_value_outside_its_declared_range_is_an_error():
    limit = MeanConstraint("served", at_most=3, within=[0, 4])
    with pytest.raises(simopt.SimulationError, match=r"for 'served', outside .*within=\(0, 4\)"):
        simopt.evaluate(Problem(day, A, minimize="wait", constraints=[limit]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Ratio("late", 3), "needs a response's name"),
        (lambda: Quantile("wait", 90), "between 0 and 1"),
        (lambda: ProbabilityConstraint(Ratio("a", "b"), at_most=1, probability=0.9), "MeanConstr"),
        (lambda: ProbabilityConstraint("t", at_least=2, at_most=1, probability=0.9), "is above"),
        (lambda: MeanConstraint("a", at_most=1, within=5), "a lowest and a highest"),
        (lambda: MeanConstraint("a", at_most=1, within=(5, 0)), "lowest value first"),
        (lambda: MeanConstraint("a", at_most=9, within=(0, 5)), "lies outside"),
        (lambda: MeanConstraint(Ratio("a", "b"), at_most=1, within=(0, 5)), "one response"),
    ],
)
def test_a_wrong_declaration_is_explained(build, message):
    with pytest.raises(simopt.InputError, match=message):
        build()
