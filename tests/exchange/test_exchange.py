"""A solve through a folder of tables, as its user goes about it."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import simopt
from simopt import InputError
from simopt._solving import exchange

BUDGET = 300
PROBLEM = simopt.Problem(
    None,
    {"crew": simopt.Integer(1, 30), "stock": simopt.Real(1, 60)},
    minimize=lambda x: 3 * x["crew"] + x["stock"],
    constraints=[simopt.MeanConstraint("wait", at_most=4)],
)


def mean_wait(x):
    return 20 / x["crew"] + 30 / x["stock"]


def wait(row):
    return mean_wait(row) * np.random.default_rng(int(row["seed"])).gamma(16, 1 / 16)


def solve(folder, problem=PROBLEM, **options):
    return simopt.solve(problem, **{"budget": BUDGET, "exchange": folder} | options)


def tables(folder):
    return sorted(folder.glob("round-*.csv"))


def filled(path, model=wait):
    frame = pd.read_csv(path)
    return frame.assign(**{frame.columns[-1]: [model(row) for _, row in frame.iterrows()]})


def finish(folder, problem=PROBLEM, model=wait, **options):
    """Every result on the way."""
    results = [solve(folder, problem, **options)]
    while results[-1].stop_reason == "waiting":
        filled(last := tables(folder)[-1], model).to_csv(last, index=False)
        results.append(solve(folder, problem, **options))
    return results


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("round-*")}


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ended") / "runs"
    return folder, finish(folder)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "runs"


@pytest.fixture
def first(folder):
    solve(folder)
    return tables(folder)[0]


def test_it_ends_in_few_rounds_with_a_design_that_was_run_and_is_feasible(ended):
    folder, results = ended
    result, rows = results[-1], pd.concat(map(pd.read_csv, tables(folder)))
    assert [path.name for path in tables(folder)][:2] == ["round-01.csv", "round-02.csv"]
    assert list(rows.columns) == ["crew", "stock", "seed", "wait"]
    assert len(tables(folder)) <= 12
    assert result.replications == len(rows) <= BUDGET
    assert result.verdict == "feasible" and mean_wait(result.x) <= 4
    assert result.objective.mean == 3 * result.x["crew"] + result.x["stock"] < 1.25 * 43.7
    at_design = rows[(rows.crew == result.x["crew"]) & (rows.stock == result.x["stock"])]
    assert at_design.seed.nunique() >= result.constraints[0].n >= 30
    assert result.problem is PROBLEM


def test_while_waiting_it_names_the_table_and_counts_only_filled_rows(ended):
    folder, results = ended
    sizes = np.cumsum([0, *(len(pd.read_csv(path)) for path in tables(folder))])
    assert [result.replications for result in results] == sizes.tolist()
    assert results[0].verdict == "undecided" and not results[0].confirmed
    for result, path in zip(results, tables(folder), strict=False):
        assert str(path) in str(result)
    assert "Waiting" not in str(results[-1])
    assert any(r.stop_reason == "waiting" and r.verdict == "feasible" for r in results)


def test_the_same_call_again_changes_nothing(ended, folder):
    shutil.copytree(ended[0], folder)
    assert solve(folder).to_dict() == ended[1][-1].to_dict()
    assert contents(folder) == contents(ended[0])


def test_a_lost_record_is_made_again_from_the_tables(ended, folder):
    shutil.copytree(ended[0], folder)
    (folder / "exchange.json").unlink()
    with pytest.raises(InputError, match=r"exchange\.json is missing"):
        solve(folder, seed=1)
    assert solve(folder).to_dict() == ended[1][-1].to_dict()


SAVINGS = {
    "shuffled": lambda f, p: f.sample(frac=1, random_state=0).to_csv(p, index=False),
    "semicolons": lambda f, p: f.to_csv(p, index=False, sep=";", decimal=","),
    "more columns": lambda f, p: f.assign(by="night shift", hours=2)[::-1].to_csv(p),
    "rounded": lambda f, p: f.round({"stock": 2}).rename(columns=str.upper).to_csv(p, index=False),
    "workbook": lambda f, p: f.to_excel(p.with_suffix(".xlsx"), index=False),
    "twice": lambda f, p: pd.concat([f, f[:3]]).to_csv(p, index=False),
}


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
def test_a_table_saved_another_way_leads_to_the_same_next_one(ended, folder, first, save):
    save(filled(first), first)
    before = contents(folder)
    solve(folder)
    assert contents(folder).items() > before.items()
    columns = ["crew", "stock", "seed"]
    assert pd.read_csv(tables(folder)[1])[columns].equals(pd.read_csv(tables(ended[0])[1])[columns])


def test_a_partly_filled_table_is_waited_for(folder, first):
    frame = filled(first)
    frame.loc[[4, 5], "wait"] = np.nan
    frame.to_csv(first, index=False)
    before, result = contents(folder), solve(folder)
    assert result.stop_reason == "waiting" and "2 rows left, from row 6" in result.notes[-1]
    assert contents(folder) == before


def test_deleted_rows_are_asked_for_again(ended, folder, first):
    frame = filled(first)
    frame[3:].to_csv(first, index=False)
    solve(folder)
    second = tables(folder)[1]
    assert filled(second).equals(frame[:3])
    frame[:3].to_csv(second, index=False)
    assert solve(folder).replications == len(frame)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("crew", 29, "row 7, column crew: the design was changed from .* to 29"),
        ("stock", 1.5, "row 7, column stock: the design was changed from .* to 1.5"),
        ("seed", 12, "row 7, column seed: no row with the seed 12 was asked for"),
        ("wait", "Failed", "row 7: the run failed. Make it again"),
        ("wait", "#DIV/0!", "row 7, column wait: '#DIV/0!' is not a number.*the word failed"),
    ],
)
def test_an_edited_row_or_a_failed_run_is_named(folder, first, column, value, message):
    frame = filled(first).astype(object)
    frame.loc[5, column] = value
    frame.to_csv(first, index=False)
    before = contents(folder)
    with pytest.raises(InputError, match=rf"round-01\.csv, {message}"):
        solve(folder)
    assert contents(folder) == before


def test_two_answers_to_one_row_are_refused(folder, first):
    frame = filled(first)
    pd.concat([frame, frame[:1].assign(wait=0.5)]).to_csv(first, index=False)
    with pytest.raises(InputError, match="but other responses"):
        solve(folder)


def test_a_failed_run_can_rule_its_design_out(folder):
    problem = replace(PROBLEM, on_failure="infeasible")
    result = finish(folder, problem, lambda row: "failed" if row["crew"] < 9 else wait(row))[-1]
    assert result.verdict == "feasible" and result.x["crew"] >= 9 and result.failures
    assert len(tables(folder)) <= 13


def test_after_an_upgrade_an_ended_exchange_keeps_its_answer(ended, folder, monkeypatch):
    shutil.copytree(ended[0], folder)
    monkeypatch.setattr(exchange, "LEAST_ROUND", 0.2)
    old, new = ended[1][-1], solve(folder)
    assert (new.x, new.verdict, new.spent) == (old.x, "feasible", old.spent)
    assert new.constraints == old.constraints and new.stop_reason != "waiting"
    assert "has changed during this exchange" in str(new)


def until_first_test(folder):
    while True:
        solve(folder)
        if stake := json.loads((folder / "exchange.json").read_text())["requests"][-1]["stake"]:
            return tables(folder)[-1], stake
        filled(last := tables(folder)[-1]).to_csv(last, index=False)


@pytest.mark.parametrize("passes", [True, False])
def test_a_test_that_is_out_during_an_upgrade_is_settled_as_staked(folder, monkeypatch, passes):
    table, stake = until_first_test(folder)
    monkeypatch.setattr(exchange, "LEAST_ROUND", 0.2)
    before = contents(folder)
    assert str(table) in solve(folder).notes[-1] and contents(folder) == before
    filled(table, lambda row: wait(row) * (0.5 if passes else 2)).to_csv(table, index=False)
    made = sum(len(pd.read_csv(path)) for path in tables(folder))
    result = solve(folder)
    assert result.replications == made and (result.verdict == "feasible") == passes
    origin = json.loads((folder / "exchange.json").read_text())["origin"]
    assert origin["standing"]["account"] == pytest.approx(1 if passes else 1 - stake)
    assert finish(folder)[-1].replications <= BUDGET


def test_a_larger_budget_goes_on_with_new_seeds_and_never_ends_dearer(ended, folder):
    shutil.copytree(ended[0], folder)
    results, old = finish(folder, budget=500), ended[1][-1]
    assert all(r.verdict == "feasible" and r.objective.mean <= old.objective.mean for r in results)
    assert BUDGET < results[-1].replications <= 500
    seeds = [set(pd.read_csv(path).seed) for path in tables(folder)]
    assert len(set().union(*seeds)) == sum(map(len, seeds))


def test_another_limit_is_not_confirmed_by_the_old_test(ended, folder):
    shutil.copytree(ended[0], folder)
    looser = replace(PROBLEM, constraints=[simopt.MeanConstraint("wait", at_most=4.01)])
    assert solve(folder, looser).verdict == "undecided"


def test_a_chance_limit_takes_true_and_false(folder):
    limit = simopt.ProbabilityConstraint("late", at_most=0, probability=0.8)
    problem = replace(PROBLEM, constraints=[limit])

    def late(row):
        return bool(mean_wait(row) + np.random.default_rng(int(row["seed"])).normal() > 5)

    result = finish(folder, problem, late)[-1]
    assert result.verdict == "feasible" and norm.cdf(5 - mean_wait(result.x)) >= 0.8


def test_without_limits_it_takes_few_rounds_too(folder):
    problem = simopt.Problem(None, {"a": simopt.Real(0, 10), "b": simopt.Real(-5, 5)})

    def bowl(row):
        noise = np.random.default_rng(int(row["seed"])).normal()
        return (row["a"] - 8) ** 2 + (row["b"] + 2) ** 2 + noise

    result = finish(folder, problem, bowl)[-1]
    assert result.confirmed and len(tables(folder)) <= 12
    assert result.x == pytest.approx({"a": 8, "b": -2}, abs=0.4)


def test_a_folder_of_another_problem_or_a_damaged_record_is_refused(folder, first):
    other = replace(PROBLEM, variables={"stock": simopt.Real(1, 60), "crew": simopt.Integer(1, 30)})
    with pytest.raises(InputError, match="a problem with other variables"):
        solve(folder, other)
    (folder / "exchange.json").write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        solve(folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2}, "workers does not go with an exchange"),
        ({"checkpoint": "kept"}, "checkpoint does not go"),
        ({"scenarios": {"growth": {"calls": "+20%"}}}, "cannot have inputs or scenarios"),
        ({"problem": replace(PROBLEM, inputs={"stay": simopt.Recorded(range(50))})}, "inputs"),
        ({"problem": simopt.Problem(None, {"Seed": simopt.Real(0, 1)})}, "names must differ"),
        ({"exchange": True}, "must be a folder's name"),
    ],
)
def test_what_an_exchange_cannot_do_is_refused(folder, options, message):
    with pytest.raises(InputError, match=message):
        solve(folder, **options)
    assert not folder.exists()


@pytest.mark.parametrize(
    "use",
    [
        simopt.solve,
        lambda p: simopt.solve(replace(p, on_failure="infeasible"), workers=2),
        lambda p: simopt.evaluate(p, p.start),
        lambda p: simopt.evaluate(replace(p, on_failure="retry"), p.start, workers=2),
        lambda p: simopt.select(p, [[3, 4], [5, 6]]),
        lambda p: simopt.frontier(p, "wait"),
    ],
)
def test_a_problem_with_no_model_needs_an_exchange(use):
    with pytest.raises(InputError, match=r"no model to run.*exchange"):
        use(PROBLEM)


def test_the_command_takes_a_file_with_no_command_and_writes_the_plan_at_the_end(cli, tmp_path):
    file, folder, out = tmp_path / "depot.toml", tmp_path / "runs", tmp_path / "plan"
    file.write_text(
        "minimize = { crew = 3, stock = 1 }\n"
        'constraints = [{ response = "wait", at_most = 4 }]\n'
        "[variables]\n"
        'crew = { type = "integer", low = 1, high = 30, start = 20 }\n'
        "stock = { low = 1, high = 60 }\n"
    )
    assert cli("solve", file)[0] == 2
    command = "solve", file, "--budget", 120, "--exchange", folder, "--out", out, "--json"
    while json.loads(cli(*command)[1])["stop_reason"] == "waiting":
        assert not out.exists()
        filled(last := tables(folder)[-1]).to_csv(last, index=False)
    assert "depot" in (out / "plan.html").read_text("utf-8")
