"""Every argument is checked before the first replication, and none is changed without a word."""

import json

import pytest

import simopt
from simopt._registry.docstrings import argument_meanings


@pytest.mark.parametrize(
    "arguments",
    [
        ["evaluate", "mm1", "-n", "10.000"],
        ["evaluate", "mm1", "-n", "10,000"],
        ["evaluate", "mm1", "--seed", "1.7"],
        ["solve", "mm1", "--budget", "2.5"],
        ["run", "none.toml", "--workers", "15e-1"],
    ],
)
def test_a_whole_number_is_not_rounded(cli, arguments):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert "takes a whole number" in err and arguments[2] in err


def test_a_whole_number_may_have_an_exponent(cli):
    plain, short = (cli("evaluate", "mm1", "-n", n, "--json")[1] for n in ("250", "2.5e2"))
    assert json.loads(plain) == json.loads(short)


def test_a_budget_has_a_limit(cli):
    assert cli("solve", "mm1", "--budget", 10**12)[::2] == (
        2,
        "simopt: budget must be at most 100,000,000, not 1000000000000\n",
    )


def test_assumptions_may_be_a_list():
    def problem(assumptions):
        return simopt.Problem(lambda x, rng: 0, {"a": simopt.Real(0, 1)}, assumptions=assumptions)

    result = simopt.solve(problem(["No queue.", "No faults."]), "random_search", budget=20)
    assert "No queue.\nNo faults." in str(result)
    with pytest.raises(simopt.InputError, match="assumptions must be text"):
        problem({"queue": None})


@pytest.mark.parametrize(
    "text",
    [
        "Args:\n    rate: An hour.",
        "Parameters\n----------\nrate : float\n    An hour.",
        ":param rate: An hour.",
    ],
)
def test_parameters_are_described_in_any_usual_style(text):
    def problem(rate): ...

    problem.__doc__ = f"Build it.\n\n{text}"
    assert argument_meanings(problem) == {"rate": "An hour."}


def test_a_setting_that_may_be_thousands_is_named(cli):
    assert "steps=10.000 was read as 10" in cli("evaluate", "mm1", "--set", "steps=10.000")[2]


def test_a_list_may_begin_with_a_negative_number(cli):
    arguments = ["sphere", "--set", "dimension=2", "--solver", "random_search", "--budget", 20]
    code, out, _ = cli("solve", *arguments, "--start", "-1,2", "--json")
    assert code == 0 and out.count('"x"')
    assert cli("solve", *arguments, "--start", "-1e9,2")[0] == 2
