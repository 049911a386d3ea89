"""Jobs that follow others or end badly, and the server's start."""

import contextlib
import html
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import simopt
from simopt._app import follow_ups, limits, plan_form
from simopt._app.jobs import Jobs
from simopt._app.offers import Offers, classify
from simopt._app.side_process import Deferred, SideProcess

TESTS = Path(__file__).parent.parent
RELEASED = TESTS / "studies" / "released" / "format_1"


@pytest.fixture
def site(tmp_path, cli, monkeypatch):
    """Offers, and jobs whose commands run at once in this process, which is quicker."""

    def launch(self, job):
        with contextlib.chdir(job.directory):
            code, _, errors = cli(*job.arguments)
        assert code == 0, errors

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Jobs, "_launch", launch)
    return Offers.of([], tmp_path / "work"), Jobs(tmp_path / "work")


def test_more_budget_builds_on_the_whole_chain_of_plans(site):
    offers, jobs = site
    given = {"budget": "60", "solver": "random_search", "set-size": "2"}
    job, held = jobs.create(plan_form.fill(offers, offers.problems["sphere"], given)[2]), 0
    for budget in (70, 80):
        result = job.result()
        held += result["replications"] + sum(result["plan"]["spent"].values())
        job = jobs.create(follow_ups.fill(job, "more", {"more-budget": str(budget)})[1])
        assert job.result()["budget"] == budget
        assert f"The search built on {held} earlier replications." in job.result()["notes"]


@pytest.mark.parametrize(
    ("old", "new", "maximized", "better"),
    [
        (("feasible", 5, 5), ("feasible", 6, 6), False, True),
        (("feasible", 5, 5), ("feasible", 6, 6), True, False),
        (("feasible", 7, 8), ("feasible", 5, 6), True, True),
        (("feasible", 4, 6), ("feasible", 5, 7), False, False),
        (("feasible", 6, 6), ("undecided", 5, 5), False, True),
        (("undecided", 5, 5), ("feasible", 6, 6), False, False),
    ],
)
def test_a_continued_plan_says_when_the_earlier_one_is_better(old, new, maximized, better):
    def plan(verdict, low, high):
        result = {"verdict": verdict, "objective": {"mean": low, "low": low, "high": high}}
        return SimpleNamespace(facts={"maximized": maximized}, result=lambda: result)

    assert follow_ups.before(plan(*new), plan(*old))["better"] == better


def test_an_existing_study_opens_and_is_left_as_it_is(site, server):
    _, jobs = site
    folder = shutil.copytree(RELEASED, server.home / "old" / "out")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    (address,) = re.findall(r'action="(/studies/\w+)"', server.ask("/").text)
    job = server.begin(address, {})
    server.jobs.stop(job, at_once=True)
    assert server.jobs.state(server.finish(job)) == "stopped"
    jobs._launch(job)
    assert "Methods" in server.ask(f"/jobs/{job.name}/report.html").text
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_failing_model_shows_its_message(server):
    job = server.finish(server.begin("/plan/shop", {"set-breaks": "True"}))
    text = server.ask(f"/jobs/{job.name}").text
    assert html.escape("the till is <b>jammed</b>") in text.partition("It failed")[2][:1000]


def test_a_job_whose_process_was_killed_offers_to_resume(server, wait_until_gone):
    job = server.begin("/plan/shop", {"set-gate": "3"})
    children = psutil.Process(server.process.pid).children()
    living = (child for child in children if child.status() != psutil.STATUS_ZOMBIE)
    (supervisor,) = (child for child in living if str(job.folder) in child.cmdline())
    server.wait(lambda: len(supervisor.children()) == 2)
    processes = [supervisor.pid, *(process.pid for process in supervisor.children())]
    supervisor.kill()
    wait_until_gone(processes)
    text = server.ask(f"/jobs/{job.name}").text
    assert "cut off" in text and ">Resume<" in text


@pytest.mark.parametrize(("limit", "words"), [("SIDE_SECONDS", "0 s"), ("SIDE_BYTES", "0 GB")])
def test_building_a_model_has_limits(tmp_path, monkeypatch, limit, words):
    (slow := tmp_path / "slow.py").write_text("import time; time.sleep(100)")
    monkeypatch.setattr(limits, limit, 0)
    with contextlib.closing(SideProcess()) as process:
        with pytest.raises(simopt.InputError, match=f"limit of {words}"):
            process.call(Deferred("offers", "classify"), [str(slow)])
        monkeypatch.undo()
        assert process.call(Deferred("fields", "number"), "7") == 7


def test_arguments_are_told_apart(tmp_path):
    (tmp_path / "study.sqlite").touch()
    names = ["mm1", "spsa", str(TESTS.parent / "examples/solver_shrinking_box.py"), str(tmp_path)]
    assert [kind for kind, _ in classify(names)] == ["problem", "solver", "solver", "folder"]
    with pytest.raises(simopt.InputError, match="did you mean 'launch_fleet'"):
        classify(["launch_flet"])


def test_a_port_in_use_is_explained(server, cli, tmp_path):
    code, out, errors = cli("app", "--port", server.port, "--folder", tmp_path, "--no-browser")
    assert (code, out) == (2, "") and f"cannot use port {server.port}" in errors


def test_a_model_that_ends_its_process_costs_one_message(server):
    assert "ended abruptly" in server.ask("/plan/shop", {"set-exits": "True"}).text
    assert server.ask("/").status == 200


@pytest.mark.parametrize("code", ["ENOLCK", "EOPNOTSUPP"])
def test_a_job_runs_where_the_file_system_has_no_locks(code, tmp_path, monkeypatch):
    from simopt._app.jobs import Jobs, Order

    refusal = f"import errno, fcntl\ndef flock(*_): raise OSError(errno.{code}, 'no locks')\n"
    (tmp_path / "sitecustomize.py").write_text(refusal + "fcntl.flock = flock\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    jobs = Jobs(tmp_path / "work")
    job = jobs.create(Order("plan", "version", ["--version"]))
    jobs._supervisors[job.name].wait(60)
    assert jobs.state(job) == "done" and job.tail("output.txt").strip() == simopt.__version__
