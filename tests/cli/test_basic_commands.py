import json
import subprocess
import sys
from dataclasses import fields

import pytest

import simopt
from simopt._registry import catalogue

MODEL = '''
import simopt

def build(limit=3):
    """A stall.

    Args:
        limit: The most
            that fits.
    """
    variables = {"n": simopt.Integer(0, limit), "size": simopt.Choice("10", "big")}
    return simopt.Problem(lambda x, rng: x["n"] * len(x["size"]), variables, optimum=0)
'''


@pytest.fixture
def answer(cli):
    def run(*arguments):
        code, output, errors = cli(*arguments, "--json")
        assert (code, errors) == (0, "")
        return json.loads(output)

    return run


def test_list_names_every_kind(cli, answer):
    entries = answer("list")
    kinds = {entry["name"]: entry["kind"] for entry in entries}
    assert len(kinds) == len(entries) and all(entry["summary"] for entry in entries)
    assert [kinds[name] for name in ("san", "spsa", "quickstart")] == ["problem", "solver", "study"]
    assert {entry["kind"] for entry in answer("list", "solvers")} == {"solver"}
    assert "launch_fleet" in cli("list", "problems")[1]


@pytest.mark.parametrize("command", ["--help", "list"])
def test_starting_up_imports_nothing_heavy(command):
    script = f"import sys, simopt.cli; simopt.cli.main([{command!r}]); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"describe" in output or b"quickstart" in output
    assert {b"numpy", b"numba", b"pydantic"}.isdisjoint(output.splitlines()[-1].split())


@pytest.mark.parametrize("kind", ["problem", "solver", "study"])
def test_every_built_in_name_is_described(cli, answer, kind):
    for name in catalogue.built_in(kind):
        facts = answer("describe", name)
        assert (facts["name"], facts["kind"]) == (name, kind) and facts["description"]
        assert cli("describe", name)[1].startswith(f"{name} ({kind})\n")
        assert all(entry["meaning"] for entry in facts.get("parameters", ())), name


def test_a_problems_description_follows_its_parameters(answer):
    facts = answer("describe", "mm1", "--set", "cost=1")
    assert facts["optimum"]["value"] == 3 and facts["optimum"]["x"] == {"service_rate": 2}
    assert facts["variables"] == [
        {"name": "service_rate", "type": "real", "start": 8, "low": 1.1, "high": 10}
    ]
    assert answer("describe", "bank_tellers")["constraints"][0]["name"] == "mean idle <= 20"


def test_a_solvers_description_has_its_options(answer):
    facts, solver = answer("describe", "spsa"), simopt.get_solver("spsa")
    defaults = {option["name"]: option["default"] for option in facts["options"]}
    assert defaults == {field.name: field.default for field in fields(solver)}
    assert all(option["meaning"] for option in facts["options"])
    assert facts["handles"]["categorical"] is False


def test_a_users_files_are_described_and_evaluated(answer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stall.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(
        'problems = ["san"]\nsolvers = [{name = "spsa", options = {decay = [0.5, 1]}}]'
    )
    facts = answer("describe", "stall.py:build", "--set", "limit=9")
    assert facts["description"] == "A stall." and facts["variables"][0]["high"] == 9
    assert facts["parameters"] == [{"name": "limit", "value": 9, "meaning": "The most that fits."}]
    assert answer("describe", "study.toml")["runs"] == 20
    assert answer("evaluate", "stall.py:build", "--x", "3,10")["objective"]["mean"] == 6
    assert answer("evaluate", "stall.py:build", "--x", "size=big")["x"] == {"n": 1, "size": "big"}


@pytest.mark.parametrize("command", ["describe", "evaluate", "solve"])
def test_what_a_model_prints_stays_out_of_the_json(cli, tmp_path, command):
    (tmp_path / "loud.py").write_text(MODEL + "print('loading')\nproblem = build()")
    _, output, errors = cli(command, tmp_path / "loud.py", "--json")
    assert json.loads(output) and errors.startswith("loading\n")


def test_evaluate_agrees_with_python(answer):
    given = ["--x", "-1,2", "-n", "50", "--seed", "4", "--set", "dimension=2"]
    result = simopt.evaluate(simopt.get_problem("sphere", dimension=2), [-1, 2], 50, seed=4)
    assert answer("evaluate", "sphere", *given) == result.to_dict()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("list problem", "problems"),
        ("describe sann", "did you mean 'san'"),
        ("describe spsa --set decay=1", "is a solver"),
        ("describe missing.py", "there is no file"),
        ("describe missing.toml", "missing.toml"),
        ("describe san --set cost", "NAME=VALUE"),
        ("evaluate san --x 8,8", "needs 13 values"),
        ("evaluate mm1 --x fast", "service_rate must be a finite number"),
        ("evaluate mm1 --x 99", "must lie from 1.1 to 10"),
        ("evaluate mm1 --x service=2", "did you mean 'service_rate'"),
        ("evaluate mm1 -n 0", "n must be at least 1"),
    ],
)
def test_a_mistake_gets_one_line(cli, line, message):
    code, output, errors = cli(*line.split())
    assert (code, output) == (2, "") and message in errors and errors.count("\n") == 1
