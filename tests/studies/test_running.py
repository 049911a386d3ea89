"""Running, resuming and growing a study, in this process."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import simopt
from simopt.studies._plan import make_plan

BOWL, LIMITED = "models.py:problem", "models.py:limited"
GUESS, SMOOTH = "models.py:Guess", "models.py:Smooth"


def study(problems=(BOWL,), solvers=(GUESS,), **settings):
    return simopt.Study(
        problems, solvers, **{"macroreplications": 3, "postreplications": 20} | settings
    )


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_a_run_is_the_search_that_solve_makes_judged_on_fresh_replications(inline):
    results = simopt.run(study(seed=4, postreplications=400))
    solved = simopt.solve(BOWL, GUESS, seed=4, confirm=0)
    first, history = results.runs.iloc[0], results.histories("bowl")[0]
    assert (first.x, first.replications, first.status) == (solved.x, 40, "done")
    assert (first.distinct_points, first.most_replications) == (20, 2)
    assert history.spent.tolist() == solved._trace.spent.tolist()
    errors = history.objective - (history.points[:, 0] - 1) ** 2
    assert np.ptp(errors) < 1e-9
    assert abs(errors[0]) < 4 / 20
    assert history.batches.mean(axis=2)[:, 0] == pytest.approx(history.objective, abs=1e-6)
    assert results.problems["bowl"].start_objective == history.objective[0]
    assert results.runs["objective"].nunique() == 3


def test_post_replications_are_not_the_searchs(inline):
    log = os.path.abspath("draws")

    def model(x, rng):
        with open(log, "a") as file:
            print(rng.random(), file=file)
        return 0

    class Once(simopt.Solver):
        def search(self, run):
            run.sample(run.start, 20)

    simopt.run(study([simopt.Problem(model, {"a": simopt.Real(0, 1)})], [Once]))
    with open(log) as file:
        draws = file.readlines()
    assert len(set(draws)) == 3 * 20 + 20 + 10  # ten more are the problem's witness


def test_without_common_random_numbers_only_the_search_changes(inline):
    common = simopt.run(study(macroreplications=8), "a")
    apart = simopt.run(study(macroreplications=8, common_random_numbers=False), "b")
    assert common.runs["x"].tolist() != apart.runs["x"].tolist()
    assert common.problems["bowl"].start_objective == apart.problems["bowl"].start_objective


def test_checkpoints_thin_the_judging_but_every_recommendation_is_kept(inline):
    class Walk(simopt.Solver):
        def search(self, run):
            for a in np.linspace(-3, 1, 40):
                run.recommend(run.sample([a]).x)

    history = simopt.run(study(solvers=[Walk], checkpoints=4)).histories("bowl")[0]
    assert history.spent.tolist() == [0, 2, 10, 22, 40]
    assert history.all_spent.tolist() == list(range(41))


def test_a_pair_that_cannot_work_is_skipped_with_its_reason(inline):
    runs = simopt.run(study([LIMITED], [GUESS, SMOOTH])).runs
    assert runs["status"].tolist() == ["done"] * 3 + ["skipped"] * 3
    assert runs["message"][5] == "it does not handle categorical variables"
    assert runs["feasible"][:3].tolist() == [False] * 3  # Guess ignores the limit
    assert len(inline.runs) == 3


def test_growing_runs_only_what_is_new_and_equals_one_go(inline, contents):
    simopt.run(study(macroreplications=2))
    whole = study([BOWL, LIMITED], [GUESS, {"name": GUESS, "options": {"replications": 4}}])
    grown = simopt.run(whole)
    assert len(inline.runs) == 12
    assert contents(simopt.run(whole)) == contents(grown)
    assert (len(inline.runs), len(grown.sessions), len(simopt.load("out").sessions)) == (12, 2, 2)
    backward = dataclasses.replace(
        whole, problems=whole.problems[::-1], solvers=whole.solvers[::-1]
    )
    again = simopt.run(backward, "again").select(problems=grown.problems, solvers=grown.solvers)
    assert contents(again) == contents(grown)


@pytest.mark.parametrize(
    ("settings", "change", "expected"),
    [
        ({}, ("CENTRE = 1.0", "CENTRE = 2.0"), "problem bowl differs in its code or data"),
        ({}, ("trial.objective <", "trial.objective >"), "solver guess differs in its code"),
        ({"seed": 1}, None, r"seed \(0 and 1\)"),
        ({"budget": 50}, None, r"budget \(40 and 50\)"),
        (
            {"solvers": [{"name": GUESS, "label": "guess", "options": {"replications": 5}}]},
            None,
            r"replications \(2 and 5\)",
        ),
    ],
)
def test_a_change_is_refused_until_asked_for(inline, folder, contents, settings, change, expected):
    before = contents(simopt.run(study()))
    if change:
        edit(folder / "models.py", *change)
    with pytest.raises(simopt.InputError, match=expected):
        simopt.run(study(**settings))
    assert contents(simopt.load("out")) == before
    replaced = contents(simopt.run(study(**settings), replace=True))
    assert replaced == contents(simopt.run(study(**settings), "fresh")) != before


def test_another_python_is_named_as_the_likely_cause(inline, folder, monkeypatch):
    simopt.run(study())
    edit(folder / "models.py", "CENTRE = 1.0", "CENTRE = 2.0")
    monkeypatch.setattr("platform.python_version", lambda: "3.99.0")
    with pytest.raises(simopt.InputError, match=r"bytecode.* and 3\.99"):
        simopt.run(study())


DATA_MODEL = """
import simopt
WORDS = {"alpha", "beta", "gamma"}
def problem(data):
    def model(x, rng):
        return float(open(data).read()) + len(WORDS)
    return simopt.Problem(model, {"a": simopt.Real(0, 1)}, budget=4)
"""


def test_fingerprints_follow_data_but_not_comments_folders_or_processes(inline, folder):
    home = folder / "home"
    home.mkdir()
    shutil.copy("models.py", home)
    (home / "reader.py").write_text(DATA_MODEL)
    (home / "level.txt").write_text("4")
    (home / "s.toml").write_text(
        'problems = [{ name = "reader.py", parameters = { data = "level.txt" } }]\n'
        'solvers = ["models.py:Guess"]\nmacroreplications = 1'
    )
    results = simopt.run("home/s.toml")
    assert results.runs["objective"].tolist() == [7]
    moved = home.rename(folder / "moved")
    edit(moved / "reader.py", "import simopt", "# A comment.\n\nimport simopt")
    script = (
        "import simopt; from simopt.studies._plan import make_plan;"
        "plan = make_plan(simopt.Study.read('s.toml'));"
        "print(plan.problems[0].facts.fingerprint, plan.solvers[0].facts.fingerprint)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "5"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=moved, env=environment)
    stored = [*results.problems.values(), *results.solvers.values()]
    assert printed.decode().split() == [member.fingerprint for member in stored]
    (moved / "level.txt").write_text("5")
    changed = make_plan(simopt.Study.read("moved/s.toml")).problems[0].facts
    assert changed.fingerprint != stored[0].fingerprint


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero, in replication 0 at a="),
        ("float('nan')", "returned nan"),
        (
            "__import__('sys').exit(3)",
            "sys.exit(3), in replication 0 at a=0.5\nat models.py, line 13",
        ),
    ],
)
def test_failed_runs_are_marked_and_a_fix_needs_no_permission(inline, folder, fault, expected):
    edit(folder / "models.py", "def problem(", f"def bad(x, rng): return {fault}\ndef problem(")
    with (folder / "models.py").open("a") as file:
        file.write("broken = simopt.Problem(bad, {'a': simopt.Real(0, 1)}, budget=8)")
    runs = simopt.run(study(["models.py:broken", BOWL])).runs
    assert runs["status"].tolist() == ["failed"] * 3 + ["done"] * 3
    assert expected in runs["message"][0]
    assert runs["objective"][:3].isna().all()
    edit(folder / "models.py", fault, "1.0")
    assert set(simopt.run(study(["models.py:broken", BOWL])).runs["status"]) == {"done"}


def test_only_failed_runs_are_tried_again(inline, folder):
    class Flaky(simopt.Solver):
        def search(self, run):
            if run.rng.random() < 0.5 and not os.path.exists("mended"):
                raise RuntimeError("no licence")

    first = simopt.run(study(solvers=[Flaky], macroreplications=8)).runs
    failures = first["macroreplication"][first["status"] == "failed"].tolist()
    assert 0 < len(failures) < 8
    (folder / "mended").touch()
    second = simopt.run(study(solvers=[Flaky], macroreplications=8)).runs
    assert inline.runs[8:] == failures
    assert second["status"].tolist() == ["done"] * 8


def test_ctrl_c_keeps_finished_runs(inline, contents, monkeypatch, capsys):
    submit = inline.submit

    def interrupted(job):
        if len(inline.runs) >= 5:
            raise KeyboardInterrupt
        return submit(job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(inline, "submit", interrupted)
        simopt.run(study(macroreplications=12))
    assert "again to go on" in capsys.readouterr().err
    assert 0 < len(simopt.load("out").runs) < 12
    resumed = simopt.run(study(macroreplications=12))
    assert contents(resumed) == contents(simopt.run(study(macroreplications=12), "whole"))


def test_the_command_prints_a_summary_and_records_how_to_reproduce(inline, folder, cli):
    text = f'problems = ["{BOWL}"]\nsolvers = ["{GUESS}"]\nmacroreplications = 2\n'
    (folder / "my study.toml").write_text(text)
    edit(folder / "models.py", "CENTRE = 1.0", "CENTRE = 1.0; print('loading')")
    code, out, _ = cli("run", "my study.toml", "--out", "o", "--json", "--no-report")
    results = simopt.load("o")
    (row,) = json.loads(out)["summary"]
    assert (code, row["done"], row["objective"]) == (0, 2, results.runs["objective"].mean())
    (session,) = results.sessions
    assert (session.text, session.command) == (text, "simopt run 'my study.toml' --out o")
    assert session.versions["numpy"] == np.__version__
    assert not (folder / "o" / "report.html").exists()
    assert "2 done" in cli("run", "my study.toml", "--out", "o")[1]
    assert "guess" in (folder / "o" / "report.html").read_text()


PROGRAM = """
command = ["{python}", "-I", "-S", "model.py", "{a}", "{seed}"]
variables.a = { low = 0, high = 1, start = 0.25 }
budget = 2
"""


def test_an_external_program_joins_by_file_or_inline_and_its_code_is_followed(inline, folder):
    (folder / "model.py").write_text("import sys; print(2 * float(sys.argv[1]))")
    (folder / "outside.toml").write_text(PROGRAM)
    (folder / "s.toml").write_text(
        'macroreplications = 1\npostreplications = 2\nsolvers = ["models.py:Guess"]\n'
        f'[[problems]]\nname = "outside.toml"\n[[problems]]\nlabel = "inline"{PROGRAM}'
    )
    runs = simopt.run("s.toml").runs
    assert runs[["problem", "objective"]].to_numpy().tolist() == [["outside", 0.5], ["inline", 0.5]]
    edit(folder / "model.py", "2 *", "3 *")
    with pytest.raises(simopt.InputError, match=r"outside differs.*inline differs"):
        simopt.run("s.toml")
