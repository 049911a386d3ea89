import json
import re
from dataclasses import dataclass, replace

import numpy as np
import openpyxl
import pytest

import simopt
from simopt._plans.plan_estimates import beside
from simopt._plans.plan_words import exact
from simopt.reports import write_plan
from simopt.stats._estimate import known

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
    assert extra == record["plan"]["spent"] == {"the design again": 0, "its neighbours": 150}
    assert len(calls) == result.replications + 150 and record["replications"] <= 200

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


CALLS = []


def counted_kitchen(x, rng):
    CALLS.append(x)
    return kitchen(x, rng)


def text_of(page):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL).split())


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


@pytest.fixture(scope="module")
def moved():
    """The cheapest design has 3 cooks and 2 ovens, and today's has 6 and 1."""
    staff = {NAME: simopt.Integer(1, 9, start=6), "ovens": simopt.Integer(1, 2, start=1)}
    model = replace(
        problem(),
        variables=staff,
        labels={"ovens": "=1+1", "wait": "Wait", "objective": "Wages"},
        units={"wait": "min", "objective": "€"},
        utilization={NAME: "cooking"},
    )
    return simopt.solve(model, budget=300, seed=1)


def test_today_stands_beside_the_plan_under_its_labels(moved, tmp_path):
    extra = write_plan(moved, tmp_path)
    text = text_of((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert moved.x == {NAME: 3, "ovens": 2} and "14 € (45.2%) less than today’s 31" in text
    assert "mean Wait ≤ 7 min" in text and "45% → 90%" in text and "baking 1 0.5 −0.5" in text
    assert extra["the design again"] == 0 and 0 < sum(extra.values()) <= 0.35 * moved.budget


def test_the_workbook_holds_numbers_and_keeps_text_as_text(moved, tmp_path):
    write_plan(moved, tmp_path, replications=10)
    book = sheets(tmp_path / "plan.xlsx")
    assert [row[:4] for row in book["Design"][1:]] == [(NAME, None, 3, 6), ("=1+1", None, 2, 1)]
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["Design"]["A3"].data_type == "s"
    assert ("Saving", 14, None, None) in book["Plan"]
    wait = moved.constraints[0].estimate
    assert book["Limits"][1][2] == pytest.approx(wait)
    assert [row[-1] - wait for row in book["Changes"][1:]] == pytest.approx([2, -1, 2])


def test_a_cheaper_neighbour_is_never_called_within_the_limits(tmp_path):
    result = simopt.solve(problem(20), Stay, budget=200)
    dear = replace(result, x={NAME: 3, "ovens": 2}, start=None, unproved=None)
    write_plan(dear, tmp_path, replications=30)
    outlooks = [(row[3], row[6]) for row in sheets(tmp_path / "plan.xlsx")["Changes"][1:]]
    assert outlooks == [(-5, "not proved"), (5, "within"), (-1, "not proved")]


def test_twenty_limits_and_a_hundred_variables(tmp_path):
    names = [f"the waiting time in the region that has the number {k}" for k in range(20)]
    model = simopt.Problem(
        lambda x, rng: dict(zip(names, 12 / x["agents"][::5] + rng.random(20), strict=False)),
        {"agents": simopt.Vector(simopt.Integer(1, 9, start=3), 96)}
        | {f"spare {k}": simopt.Integer(0, 1, start=0) for k in range(4)},
        minimize=lambda x: x["agents"].sum(),
        constraints=[simopt.MeanConstraint(name, at_most=5) for name in names],
    )
    checked = simopt.evaluate(model, model.start, 50)
    result = simopt.solve(model, Stay, budget=10, confirm=0)
    result = replace(result, constraints=checked.constraints, verdict="feasible")
    write_plan(result, tmp_path, replications=16)
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(f"mean {name} ≤ 5" in page for name in names) and "spare 3" in page
    assert page.count("<img") == 21 and 'alt="agents: 3; 3; ' in page
    changes = sheets(tmp_path / "plan.xlsx")["Changes"]
    assert len(changes) == 1 + 2 * 96 + 4 and len(changes[0]) == 8 + 20
    assert sum(row[6] == "breaks" for row in changes) == 20


def test_a_row_that_breaks_names_the_limit_that_it_breaks(tmp_path):
    limits = [simopt.MeanConstraint("wait", at_most=most) for most in (30, 20, 10, 7)]
    *_, page = plan(replace(problem(), constraints=limits), tmp_path, replications=40)
    reasons = re.findall(r"breaks limit (\d) at ([\d.]+)", text_of(page))
    assert len(reasons) == 2 and all(k == "4" and float(value) > 7 for k, value in reasons)


def test_the_checkpoint_keeps_the_plans_replications_and_workers_agree(tmp_path):
    model, kept = replace(problem(), simulation=counted_kitchen), tmp_path / "kept.jsonl"
    pages = []
    for labels, workers in ((None, 1), ({"ovens": "ovens"}, 1), (None, 2)):
        model = replace(model, labels=labels, units=labels and {"baking": ""})
        CALLS.clear()
        result = simopt.solve(model, Stay, budget=200, checkpoint=kept)
        write_plan(result, tmp_path, workers=workers, checkpoint=kept if workers == 1 else None)
        pages.append((tmp_path / "plan.html").read_text(encoding="utf-8"))
        assert len(CALLS) < 0.05 * 200 or len(pages) == 1  # a resumed solve only replays a few
    assert pages[0] == pages[1] == pages[2]


def test_an_interrupted_plan_shows_progress_and_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("simopt._solving.pacing.QUIET_SECONDS", 0)
    left = [10**6]

    def tiring(x, rng):
        left[0] -= 1
        if left[0] < 0:
            raise KeyboardInterrupt
        return kitchen(x, rng)

    result = simopt.solve(replace(problem(), simulation=tiring), Stay, budget=200)
    left[0] = 30
    with pytest.raises(KeyboardInterrupt):
        write_plan(result, tmp_path, replications=50, progress=True)
    assert "plan: " in capsys.readouterr().err
    assert "the plan was interrupted" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_pairing_with_the_plan_takes_out_a_short_samples_luck():
    rng, errors, covered = np.random.default_rng(1), [], 0
    for _ in range(300):
        whole = rng.normal(10, 3, 400)
        level, change = beside(whole[:15] + rng.normal(2, 0.5, 15), whole[:15], whole)
        errors.append(level.mean - 12)
        covered += change.low <= -2 <= change.high
    assert np.std(errors) < 0.25 < 3 / np.sqrt(15) and covered > 0.9 * 300


def test_a_built_in_problem_saves_only_against_a_today_that_was_given(cli, tmp_path):
    usual = ["solve", "hospital_beds", "--set", "size=3", "--budget", 60, "--plan-replications", 0]
    assert "saving" not in cli(*usual, "--out", tmp_path / "a", "--title", "Winter <beds>")[1]
    text = text_of((tmp_path / "a" / "plan.html").read_text(encoding="utf-8"))
    assert "today" not in text.lower() and "Winter &lt;beds&gt;" in text
    assert "size 3 given" in text and "built-in example" in text
    assert ("size", "3", "given") in sheets(tmp_path / "a" / "plan.xlsx")["Inputs"]


def test_today_may_lie_outside_the_ranges(moved, tmp_path):
    write_plan(moved, tmp_path, today={NAME: 20}, replications=5)
    text = text_of((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert "84 € (83.2%) less than today’s 101" in text and "3 from 20" in text


@pytest.mark.parametrize(
    ("value", "whole", "text"),
    [
        (112.1554338, 312.2, "112.16"),
        (1234567.891, None, "1,234,567.89"),
        (0.012346, None, "0.01235"),
    ],
)
def test_amounts_have_sensible_digits(value, whole, text):
    assert exact(value, whole) == text


@pytest.mark.parametrize(("cooks", "breaks"), [(1, True), (3, False)])
def test_today_is_said_to_break_a_limit_only_where_the_table_shows_it(tmp_path, cooks, breaks):
    result = simopt.solve(problem(), Stay, budget=200, start={NAME: 4})
    note = "This design is 5 worse than the start, which was not confirmed: it broke wait <= 7."
    write_plan(replace(result, notes=(note,)), tmp_path, today={NAME: cooks}, replications=40)
    text = text_of((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert "it broke" not in text and ("will not do: it breaks mean wait ≤ 7" in text) == breaks


def test_a_change_that_others_can_make_up_for_is_not_said_to_break(tmp_path):
    result = simopt.solve(problem(6.5), Stay, budget=600)
    fewer, more = (
        replace(result.start, x=x, objective=known(cost), variable="ovens", looks_feasible=looks)
        for x, cost, looks in (
            ({NAME: 6, "ovens": 1}, 31, True),
            ({NAME: 9, "ovens": 2}, 47, False),
        )
    )
    result = replace(result, x={NAME: 3, "ovens": 2}, objective=known(17))
    write_plan(replace(result, alternatives=(fewer, more)), tmp_path, replications=40)
    text = text_of((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert "ovens at 1 31 +14 looks within them; not confirmed" in text and "3 → 6" in text
    assert "ovens at 2 none was found within them" in text
    book = sheets(tmp_path / "plan.xlsx")
    assert book["Alternatives"][2] == ("Cost", 17, 31, None)
    assert [row[6] for row in book["Changes"][1:]] == ["breaks", "within", "needs other changes"]
