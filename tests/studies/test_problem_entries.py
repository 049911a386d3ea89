"""How finely a problem is judged, and sweeps over its parameters."""

import dataclasses

import pytest

import simopt
from simopt.studies._plan import make_plan


def facts(*problems, **settings):
    plan = make_plan(simopt.Study(problems, ["spsa"], **settings))
    return [posed.facts for posed in plan.problems]


def test_an_entry_outranks_the_study_which_outranks_the_problem():
    problems = "san", "bank_tellers", {"name": "inventory", "postreplications": 7}
    assert [f.postreplications for f in facts(*problems)] == [10_000, 200, 7]
    assert [f.postreplications for f in facts(*problems, postreplications=30)] == [30, 30, 7]


def test_stored_runs_keep_their_judging_where_the_study_leaves_it_open(inline, capsys):
    study = simopt.Study(["san"], ["spsa"], budget=20, macroreplications=1, postreplications=200)
    simopt.run(study, "out")
    larger = dataclasses.replace(study, postreplications=None, macroreplications=2)
    assert simopt.run(larger, "out").problems["san"].postreplications == 200
    assert inline.runs == [0, 1]
    assert "san keeps the 200 post-replications" in capsys.readouterr().err


def test_san_is_judged_finely_enough_for_a_gap_of_a_thousandth(inline):
    study = simopt.Study(["san"], ["robbins_monro"], macroreplications=2, checkpoints=10)
    results = simopt.run(study, "out")
    san = results.problems["san"]
    assert san.optimum_objective == pytest.approx(18.049, abs=0.1)
    assert 0 < results.runs.objective.min() - san.optimum_objective < 0.05
    assert simopt.reports.problem_table(results).resolution[0] < 0.0005


def test_a_copy_may_outgrow_its_best_known_point():
    san = simopt.get_problem("san")
    moved = dataclasses.replace(san, variables=dict.fromkeys(san.variables, simopt.Real(3, 9)))
    assert facts(moved)[0].optimum_x is None


def test_a_sweep_gives_every_combination_and_a_list_of_parameters_stays_one_value():
    sweep = {"dimension": range(2, 4), "noise": ["normal", "skewed"]}
    swept = facts({"name": "sphere", "sweep": sweep, "label": "s"})
    assert [len(f.variables) for f in swept] == [2, 2, 3, 3]
    assert (swept[1].label, swept[1].sweep) == ("s(dimension=2, noise=skewed)", "s")
    (alone,) = facts({"name": "sphere", "parameters": swept[1].swept})
    assert alone.fingerprint == swept[1].fingerprint
    assert len(facts({"name": "facility_sizing", "parameters": {"means": [90, 100, 110]}})) == 1


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"sweep": {"dimension": 3}}, "must be a list"),
        ({"sweep": {"dimension": []}}, "has no values"),
        ({"sweep": [2, 3]}, "sweep must be a table"),
        ({"sweep": {"dimensoin": [2, 3]}}, "did you mean 'dimension'"),
        ({"sweep": {"dimension": [2]}, "parameters": {"dimension": 3}}, "in both"),
        ({"sweep": {"dimension": [2, 2]}}, "twice"),
        ({"sweep": {"dimension": range(40), "noise": range(40)}}, "at most 1,000"),
        ({"postreplications": 1}, "at least 2"),
    ],
)
def test_mistakes_are_named(entry, message):
    with pytest.raises(simopt.InputError, match=message):
        facts({"name": "sphere"} | entry)
