"""Small stores, written directly, so that every number in them can be worked out on paper."""

import numpy as np
import pytest

import simopt
from simopt.studies import ProblemFacts, Session, SolverFacts
from simopt.studies._history import pack
from simopt.studies._store import Record
from simopt.studies._writer import writing

PROBLEM = {
    "parameters": {},
    "fingerprint": "",
    "sense": "minimize",
    "budget": 100,
    "variables": [{"name": "x", "kind": "real", "low": 0, "high": 1}],
    "constraints": [],
    "deterministic_constraints": [],
    "assumptions": "",
    "start": {"x": 0.0},
    "optimum": 0.0,
    "optimum_is_exact": True,
    "optimum_source": "",
    "optimum_x": None,
    "judged_exactly": True,
    "seed": 17,
    "postreplications": 200,
    "checkpoints": 100,
    "common_random_numbers": True,
}
SESSION = Session(
    started="",
    study={},
    text="seed = 17 # </pre>",
    command="simopt run my_study.toml --out out",
    versions={"python": "3.11.9", "numpy": "2.4.6"},
    platform="Linux x86_64",
)


def record(number, run, facts):
    """A run is "failed", "skipped" or a list of (spent, objective, *excesses). An objective or
    excess may be a list of batch means."""
    if isinstance(run, str):
        return Record(number, run, f"<why> it {run}: 100% & _more_")
    spent = np.array([step[0] for step in run])
    width = max(np.size(value) for step in run for value in step[1:])
    batches = np.array([[np.broadcast_to(v, width) for v in step[1:]] for step in run], float)
    means = batches.mean(axis=2)
    stderrs = batches[:, 0].std(axis=1) / np.sqrt(max(width - 1, 1))
    points = np.cos(np.nan_to_num(means[:, :1]) * np.arange(1, len(facts.variables) + 1)) ** 2
    return Record(
        number,
        "done",
        replications=facts.budget,
        objective=means[-1, 0],
        stderr=stderrs[-1],
        feasible=bool((means[-1, 1:] <= 0).all()),
        x=points[-1].tobytes(),
        distinct_points=len(run),
        most_replications=60,
        solver_seconds=0.5 + number,
        simulation_seconds=4.0,
        history=pack(
            spent, points, np.arange(len(run)), means, stderrs, batches - means[..., None]
        ),
    )


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Gives the `Results` of {problem: {solver: [run, ...]}}.

    `facts` changes every problem's, `problems` and `solvers` those of one label.
    """

    def store(runs, problems=None, solvers=None, **facts):
        folder, problems, solvers = tmp_path_factory.mktemp("study"), problems or {}, solvers or {}
        posed = {
            name: ProblemFacts(label=name, name=name, **PROBLEM | facts | problems.get(name, {}))
            for name in runs
        }
        rivals = {
            name: SolverFacts(
                label=name, name=name, options={}, fingerprint="", **solvers.get(name, {})
            )
            for by_solver in runs.values()
            for name in by_solver
        }
        with writing(folder) as writer:
            writer.enrol([*posed.values(), *rivals.values()], SESSION, replace=False)
            writer.begin(SESSION)
            for problem, by_solver in runs.items():
                for solver, own in by_solver.items():
                    records = [record(n, run, posed[problem]) for n, run in enumerate(own)]
                    writer.add(posed[problem], rivals[solver], records)
        return simopt.load(folder)

    return store


@pytest.fixture(scope="session")
def small(stored):
    """Two problems that start at 10 and have their optimum at 0, so a gap is a tenth of a value.

    Solve times: on p, fast has 10, 20, 30, 40 and slow has 50, 80, none and a failure; on q, which
    has twice the budget and three variables, fast has 100, 100, none, none and slow is skipped.
    """
    three = [{"name": name, "kind": "real", "low": 0, "high": 1} for name in "xyz"]
    return stored(
        {
            "p": {
                "fast": [[(0, 10), (t, t / 100)] for t in (10, 20, 30, 40)],
                "slow": [
                    [(0, 10), (25, 4), (50, 0.5)],
                    [(0, 10), (80, 0.9)],
                    [(0, 10), (50, 20)],
                    "failed",
                ],
            },
            "q": {
                "fast": [[(0, 10), (100, value)] for value in (0, 0.5, 2, 5)],
                "slow": ["skipped"] * 4,
            },
        },
        problems={"q": {"budget": 200, "variables": three}},
    )
