"""`--set` changes ranges and limits, and a solve leaves a trail that can be watched."""

import json

import pytest

import simopt
from simopt._registry.amendments import amended_problem, with_range

MODEL = """
import simopt

def day(x, rng):
    return {"short": rng.normal(20, 2) - x["stock"]}

def problem(most=0.0, high=100):
    limits = [
        simopt.MeanConstraint("short", at_most=most),
        simopt.ProbabilityConstraint("short", at_most=9, probability=0.8),
        simopt.LinearConstraint({"stock": 1}, at_most=90),
    ]
    variables = {"stock": simopt.Integer(0, high, start=min(50, high)), "a=b": simopt.Choice(1, 2)}
    return simopt.Problem(day, variables, minimize=lambda x: x["stock"], constraints=limits)
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "shop.py").write_text(MODEL)
    return str(tmp_path / "shop.py")


def test_settings_give_what_the_model_would_have_declared(cli, model):
    solve = ("solve", model, "--budget", 300, "--json")
    declared = cli(*solve, "--set", "most=-4", "--set", "high=40")[1]
    amended = cli(*solve, "--set", "constraint#1.at_most=-4", "--set", "stock.high=40")[1]
    amended, declared, usual = map(json.loads, (amended, declared, cli(*solve)[1]))
    today = {"start": usual["start"], "saving": amended["saving"]}  # a new range does not move it
    assert amended == declared | today != usual
    assert amended["saving"]["mean"] == 50 - amended["x"]["stock"]


def test_a_limit_goes_by_its_response_and_drops_the_known_optimum():
    problem = amended_problem("launch_fleet", {"delay.at_most": 24, "delay.risk": 0.01})
    assert (problem.constraints[0].at_most, problem.constraints[0].risk) == (24, 0.01)
    assert problem.optimum is None


@pytest.mark.parametrize(
    ("variable", "ends", "start"),
    [
        (simopt.Real(0, 10), {"high": 20}, None),
        (simopt.Real(0, 10, start=5), {"low": 7}, 7),
        (simopt.Integer(10, 100, start=60, step=25), {"low": 0}, 50),
        (simopt.Integer(0, 9, start=8), {"high": float("inf")}, 8),
        (simopt.Vector(simopt.Integer(0, 9), 2, start=[1, 8]), {"high": 5}, (1, 5)),
    ],
)
def test_the_start_stays_as_near_as_the_range_allows(variable, ends, start):
    assert with_range("v", variable, ends).start == start


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("stok.high=3", "did you mean 'stock'"),
        ("stock.hihg=3", "did you mean 'high'"),
        ("stock.high=-3", "the range of stock: low (0) is above high (-3)"),
        ("stock.high=many", "the range of stock"),
        ("variable#2.low=1", "a=b is a choice"),
        ("short.at_most=1", "constraint#1"),
        ("constraint#3.risk=0.1", "unknown field"),
        ("constraint#2.probability=2", "between 0 and 1"),
    ],
)
def test_a_wrong_setting_is_explained(cli, model, setting, message):
    code, _, errors = cli("evaluate", model, "--set", setting)
    assert code == 2 and message in errors


def test_the_trail_follows_a_solve_without_changing_it(model, tmp_path, monkeypatch):
    unwatched = simopt.solve(model, budget=600)
    monkeypatch.setenv("SIMOPT_PROGRESS_FILE", str(tmp_path / "trail"))
    assert simopt.solve(model, budget=600, progress=True).to_dict() == unwatched.to_dict()
    lines = [json.loads(line) for line in (tmp_path / "trail").read_text().splitlines()]
    assert lines[0]["objective"] == 50 > lines[-1]["objective"]
    assert lines[-1]["step"] == "confirmation" and lines[-1]["constraints"][0]["limit"] == 0


def test_a_point_in_json_may_have_any_names(cli, model):
    code, out, _ = cli("evaluate", model, "--x", '{"a=b": 2}', "-n", 5, "--json")
    assert code == 0 and json.loads(out)["x"] == {"stock": 50, "a=b": 2}
    code, _, errors = cli("evaluate", model, "--x", "{stock: 2}")
    assert code == 2 and "not a JSON object" in errors
