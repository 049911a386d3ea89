"""Make a release's samples: run `python make.py` in a copy of this folder, with it installed.

Those here are of the first release, and those in `released_2` of the second.

They hold bytecode hashes of Python 3.11. The fleet has no faults, because that release hashes its
Poisson tables, whose last bits depend on the processor.
"""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path

import simopt

HERE = Path(__file__).parent
WEIGHTS = {"a": 2.0, "b": 3.0}


def bowl(x, rng):
    return {"y": sum(w * x[k] ** 2 for k, w in WEIGHTS.items()) + rng.normal(), "z": rng.random()}


own = simopt.Problem(
    bowl,
    {"a": simopt.Real(-1, 3), "b": simopt.Integer(0, 4), "rule": simopt.Choice("p", "q")},
    minimize="y",
    constraints=[
        simopt.MeanConstraint("z", at_most=0.9),
        simopt.ProbabilityConstraint("z", at_most=0.99, probability=0.5),
        simopt.DeterministicConstraint(lambda x: x["a"] + x["b"] <= 6),
    ],
)


@dataclass(frozen=True)
class Corners(simopt.Solver):
    replications: int = 3

    def search(self, run):
        for x in (run.start, run.space.low):
            run.recommend(run.sample(x, self.replications).x)


def problems():
    """One of each way to come by a problem."""
    return {
        "own": own,
        "inventory": simopt.get_problem("inventory", demand_mean=80),
        "fleet": simopt.get_problem("launch_fleet", subsystems=str(HERE / "crews.csv")),
        "copy": dataclasses.replace(simopt.get_problem("san", cost=2), budget=50),
    }


def study():
    return simopt.Study(
        [{"name": problem, "label": label} for label, problem in problems().items()]
        + [{"name": "mm1", "parameters": {"cost": 0.5}}],
        [Corners, "random_search", {"name": "multistart", "options": {"local": "nelder_mead"}}],
        budget=20,
        macroreplications=1,
        postreplications=2,
    )


def solve(problem, checkpoint):
    return simopt.solve(problem, Corners(), budget=6, confirm=0, checkpoint=checkpoint)


if __name__ == "__main__":
    os.chdir(HERE)
    simopt.run(study(), "store", workers=1)
    Path("store/study.lock").unlink()
    for label, problem in problems().items():
        solve(problem, f"{label}.jsonl")
