import json

import numpy as np
import pandas as pd
import pytest

import simopt


def test_design_prints_x_and_y_as_rows(cli):
    found = {}
    for method in ("two_phase_maximin", "maximin"):
        code, out, _ = cli(*f"design network --method {method} --points 20 --seed 1 --json".split())
        found[method] = json.loads(out)
        assert code == 0
        assert found[method]["responses"] == ["cost_1", "cost_2"]
        assert np.shape(found[method]["x"]) == np.shape(found[method]["y"]) == (20, 2)
    assert found["two_phase_maximin"]["y_distance"] > found["maximin"]["y_distance"]


def test_invert_finds_the_design_that_gave_the_targets(cli):
    truth = simopt.evaluate("network", [0.6, 0.7], n=500, seed=9).responses
    targets = [f"--target={name}={truth[name].mean}" for name in ("cost_1", "cost_2")]
    answer = json.loads(cli("invert", "network", *targets, "--seed", 1, "--json")[1])
    assert answer["x"] == pytest.approx({"p1": 0.6, "p2": 0.7}, abs=0.02)
    assert answer["verdict"] != "missed"


def test_a_design_is_exported_run_elsewhere_and_read_back(cli, tmp_path):
    table = tmp_path / "runs.csv"
    plan = ["--method", "two_phase_maximin", "--points", 14, "--out", table]

    def run_elsewhere():
        frame = pd.read_csv(table)
        frame.assign(u=frame.a * frame.n, v=frame.a + 3 * frame.n).to_csv(table, index=False)
        return len(frame)

    variables = ["--variable", "a=1:2", "--variable", "n=2:9:integer", "--responses", "u,v"]
    assert "first phase" in cli("design", *variables, *plan)[2]
    assert run_elsewhere() == 5
    assert cli("design", table, *plan)[0] == 0
    assert run_elsewhere() == 14
    code, out, _ = cli("invert", table, "--target", "u=7.5", "--target", "v=16.5")
    assert (code, out.splitlines()[0]) == (0, "x: a=1.5, n=5")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design", "name a problem"),
        ("design --variable a=3", "LOW:HIGH"),
        ("design network --limit cost_2=5", "cost_2=LOW:HIGH"),
        ("design network --variable a=0:1", "use --fix"),
        ("design network --fix p1=2", "from 0.4 to 0.8"),
        ("invert network", "at least one --target"),
        ("invert network --target cost1=20", "did you mean 'cost_1'"),
        ("invert absent.csv --target a=1", "no file absent.csv"),
    ],
)
def test_mistakes_exit_with_one_line(cli, command, message):
    code, out, errors = cli(*command.split())
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert message in errors
