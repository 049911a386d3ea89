import json
from dataclasses import dataclass, replace

import pytest

import simopt
from simopt.reports import write_plan

NAME = "<b>$cooks$</b>"


@dataclass(frozen=True, kw_only=True)
class Stay(simopt.Solver):
    def search(self, run):
        run.sample(run.start, 5)


def kitchen(x, rng):
    wait = 12 / x[NAME] + 4 / x["ovens"] + rng.normal()
    return {"wait": wait, "cooking": 2.7 / x[NAME], "baking": 1 / x["ovens"]}


def problem(limit=7.0):
    return simopt.Problem(
        kitchen,
        {NAME: simopt.Integer(1, 9, start=3), "ovens": simopt.Integer(1, 2, start=2)},
        minimize=lambda x: 5 * x[NAME] + x["ovens"],
        constraints=[simopt.MeanConstraint("wait", at_most=limit)],
        utilization={NAME: "cooking", "ovens": "baking"},
        assumptions="Nobody <i>leaves</i>.",
    )


def plan(model, folder, confirm=None, **options):
    result = simopt.solve(model, Stay, budget=200, confirm=confirm)
    extra = write_plan(result, folder, **options)
    record = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    return result, extra, record, (folder / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("limit", "confirm", "verdict"),
    [(7, None, "feasible"), (1, None, "infeasible"), (7, 0, "undecided")],
)
def test_every_output_agrees_on_the_verdict(tmp_path, limit, confirm, verdict):
    result, _, record, page = plan(problem(limit), tmp_path, confirm)
    assert result.verdict == record["verdict"] == verdict
    assert f"<h2>{verdict.capitalize()}:" in page and page.count("data:image/png") == 1
    assert "<b>$cooks" not in page and "&lt;b&gt;$cooks$" in page and "<i>" not in page


def test_neighbours_utilization_and_their_cost_in_replications(tmp_path):
    calls = []
    counted = replace(problem(), simulation=lambda x, rng: calls.append(x) or kitchen(x, rng))
    result, extra, record, page = plan(counted, tmp_path, replications=50)
    assert extra == record["plan"]["spent"] == {"the design again": 50, "its neighbours": 150}
    assert len(calls) == result.replications + 200 and record["replications"] <= 200

    here = record["plan"]["reference"][0]["estimate"]
    changes = record["plan"]["changes"]
    assert [(c["variable"], c["value"]) for c in changes] == [(NAME, 2), (NAME, 4), ("ovens", 1)]
    assert [c["objective_change"]["mean"] for c in changes] == [-5, 5, -1]
    assert [c["constraints"][0]["estimate"] - here for c in changes] == pytest.approx([2, -1, 2])
    assert record["plan"]["bottleneck"] == NAME and "busiest at 90%" in page


def test_the_extra_replications_can_be_skipped(tmp_path):
    _, extra, _, page = plan(problem(), tmp_path, replications=0)
    assert extra == {} and "One fewer" not in page and "ovens" in page


def test_neighbours_that_fail_or_break_a_rule_do_not_lose_the_plan(tmp_path):
    def fragile(x, rng):
        return rng.normal(x["rate"]) / (x["rule"] != "c")

    model = simopt.Problem(
        fragile,
        {"rate": simopt.Real(0, 2), "rule": simopt.Choice("a", "b", "c", "d")},
        constraints=[simopt.DeterministicConstraint(lambda x: x["rate"] <= 1, name="the cap")],
    )
    *_, page = plan(model, tmp_path)
    assert "breaks the cap" in page and "the simulation failed" in page


def test_a_design_that_no_rule_allows_still_gets_a_page(tmp_path):
    never = simopt.DeterministicConstraint(lambda x: False, name="the veto")
    *_, page = plan(replace(problem(), constraints=[never]), tmp_path)
    assert "Infeasible: this design breaks the veto" in page


def test_the_command_writes_the_plan_and_checks_the_folder_first(cli, tmp_path):
    solve = ["solve", "launch_fleet", "--solver", "annealing", "--budget", 200, "--json"]
    code, out, err = cli(*solve, "--out", tmp_path / "plan", "--plan-replications", 5)
    record = json.loads((tmp_path / "plan" / "result.json").read_text(encoding="utf-8"))
    assert code == 0 and "extra replications" in err
    assert record.pop("plan")["bottleneck"] in record["x"] and record == json.loads(out)
    assert "NASA" in (tmp_path / "plan" / "plan.html").read_text(encoding="utf-8")

    code, out, err = cli(*solve, "--out", tmp_path / "plan" / "plan.html")
    assert (code, out) == (2, "") and "cannot make the folder" in err


def test_a_resource_that_is_mostly_idle_is_not_called_the_bottleneck(tmp_path):
    staff = {NAME: simopt.Integer(1, 9, start=9), "ovens": simopt.Integer(1, 9, start=5)}
    *_, page = plan(replace(problem(), variables=staff), tmp_path, confirm=0, replications=5)
    assert "at only 30%" in page and "The bottleneck is" not in page
