"""Jobs that follow others or end badly, and the server's start."""

import contextlib
import re
import shutil
from pathlib import Path

import psutil
import pytest

import simopt
from simopt._app import compare_form, follow_ups, limits, plan_form
from simopt._app.jobs import Jobs, next_folder
from simopt._app.offers import Offers, classify
from simopt._app.side_process import Deferred, SideProcess

TESTS = Path(__file__).parent.parent
RELEASED = TESTS / "studies" / "released" / "format_1"


def shop_plan(site, **given):
    offers, jobs = site
    offers = Offers.of([("problem", str(TESTS / "app" / "shop.py"))], offers.work)
    return jobs.create(plan_form.fill(offers, offers.problems["shop"], given)[2])


def test_continuing_never_makes_a_plan_dearer_however_little_is_added(site):
    job = shop_plan(site, budget="300")
    for more in (10, 40, 400):
        before, job = (
            job.result(),
            site[1].create(follow_ups.fill(job, "more", {"more-budget": str(more)})[1]),
        )
        assert job.result()["verdict"] == before["verdict"] == "feasible"
        assert job.result()["objective"]["mean"] <= before["objective"]["mean"]
        assert job.result()["budget"] == before["budget"] + more


@pytest.mark.parametrize(("given", "today"), [({"today-tea": "45"}, 45), ({}, 50)])
def test_today_stays_as_it_is_outside_the_range(site, given, today):
    result = shop_plan(site, budget="200", **given, **{"high-tea": "30"}).result()
    assert result["start"]["x"] == {"tea": today}
    assert result["saving"]["mean"] == today - result["x"]["tea"]


def test_the_number_of_a_deleted_job_is_not_used_again(tmp_path):
    next_folder(tmp_path, "-plan")
    next_folder(tmp_path, "-study").rmdir()
    assert next_folder(tmp_path, "-study").name == "3-study"


def test_a_study_whose_every_run_fails_has_failed(site, cli):
    offers = Offers.of([("problem", str(TESTS / "app" / "shop.py"))], site[0].work)
    given = {"problem-shop": "on", "solver-annealing": "on", "parameter-shop-breaks": "True"}
    order = compare_form.fill(offers, given | {"macroreplications": "2"})[2]
    Path("study.toml").write_text(order.files["study.toml"])
    code, _, errors = cli("run", "study.toml", "--workers", "1", "--no-report")
    assert code == 1 and "every run failed" in errors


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
    from simopt._app.jobs import Order

    refusal = f"import errno, fcntl\ndef flock(*_): raise OSError(errno.{code}, 'no locks')\n"
    (tmp_path / "sitecustomize.py").write_text(refusal + "fcntl.flock = flock\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    jobs = Jobs(tmp_path / "work")
    job = jobs.create(Order("plan", "version", ["--version"]))
    jobs._supervisors[job.name].wait(60)
    assert jobs.state(job) == "done" and job.tail("output.txt").strip() == simopt.__version__
