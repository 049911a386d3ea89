"""Today's design, and what earlier solves saw."""

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint


def day(x, rng):
    return {"short": rng.normal(100, 10) - x["stock"]}


def another_day(x, rng):
    return {"short": rng.normal(120, 10) - x["stock"]}


def stocking(probability=0.9, model=day):
    limit = ProbabilityConstraint("short", at_most=0, probability=probability)
    stock = {"stock": simopt.Real(0, 1000, start=500)}
    return simopt.Problem(model, stock, minimize=lambda x: x["stock"], constraints=[limit])


def test_the_saving_against_the_start_is_stated():
    result = simopt.solve(stocking(), budget=600, start={"stock": 140})
    assert result.verdict == "feasible" and result.start.x == {"stock": 140}
    assert result.saving.mean == pytest.approx(140 - result.x["stock"])
    assert result.saving.mean > 15


@pytest.mark.parametrize("solver", ["auto", "nelder_mead", "random_search"])
def test_a_start_that_is_hard_to_beat_is_not_given_up_for_a_dearer_design(solver):
    """Each ward needs 3 beds, with which it is far inside its limit."""
    wards = "abcd"
    problem = simopt.Problem(
        lambda x, rng: {w: 2.2 - x[w] + rng.normal() for w in wards},
        dict.fromkeys(wards, simopt.Integer(0, 30)),
        minimize=lambda x: sum(x.values()),
        constraints=[MeanConstraint(w, at_most=0) for w in wards],
    )
    result = simopt.solve(problem, solver, budget=400, start=dict.fromkeys(wards, 3))
    assert (result.verdict, result.objective.mean) == ("feasible", 12)


@pytest.mark.parametrize("seed", [6, 14])
def test_a_safe_start_far_from_the_search_is_the_last_resort(seed):
    """With these seeds, a cheap design fails late in its test."""
    problem = simopt.get_problem("redundancy", size=12, instance=0)
    result = simopt.solve(problem, budget=500, seed=seed)
    assert result.verdict == "feasible" and result.saving.mean >= 0


def test_a_simulated_saving_is_measured_on_a_small_budget():
    problem = simopt.Problem(
        lambda x, rng: {"cost": x["stock"] + rng.normal(), "short": rng.normal(5) - x["stock"]},
        {"stock": simopt.Real(0, 20, start=15)},
        minimize="cost",
        constraints=[MeanConstraint("short", at_most=0)],
    )
    result = simopt.solve(problem, budget=300, seed=1)
    assert result.saving.mean == pytest.approx(15 - result.x["stock"])
    assert result.replications <= 300


def test_the_saving_is_the_difference_of_the_two_figures_shown():
    """Profit hardly varies at the start, so plain paired differences would be far noisier."""
    problem = simopt.Problem(
        lambda x, rng: {"profit": 3 * min(rng.uniform(0, 100), x["bake"]) - x["bake"]},
        {"bake": simopt.Real(0, 100, start=10)},
        maximize="profit",
    )
    result = simopt.solve(problem, budget=1000)
    assert result.saving.mean == pytest.approx(result.objective.mean - result.start.objective.mean)
    gain = 2 * result.x["bake"] - 0.015 * result.x["bake"] ** 2 - 18.5
    assert abs(result.saving.mean - gain) < 3 * result.saving.stderr < 25


def test_a_start_that_breaks_a_limit_is_said_to():
    result = simopt.solve(stocking(), budget=600, start={"stock": 100})
    assert result.verdict == "feasible" and result.saving.mean < -12
    assert any("worse than the start" in note and "broke" in note for note in result.notes)


def test_a_cheaper_design_comes_with_the_replications_that_would_prove_it():
    result = simopt.solve(stocking(), budget=1000)
    cheaper = result.unproved
    assert cheaper.objective.mean == cheaper.x["stock"] < result.x["stock"]
    assert stats.norm.cdf(cheaper.x["stock"], 100, 10) > 0.88
    assert cheaper.replications > result.constraints[0].n


def test_a_checkpoint_leads_on_from_its_plan_and_not_from_a_neighbour(tmp_path):
    class Still(simopt.Solver):
        def search(self, run):
            run.sample(run.recommended, 1)

    problem, path = stocking(), tmp_path / "first.jsonl"
    first = simopt.solve(problem, budget=600, checkpoint=path)
    simopt.reports.write_plan(first, tmp_path / "plan", checkpoint=path)
    assert simopt.solve(problem, Still(), budget=5, confirm=0, earlier=path).x == first.x


@pytest.mark.parametrize("through", ["result", "checkpoint"])
def test_a_solve_for_another_limit_begins_where_the_earlier_one_ended(tmp_path, through):
    path = tmp_path / "first.jsonl"
    first = simopt.solve(stocking(0.8), budget=600, checkpoint=path)
    earlier = first if through == "result" else path
    second = simopt.solve(stocking(0.85), budget=300, earlier=earlier)
    assert sum(second.spent.values()) == 300
    tried = np.array([draw.codes[0] for draw in second._draws][len(list(first._draws)) :])
    assert (np.abs(tried - 110) < 40).all()
    assert second.verdict == "feasible"
    assert 0.85 < stats.norm.cdf(second.x["stock"], 100, 10) < 0.97


def test_a_better_earlier_result_is_named_only_under_the_same_limits():
    def warns(result):
        return any("still the better one" in note for note in result.notes)

    first = simopt.solve(stocking(), budget=2000)
    short = simopt.solve(stocking(), budget=100, earlier=first)
    assert short.x["stock"] > first.x["stock"] and warns(short)
    stricter = simopt.solve(stocking(0.95), budget=200, earlier=first)
    assert stricter.x["stock"] > first.x["stock"] and not warns(stricter)
    longer = simopt.solve(stocking(), budget=2000, earlier=short)
    assert longer.x["stock"] < short.x["stock"] and not warns(longer)


def test_the_replications_of_another_simulation_are_refused():
    first = simopt.solve(stocking(), "random_search", budget=60, confirm=0)
    with pytest.raises(simopt.InputError, match="another simulation"):
        simopt.solve(stocking(model=another_day), budget=100, earlier=first)


def test_a_limit_with_two_sides_can_build_on_earlier_replications():
    band = ProbabilityConstraint("short", at_least=-50, at_most=0, probability=0.9)
    variables = {"stock": simopt.Real(50, 200)}
    problem = simopt.Problem(day, variables, minimize=lambda x: x["stock"], constraints=[band])
    first = simopt.solve(problem, budget=400, seed=1)
    second = simopt.solve(problem, budget=400, seed=1, earlier=first)
    assert second.verdict == "feasible"
    assert np.diff(stats.norm.cdf(second.x["stock"] - np.array([50, 0]), 100, 10)) > 0.9
