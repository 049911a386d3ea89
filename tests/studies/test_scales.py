"""A suite's scores stand alone, and what is built on them: selections, whole solves and exports."""

import dataclasses
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simopt
from simopt import reports
from simopt._modelling import formulate
from simopt.reports._outcomes import outcome_findings
from simopt.studies._history import is_feasible
from simopt.studies._plan import make_plan
from simopt.studies._postreplication import PostReplicator, reference_point

QUIET = {"workers": 1, "progress": False}
SCORES = ["area", "area_low", "area_high"]


class DearCorner(simopt.Solver):
    def search(self, run):
        run.recommend(run.space.high)


class SkipsReals(DearCorner):
    handles = simopt.Handles(real=False)


def part_of(suite, names, solvers, **keys):
    study = simopt.Study.of_suite(suite, solvers, **keys)
    return dataclasses.replace(study, problems=[p for p in study.problems if names(str(p))])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Both starts are infeasible, and the second problem is judged on post-replications."""
    solvers = [{"name": "spsa", "label": "mine"}, DearCorner, SkipsReals]
    wanted = lambda text: "repair_shops" in text or "microgrid" in text  # noqa: E731
    study = part_of("planning", wanted, solvers, macroreplications=3)
    simopt.run(study, out := tmp_path_factory.mktemp("mine"), **QUIET)
    return out


def scores(results):
    return reports.solvability_table(results).set_index("solver")[SCORES]


def test_no_score_depends_on_the_field_to_the_last_bit(folder):
    results = simopt.load(folder, reference=True)
    everyone = scores(results)
    assert everyone.area.max() > 0.05
    for field in (["mine"], ["skips_reals"], ["trust_region", "dear_corner"], ["auto", "centre"]):
        few = scores(results.select(solvers=field))
        assert (few.loc[field] == everyone.loc[field]).all(axis=None)
    alone = scores(simopt.load(folder))
    assert (alone == everyone.loc[alone.index]).all(axis=None)


@pytest.mark.parametrize("name", ["san_deadlines", "contamination"])
def test_the_best_value_is_not_that_of_a_design_which_the_judge_refuses(name):
    planned = make_plan(part_of("constrained", lambda text: name in text, "centre")).problems[0]
    facts, problem = planned.facts, formulate(planned.problem)
    judge = PostReplicator(problem, facts.seed, facts.postreplications)
    means = judge(np.array([problem.layout.start, reference_point(problem)])).means
    assert is_feasible(means)[0] == (means[0, 0] == pytest.approx(facts.scale.start))
    assert not is_feasible(means)[1] and facts.scale.best != pytest.approx(means[1, 0], rel=1e-9)


def test_a_store_from_before_the_scales_reports_alone_and_beside_the_reference(folder, tmp_path):
    shutil.copy(folder / "study.sqlite", tmp_path)
    with sqlite3.connect(tmp_path / "study.sqlite") as database:
        database.execute(
            "UPDATE problems SET facts = json_remove(facts, '$.scale', '$.whole_solves')"
        )
    assert set(reports.problem_table(simopt.load(tmp_path)).basis) == {"best seen"}
    old, new = (scores(simopt.load(one, reference=True)) for one in (tmp_path, folder))
    assert old.equals(new)


def test_beside_the_reference_only_the_authors_comparisons_are_corrected_for(folder):
    results = simopt.load(folder, reference=True)
    results = results.select(solvers=[s for s in results.solvers if "corner" not in s][:8])
    table = reports.comparison_table(results, measure="solvability", overall=True)
    own = ["mine", "skips_reals"]
    assert (table["first"].isin(own) | table["second"].isin(own)).all()
    assert table.p_holm.min() == pytest.approx(min(len(table) * table.p_value.min(), 1))


def test_a_report_beside_the_reference_leads_with_the_authors_figure(folder, tmp_path):
    results = simopt.load(folder, reference=True)
    results = results.select(
        solvers=[s for s in results.solvers if s not in ("dear_corner", "skips_reals")]
    )
    page = reports.write_report(results, tmp_path).read_text("utf-8")
    figures = {file.stem for file in (tmp_path / "paper" / "figures").glob("[!.]*")}
    assert figures == {"solvability", "difference"}
    assert page.count("<figure") == 6 and "Size of violations" in page
    assert page.split('class="legend"')[1].split("</div>")[0].count(" value=") == 6
    shown, folded = page.split('id="problem1"')[1].split("<summary>Every solver")[:2]
    assert shown.count('class="name') <= 7 and shown.count('class="name own"') == 1
    assert folded.partition("</details>")[0].count('class="name') > 15


def test_the_violation_is_the_mean_of_the_worst_excess(folder):
    results = simopt.load(folder)
    label = next(label for label in results.problems if "repair" in label)
    (line,) = reports.plot_violation(results, label, solvers="mine").lines
    runs = results.histories(label, "mine")
    for place in (0, -1):
        expected = np.mean([max(run.excess[place].max(), 0) for run in runs])
        assert line.get_ydata()[place] == pytest.approx(expected)


def test_export_takes_the_reference_and_writes_for_iohanalyzer(folder, cli, tmp_path):
    assert cli("export", folder, "--reference", "--out", tmp_path / "runs.csv")[0] == 0
    assert {"mine", "auto"} <= set(pd.read_csv(tmp_path / "runs.csv").solver)
    assert cli("export", folder, "--format", "ioh")[0] == 2
    assert cli("export", folder, "--out", tmp_path / "ioh.zip")[0] == 0
    with zipfile.ZipFile(tmp_path / "ioh.zip") as file:
        heading = json.loads(file.read("solver_1/IOHprofiler_f1.json"))
        (scenario,) = heading["scenarios"]
        runs = file.read(f"solver_1/{scenario['path']}").decode().split("evaluations raw_y\n")[1:]
    finals = reports.final_table(simopt.load(folder)).set_index(["problem", "solver"]).gap
    assert len(runs) == len(scenario["runs"]) == 3
    expected = finals[heading["function_name"], heading["algorithm"]["name"]]
    assert np.mean([float(run.split()[-1]) for run in runs]) == pytest.approx(expected)


def test_selections_are_scored_by_the_true_means_with_truncation_shown(tmp_path):
    exacting = {"name": "kim_nelson", "label": "exacting", "options": {"indifference": 0.05}}
    usual = {"name": "kim_nelson", "label": "usual", "options": {"indifference": 1}}
    study = simopt.Study.of_suite("selection", [usual, exacting, "ocba", "equal_allocation"])
    results = simopt.run(dataclasses.replace(study, problems=study.problems[:1]), tmp_path, **QUIET)
    table = reports.selection_table(results).set_index("solver")
    assert (
        table.good.to_dict()
        == results.runs.objective.eq(0).groupby(results.runs.solver).mean().to_dict()
    )
    assert table.truncated.exacting == 1 and table.truncated.ocba == 0
    assert table.good.usual >= 0.8 and table.replications.usual < table.replications.ocba == 1000


def test_the_shipped_selections_show_their_truncation_and_lead_the_report(cli, tmp_path):
    same = {"name": "kim_nelson", "label": "mine", "options": {"indifference": 1, "tolerance": 1}}
    study = simopt.Study.of_suite("selection", [same], macroreplications=30)
    simopt.run(dataclasses.replace(study, problems=study.problems[:2]), tmp_path, **QUIET)
    table = reports.selection_table(simopt.load(tmp_path, reference=True)).set_index("solver")
    ample, tight = table.truncated.kim_nelson
    assert [ample, tight] == table.truncated.mine.tolist() and ample < 0.5 < tight
    code, output, _ = cli("report", tmp_path, "--reference")
    said = [line.split()[0] for line in output.splitlines() if "selects a good system" in line]
    assert code == 0 and (said[0], said[-1]) == ("mine", "centre") and "area" not in output
    assert f"in {table.good.ocba.mean():.0%} of runs, on 100% of the budget" in output
    assert {file.stem for file in (tmp_path / "paper").glob("*/[!.]*")} == {"selections"}


def test_whole_solves_count_only_confirmed_designs_and_show_wrong_verdicts(tmp_path):
    def posed(name, exact):
        limit = simopt.MeanConstraint("short", at_most=0, exact=exact)
        return simopt.Problem(
            lambda x, rng: {"short": 5 - x["stock"] + rng.normal()},
            {"stock": simopt.Real(0, 2 if name == "hopeless" else 10, start=1)},
            minimize=lambda x: x["stock"],
            constraints=[limit],
            name=name,
        )

    honest, strict = (lambda x: 5 - x["stock"]), (lambda x: 11 - x["stock"])
    problems = [posed("sound", honest), posed("misjudged", strict), posed("hopeless", honest)]
    study = simopt.Study(
        problems, ["hooke_jeeves"], macroreplications=2, budget=400, whole_solves=True
    )
    results = simopt.run(study, tmp_path, **QUIET)
    table = reports.verdict_table(results).set_index("problem")
    assert table.confirmed.tolist() == [1, 1, 0] and table.wrong.tolist() == [0, 1, 0]
    assert 5 < table.objective.sound < 7 and (results.runs.replications <= 400).all()
    first, second = outcome_findings(results)
    assert first.startswith("By confirmed cost hooke_jeeves is first")
    assert second.startswith("4 of 6 runs confirmed a design. The verdict was wrong in 2 of them")
    with pytest.raises(simopt.InputError, match="whole_solves"):
        simopt.run(dataclasses.replace(study, whole_solves=False), tmp_path, **QUIET)


@pytest.mark.skipif(os.name == "nt", reason="the commands are run by a POSIX shell")
def test_the_printed_commands_reproduce_the_report(tmp_path, monkeypatch):
    """Of a file and a Python call, which ran into a folder somewhere else."""
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    text = 'problems = ["mm1"]\nsolvers = ["spsa"]\nmacroreplications = 2\nbudget = 50'
    Path("my study.toml").write_text(text)
    simopt.run("my study.toml", tmp_path / "far" / "out", **QUIET)
    solvers = [{"name": "nelder_mead", "options": {"replications": [2, 3]}}]
    study = simopt.Study(["mm1"], solvers, macroreplications=2, budget=50)
    results = simopt.run(study, tmp_path / "far" / "out", **QUIET)
    commands = reports.methods_paragraph(results).partition("To reproduce: ")[2]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        ["sh", "-ec", f"{commands} --no-paper"], env=os.environ | {"PATH": path}, check=True
    )
    assert scores(simopt.load("out")).equals(scores(results))
