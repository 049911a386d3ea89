"""Built-in code counts by revision, and what earlier releases wrote is still recognized."""

import dataclasses
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import simopt
from simopt._modelling import formulate
from simopt._registry import first_release
from simopt._registry.identity import simulation_identity, solve_identity
from simopt._solving.checkpoint import read_records
from simopt.algorithms import nelder_mead, random_search, spsa
from simopt.problems import inventory, mm1, san
from simopt.studies._plan import make_plan

SAMPLES = Path(__file__).parent / "released"
REVISIONS = {"released": 1, "released_2": 2}
"""Of random_search and nelder_mead, in the release that wrote each folder."""
same_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="samples are of 3.11")


@pytest.fixture(params=REVISIONS)
def released(tmp_path, monkeypatch, request):
    """The samples' script, with built-in code edited as a later release might."""
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "copy"))
    shutil.copytree(SAMPLES.with_name(request.param), ".", dirs_exist_ok=True)
    for owner in (inventory, mm1, san, random_search.RandomSearch, nelder_mead.NelderMead):
        monkeypatch.setattr(owner, "added_later", 1, raising=False)
    for module in (random_search, nelder_mead):  # as if they had not changed since
        monkeypatch.setattr(module, "REVISION", REVISIONS[request.param])
    build = inventory.problem

    def rewritten(demand_mean=100.0):
        return dataclasses.replace(build(demand_mean), exact=None, assumptions="Reworded.")

    rewritten.__module__, rewritten.__qualname__ = build.__module__, "problem"
    monkeypatch.setattr(inventory, "problem", rewritten)
    return runpy.run_path("make.py", run_name="sample")


@same_python
def test_a_released_store_joins_and_grows(released):
    study = dataclasses.replace(released["study"](), macroreplications=2)
    simopt.run(study, "fresh", workers=1)
    joined = simopt.load("store", "fresh").runs
    grown = simopt.run(study, "store", workers=1).runs
    assert len(grown) == len(joined) == 5 * 3 * 2
    assert grown["objective"].tolist() == pytest.approx(joined["objective"].tolist(), nan_ok=True)
    assert simopt.load("store").problems["inventory"].assumptions == "Reworded."


@same_python
@pytest.mark.parametrize("label", ["own", "inventory", "fleet", "copy"])
def test_a_released_checkpoint_resumes(released, label):
    path = Path(f"{label}.jsonl")
    before, problem = path.read_bytes(), released["problems"]()[label]
    resumed, afresh = released["solve"](problem, path), released["solve"](problem, None)
    assert (resumed.x, resumed.objective) == (afresh.x, afresh.objective)
    assert f"6 replications were read from {path}." in resumed.notes
    assert path.read_bytes() == before


@same_python
def test_a_released_checkpoint_is_data_for_a_problem_with_other_limits(released):
    looser = simopt.get_problem("launch_fleet", subsystems="crews.csv", delay_limit=500)
    assert sum(record["n"] for record in read_records(Path("fleet.jsonl"), formulate(looser))) == 6


@pytest.mark.parametrize("released", ["released"], indirect=True)
def test_a_new_store_never_meets_the_migration(released, monkeypatch):
    monkeypatch.delattr(first_release, "_fingerprint")
    study = released["study"]()
    study = dataclasses.replace(study, problems=study.problems[:1], solvers=study.solvers[:1])
    assert len(simopt.run(study, "new", workers=1).runs) == 1


def test_a_released_store_and_checkpoint_still_refuse_a_change(released):
    Path("crews.csv").write_text(Path("crews.csv").read_text().replace("900", "9000"))
    with pytest.raises(simopt.InputError, match="problem fleet differs in its code or data"):
        simopt.run(released["study"](), "store", workers=1)
    with pytest.raises(simopt.InputError, match="another problem"):
        released["solve"](simopt.get_problem("inventory", demand_mean=81), "inventory.jsonl")


@same_python
@pytest.mark.parametrize("released", ["released"], indirect=True)
def test_an_earlier_revision_stays_apart(released, monkeypatch, capsys):
    monkeypatch.setattr(nelder_mead, "REVISION", 2, raising=False)
    monkeypatch.setattr(mm1, "REVISION", 2, raising=False)
    study = released["study"]()
    study = dataclasses.replace(study, problems=study.problems[-2:], solvers=study.solvers[1:])
    simopt.run(study, "fresh", workers=1)
    for results in (simopt.load("store", "fresh"), simopt.run(study, "store", workers=1)):
        runs = results.runs.value_counts(["problem", "solver"])
        new = "multistart(local=nelder_mead)"
        assert set(runs["copy"].index) == {"corners", "random_search", new, f"{new} (revision 1)"}
        assert set(runs["mm1(cost=0.5)"].index) == {"random_search", new}
        assert len(runs["mm1(cost=0.5) (revision 1)"]) == 3
    assert f"stay, as {new} (revision 1)" in capsys.readouterr().err
    monkeypatch.setattr(mm1, "REVISION", 1)
    with pytest.raises(simopt.InputError, match=r"revision \(2 and 1\)"):
        simopt.run(study, "store", workers=1)


def test_built_in_fingerprints_are_the_same_in_every_release_and_python(monkeypatch):
    monkeypatch.setattr(spsa, "REVISION", 1)
    problems = [{"name": "mm1", "parameters": {"cost": 1, "steps": 400}}]
    plan = make_plan(simopt.Study(problems, [{"name": "spsa", "options": {"replications": 3}}]))
    marks = [member.facts.fingerprint for member in (*plan.problems, *plan.solvers)]
    assert marks == ["a1787f7ccd24db59", "53207b6d6fef6770"]


def test_a_simulations_identity_leaves_out_limits_costs_bounds_and_start():
    def marks(**parameters):
        problem = formulate(simopt.get_problem("launch_fleet", **parameters))
        return simulation_identity(problem), solve_identity(problem)

    usual, other = marks(), marks(delay_limit=24, vehicle_cost=5, max_crew=25, min_vehicles=2)
    assert usual[0] == other[0] != marks(shift_hours=8)[0]
    assert usual[1] != other[1]

    def own(**variables):
        return simulation_identity(formulate(simopt.Problem(lambda x, rng: 0, variables)))

    assert own(a=simopt.Real(0, 1)) == own(a=simopt.Real(2, 5, start=3))
    kinds = [simopt.Real(0, 1), simopt.Integer(0, 1), simopt.Choice(*"pq"), simopt.Choice(*"qp")]
    assert len({own(b=kinds[0]), *(own(a=kind) for kind in kinds)}) == 5
