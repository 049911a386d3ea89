"""No command or function replaces a file that simopt did not write."""

import shutil

import openpyxl
import pytest

import simopt
from simopt._basics.writing import LEDGER, write_whole

MODEL = """
import pathlib
import simopt

def day(x, rng):
    pathlib.Path("simulated").touch()
    return {"wait": 9 / x["n"] + rng.random()}

problem = simopt.Problem(
    day, {"n": simopt.Real(1, 9)}, minimize=lambda x: x["n"],
    constraints=[simopt.MeanConstraint("wait", at_most=4)],
)
"""
STUDY = 'problems = ["model.py:problem"]\nsolvers = ["random_search"]\nmacroreplications = 2\n'
COMMANDS = {
    "solve model.py:problem": ["plan.xlsx", "plan.html", "result.json"],
    "frontier model.py:problem wait": ["frontier.xlsx", "frontier.html", "frontier.json"],
    "design model.py:problem": ["design.csv", "design.png", "design.variables.json"],
    "invert model.py:problem --target wait=3": ["design.csv", "design.pdf"],
    "sensitivity model.py:problem": ["sensitivity.csv", "sensitivity.pdf"],
    "seek model.py:problem --target 3": ["seek.png", "seek_iterations.csv"],
    "whatif model.py:problem --change n=3": ["whatif.csv"],
    "analyze analysis.csv": ["analysis.csv"],
    "run study.toml --workers 1": ["report.html"],
}
MINE = "wait\n3.5\n1.25\n4\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


@pytest.mark.parametrize(("command", "name"), [(c, n) for c in COMMANDS for n in COMMANDS[c]])
def test_a_command_refuses_before_its_first_replication(command, name, folder, cli):
    (folder / name).write_text(MINE)
    code, _, errors = cli(*command.split(), "--out", ".")
    assert code == 2 and f"{name} is not known as one that simopt wrote" in errors
    assert (folder / name).read_text() == MINE and not (folder / "simulated").exists()


@pytest.mark.parametrize("content", [MINE, "one line without an end"])
def test_a_checkpoint_or_store_is_not_made_over_another_file(content, folder, cli):
    from simopt.studies._store import FILE_NAME

    (folder / FILE_NAME).write_text(content)
    assert cli("solve", "model.py:problem", "--checkpoint", FILE_NAME)[0] == 2
    assert cli("run", "study.toml", "--workers", "1", "--out", ".")[0] == 2
    assert (folder / FILE_NAME).read_text() == content


def test_our_own_plan_is_replaced_until_someone_edits_it(tmp_path):
    result = simopt.solve("sphere", "random_search", budget=40)
    for _ in range(2):
        simopt.reports.write_plan(result, tmp_path / "a", replications=0)
    moved = shutil.copytree(tmp_path / "a", tmp_path / "b")
    simopt.reports.write_plan(result, moved, replications=0)
    book = openpyxl.load_workbook(moved / "plan.xlsx")
    book.create_sheet("My notes")
    book.save(moved / "plan.xlsx")
    before = {file: file.read_bytes() for file in moved.iterdir()}
    with pytest.raises(simopt.InputError, match="was changed after simopt wrote it"):
        simopt.reports.write_plan(result, moved, replications=0)
    assert before == {file: file.read_bytes() for file in moved.iterdir()}


def test_a_report_and_an_export_leave_other_files_alone(folder, cli):
    study = simopt.Study(["sphere"], ["random_search"], macroreplications=2, budget=20)
    simopt.run(study, "out", workers=1, progress=False)
    (folder / "out" / "paper").mkdir()
    for name, command in {
        "out/paper/methods.tex": ("report", "out"),
        "runs.csv": ("export", "out", "--out", "."),
        "runs.parquet": ("export", "out", "--out", "runs.parquet"),
    }.items():
        (folder / name).write_text(MINE)
        assert cli(*command)[0] == 2 and (folder / name).read_text() == MINE
    assert not (folder / "out" / "report.html").exists()


def test_writing_itself_checks_and_follows_a_link(tmp_path):
    (mine := tmp_path / "mine.csv").write_text(MINE)
    (link := tmp_path / "link.csv").symlink_to(mine)
    for path in (mine, link):
        with pytest.raises(simopt.InputError):
            write_whole(path, "ours")
    assert mine.read_text() == MINE and len(list(tmp_path.iterdir())) == 2


def test_a_page_of_ours_is_known_without_its_ledger(tmp_path):
    result = simopt.solve("sphere", "random_search", budget=40)
    simopt.reports.write_plan(result, tmp_path, replications=0)
    (tmp_path / LEDGER).unlink()
    assert write_whole(tmp_path / "plan.html", "new").read_text() == "new"
