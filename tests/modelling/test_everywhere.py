"""One problem with every kind of variable, rule and measure, through each way of using it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import simopt

PROGRAM = """
import json, random, sys
for line in sys.stdin:
    request = json.loads(line)
    x, draw = request["x"], random.Random(request["seed"]).random()
    assert sum(x["agents"]) == 6 and x["lot"] % 25 == 10 and type(x["agents"][0]) is int
    late = (x["agents"][0] - 4) ** 2 + (x["lot"] - 60) ** 2 / 625 + draw
    print(json.dumps({"id": request["id"], "late": late, "served": 2, "t": draw}), flush=True)
"""
DECLARATION = """
command = ["{python}", "desk.py"]
mode = "lines"
minimize = { numerator = "late", denominator = "served" }
known_term = { agents = { am = 0.001 }, "agents[pm]" = 0.002 }

[variables]
agents = { type = "integer", low = 0, high = inf, labels = ["am", "pm"], start = [1, 5] }
lot = { type = "integer", low = 10, high = 200, step = 25 }

[[constraints]]
weights = { agents = 1 }
equal_to = 6

[[constraints]]
response = "t"
at_least = 0.01
at_most = 0.99
probability = 0.8

[[constraints]]
response = "t"
at_most = 0.9
within = [0, 1]

[[constraints]]
response = { response = "t", quantile = 0.5 }
at_most = 0.9
"""
MODEL = """
import math, simopt

def desk(x, rng):
    cost = ((x["agents"] - [4, 2]) ** 2).sum() + (x["lot"] - 60) ** 2 / 625
    return {"cost": cost + math.log(x["rate"]) ** 2 + rng.normal(0, 0.1), "served": 2}

problem = simopt.Problem(
    desk,
    {
        "agents": simopt.Vector(simopt.Integer(0, 9), ["am", "pm"]),
        "lot": simopt.Integer(10, 200, step=25),
        "rate": simopt.Real(1e-3, 1e4, log=True),
    },
    minimize=simopt.Ratio("cost", "served"),
    constraints=[simopt.LinearConstraint({"agents": 1}, at_most=6)],
)
plane = simopt.Problem(
    lambda x, rng: ((x["v"] - [3, 40]) ** 2).sum() + rng.normal(),
    {"v": simopt.Vector(simopt.Real(0, math.inf, start=1), 2)},
)
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    for name, text in {"desk.py": PROGRAM, "desk.toml": DECLARATION, "model.py": MODEL}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)


def test_a_program_on_the_command_line(cli, tmp_path):
    code, out, errors = cli("solve", "desk.toml", "--budget", 600, "--json", "--out", "plan")
    assert code == 0, errors
    result = json.loads(out)
    assert (result["x"], result["verdict"]) == ({"agents": [4, 2], "lot": 60}, "feasible")
    assert result["objective"]["low"] < 0.25 + 0.008 < result["objective"]["high"]
    page = (tmp_path / "plan" / "plan.html").read_text("utf-8")
    assert all(words in page for words in ("agents[am]", ">85<", "breaks sum(agents) = 6"))
    for x in ("4,2,60", "[4,2],60", "agents=[4,2],lot=60", "agents[am]=4,agents[pm]=2,lot=60"):
        out = cli("evaluate", "desk.toml", "--x", x, "-n", 1, "--json")[1]
        assert json.loads(out)["x"] == result["x"]
    described = cli("describe", "desk.toml")[1]
    assert all(words in described for words in ("0 to inf", "steps of 25", "sum(agents) = 6"))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], ["1", "2"]),
        (["{v}", "{seed}"], ["[1, 2]"]),
        (["{v[1]}", "{v[0]}", "{seed}"], ["2", "1"]),
    ],
)
def test_a_vector_on_a_programs_command_line(arguments, expected, tmp_path):
    (tmp_path / "echo.py").write_text(f"import sys; print(int(sys.argv[1:-1] == {expected}))")
    program = simopt.Program(["{python}", "-S", "echo.py", *arguments])
    problem = simopt.Problem(program, {"v": simopt.Vector(simopt.Integer(0, 5), 2)})
    assert simopt.evaluate(problem, [1, 2], n=1).objective.mean == 1


def test_a_study_and_its_figures():
    study = simopt.Study(
        problems=["model.py", "model.py:plane"],
        solvers=["hooke_jeeves"],
        macroreplications=2,
        budget=800,
    )
    results = simopt.run(study, "out", workers=1)
    desk, _, plane, _ = results.runs.to_dict("records")
    assert desk["x"] == pytest.approx(
        {"agents[am]": 4, "agents[pm]": 2, "lot": 60, "rate": 1}, abs=0.1
    )
    assert desk["objective"] == pytest.approx(0, abs=0.02)
    assert plane["x"] == pytest.approx({"v[0]": 3, "v[1]": 40}, abs=0.5)
    assert simopt.reports.plot_path(simopt.load("out"), "plane").get_ylim()[1] < 1000


def test_sensitivity_moves_entries_and_whole_steps():
    x = {"agents": [1, 2], "lot": 110}
    found = simopt.sensitivity.gradient("model.py", x, response="cost", n=10)
    slopes = {name: slope.mean for name, slope in found.gradient.items()}
    rate = 2 * np.log(10**0.5) / 10**0.5
    assert slopes == pytest.approx(
        {"agents[am]": -6, "agents[pm]": 0, "lot": 0.16, "rate": rate}, abs=0.01
    )
    assert simopt.sensitivity.gradient("model.py", x, n=10).response == "cost/served"


def test_a_design_keeps_to_steps_and_totals():
    total = simopt.LinearConstraint({"agents": 1}, equal_to=6)
    problem = replace(simopt.get_problem("model.py"), constraints=[total])
    frame = simopt.metamodels.design(problem, "maximin", points=12, replications=2).to_frame()
    assert set(frame["agents[am]"] + frame["agents[pm]"]) == {6}
    assert set(frame["lot"] % 25) == {10}
    with pytest.raises(simopt.InputError, match="two finite bounds"):
        simopt.metamodels.design("model.py:plane", "maximin")


def test_a_selection_by_a_measure_on_workers_and_from_a_checkpoint(cli, tmp_path):
    (tmp_path / "designs.csv").write_text("agents[am],agents[pm],lot,rate\n3,3,60,1\n4,2,60,1\n")
    alone = simopt.select("model.py", "designs.csv")
    assert alone.x["agents"].tolist() == [4, 2]
    assert [design.objective for design in alone.designs] == pytest.approx([1, 0], abs=0.02)
    command = "select", "model.py", "designs.csv", "--json", "--checkpoint", "kept.jsonl"
    first, again = (json.loads(cli(*command, "--workers", count)[1]) for count in (2, 1))
    assert json.loads(json.dumps(alone.to_dict())).items() <= first.items()
    assert again["notes"].pop(-2).startswith(f"{alone.replications:,} replications were read")
    assert again == first
