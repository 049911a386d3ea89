import json
from dataclasses import replace

import pytest

import simopt


def shop(x, rng):
    bonus = 0.5 * (x["rule"] == "short first")
    return {"profit": x["staff"] + bonus + rng.normal(), "load": x["staff"] + rng.normal()}


SHOP = simopt.Problem(
    shop,
    {"staff": simopt.Integer(1, 9), "rule": simopt.Choice("fifo", "short first")},
    maximize="profit",
    constraints=[
        simopt.MeanConstraint("load", at_most=4.5),
        simopt.DeterministicConstraint(lambda x: x["staff"] < 9, name="the room"),
    ],
)
DESIGNS = {"few": [3, "fifo"], "best": [4, "short first"], "over": [6, "fifo"], "out": [9, "fifo"]}


@pytest.mark.parametrize("method", ["kim_nelson", "ocba"])
def test_the_best_feasible_design_is_chosen_and_every_call_counted(method):
    calls = []
    counted = replace(SHOP, simulation=lambda x, rng: calls.append(x["staff"]) or shop(x, rng))
    chosen = simopt.select(counted, DESIGNS, method=method, budget=900)
    assert (chosen.name, chosen.verdict) == ("best", "feasible")
    assert [d.status for d in chosen.designs] == ["beaten", "selected", "rejected", "rejected"]
    assert abs(chosen.objective.mean - 4.5) < 4 * chosen.objective.stderr
    assert chosen.replications == len(calls) <= 900 and 9 not in calls
    assert chosen.to_frame()["staff"].tolist() == [3, 4, 6, 9]


def test_with_no_feasible_design_the_nearest_is_shown():
    chosen = simopt.select(SHOP, [[7, "fifo"], [5, "fifo"]])
    assert (chosen.x["staff"], chosen.verdict, chosen.probability) == (5, "infeasible", None)
    assert str(chosen).startswith("leading")


def test_a_budget_that_runs_out_is_reported():
    def separate(x, rng):
        return rng.normal(size=3)[x["k"]]

    problem = simopt.Problem(separate, {"k": simopt.Integer(0, 2)})
    chosen = simopt.select(problem, [0, 1, 2], indifference=1e-3, budget=300)
    assert chosen.probability is None and "budget ran out" in chosen.notes[0]


def test_a_table_gives_the_same_as_a_list(tmp_path):
    path = tmp_path / "designs.csv"
    path.write_text("Design;RULE;Staff\nfew;FIFO;3\nbest;Short_First;4\nover;fifo;6\nout;fifo;9\n")
    assert str(simopt.select(SHOP, path)) == str(simopt.select(SHOP, DESIGNS))
    path.write_text("rule,staff\nlifo,3\n")
    with pytest.raises(simopt.InputError, match="row 2, column rule: 'lifo' is not one of"):
        simopt.select(SHOP, path)


@pytest.mark.parametrize(
    ("designs", "options", "message"),
    [
        ([], {}, "no designs"),
        ([[3, "fifo"], [3, "fifo"]], {}, "designs 1 and 2 are the same"),
        ([[3, "fifo"], [0, "fifo"]], {}, "design 2: staff must lie"),
        ([[9, "fifo"]], {}, "the room"),
        (DESIGNS, {"budget": 10}, "at least 57"),
        (DESIGNS, {"tolerances": {"lod": 1}}, "did you mean 'load'"),
        (DESIGNS, {"method": "ocba", "indifference": 1}, "belong to"),
    ],
)
def test_mistakes_are_named(designs, options, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.select(SHOP, designs, **options)


def test_the_command_passes_over_a_cheaper_fleet_that_is_late(cli):
    fleets = ["--x", "2,7,15,14,6,5,5,6,4,7", "--x", "2,9,15,15,7,5,5,6,4,7"]
    code, out, _ = cli("select", "launch_fleet", *fleets, "--json")
    assert code == 0 and json.loads(out)["objective"]["mean"] == 273
    assert cli("select", "launch_fleet")[0] == 2


def test_progress_goes_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr("simopt._solving.pacing.QUIET_SECONDS", 0)
    simopt.select("sphere", [simopt.get_problem("sphere").start], progress=True)
    assert capsys.readouterr().err.startswith("selection: ")


def test_a_limit_on_a_ratio_is_shown_and_tolerated_in_its_own_units():
    problem = simopt.Problem(
        lambda x, rng: {"late": rng.binomial(200, 0.3 / x["staff"]), "served": 200},
        {"staff": simopt.Integer(1, 4)},
        minimize=lambda x: x["staff"],
        constraints=[simopt.MeanConstraint(simopt.Ratio("late", "served"), at_most=0.12)],
    )
    found = simopt.select(problem, [2, 3, 4], tolerances={"late/served": 0.01})
    assert (found.x, found.verdict) == ({"staff": 3}, "feasible")
    shares = [design.constraints["late/served <= 0.12"] for design in found.designs]
    assert shares == pytest.approx([0.15, 0.1, 0.075], abs=0.01)
