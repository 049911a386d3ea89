"""The parts that solvers share: axes, stencils, moves, projection, penalty and referee."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt.search import (
    Axes,
    BudgetSpent,
    Landscape,
    Space,
    excess_bounds,
    finite_difference,
    harmonic,
    line_search,
    neighbours,
    race,
    rank,
    simultaneous_perturbation,
)
from simopt.search._projection import project

SHARES = st.floats(0, 1)


def box(low, high, integer=False):
    low, high = np.array(low, dtype=float), np.array(high, dtype=float)
    return Space(low, high, np.full(len(low), integer), np.zeros(len(low), dtype=bool))


def run_of(simulate, budget=10_000, seed=0, variables=None, **declared):
    variables = variables or dict.fromkeys("ab", simopt.Real(-10, 10))
    return Search(formulate(simopt.Problem(simulate, variables, **declared)), budget, seed).run


def level(x, rng):
    return {"cost": x["a"], "level": x["a"] + rng.normal()}


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), SHARES, SHARES)
def test_axes_are_invertible_and_cover_the_box(low, span, start, place):
    space = box([low], [low + span])
    axes, x = Axes(space, space.from_unit([start])), space.clip(space.from_unit([place]))
    u = axes.coordinates(x)
    assert axes.points(u) == pytest.approx(x, abs=1e-5 * span)
    ends = np.sort(axes.points([axes.space.low, axes.space.high]), axis=0)
    np.testing.assert_allclose(ends, [space.low, space.high], atol=1e-5 * span)


def test_a_real_start_near_a_bound_is_stretched_and_rates_are_derivatives():
    space = Space(np.zeros(5), np.full(5, 100.0), np.arange(5) == 4, np.zeros(5, dtype=bool))
    axes = Axes(space, np.array([8.0, 85, 50, 0, 8]))
    u = np.array([0.5, 0.1, 40, 40, 40])
    assert (axes.points(u) == u).tolist() == [False, False, True, True, True]
    slopes = (axes.points(u + 1e-6) - axes.points(u - 1e-6)) / 2e-6
    np.testing.assert_allclose(axes.rates(u), slopes, rtol=1e-6)


def first_steps(low, high, start=8.0):
    axes = Axes(box([low], [high]), np.array([start]))
    u = axes.coordinates([start]) + np.outer([-1, 1], axes.range / 20)
    return np.sort(axes.points(u).ravel())


def test_first_steps_change_gradually_with_the_bounds():
    for boxes in (
        [(0, high) for high in np.geomspace(12, 200, 400)],
        [(low, 20) for low in np.geomspace(0.05, 6, 400)],
    ):
        lengths = np.abs(np.array([first_steps(*ends) for ends in boxes]) - 8)
        assert np.abs(np.diff(np.log(lengths), axis=0)).max() < 0.05


def test_a_start_far_above_a_positive_bound_takes_no_notice_of_the_upper_one():
    for high in (12, 39, 41):
        assert first_steps(0.01, high) == pytest.approx(first_steps(0.01, 100))


@given(st.lists(SHARES, min_size=3, max_size=3), st.floats(1e-3, 30), st.booleans())
def test_stencils_stay_inside_and_are_exact_for_a_plane(place, step, integer):
    space, slope = box([0, -5, 2], [4, 5, 3], integer), np.array([2.0, -3.0, 0.5])
    x = space.from_unit(place)
    stencils = [finite_difference(space, x, step, central=central) for central in (True, False)]
    for stencil in stencils if integer else [*stencils, harmonic(space, x, step)]:
        np.testing.assert_array_equal(space.snap(stencil.points), stencil.points)
        np.testing.assert_allclose(stencil.gradient(stencil.points @ slope + 7), slope, rtol=1e-6)


def test_simultaneous_perturbation_is_unbiased_over_its_directions():
    space, x, rng = box([-9] * 3, [9] * 3), np.array([1.0, 2.0, -3.0]), np.random.default_rng(0)
    stencils = (simultaneous_perturbation(space, x, 0.5, rng) for _ in range(100))
    slopes = {s.points.tobytes(): s.gradient((s.points**2).sum(1)) for s in stencils}
    assert len(slopes) == 8
    np.testing.assert_allclose(np.mean(list(slopes.values()), axis=0), 2 * x)


def test_a_race_finds_the_best_and_saves_on_clear_losers():
    def noisy(x, rng):
        return x["a"] + rng.normal(size=8)[int(x["b"])]

    run = run_of(noisy)
    points = [[0.6, 0], [9, 1], [8, 2], [0, 3], [7, 4]]
    assert race(Landscape(run), points, 200) == 3
    assert run.spent == 2 * 200 + 3 * 50


def test_a_challenger_must_lead_the_incumbent_by_the_margin():
    def wins(lead):
        land = Landscape(run_of(lambda x, rng: rng.normal(size=2)[int(x["b"])]))
        count = 0
        for _ in range(200):
            count += race(land, [[0, 0], [0, 1]], 3, lead=lead)
            land.renew(land.start)
        return count / 200

    assert wins(0.0) == pytest.approx(0.5, abs=0.1)
    assert wins(2.0) == pytest.approx(stats.t.sf(2, df=2), abs=0.06)


@pytest.mark.parametrize("best", [0.2, 1.3, 8.0, -3.0])
def test_a_line_search_is_exact_on_a_parabola(best):
    variables = dict.fromkeys("ab", simopt.Real(-100, 100))
    land = Landscape(run_of(lambda x, rng: (x["a"] - best) ** 2, variables=variables))
    u, multiple = line_search(land, land.start, np.array([1.0, 0]), 1, both_ways=best < 0)
    assert (u[0], multiple) == pytest.approx((best, best))


def test_a_line_search_uphill_stays_put():
    land = Landscape(run_of(lambda x, rng: x["a"]))
    u, multiple = line_search(land, land.start, np.array([1.0, 0]), 1)
    assert (u.tolist(), multiple) == ([0, 0], 0)


@given(st.integers(0, 2), st.integers(0, 5), st.sampled_from([0, 0.5, 1]), st.floats(1e-3, 4))
def test_neighbours_are_other_points_of_the_space(category, whole, real, scale):
    variables = {"c": simopt.Choice(*"xyz"), "i": simopt.Integer(0, 5), "r": simopt.Real(0, 1)}
    land = Landscape(run_of(lambda x, rng: 0.0, variables=variables))
    u = np.array([category, whole, real], dtype=float)
    points = neighbours(land, u, scale, 20)
    np.testing.assert_array_equal(land.space.snap(points), points)
    assert (points != u).any(1).all()


def test_projection_onto_a_half_plane_is_euclidean_on_average():
    normal, rng = np.array([1.0, 2.0]), np.random.default_rng(0)
    space, u, anchor = box([-9, -9], [9, 9]), np.array([2.0, 0.0]), np.zeros(2)
    found = np.array(
        [project(lambda x: x @ normal <= 0, space, u, anchor, np.ones(2), rng) for _ in range(50)]
    )
    assert (found @ normal <= 0).all()
    np.testing.assert_allclose(found.mean(0), u - normal * (u @ normal) / 5, atol=0.1)


def test_projection_returns_the_anchor_where_nothing_else_is_allowed():
    space, anchor, rng = box([-9, -9], [9, 9]), np.zeros(2), np.random.default_rng(0)
    found = project(lambda x: not x.any(), space, np.ones(2), anchor, np.ones(2), rng)
    assert found.tolist() == [0, 0]


def test_the_landscape_tells_noise_from_noise_that_cancels():
    def is_exact(simulate):
        land = Landscape(run_of(simulate))
        land.values([[0, 0], [1, 0]], 2)
        return land.exact

    assert is_exact(lambda x, rng: x["a"] + rng.normal())
    assert not is_exact(lambda x, rng: x["a"] * rng.normal())


def test_the_closing_choice_prefers_the_average_of_incumbents_that_straddle_the_optimum():
    run = run_of(lambda x, rng: x["a"] ** 2, budget=400)
    land, side = Landscape(run), 1.0
    with pytest.raises(BudgetSpent):
        while True:
            side = -side
            land.value(u := np.array([side, 0]), 2)
            land.renew(u)
    assert abs(run.recommended[0]) < 0.05


def test_a_probability_bound_is_clopper_and_pearsons():
    limit = simopt.ProbabilityConstraint("level", at_least=0, probability=0.8, risk=0.1)
    run = run_of(level, minimize="cost", constraints=[limit])
    sample = run.sample([1, 0], 60)
    exact = stats.binomtest(int((sample.overshoot[0] <= 0).sum()), 60, alternative="greater")
    assert excess_bounds(run, sample) == pytest.approx([0.8 - exact.proportion_ci(0.9).low])


@pytest.mark.parametrize("skew", [-1, 1])
def test_a_mean_bound_is_students_and_wider_against_a_long_tail(skew):
    def simulate(x, rng):
        return {"cost": 0.0, "level": skew * rng.lognormal()}

    limit = simopt.MeanConstraint("level", at_most=0, risk=0.1)
    run = run_of(simulate, minimize="cost", constraints=[limit])
    sample = run.sample([0, 0], 50)
    student = stats.ttest_1samp(sample.values[1], 0, alternative="less").confidence_interval(0.9)
    (bound,) = excess_bounds(run, sample)
    assert bound > student.high + 1e-3 if skew > 0 else bound == pytest.approx(student.high)


def test_rank_puts_passing_points_first_and_points_not_allowed_last():
    limits = [
        simopt.MeanConstraint("level", at_least=0),
        simopt.DeterministicConstraint(lambda x: x["a"] < 9),
    ]
    run = run_of(level, minimize="cost", constraints=limits)
    samples = run.sample_many([[a, 0] for a in (10, -8, 5, -3, 2)], 30)
    assert [sample.x[0] for sample in rank(run, samples)] == [2, 5, -3, -8, 10]


@pytest.mark.parametrize(
    ("limit", "edge"),
    [
        (simopt.MeanConstraint("level", at_least=0), 0.0),
        (simopt.ProbabilityConstraint("level", at_least=0, probability=0.9), stats.norm.ppf(0.9)),
    ],
    ids=["mean", "probability"],
)
@pytest.mark.parametrize("start", [-6, 6], ids=["infeasible", "feasible"])
def test_the_penalty_leads_to_just_inside_a_binding_limit_in_any_units(limit, edge, start):
    def answer(cost_unit, level_unit):
        def simulate(x, rng):
            return {"cost": cost_unit * x["a"], "level": level_unit * (x["a"] + rng.normal())}

        variables = {"a": simopt.Real(-10, 10, start=start)}
        problem = simopt.Problem(simulate, variables, minimize="cost", constraints=[limit])
        return simopt.solve(problem, "kiefer_wolfowitz", budget=4000, confirm=0).x["a"]

    plain = answer(1, 1)
    assert edge <= plain < edge + 0.7
    assert answer(2.0**-20, 2.0**20) == pytest.approx(plain, abs=1e-3)
