"""Today's design, and what earlier solves saw."""

import os
from dataclasses import replace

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


@pytest.mark.parametrize("seed", range(4))
def test_a_safe_start_far_from_the_search_is_the_last_resort(seed):
    """Every other design fails one time in five, however near the start it lies."""

    def day(x, rng):
        today = (x["units"] == 40).all()
        return {"down": float(rng.random() < 0.2 * (not today))}

    problem = simopt.Problem(
        day,
        {"units": simopt.Vector(simopt.Integer(1, 60, start=40), 6)},
        minimize=lambda x: x["units"].sum(),
        constraints=[simopt.ProbabilityConstraint("down", at_most=0, probability=0.9)],
    )
    result = simopt.solve(problem, budget=800, seed=seed)
    assert result.verdict == "feasible" and result.saving.mean == 0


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
    tried = np.array([draw.codes[0] for draw in second._ledger][len(list(first._ledger)) :])
    assert (np.abs(tried - 110) < 40).all()
    assert second.verdict == "feasible"
    others = [
        simopt.solve(stocking(0.85), budget=300, earlier=earlier, seed=s) for s in range(1, 7)
    ]
    stock = np.median([result.x["stock"] for result in (second, *others)])
    assert 0.85 < stats.norm.cdf(stock, 100, 10) < 0.97


@pytest.mark.parametrize("through", ["result", "file", "larger budget"])
def test_going_on_keeps_the_confirmed_design_until_a_cheaper_one_passes(tmp_path, through):
    def going_on(result, step, budget):
        if through == "larger budget":
            return simopt.solve(
                stocking(), budget=result.budget + budget, checkpoint=tmp_path / "0"
            )
        earlier = result if through == "result" else tmp_path / str(step - 1)
        return simopt.solve(
            stocking(), budget=budget, earlier=earlier, checkpoint=tmp_path / str(step)
        )

    results = [simopt.solve(stocking(), budget=400, checkpoint=tmp_path / "0")]
    for step, budget in enumerate([20, 100, 3000], 1):
        results.append(going_on(results[-1], step, budget))
    stocks = [result.x["stock"] for result in results]
    assert all(result.verdict == "feasible" for result in results)
    assert stocks == sorted(stocks, reverse=True) and stocks[0] == stocks[1] > stocks[-1]
    assert results[1].constraints == results[0].constraints
    assert results[-1].replications == (3520 if through == "larger budget" else 3000)
    again = going_on(results[-2], 3, 3000)
    assert (again.x, again.constraints) == (results[-1].x, results[-1].constraints)


def test_going_on_keeps_a_design_at_which_a_response_never_varied():
    def day(x, rng):
        return {"short": max(rng.uniform(0, 9.5) - 10 * x["pallets"], 0)}

    limit = MeanConstraint("short", at_most=1)
    pallets = {"pallets": simopt.Integer(0, 6)}
    problem = simopt.Problem(day, pallets, minimize=lambda x: x["pallets"], constraints=[limit])
    first = simopt.solve(problem, budget=600)
    assert (first.verdict, first.x, first.constraints[0].stderr) == ("feasible", {"pallets": 1}, 0)
    second = simopt.solve(problem, budget=20, earlier=first)
    assert (second.verdict, second.x) == ("feasible", first.x)


def test_a_design_is_not_kept_for_a_stricter_limit_or_outside_new_bounds():
    first = simopt.solve(stocking(0.8), budget=600)
    stricter = simopt.solve(stocking(0.97), budget=600, earlier=first)
    assert stats.norm.cdf(stricter.x["stock"], 100, 10) > 0.97
    narrower = replace(stocking(0.8), variables={"stock": simopt.Real(150, 200)})
    assert simopt.solve(narrower, budget=200, earlier=first).x["stock"] >= 150


def test_an_earlier_design_is_refused_once_the_models_data_has_changed(monkeypatch):
    def from_outside(x, rng):
        return {"short": rng.normal(float(os.environ["DEMAND"]), 10) - x["stock"]}

    problem = stocking(model=from_outside)
    monkeypatch.setenv("DEMAND", "100")
    first = simopt.solve(problem, budget=400)
    monkeypatch.setenv("DEMAND", "150")
    with pytest.raises(simopt.InputError, match="model has changed"):
        simopt.solve(problem, budget=100, earlier=first)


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
