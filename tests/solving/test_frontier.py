import json
import math
from itertools import pairwise

import numpy as np
import openpyxl
import pytest

import simopt
from simopt import _ladder
from simopt.reports import write_frontier

CALLS = []
LIMITS = [2.2, 0.1, 4.5, 1.1]


def desk(x, rng):
    CALLS.append(x)
    return {"wait": 12 / x["clerks"] + 0.2 * rng.normal()}


problem = simopt.Problem(
    desk,
    {"clerks": simopt.Integer(1, 20, start=9)},
    minimize=lambda x: 10 * x["clerks"],
    constraints=[simopt.MeanConstraint("wait", at_most=2)],
    labels={"clerks": "=<i>Clerks</i>"},
    units={"wait": "min"},
)


@pytest.fixture(scope="module")
def curve():
    CALLS.clear()
    found = simopt.frontier(problem, "wait", LIMITS, budget=800, seed=1)
    assert len(CALLS) == found.replications <= 800
    return found


def test_each_limit_gets_its_cheapest_design_or_is_marked_as_out_of_reach(curve):
    assert [point.limit for point in curve.points] == LIMITS
    assert [p.verdict for p in curve.points] == ["feasible", "infeasible", "feasible", "feasible"]
    for point in (curve.points[0], *curve.points[2:]):
        assert 0 <= point.x["clerks"] - math.ceil(12 / point.limit) <= (point.limit == 1.1)
        assert point.service.mean < point.bound <= point.limit
    assert curve.start.x == {"clerks": 9} and len(curve.to_frame()) == 4


def test_a_probability_varies_and_the_curve_never_gets_cheaper_as_it_tightens():
    model = simopt.Problem(
        lambda x, rng: {"wait": rng.exponential(4 / x["rate"])},
        {"rate": simopt.Real(0.5, 20)},
        minimize=lambda x: x["rate"],
        constraints=[simopt.ProbabilityConstraint("wait", at_most=2, probability=0.8)],
    )
    found = simopt.frontier(model, "wait", [0.6, 0.61, 0.62, 0.9], budget=800, seed=1)
    rates = [point.x["rate"] for point in found.points]
    assert found.vary == "probability" and all(a <= b for a, b in pairwise(rates))
    for point in found.points:
        assert point.verdict == "feasible" and -math.expm1(-point.x["rate"] / 2) >= point.limit


def test_risk_that_one_limit_loses_is_not_spent_again_at_the_next(monkeypatch):
    """No design meets any limit, so every stake is lost, as far as its test had used it."""
    tests, begin = [], _ladder.Tester.begin

    def watched(self, *arguments):
        tests.append(begin(self, *arguments))
        return tests[-1]

    monkeypatch.setattr(_ladder.Tester, "begin", watched)
    curve = simopt.frontier(problem, "wait", [0.1, 0.2, 0.3, 0.4], budget=1000)
    assert [point.verdict for point in curve.points] == ["infeasible"] * 4
    left = 1 - np.cumsum([0, *(max(test.used, 0) * test.stake for test in tests[:-1])])
    assert len(tests) >= 4 and left[-1] < 1
    assert all(test.stake < account for test, account in zip(tests, left, strict=True))


def problem_a(x, rng):
    """PyMOSO's test problem A. It is so noisy that a replication here averages 50 of its own."""
    a, b, (first, second, third) = x["x1"] / 10, x["x2"] / 10, rng.standard_normal((3, 50)) ** 2
    g1, g2 = (a - 2 * first) ** 2 + (b - second) ** 2, a**2 + (b - 2 * third) ** 2
    return {"g1": g1.mean(), "g2": g2.mean()}


def test_two_objectives_lead_to_frontier_which_finds_the_efficient_set():
    variables = {"x1": simopt.Integer(0, 50), "x2": simopt.Integer(0, 50)}
    with pytest.raises(simopt.InputError, match=r"simopt\.frontier\(problem, 'g2'\)"):
        simopt.Problem(problem_a, variables, minimize=["g1", "g2"])
    with pytest.raises(simopt.InputError, match="'g2', vary='at_least'"):
        simopt.Problem(problem_a, variables, minimize="g1", maximize="g2")

    grid = np.mgrid[:51, :51].reshape(2, -1)
    g1, g2 = (grid[0] - 20) ** 2 + (grid[1] - 10) ** 2, grid[0] ** 2 + (grid[1] - 20) ** 2
    beaten = ((g1 <= g1[:, None]) & (g2 <= g2[:, None]) & (g1 + g2 < (g1 + g2)[:, None])).any(1)
    efficient = grid[:, ~beaten].T
    assert len(efficient) == 49 and efficient[[0, -1]].tolist() == [[0, 20], [20, 10]]
    model = simopt.Problem(problem_a, variables, minimize="g1")
    for point in simopt.frontier(model, "g2", [10, 12], budget=1500, seed=1).points:
        x1, x2 = point.x.values()
        assert point.verdict == "feasible" and (x1**2 + (x2 - 20) ** 2) / 100 + 8 <= point.limit
        assert np.abs(efficient - (x1, x2)).max(1).min() <= 2


def test_the_page_and_the_workbook_keep_text_as_text(curve, tmp_path):
    page = write_frontier(curve, tmp_path).read_text(encoding="utf-8")
    assert "cannot be met" in page and "≤ 4.5 min" in page and "Today" in page
    assert "<i>" not in page and "=&lt;i&gt;Clerks&lt;/i&gt; 3 → 6" in page
    book = openpyxl.load_workbook(tmp_path / "frontier.xlsx")
    assert [row[0] for row in book["Curve"].values][1:] == [4.5, 2.2, 1.1, 0.1, "Today"]
    assert (book["Designs"]["A3"].value, book["Designs"]["A3"].data_type) == ("=<i>Clerks</i>", "s")


def test_the_command_chooses_limits_and_resumes(cli, tmp_path):
    model = tmp_path / "model.py"
    model.write_text(
        "import simopt\n"
        "problem = simopt.Problem(lambda x, rng: {'wait': 12 / x['n'] + rng.random()},\n"
        "    {'n': simopt.Integer(1, 20)}, minimize=lambda x: x['n'],\n"
        "    constraints=[simopt.MeanConstraint('wait', at_most=3)])\n"
    )
    command = ["frontier", model, "wait", "--budget", 600, "--checkpoint", tmp_path / "k", "--json"]
    first, again = (json.loads(cli(*command)[1]) for _ in range(2))
    assert first["points"] == again["points"] and "were read from" in again["notes"][-1]
    limits = [point["limit"] for point in first["points"]]
    assert len(limits) == 5 and limits[2] == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"limits": [1, 1]}, "given twice"),
        ({"limits": [math.nan]}, "a limit"),
        ({"limits": range(101)}, "1 to 100 limits"),
        ({"limits": [1, 2], "budget": 10}, "too small for 2 limits"),
        ({"limits": [0.5], "vary": "probability"}, "no probability to vary"),
    ],
)
def test_bad_arguments_are_refused_before_any_replication(arguments, cause):
    CALLS.clear()
    with pytest.raises(simopt.InputError, match=cause):
        simopt.frontier(problem, "wait", **arguments)
    assert not CALLS


def test_limits_just_out_of_reach_leave_a_small_budget_to_those_that_can_be_met():
    problem = simopt.Problem(
        lambda x, rng: {"wait": rng.exponential(max(4 / x["rate"], 1))},
        {"rate": simopt.Real(0.5, 20)},
        minimize=lambda x: x["rate"],
        constraints=[simopt.MeanConstraint("wait", at_most=2)],
    )
    limits = [0.997, 0.998, 0.999, 2, 4]
    curves = [simopt.frontier(problem, "wait", limits, budget=500, seed=s) for s in range(4, 12)]
    assert sum(p.verdict == "feasible" for curve in curves for p in curve.points[3:]) >= 13
