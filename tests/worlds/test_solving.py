"""`solve` and `frontier` with records and scenarios."""

import dataclasses
import json

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt import InputError, MeanConstraint, Recorded
from simopt._files.json import to_json
from simopt.cli import main

LOG = np.random.default_rng(0).permutation(100 + 10 * stats.norm.ppf((np.arange(100) + 0.5) / 100))
BOUND = 101.66
"""Student's 95% bound on the mean of the log."""
GROWTH = {"growth": {"load": "+20%"}, "calm": {"load": "-20%"}}


class Model:
    """Counts its calls, and can press Ctrl-C."""

    def __init__(self, interrupt_at=None):
        self.calls, self.interrupt_at = 0, interrupt_at

    def _identity(self):
        return ()

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls == self.interrupt_at:
            raise KeyboardInterrupt
        load = x["load"].sample(rng, 25).mean()
        return {"over": load - x["size"], "bill": x["size"] + load}


def size(x):
    return x["size"]


def problem_of(model=None, **changes):
    options = {"minimize": size, "inputs": {"load": Recorded(LOG)}} | changes
    variables, limits = (
        {"size": simopt.Real(50, 200, start=150)},
        [MeanConstraint("over", at_most=0)],
    )
    return simopt.Problem(model or Model(), variables, constraints=limits, **options)


@pytest.mark.parametrize("solver", ["auto", "nelder_mead"])
def test_the_answer_clears_the_records_bound_within_the_budget(solver):
    result = simopt.solve(problem_of(model := Model()), solver, budget=1500)
    assert result.verdict == "feasible" and BOUND < result.x["size"] < 106
    assert model.calls == result.replications <= 1500
    assert result.saving.mean == pytest.approx(150 - result.x["size"])
    assert result.responses["over"].mean == pytest.approx(100 - result.x["size"], abs=1.3)
    assert json.loads(to_json(result))["coverage"]["cost"] == pytest.approx(1.9, abs=0.6)


def test_replications_go_to_the_scenario_that_binds():
    result = simopt.solve(problem_of(model := Model()), budget=2000, scenarios=GROWTH)
    assert result.verdict == "feasible" and 1.2 * BOUND < result.x["size"] < 126
    assert (result.coverage.binding, model.calls) == ("growth", result.replications)
    assert [c.verdict for (c,) in result.coverage.checks.values()] == ["feasible"] * 3
    assert result.spent["other cases"] < 0.2 * result.spent["confirmation"]


def test_a_case_that_seemed_kind_can_still_withhold_the_verdict():
    def model(x, rng):
        trap = x["mode"] > 0 and 104 < x["size"] < 140
        return {"over": x["load"].sample(rng, 25).mean() - x["size"] - 30 * x["mode"] + 99 * trap}

    problem = problem_of(model, uncontrollable={"mode": simopt.Uncontrollable(0)})
    problem = dataclasses.replace(problem, inputs={"load": Recorded(100 + 5 * (LOG - 100))})
    result = simopt.solve(problem, budget=1500, scenarios={"other": {"mode": 1}})
    assert result.verdict != "feasible" and result.ladder == ()
    assert "did not pass mean over <= 0 in another (other)" in str(result)


def test_a_simulated_objective_is_measured_as_recorded():
    result = simopt.solve(problem_of(minimize="bill"), budget=2000, scenarios=GROWTH)
    assert result.verdict == "feasible" and result.x["size"] > 1.2 * BOUND
    assert result.objective.mean == pytest.approx(result.x["size"] + 100, abs=0.7)
    assert set(result.responses) == {"over", "bill"}


def test_a_rule_holds_in_every_scenario():
    rule = simopt.LinearConstraint({"size": 1, "floor": -1}, at_least=0)
    problem = problem_of(uncontrollable={"floor": simopt.Uncontrollable(60)})
    problem = dataclasses.replace(problem, constraints=[*problem.constraints, rule])
    assert simopt.solve(problem, budget=600, scenarios={"high": {"floor": 130}}).x["size"] >= 130


def test_a_checkpoint_resumes_and_goes_on(tmp_path):
    path = tmp_path / "run.jsonl"
    first = simopt.solve(problem_of(), budget=600, checkpoint=path)
    again = simopt.solve(problem_of(model := Model()), budget=600, checkpoint=path)
    assert (again.x, again.verdict) == (first.x, "feasible") and model.calls < 80
    assert sorted(file.name for file in tmp_path.iterdir()) == ["run.jsonl", "run.jsonl.worlds"]
    further = simopt.solve(problem_of(), budget=650, checkpoint=path)
    assert further.verdict == "feasible" and further.x["size"] <= first.x["size"]
    later = simopt.solve(problem_of(), budget=100, earlier=path)
    assert later.verdict == "feasible" and later.x["size"] <= further.x["size"]
    with pytest.raises(InputError, match="another problem"):
        simopt.solve(problem_of(inputs={"load": Recorded(LOG + 1)}), budget=600, checkpoint=path)
    assert simopt.solve(problem_of(), budget=650, checkpoint=path).x == further.x


def test_going_on_never_loses_and_other_scenarios_start_afresh():
    problem = problem_of()
    first = simopt.solve(problem, budget=800, scenarios=GROWTH)
    second = simopt.solve(problem, budget=300, scenarios=GROWTH, earlier=first)
    assert second.verdict == "feasible" and second.x["size"] <= first.x["size"]
    assert "scouting" not in second.spent and second.replications <= 300
    other = simopt.solve(problem, budget=800, scenarios={"boom": {"load": "+50%"}}, earlier=second)
    assert other.x["size"] > 1.5 * BOUND and "were not used" in other.notes[-1]


@pytest.mark.parametrize("call", [30, 150, 300, 700, 940])
def test_ctrl_c_never_gives_a_design_confirmed_only_as_recorded(call):
    result = simopt.solve(problem_of(Model(call)), budget=1000)
    assert result.verdict == "undecided" or result.x["size"] > BOUND
    assert result.verdict == "feasible" or call < 700
    assert json.loads(to_json(result)) and str(result)


def test_workers_give_the_same_answer():
    one, two = (simopt.solve(problem_of(), budget=300, workers=count) for count in (1, 2))
    assert (one.x, one.constraints) == (two.x, two.constraints)


def test_until_a_time_limit_and_a_tiny_budget():
    for options in ({"until": 0.02}, {"time_limit": 30, "budget": 800}):
        result = simopt.solve(problem_of(), scenarios=GROWTH, **options)
        assert result.verdict == "feasible" and result.x["size"] > 1.2 * BOUND
        assert result.replications < 5000
    with pytest.raises(InputError, match="too small to allow for records"):
        simopt.solve(problem_of(), budget=30)


def test_a_frontier_covers_records_and_scenarios():
    problem = problem_of(model := Model())
    curve = simopt.frontier(problem, "over", [-10, 0, 10], budget=3000, scenarios=GROWTH)
    for point in curve.points:
        assert point.verdict == "feasible" and 0 < point.x["size"] + point.limit - 1.2 * BOUND < 6
    assert model.calls == curve.replications <= 3000
    assert curve.coverage.binding == "growth" and json.loads(to_json(curve))


MODEL = f"""
import simopt

def day(x, rng):
    return {{"over": x["load"].sample(rng, 25).mean() - x["size"]}}

problem = simopt.Problem(
    day,
    {{"size": simopt.Integer(50, 200, start=150)}},
    minimize=lambda x: x["size"],
    constraints=[simopt.MeanConstraint("over", at_most=0)],
    inputs={{"load": simopt.Recorded({LOG.round(1).tolist()})}},
)
"""


@pytest.mark.parametrize(("observed", "banner"), [(-50.5, "good"), (-30, "bad")])
def test_the_plans_page(tmp_path, observed, banner):
    (tmp_path / "model.py").write_text(MODEL)
    options = [
        "--scenario",
        "<up>:load=+20%",
        "--observed",
        f"over={observed}",
        "--out",
        str(tmp_path),
    ]
    main(["solve", str(tmp_path / "model.py"), "--checkpoint", str(tmp_path / "run"), *options])
    page, data = (
        (tmp_path / "plan.html").read_text(),
        json.loads((tmp_path / "result.json").read_text()),
    )
    assert f'class="callout {banner}"' in page and page.count('class="callout') == 1
    assert (
        ("History contradicts" in page)
        == bool(data["history"]["contradictions"])
        == (banner == "bad")
    )
    assert "&lt;up&gt; (binds)" in page and "100 records with mean 100" in page
    assert "numbers as exact" not in page
    fewer = next(
        change for change in data["plan"]["changes"] if change["value"] < data["x"]["size"]
    )
    assert fewer["constraints"][0]["estimate"] == pytest.approx(122.3 - fewer["value"], abs=1)


def test_a_plan_without_records_says_that_it_takes_its_numbers_as_exact(tmp_path):
    result = simopt.solve(problem_of(inputs={"load": simopt.Triangular(90, 100, 110)}), budget=200)
    simopt.reports.write_plan(result, tmp_path, replications=0)
    assert "numbers as exact" in (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize(
    ("policy", "verdict"), [("stop", "feasible"), ("infeasible", "infeasible")]
)
def test_a_failure_while_pricing_the_margin_counts_by_the_policy(policy, verdict):
    def model(x, rng):
        if x["mode"] == 0 and x["load"]._world is None and x["size"] > 118 and x["size"] != 150:
            raise ValueError("only as recorded")
        return {"over": x["load"].sample(rng, 25).mean() + 20 * x["mode"] - x["size"]}

    problem = problem_of(
        model, uncontrollable={"mode": simopt.Uncontrollable(0)}, on_failure=policy
    )
    assert simopt.solve(problem, budget=1500, scenarios={"hard": {"mode": 1}}).verdict == verdict


def test_a_shortage_that_cannot_happen_passes_in_the_case_that_does_not_bind():
    """The search sees how large one can be, at the stock that is too small."""

    def shop(x, rng):
        return {"short": max(rng.uniform(0, 10) * x["demand"] - x["stock"], 0)}

    problem = simopt.Problem(
        shop,
        {"stock": simopt.Choice([6, 12, 30])},
        minimize=lambda x: x["stock"],
        constraints=[simopt.MeanConstraint("short", at_most=0.5)],
        uncontrollable={"demand": simopt.Uncontrollable(1.0)},
    )
    scenarios = {"growth": {"demand": "+10%"}}
    result = simopt.solve(problem, scenarios=scenarios, budget=4000, progress=False)
    assert (result.verdict, result.x) == ("feasible", {"stock": 12})
    assert all(0 < check.bound <= 0.5 for (check,) in result.coverage.checks.values())
