"""The guards of the one test behind every verdict."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint
from simopt._modelling import formulate
from simopt._verdicts import Kind, Nearby, Trust, fewest_replications, judge


def limited(constraint, model=lambda x, rng: {}):
    return simopt.Problem(
        model, {"a": simopt.Real(0, 1)}, minimize=lambda x: x["a"], constraints=[constraint]
    )


def judged(constraint, values, **options):
    return judge(formulate(limited(constraint)), {"y": np.asarray(values, float)}, **options)


def kinds(judgement):
    return [note.kind for note in judgement.notes]


NORMAL = stats.norm.ppf((np.arange(100) + 0.5) / 100)


def test_a_mean_passes_both_bounds_at_four_fifths_of_its_stake():
    values, limit = np.append(NORMAL, -12), MeanConstraint("y", at_most=1)
    (check,) = judged(limit, values, staked=[replace(limit, risk=0.01)]).checks
    assert check.risk == pytest.approx(0.008)
    assert check.bound == pytest.approx(stats.t.ppf(0.992, 100, values.mean(), stats.sem(values)))
    assert check.bound > simopt.stats.bound(values, risk=0.008, method="hall")


@pytest.mark.parametrize("bound", ["t", "johnson"])
def test_a_named_bound_is_obeyed_and_the_default_wants_thirty(bound):
    values = np.random.default_rng(1).exponential(size=20)
    (check,) = judged(MeanConstraint("y", at_most=9, bound=bound), values).checks
    assert check.verdict == "feasible"
    assert check.bound == pytest.approx(simopt.stats.bound(values, risk=0.05, method=bound))
    default = judged(MeanConstraint("y", at_most=9), values)
    assert (default.verdict, kinds(default)) == ("undecided", [Kind.TOO_FEW])


@pytest.mark.parametrize("risk", [0.05, 0.002])
@pytest.mark.parametrize(
    "limit",
    [
        MeanConstraint("y", at_most=0.5),
        MeanConstraint(simopt.TailMean("y", 0.9), at_most=0.5),
        ProbabilityConstraint("y", at_most=0.5, probability=0.95),
    ],
)
def test_the_fewest_replications_pass_and_one_fewer_cannot(limit, risk):
    n, staked = fewest_replications(limit, risk), [replace(limit, risk=risk)]
    verdicts = [judged(limit, np.linspace(0, 0.01, k), staked=staked).verdict for k in (n - 1, n)]
    assert verdicts == ["undecided", "feasible"]


def test_a_pass_says_how_rare_and_how_large_a_missed_event_must_be():
    (note,) = judged(MeanConstraint("y", at_most=2), NORMAL).notes
    rate = 1 - 0.04 ** (1 / 100)
    assert note.kind == Kind.UNSEEN_EVENT
    assert f"up to {100 * rate:.1f}%" in note.text
    assert f"raise y by {2 / rate:.3g} or more" in note.text


@pytest.mark.parametrize(
    ("size", "verdict"), [(0, "feasible"), (30, "feasible"), (33, "undecided")]
)
def test_a_response_that_never_varied_must_bear_an_event_of_the_size_seen_elsewhere(size, verdict):
    limit, trust = MeanConstraint("y", at_most=1), Trust(event_size=lambda name: size)
    assert judged(limit, np.zeros(100), trust=trust).verdict == verdict  # 3.17% of 31.6 is 1
    assert kinds(judged(limit, np.zeros(100))) == [Kind.NEVER_VARIED]


def test_a_ratio_whose_numerator_never_varied_does_not_pass_on_its_denominators_noise():
    problem = formulate(limited(MeanConstraint(simopt.Ratio("lost", "came"), at_most=0.01)))
    assert judge(problem, {"lost": np.zeros(100), "came": 50 + NORMAL}).verdict == "undecided"


def test_retried_calls_count_as_failures_unless_the_model_repeats_itself():
    limit = ProbabilityConstraint("y", at_most=9, probability=0.95)
    found = judged(limit, NORMAL, retried=3)
    assert (found.verdict, kinds(found)) == ("undecided", [Kind.RETRIED])
    assert found.checks[0].bound == pytest.approx(stats.beta.ppf(0.05, 100, 4))
    assert judged(limit, NORMAL, retried=3, trust=Trust(repeatable=True)).verdict == "feasible"


def test_a_tail_that_was_heavy_elsewhere_widens_the_bound_and_more_so_at_a_small_stake():
    def allowance(risk):
        limit = MeanConstraint("y", at_most=1, risk=risk)
        light, heavy = (judged(limit, NORMAL, nearby=[Nearby(NORMAL, s)]) for s in (0.0, 0.6))
        return heavy.checks[0].bound - light.checks[0].bound

    assert allowance(0.05) == pytest.approx((1 - 0.02**0.01) * NORMAL.max())
    assert allowance(0.001) > 1.9 * allowance(0.05)


def test_large_values_seen_nearby_withhold_a_pass():
    nearby = [Nearby(np.append(NORMAL - 1, 300))]
    found = judged(MeanConstraint("y", at_most=1), NORMAL, nearby=nearby)
    assert (found.verdict, kinds(found)) == ("undecided", [Kind.MISSED_NEARBY])


@given(st.integers(0, 1000), st.integers(2, 200), st.floats(0.5, 6), st.integers(0, 3))
def test_no_guard_grants_a_pass_and_a_floor_mirrors_a_ceiling(seed, n, limit, retried):
    values = np.random.default_rng(seed).lognormal(0, 1, n)
    (check,) = judged(MeanConstraint("y", at_most=limit), values, retried=retried).checks
    (mirror,) = judged(MeanConstraint("y", at_least=-limit), -values, retried=retried).checks
    assert (mirror.verdict, -mirror.bound) == (check.verdict, pytest.approx(check.bound))
    assert (check.verdict == "feasible") == (check.bound <= limit)
    assert check.bound >= simopt.stats.bound(values, risk=0.05) - 1e-9


@pytest.mark.parametrize(
    ("draw", "mean", "most"),
    [
        (lambda rng: rng.pareto(1.5, 1000), 2.0, 0.10),
        (lambda rng: rng.lognormal(0, 2, 1000), math.exp(2), 0.06),
        (lambda rng: rng.exponential(size=100), 1.0, 0.05),
    ],
)
def test_a_heavy_tailed_mean_at_its_limit_seldom_passes(draw, mean, most):
    problem, rng = formulate(limited(MeanConstraint("y", at_most=mean))), np.random.default_rng(0)
    passes = sum(judge(problem, {"y": draw(rng)}).verdict == "feasible" for _ in range(1000))
    assert 0.02 < passes / 1000 < most + 2 * math.sqrt(most * (1 - most) / 1000)


def rare(x, rng):
    return {"y": 1000.0 * (rng.random() < 1e-6)}


@pytest.mark.parametrize(
    "door",
    [
        lambda problem: simopt.evaluate(problem, n=200),
        lambda problem: simopt.select(problem, [0.2, 0.4], method="ocba"),
        lambda problem: simopt.solve(problem, budget=300),
        lambda problem: simopt.frontier(problem, "y", [1], budget=300).points[0],
    ],
)
def test_every_door_has_the_guards(door):
    result = door(limited(MeanConstraint("y", at_most=1), rare))
    assert result.verdict == "undecided"
    assert any("mean y <= 1" in note and "within=" in note for note in result.notes)  # the remedy


def test_a_response_that_follows_from_the_design_passes_in_a_noisy_model():
    def model(x, rng):
        return {"y": 1 - x["a"], "z": rng.normal()}

    result = simopt.solve(limited(MeanConstraint("y", at_most=0.5), model), budget=400)
    assert result.verdict == "feasible"
    assert 0.5 <= result.x["a"] < 0.6


def test_a_selection_is_not_tested_on_the_draws_of_a_solve_with_its_seed():
    draws = []

    def model(x, rng):
        draws.append(rng.normal())
        return {"y": draws[-1] - 5 * x["a"]}

    problem = limited(MeanConstraint("y", at_most=0), model)
    solved = simopt.solve(problem, budget=400, seed=3)
    seen, draws[:] = set(draws), []
    simopt.select(problem, [solved.x, [1.0]], method="ocba", seed=3)
    assert seen.isdisjoint(draws)
