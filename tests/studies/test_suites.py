import dataclasses
import json
import sqlite3
from hashlib import sha256
from importlib import import_module

import pytest

import simopt
from simopt.studies import _suites
from simopt.studies._plan import make_plan
from simopt.studies._reference import posed
from simopt.studies._suites import Suite, stamp

VERSIONS = {
    ("constrained", 1): "25d3652ba50d",
    ("continuous", 1): "18898879daa4",
    ("high_dimensional", 1): "4be2cac81511",
    ("integer", 1): "db70cb26d4aa",
    ("planning", 1): "468e4332ee48",
    ("small_budget", 1): "73eb03c02688",
    ("constrained", 2): "8e4f0c5c839b",
    ("continuous", 2): "1bbfe6278c30",
    ("gradients", 1): "cda9027a7574",
    ("high_dimensional", 2): "6cb1cd22d13d",
    ("integer", 2): "83a20e57aa0a",
    ("operations", 1): "4a02778b1863",
    ("planning", 2): "d178bcc249d4",
    ("selection", 1): "d70203bb2d9b",
    ("small_budget", 2): "01d092ecee0f",
}
"""A published version never changes: add the next one, and raise `version` in the suite's file."""


def read(tmp_path, text):
    (path := tmp_path / "study.toml").write_text(text)
    return simopt.Study.read(path)


@pytest.mark.parametrize("name", _suites.names())
def test_a_suite_changes_only_with_its_version(name):
    suite = Suite.read(name)
    problems = posed(suite)
    assert [stamp(facts) for facts in problems] == suite.stamps, "run python -m benchmarks scales"
    scales = [(f.scale.start, f.scale.best, f.scale.targets) for f in problems]
    mark = sha256(repr([suite.stamps, scales]).encode()).hexdigest()[:12]
    assert mark == VERSIONS.get((name, suite.version))
    assert "centre" in suite.shipped
    assert simopt.Study.read(name).problems == simopt.Study.of_suite(name, "spsa").problems


def test_a_file_takes_a_suites_problems_and_settings(tmp_path):
    study = read(tmp_path, 'suite = "small_budget"\nsolvers = ["spsa"]')
    assert study == simopt.Study.of_suite("small_budget", ["spsa"])
    assert (study.seed, study.budget, study.checkpoints, len(study.problems)) == (7300, 100, 20, 9)


def test_a_files_own_keys_outrank_the_suites(tmp_path):
    keys = "seed = 1\nbudget = 50\npostreplications = 9\n"
    study = read(tmp_path, f'{keys}suite = "high_dimensional"\nsolvers = ["spsa"]')
    facts = [problem.facts for problem in make_plan(study).problems]
    assert {(f.seed, f.budget, f.postreplications) for f in facts} == {(1, 50, 9)}
    assert not any(f.scale for f in facts)  # its values hold only for the suite's own judging


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\nsuite = "continous"', "line 2: unknown suite 'continous'; did you mean 'continuous'"),
        ('suite = "../quickstart"', "unknown suite"),
        ('suite = ["integer"]', "suite must be one name"),
        ('suite = "integer"\nproblems = ["mm1"]', "suite or problems, not both"),
        ('suite = "integer"\nbudget = 0', "line 2: budget"),
        ('suit = "integer"', "did you mean 'suite'"),
        ("", "or a suite"),
    ],
)
def test_a_mistake_with_a_suite_is_named(tmp_path, text, message):
    with pytest.raises(simopt.InputError, match=message):
        read(tmp_path, f'{text}\nsolvers = ["spsa"]')


def test_describe_marks_the_problems_that_auto_was_never_tuned_on(cli):
    facts = json.loads(cli("describe", "planning", "--json")[1])
    assert facts["untuned"] == ["portfolio"]
    assert "tuned on nothing like: portfolio" in cli("describe", "planning")[1]


def test_a_built_in_study_grows_in_a_folder_from_before_it_had_a_suite(tmp_path, monkeypatch):
    from simopt.studies._coordinator import Coordinator

    monkeypatch.setattr(Coordinator, "complete", lambda *_: None)
    old = simopt.Study(["inventory"], ["spsa"], seed=7300, postreplications=500, checkpoints=50)
    simopt.run(old, tmp_path, workers=1, progress=False)
    with sqlite3.connect(tmp_path / "study.sqlite") as database:
        database.execute(
            "INSERT INTO runs VALUES (1, 1, 1, 1, 0, 'done', '', 1, 0, 0, 1, NULL, 1, 1, 0, 0, 0, "
            "'', '{}')"
        )
    problems = simopt.run("continuous", tmp_path, workers=1, progress=False).problems
    assert (problems["inventory"].postreplications, problems["inventory"].checkpoints) == (500, 50)
    assert problems["routing"].checkpoints == 20
    changed = dataclasses.replace(simopt.Study.read("continuous"), checkpoints=7)
    with pytest.raises(simopt.InputError, match="checkpoints"):
        simopt.run(changed, tmp_path, workers=1, progress=False)


def test_no_problem_is_marked_untuned_that_a_benchmark_lists_for_tuning():
    """A likeness under another name has to be seen by reading."""
    cases, planning = (import_module(f"benchmarks.{m}") for m in ("models.cases", "planning_suite"))
    tuned = {*cases.TUNING, *planning.TUNING, *(k for some in cases.SUITES.values() for k in some)}
    marks = {
        (entry["name"], untuned)
        for suite in map(Suite.read, _suites.names())
        for entry, untuned in zip(suite.problems, suite.untuned, strict=True)
    }
    marked = {name for name, untuned in marks if untuned}
    assert marked and not marked & tuned
    assert not marked & {name for name, untuned in marks if not untuned}
