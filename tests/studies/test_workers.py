"""Real worker processes, on this machine and under Dask."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

import simopt
from simopt.studies import _workers

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
PATIENCE = 60

TROUBLE = '''
import os, signal, time
from dataclasses import dataclass
import simopt

HERE = os.path.dirname(__file__)


@dataclass(frozen=True)
class Trouble(simopt.Solver):
    """Misbehaves in the macroreplications whose first draw is among `draws`."""

    kind: str
    draws: tuple = ()

    def search(self, run):
        open(os.path.join(HERE, f"{os.getpid()}.pid"), "w").close()
        mark = os.path.join(HERE, "struck")
        if run.rng.random() not in self.draws or (self.kind == "once" and os.path.exists(mark)):
            return
        open(mark, "w").close()
        if self.kind == "hang":
            time.sleep(600)
        os.kill(os.getpid(), signal.SIGKILL)
'''


def troubled(folder, kind, macroreplication, **settings):
    from simopt.stats._streams import Purpose, generator

    (folder / "trouble.py").write_text(TROUBLE)
    draw = generator(0, Purpose.SOLVER, macroreplication).random()
    solver = {"name": "trouble.py", "options": {"kind": kind, "draws": (draw,)}}
    return simopt.Study("models.py:problem", solver, postreplications=2, **settings)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def workers_have_ended(folder):
    for file in folder.glob("*.pid"):
        with contextlib.suppress(ProcessLookupError, FileNotFoundError):
            os.kill(int(file.stem), 0)
            if not os.path.exists("/proc"):
                return False
            with open(f"/proc/{file.stem}/stat") as stat:
                if ") Z " not in stat.read():
                    return False
    return True


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A scheduler and two worker processes on loopback, which cannot import the test's files."""
    distributed = pytest.importorskip("distributed")
    with (
        contextlib.chdir(tmp_path_factory.mktemp("cluster")),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):
        yield cluster.scheduler_address


def test_one_worker_two_workers_and_dask_agree(scheduler, folder, contents):
    (folder / "helper.py").write_text("def twice(value): return 2 * value")
    (folder / "uses.py").write_text(
        "import simopt, helper\n"
        "problem = simopt.Problem(lambda x, rng: helper.twice(x['a']) + rng.random(),"
        " {'a': simopt.Real(0, 1)}, budget=30)"
    )
    shift = 3
    local = simopt.Problem(lambda x, rng: shift + rng.normal(x["n"]), {"n": simopt.Integer(0, 99)})
    problems = ["models.py:limited", "uses.py", {"name": local, "budget": 20}]
    study = simopt.Study(problems, ["models.py:Guess", "models.py:Smooth"], postreplications=10)
    one = simopt.run(study, "one", workers=1)
    assert one.runs["status"].value_counts().to_dict() == {"done": 50, "skipped": 10}
    assert contents(simopt.run(study, "two", workers=2)) == contents(one)
    assert contents(simopt.run(study, "dask", scheduler=scheduler)) == contents(one)


def test_dask_marks_a_hung_run_and_survives_the_loss_of_a_worker(scheduler, folder):
    from distributed import Client

    with Client(scheduler, set_as_default=False) as client:
        runs = simopt.run(troubled(folder, "hang", 1, time_limit=1.5), client=client).runs
        assert runs["macroreplication"][runs["status"] != "done"].tolist() == [1]
        wait_until(lambda: workers_have_ended(folder))

        mark = str(folder / "struck once")

        def model(x, rng):
            with contextlib.suppress(FileExistsError), open(mark, "x"):
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(PATIENCE)
            return 0

        problem = simopt.Problem(model, {"a": simopt.Real(0, 1)}, budget=4)
        study = simopt.Study(problem, "models.py:Guess", postreplications=2)
        assert simopt.run(study, "b", client=client).runs["status"].tolist() == ["done"] * 10


def test_a_killed_workers_run_is_tried_again(folder):
    runs = simopt.run(troubled(folder, "once", 0), workers=1).runs
    assert runs["status"].tolist() == ["done"] * 10
    assert len(list(folder.glob("*.pid"))) == 2


def test_a_run_that_always_kills_its_worker_fails_alone(folder, monkeypatch):
    monkeypatch.setattr(_workers, "ATTEMPTS", 2)
    runs = simopt.run(troubled(folder, "crash", 5, macroreplications=20), workers=1).runs
    (failure,) = runs[runs["status"] != "done"].itertuples()
    assert (len(runs), failure.macroreplication) == (20, 5)
    assert "died in each of 2 attempts, last with SIGKILL" in failure.message


def test_a_hung_run_fails_alone(folder):
    runs = simopt.run(troubled(folder, "hang", 0, time_limit=1), workers=1).runs
    assert runs["status"].tolist() == ["failed"] + ["done"] * 9
    assert "time limit of 1 s" in runs["message"][0]
    assert workers_have_ended(folder)


def test_after_kill_9_nothing_lingers_and_the_study_resumes(inline, folder, contents):
    (folder / "slow.py").write_text(
        "import os, time, models\n"
        "class Slow(models.Guess):\n"
        "    def search(self, run):\n"
        "        open(f'{os.getpid()}.pid', 'w').close()\n"
        "        time.sleep(0 if os.path.exists('hurry') else 0.1)\n"
        "        super().search(run)\n"
    )
    (folder / "s.toml").write_text(
        'problems = ["models.py:problem"]\nsolvers = ["slow.py"]\n'
        "macroreplications = 100\npostreplications = 2"
    )

    def some_are_stored():
        with contextlib.suppress(simopt.InputError):
            return simopt.load("out").to_dict()["summary"]

    command = [sys.executable, "-m", "simopt", "run", "s.toml", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(some_are_stored)
        finally:
            process.kill()
    wait_until(lambda: workers_have_ended(folder))
    (folder / "hurry").touch()
    resumed = simopt.run("s.toml")
    assert 0 < len(inline.runs) < 100
    assert contents(resumed) == contents(simopt.run("s.toml", "whole"))


def test_workers_are_chosen_one_way(folder):
    study = simopt.Study("models.py:problem", "models.py:Guess")
    with pytest.raises(simopt.InputError, match="only one of"):
        simopt.run(study, workers=2, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(simopt.InputError, match="workers must be at least 1"):
        simopt.run(study, workers=0)
