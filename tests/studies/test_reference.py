"""The shipped reference results: their format, that they are current, and reports with them."""

import dataclasses
import json
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import simopt
from simopt import reports
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt.studies import _suites
from simopt.studies._archive import Archive, pack_runs, stamp, unpack_runs
from simopt.studies._plan import make_plan
from simopt.studies._reference import archive_path, read_archive
from simopt.studies._store import Record
from simopt.studies._suites import Suite

ROOT = Path(__file__).parents[2]
REMEDY = "run python -m benchmarks suites"
MINE = {"name": "spsa", "label": "mine"}
QUIET = {"workers": 1, "progress": False}


@pytest.fixture
def benchmark():
    return lambda name: import_module(f"benchmarks.{name}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two of a suite's problems and one from outside it; one solver hides behind a shipped name."""
    solvers = [MINE, {"name": "annealing", "label": "genetic"}]
    study = simopt.Study.of_suite("small_budget", solvers)
    study = dataclasses.replace(study, problems=[*study.problems[1:3], "sphere"])
    simopt.run(study, out := tmp_path_factory.mktemp("mine"), **QUIET)
    return out


@pytest.mark.parametrize("name", _suites.names())
def test_no_result_is_stale(name, benchmark):
    suite = Suite.read(name)
    stale = {one.name: one.stale for one in benchmark("suites").review(suite) if one.stale}
    assert not stale, f"{REMEDY} {name}"
    files = {file.stem for file in (_suites.folder() / name).iterdir()}
    assert files == {entry["name"] for entry in suite.solvers}
    for solver in files:  # one that takes no problem is no baseline
        assert any(unpack_runs(p, solver)[1] for p in read_archive(name, solver).parts.values())


def test_the_results_fit_in_five_megabytes():
    assert sum(file.stat().st_size for file in _suites.folder().rglob("*.zip")) <= 5_000_000


REPLAYS = [
    (suite, position, entry["name"])
    for suite, position in (("integer", 1), ("small_budget", 2), ("constrained", 0))
    for entry in Suite.read(suite).solvers
    if entry["name"] not in ("nevergrad", "nomad", "optuna", "scipy", "cma_es", "botorch")
]
"""On test functions. An outside library's runs change with its version, and are not replayed."""


@pytest.mark.parametrize(("suite", "position", "solver"), REPLAYS)
def test_a_solver_still_makes_its_shipped_runs(suite, position, solver):
    """This notices a change that came without a new revision. The processor's last bits can send
    a run another way, so one run in five that ends as it did is enough."""
    study = simopt.Study.of_suite(suite, solver)
    (planned,) = make_plan(dataclasses.replace(study, problems=[study.problems[position]])).problems
    facts, problem = planned.facts, formulate(planned.problem)
    for run in unpack_runs(read_archive(suite, solver).parts[stamp(facts)], solver)[1][:5]:
        search = Search(problem, facts.budget, facts.seed, run.macroreplication)
        trace = search.conduct(simopt.get_solver(solver))
        if trace.spent[-1] == run.spent[-1] and np.allclose(
            trace.points[-1], run.points[-1], 0, 0.02
        ):
            return
    pytest.fail(f"{solver} has changed: raise its REVISION and {REMEDY}, or add --redo {solver}")


def test_only_what_is_stale_is_run_again(tmp_path, monkeypatch, benchmark):
    suites, shipped = benchmark("suites"), _suites.folder()
    shutil.copytree(shipped, copy := tmp_path / "suites")
    monkeypatch.setattr(_suites, "folder", lambda: copy)
    suite, before = Suite.read("small_budget"), read_archive("small_budget", "spsa")
    with monkeypatch.context() as patch:
        for module, revision in (("algorithms.genetic", 99), ("problems.rosenbrock", 99)):
            patch.setattr(import_module(f"simopt.{module}"), "REVISION", revision, raising=False)
        stale = {one.name: one.stale for one in suites.review(suite)}
        assert stale.pop("genetic") == tuple(range(7)) and set(stale.values()) == {(2,)}
        wanted = [one for one in suites.review(suite) if one.name == "spsa"]
        suites.refresh(suite, wanted, tmp_path / "work", workers=1)
        assert not next(one for one in suites.review(suite) if one.name == "spsa").stale
    assert set(simopt.load(tmp_path / "work").runs.problem) == {"rosenbrock"}
    after = read_archive("small_budget", "spsa")
    assert len(after.parts) == 7 and len(after.parts.items() & before.parts.items()) == 6
    suites.forget(suite, "spsa", tmp_path / "work")
    assert read_archive("small_budget", "spsa") is None
    assert simopt.load(tmp_path / "work").runs.empty


def test_packing_keeps_objectives_and_nearly_keeps_batches(folder, tmp_path):
    results = simopt.load(folder)
    facts, runs = results.problems["inventory"], results.histories("inventory", "mine")[:9]
    records = [*list(results._records("inventory", "mine"))[:9], Record(9, "failed", "it broke")]
    archive = Archive(results.solvers["mine"], {}, {"a": pack_runs(facts, records, runs)})
    archive.write(tmp_path / "a.zip")
    back, again = unpack_runs(Archive.read(tmp_path / "a.zip").parts["a"], "mine")
    assert [r[:5] for r in back] == [r[:5] for r in records]
    base = np.array(facts.optimum_batches)
    for old, new in zip(runs, again, strict=True):
        assert (old.objective == new.objective).all() and (old.spent == new.spent).all()
        np.testing.assert_allclose(new.points, old.points, rtol=1e-7)
        first, second = (run.batches[:, 0] - base for run in (old, new))
        np.testing.assert_allclose(second.std(1), first.std(1), rtol=0.005)
        assert min(np.corrcoef(*pair)[0, 1] for pair in zip(first, second, strict=True)) > 0.98


def test_a_solver_run_here_scores_as_its_shipped_twin(folder):
    results = simopt.load(folder, reference=True)
    assert list(results.problems) == ["inventory", "rosenbrock"]
    assert {"mine", "genetic", "genetic (reference)", "auto"} <= set(results.solvers)
    table = reports.final_table(results).set_index(["solver", "problem"])
    columns = ["objective", "stderr", "gap", "gap_low", "gap_high", "area"]
    np.testing.assert_allclose(table.loc["mine", columns], table.loc["spsa", columns], 0.02, 0.002)
    assert table.loc["genetic", "gap"].tolist() != table.loc["genetic (reference)", "gap"].tolist()
    assert reports.missing_table(results).empty
    assert len(results.recommendations().groupby("solver")) == len(results.solvers)


def test_report_places_a_solver_among_the_reference_results(folder, cli, tmp_path):
    solvers = [f"--solver={name}" for name in ("mine", "auto", "nomad")]
    arguments = ["--reference", "--no-paper", "--json", "--out", tmp_path, "--problem=rosenbrock"]
    code, output, _ = cli("report", folder, *arguments, *solvers)
    answer, page = json.loads(output), (tmp_path / "report.html").read_text("utf-8")
    order = [row["solver"] for row in answer["solvers"]]
    assert code == 0 and set(order) == {"mine", "auto", "nomad"}
    assert f"{order.index('mine') + 1}" in answer["findings"][0].partition(" of 3")[0]
    for text in ("only 1 of the 7 problems", "reference results: sphere", "(version 1)"):
        assert text in page
    assert " --reference " in page


@pytest.mark.parametrize(
    ("problem", "message"),
    [("rosenbrock", "small_budget, problem rosenbrock differs in seed"), ("network", "no suite")],
)
def test_a_study_that_compares_with_nothing_is_refused(problem, message, cli, tmp_path):
    study = simopt.Study(
        [problem], ["spsa"], seed=1, budget=100, checkpoints=20, macroreplications=1
    )
    simopt.run(study, tmp_path, **QUIET)
    code, _, errors = cli("report", tmp_path, "--reference")
    assert code == 2 and message in errors and not (tmp_path / "report.html").exists()


def test_a_damaged_file_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_suites, "folder", lambda: tmp_path)
    (tmp_path / "integer").mkdir()
    archive_path("integer", "spsa").write_bytes(b"not a zip")
    with pytest.raises(simopt.SimoptError, match=r"spsa\.zip is damaged"):
        read_archive("integer", "spsa")
