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
from simopt._registry.catalogue import built_in
from simopt._runtime import Search
from simopt.studies import _suites
from simopt.studies._archive import Archive, macroreplications, pack_runs, unpack_runs
from simopt.studies._plan import make_plan
from simopt.studies._reference import archive_path, read_archive
from simopt.studies._store import Record
from simopt.studies._suites import Suite, stamp

ROOT = Path(__file__).parents[2]
REMEDY = "run python -m benchmarks suites"
MINE = {"name": "spsa", "label": "mine"}
ROSENBROCK = "rosenbrock(instance=3)"
QUIET = {"workers": 1, "progress": False}


@pytest.fixture
def benchmark():
    return lambda name: import_module(f"benchmarks.{name}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two of a suite's problems and one from outside it; one solver hides behind a shipped name."""
    solvers = [MINE, {"name": "annealing", "label": "genetic"}]
    study = simopt.Study.of_suite("small_budget", solvers, macroreplications=30)
    study = dataclasses.replace(study, problems=[*study.problems[1:3], "sphere"])
    simopt.run(study, out := tmp_path_factory.mktemp("mine"), **QUIET)
    return out


@pytest.mark.parametrize("name", _suites.names())
def test_no_result_is_stale(name, benchmark):
    suite = Suite.read(name)
    assert benchmark("suites").stale(suite) == {}, f"{REMEDY} {name}"
    for solver in suite.shipped:  # one that takes no problem is no baseline
        parts = read_archive(solver).parts
        assert any(unpack_runs(parts[mark][:1], solver)[1] for mark in suite.stamps), solver


@pytest.mark.parametrize("name", _suites.names())
def test_a_built_in_solver_has_thirty_runs_and_an_outside_one_ten(name):
    suite = Suite.read(name)
    for solver in suite.shipped:
        borrowed = (*suite.library, "optuna")  # which is installed with the package
        outside = solver in borrowed or simopt.get_solver(solver).handles.needs_package
        parts = read_archive(solver).parts
        taken = [k for k in suite.stamps if unpack_runs(parts[k][:1], "")[0][0].status != "skipped"]
        counts = [macroreplications(parts[mark]) for mark in taken]
        assert min(counts) >= (10 if outside else 30), f"{REMEDY} {name} --only {solver}"


def test_no_shipped_message_holds_a_traceback():
    for path in _suites.folder().rglob("*.zip"):
        parts = (part for some in Archive.read(path).parts.values() for part in some)
        assert not any(b"File " in part.partition(b"\n")[0] for part in parts), path.name


def test_the_results_fit_in_ten_megabytes():
    assert sum(file.stat().st_size for file in _suites.folder().rglob("*.zip")) <= 10_000_000


def test_every_solver_that_needs_no_extra_is_ranked():
    ranked = {label for name in _suites.names() for label in Suite.read(name).shipped}
    assert set(built_in("solver")) - ranked <= {"botorch"}


REPLAYS = {
    entry["name"]: (suite, position, entry["name"])
    for suite, position in (("integer", 2), ("gradients", 0), ("small_budget", 2))
    for entry in Suite.read(suite).solvers
    if entry["name"] not in ("nevergrad", "nomad", "optuna", "scipy", "cma_es")
    if (entry["name"] in ("robbins_monro", "gradient_surface", "homotopy"))
    == (suite == "gradients")
    if entry["name"] != "retrospective_search" or suite == "integer"
}
LIMITED = [("constrained", 0, name) for name in ("auto", "hooke_jeeves", "spsa", "genetic")]
BRANCHES = [("integer", 2, "auto"), ("gradients", 0, "auto"), ("continuous", 7, "auto")]
"""On test functions. An outside library's runs change with its version, and are not replayed."""


@pytest.mark.parametrize(("suite", "position", "solver"), [*REPLAYS.values(), *LIMITED, *BRANCHES])
def test_a_solver_still_makes_its_shipped_runs(suite, position, solver):
    """This notices a change that came without a new revision. The processor's last bits can send
    a run another way, so one run in five that ends as it did is enough."""
    study = simopt.Study.of_suite(suite, solver)
    (planned,) = make_plan(dataclasses.replace(study, problems=[study.problems[position]])).problems
    facts, problem = planned.facts, formulate(planned.problem)
    for run in unpack_runs(read_archive(solver).parts[stamp(facts)], solver)[1][:5]:
        search = Search(problem, facts.budget, facts.seed, run.macroreplication)
        trace = search.conduct(simopt.get_solver(solver))
        last = trace.points[-1, : problem.layout.size]
        if trace.spent[-1] == run.spent[-1] and np.allclose(last, run.points[-1], 0, 0.02):
            return
    pytest.fail(f"{solver} has changed: raise its REVISION and {REMEDY}, or add --redo {solver}")


def test_only_what_is_lacking_is_run_and_runs_made_in_parts_join(tmp_path, monkeypatch, benchmark):
    suites = benchmark("suites")
    shutil.copytree(_suites.folder(), copy := tmp_path / "suites")
    monkeypatch.setattr(_suites, "folder", lambda: copy)
    suite, before = Suite.read("small_budget"), read_archive("spsa")
    with monkeypatch.context() as patch:
        patch.setattr(import_module("simopt.algorithms.genetic"), "REVISION", 99)
        assert len(suites.stale(suite)["genetic"]) == len(suite.problems)
    mark = suite.stamps[2]
    others = {k: part for k, part in before.parts.items() if k != mark}
    before._replace(parts=others).write(archive_path("spsa"))
    assert suites.stale(suite)["spsa"] == [ROSENBROCK]
    for runs in (2, 5):
        suites.extend(suite, "spsa", runs)
    after = read_archive("spsa").parts
    new, old = (unpack_runs(parts, "spsa")[1] for parts in (after.pop(mark), before.parts[mark]))
    assert after == others and [run.macroreplication for run in new] == list(range(5))
    assert [run.objective[-1] for run in new] == pytest.approx([r.objective[-1] for r in old[:5]])


def test_packing_keeps_objectives_and_nearly_keeps_batches(folder, tmp_path):
    results = simopt.load(folder)
    facts, runs = results.problems["inventory"], results.histories("inventory", "mine")[:9]
    records = [*list(results._records("inventory", "mine"))[:9], Record(9, "failed", "it broke")]
    archive = Archive(results.solvers["mine"], {}, {"a": [pack_runs(facts, records, runs)]})
    archive.write(tmp_path / "a.zip")
    back, again = unpack_runs(Archive.read(tmp_path / "a.zip").parts["a"], "mine")
    assert [r[:5] for r in back] == [r[:5] for r in records]
    base = min((run.batches[k, 0] for run in runs for k in range(len(run.spent))), key=np.mean)
    for old, new in zip(runs, again, strict=True):
        assert (old.objective == new.objective).all() and (old.spent == new.spent).all()
        np.testing.assert_allclose(new.points, old.points, rtol=1e-7)
        first, second = (
            run.batches[old.objective > base.mean() + 1e-3, 0] - base for run in (old, new)
        )
        np.testing.assert_allclose(second.std(1), first.std(1), rtol=0.005)
        assert min(np.corrcoef(*pair)[0, 1] for pair in zip(first, second, strict=True)) > 0.98


def test_a_solver_run_here_scores_as_its_shipped_twin(folder):
    results = simopt.load(folder, reference=True)
    assert list(results.problems) == ["inventory", ROSENBROCK]
    assert {"mine", "genetic", "genetic (reference)", "auto"} <= set(results.solvers)
    missing = reports.missing_table(results)
    assert set(missing[missing.status != "skipped"].solver) == {"NELDMD"}  # it refuses the budget
    table = reports.final_table(results).set_index(["solver", "problem"])
    columns = ["objective", "stderr", "gap", "gap_low", "gap_high", "area"]
    np.testing.assert_allclose(table.loc["mine", columns], table.loc["spsa", columns], 0.02, 0.002)
    assert table.loc["genetic", "gap"].tolist() != table.loc["genetic (reference)", "gap"].tolist()
    assert set(results.recommendations().solver) == set(table.index.get_level_values("solver"))


def test_report_places_a_solver_among_the_reference_results(folder, cli, tmp_path):
    solvers = [f"--solver={name}" for name in ("mine", "auto", "nomad")]
    arguments = [
        "--reference",
        "--no-paper",
        "--json",
        "--out",
        tmp_path,
        f"--problem={ROSENBROCK}",
    ]
    code, output, _ = cli("report", folder, *arguments, *solvers)
    answer, page = json.loads(output), (tmp_path / "report.html").read_text("utf-8")
    order = [row["solver"] for row in answer["solvers"]]
    assert code == 0 and set(order) == {"mine", "auto", "nomad"}
    assert f"{order.index('mine') + 1}" in answer["findings"][0].partition(" of 3")[0]
    for text in ("only 1 of the 9 problems", "reference results: sphere", "(version 2)"):
        assert text in page
    assert " --reference " in page


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ("dual_sourcing", "small_budget, problem dual_sourcing differs in seed"),
        ("network", "no suite"),
    ],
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
    (tmp_path / "results").mkdir()
    archive_path("spsa").write_bytes(b"not a zip")
    with pytest.raises(simopt.SimoptError, match=r"spsa\.zip is damaged"):
        read_archive("spsa")
