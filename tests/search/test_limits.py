"""The descent along stochastic limits, on problems whose answers are known."""

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, Real
from simopt._model import Explorer, Tuning
from simopt._model.opening import opening
from simopt._model.walls import walled_rows
from simopt._modelling import formulate
from simopt._runtime import Search


def test_a_chance_constraint_is_met_with_little_to_spare():
    problem = simopt.Problem(
        lambda x, rng: {"short": rng.normal(100, 10) - x["stock"]},
        {"stock": simopt.Real(0, 1000, start=500)},
        minimize=lambda x: x["stock"],
        constraints=[simopt.ProbabilityConstraint("short", at_most=0, probability=0.9)],
    )
    stocks = [simopt.solve(problem, budget=3000, seed=s, confirm=0).x["stock"] for s in range(8)]
    chances = stats.norm.cdf(stocks, 100, 10)
    assert (chances < 0.9).sum() <= 1  # at the stated 5% risk, two would be a 6% event
    assert chances.max() < 0.94


def test_it_confirms_a_fleet_near_the_best_known_cost():
    fleet = simopt.get_problem("launch_fleet")
    results = [simopt.solve(fleet, seed=seed) for seed in range(3)]
    assert {result.verdict for result in results} == {"feasible"}
    assert sorted(result.objective.mean for result in results)[1] <= 1.03 * fleet.optimum.value


def wait(x, rng):
    """A mean of at most 1 costs 9 at least, with a = 3 and b = 6."""
    return {"wait": (1 / x["a"] + 4 / x["b"]) * rng.gamma(16, 1 / 16)}


def with_penalty(x, rng):
    return {"wait": 1e10} if x["a"] < 2.5 else wait(x, rng)


def with_crash(x, rng):
    if x["a"] < 2.5:
        raise RuntimeError("the queue is unstable")
    return wait(x, rng)


def cheapest(model, constraints, high=50, **settings):
    problem = simopt.Problem(
        model,
        dict.fromkeys("ab", Real(0.5, high, start=30)),
        minimize=lambda x: x["a"] + x["b"],
        constraints=constraints,
        **settings,
    )
    result = simopt.solve(problem, budget=800, seed=1)
    assert result.verdict == "feasible"
    return result.x["a"], result.x["b"]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (wait, {}),
        (wait, {"high": 5e7}),
        (with_penalty, {}),
        (with_crash, {"on_failure": "infeasible"}),
    ],
    ids=["plain", "wide box", "penalty", "crash"],
)
def test_an_awkward_surface_does_not_make_the_design_dear(model, settings):
    a, b = cheapest(model, [MeanConstraint("wait", at_most=1)], **settings)
    assert 1 / a + 4 / b <= 1
    assert a + b < 1.15 * 9


def test_a_linear_rule_holds_all_along_the_descent():
    def watched(x, rng):
        assert x["a"] == pytest.approx(x["b"])
        return wait(x, rng)

    equal = simopt.LinearConstraint({"a": 1, "b": -1}, equal_to=0)
    a, _ = cheapest(watched, [MeanConstraint("wait", at_most=1), equal])
    assert 5 <= a < 5.5


def test_limits_that_face_each_other_are_both_met():
    limits = [MeanConstraint("wait", at_most=1), MeanConstraint("wait", at_least=0.8)]
    a, b = cheapest(wait, limits)
    assert 0.8 <= 1 / a + 4 / b <= 1
    assert a + b < 1.15 * 9


def test_a_band_is_followed_to_its_cheap_end():
    """Nine in ten lie within 1.5 of 20 where a + 2b is within 0.85 of it."""
    band = ProbabilityConstraint("heat", at_least=18.5, at_most=21.5, probability=0.9)
    a, b = cheapest(lambda x, rng: {"heat": x["a"] + 2 * x["b"] + 0.5 * rng.normal()}, [band])
    assert np.diff(stats.norm.cdf([18.5, 21.5], a + 2 * b, 0.5)) >= 0.9
    assert a + b < 1.15 * 9.82


def test_a_design_that_never_fails_is_not_taken_to_be_at_its_limit():
    """Its misfit is far below the 1.96 that is allowed, so its near misses are not near."""
    problem = simopt.Problem(
        lambda x, rng: {"misfit": abs(rng.normal(0, x["tolerance"]))},
        {"tolerance": Real(0.01, 5, start=0.05)},
        minimize=lambda x: 1 / x["tolerance"],
        constraints=[ProbabilityConstraint("misfit", at_most=1.96, probability=0.95)],
    )
    search = Search(formulate(problem), 200, 1, 0)
    explorer = Explorer(search.run, search.start, Tuning())
    explorer.advance(16)
    assert explorer.model().levels(search.start[None])[0, 0] < -1


def solved(simulate, variables, cost, limits, seeds=(0, 1, 2), budget=600):
    problem = simopt.Problem(simulate, variables, minimize=cost, constraints=limits)
    results = [simopt.solve(problem, budget=budget, seed=seed) for seed in seeds]
    confirmed = [result for result in results if result.verdict == "feasible"]
    assert len(confirmed) >= len(seeds) - 1
    return confirmed


def test_a_range_far_too_wide_does_not_flatten_a_linear_limit():
    results = solved(
        lambda x, rng: {"short": rng.normal(100, 20) - x["stock"]},
        {"stock": Real(0, 1e6)},
        lambda x: x["stock"],
        [MeanConstraint("short", at_most=0)],
    )
    assert all(100 < result.x["stock"] < 125 for result in results)


def test_an_option_is_judged_with_the_count_that_suits_it():
    """24 small machines cost 96, and 11 medium ones 88. At equal counts, medium only looks dear."""
    sizes, prices = {"small": 3, "medium": 7, "large": 16}, {"small": 4, "medium": 8, "large": 21}
    results = solved(
        lambda x, rng: {"over": rng.poisson(60) - sizes[x["kind"]] * x["count"]},
        {"kind": simopt.Choice(*sizes), "count": simopt.Integer(1, 50)},
        lambda x: prices[x["kind"]] * x["count"],
        [ProbabilityConstraint("over", at_most=0, probability=0.9)],
    )
    assert {result.x["kind"] for result in results} == {"medium"}


def test_a_limit_on_a_tail_mean_is_reached_in_few_batches():
    """The mean of a normal's top tenth is 1.755 standard deviations up."""
    results = solved(
        lambda x, rng: {"loss": rng.normal(100, 20) - x["cover"]},
        {"cover": Real(1, 1000)},
        lambda x: x["cover"],
        [MeanConstraint(simopt.TailMean("loss", 0.9), at_most=0)],
        budget=1000,
    )
    assert all(135.1 < result.x["cover"] < 160 for result in results)


def test_a_limit_without_noise_is_met_closely():
    results = solved(
        lambda x, rng: {"load": 1 / x["a"] + 4 / x["b"], "other": rng.normal() - x["a"]},
        dict.fromkeys("ab", Real(0.1, 50)),
        lambda x: x["a"] + x["b"],
        [MeanConstraint("load", at_most=1), MeanConstraint("other", at_most=0)],
    )
    assert all(9 <= result.objective.mean < 9.1 for result in results)


def test_many_variables_that_each_end_in_a_cliff_are_trimmed_to_the_limit():
    """Each crew adds a wait that is slight until the crew is nearly full, and then huge."""
    loads = np.random.default_rng(3).uniform(3, 12, 24)

    def waits(crews):
        return np.exp(np.minimum(12 * (loads / crews - 0.8), 8))

    best = np.full(24, 30)  # marginal analysis, on the exact means
    while waits(leaner := best - np.eye(24)[np.argmin(waits(best - 1) - waits(best))]).sum() < 6:
        best = leaner
    problem = simopt.Problem(
        lambda x, rng: {"delay": float(waits(x["crew"]) @ rng.gamma(8, 1 / 8, 24))},
        {"crew": simopt.Vector(simopt.Integer(1, 30, start=30), 24)},
        minimize=lambda x: float(x["crew"].sum()),
        constraints=[MeanConstraint("delay", at_most=6)],
    )
    result = simopt.solve(problem, budget=2000, seed=1)
    assert result.verdict == "feasible"
    assert waits(np.array(result.x["crew"])).sum() <= 6
    assert result.objective.mean < 1.01 * best.sum()


def stocked(day, limits):
    variables = {"vans": simopt.Integer(1, 4, start=3), "crew": Real(1, 100, start=20)}
    problem = simopt.Problem(
        day, variables, minimize=lambda x: 50 * x["vans"] + x["crew"], constraints=limits
    )
    return Search(formulate(problem), 10**4, 1, 0).run


def test_a_long_test_of_another_count_does_not_bend_a_rivals_model():
    def day(x, rng):
        load = 20 / x["crew"] if x["vans"] == 2 else 0.9
        return {"wait": rng.gamma(100, 0.01) * load**3}

    run = stocked(day, [MeanConstraint("wait", at_most=1)])
    rival = Explorer(run, np.array([2.0, 20.0]), Tuning(), held=np.array([True, False]))
    run.sample_blocks(np.array([[3.0, 14.0], [3.0, 26.0]]), 1, 1000)
    rival.round(16)
    model, crews = rival.fitted, np.array([17.0, 20.0, 23.0])
    heights = np.exp(model.levels(np.column_stack([[2.0] * 3, crews]))[0])
    assert 1 + model.depths * (heights - 1) == pytest.approx((20 / crews) ** 3, rel=0.1)


def test_noise_does_not_lead_the_opening_to_leaner_designs():
    """The start breaks one limit and any dearer design the other. Leaner ones are no better."""

    def day(x, rng):
        return {"loss": 0.5 + rng.lognormal(0, 1.5), "crowd": x["crew"] + rng.normal(0, 0.1)}

    run = stocked(day, [MeanConstraint("loss", at_most=0.6), MeanConstraint("crowd", at_most=21)])
    for _ in range(5):
        assert opening(run, run.start, np.ones(2), 8, 12).tolist() == [3, 20]


@pytest.mark.parametrize(("share", "walls"), [(1.0, 10), (0.3, 0)])
def test_a_huge_value_is_a_wall_unless_it_strikes_a_design_only_by_chance(share, walls):
    def day(x, rng):
        struck = rng.random() < (1.0 if x["crew"] < 10.5 else share * (x["crew"] < 11))
        return {"wait": 1e9 if struck else rng.exponential()}

    run = stocked(day, [MeanConstraint("wait", at_most=2)])
    run.observations()
    crews = np.column_stack([np.full(20, 3.0), np.linspace(1.9, 19, 20)])
    run.sample_blocks(crews[[*range(9), *range(11, 20)]], 2, 1)
    run.sample_blocks(np.array([[3, 10.7], [3, 30]]), 1, 500)
    assert walled_rows(run.observations()).sum() == walls
