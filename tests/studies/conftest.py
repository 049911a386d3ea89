from concurrent.futures import Future

import pytest

from simopt.studies import _running, _work

MODELS = """
from dataclasses import dataclass

import simopt

CENTRE = 1.0


def bowl(x, rng):
    return {"cost": (x["a"] - CENTRE) ** 2 + rng.normal(), "load": x["a"] + rng.normal()}


def problem(noise=1.0):
    return simopt.Problem(
        bowl, {"a": simopt.Real(-5, 5, start=-4)}, minimize="cost", budget=40, name="bowl"
    )


limited = simopt.Problem(
    bowl,
    {"a": simopt.Real(-5, 5, start=-4), "rule": simopt.Choice("fifo", "=lifo")},
    minimize="cost",
    constraints=[simopt.MeanConstraint("load", at_most=0)],
    budget=40,
    name="limited",
)


@dataclass(frozen=True)
class Guess(simopt.Solver):
    replications: int = 2

    def search(self, run):
        best = run.sample(run.start, self.replications)
        while True:
            trial = run.sample(run.space.random(run.rng), self.replications)
            if trial.objective < best.objective:
                best = trial
                run.recommend(best.x)


@dataclass(frozen=True)
class Smooth(Guess):
    handles = simopt.Handles(categorical=False)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, holding models.py."""
    (tmp_path / "models.py").write_text(MODELS)
    monkeypatch.chdir(tmp_path)
    return tmp_path


class InlineWorkers:
    """Does jobs in this process, and lists the runs that it was given."""

    def __init__(self):
        self.runs = []

    def slots(self):
        return 1

    def submit(self, job):
        self.runs += job.macroreplications
        done = Future()
        done.set_result(_work.perform(job))
        return done

    def close(self):
        pass


@pytest.fixture
def inline(folder, monkeypatch):
    """Spares a test the start of worker processes."""
    workers = InlineWorkers()
    monkeypatch.setattr(_running, "_start_workers", lambda *arguments: workers)
    return workers


@pytest.fixture
def contents():
    """Everything in some results but the timings, in a form that compares with ==."""

    def of(results):
        runs = results.runs
        histories = [h for label in results.problems for h in results.histories(label)]
        return (
            runs.drop(columns=[name for name in runs if name.endswith("seconds")]).to_csv(),
            [
                (h.all_spent.tobytes(), h.all_points.tobytes(), h.batches.tobytes())
                for h in histories
            ],
            results.problems,
        )

    return of
