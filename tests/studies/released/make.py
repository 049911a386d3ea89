"""Make the small store that pins a released format: `python make.py`.

Run it once for each new format. An existing store is never made again.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import simopt
from simopt.studies._store import FORMAT

plane = simopt.Problem(
    lambda x, rng: x["a"] + 2 * x["b"] + rng.normal(),
    {"a": simopt.Real(0, 4, start=0), "b": simopt.Real(0, 4, start=0)},
    maximize="value",
    exact=lambda x: x["a"] + 2 * x["b"],
    optimum=simopt.Optimum(12, [4, 4]),
    budget=20,
    name="plane",
)
queue = simopt.Problem(
    lambda x, rng: {"wait": 12 / x["servers"] + rng.normal(), "idle": x["servers"] + rng.random()},
    {"servers": simopt.Integer(1, 5, start=1), "rule": simopt.Choice("fifo", "shortest")},
    minimize="wait",
    constraints=[simopt.MeanConstraint("idle", at_most=4)],
    budget=20,
    name="queue",
    assumptions="The waits are made up.",
)


@dataclass(frozen=True)
class Stride(simopt.Solver):
    """Walks from the lower bounds to the upper ones."""

    steps: int = 1

    def search(self, run):
        for step in range(1, self.steps + 1):
            x = run.space.low + (run.space.high - run.space.low) * step / self.steps
            run.recommend(run.sample(x, 3).x)
        run.note(steps=self.steps)


class Fragile(simopt.Solver):
    handles = simopt.Handles(categorical=False)

    def search(self, run):
        run.recommend([1 / 0, 0])


solvers = [{"name": Stride, "options": {"steps": [2, 4]}}, Fragile]
study = simopt.Study([plane, queue], solvers, seed=7, macroreplications=2, postreplications=8)

if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    out = Path(f"format_{FORMAT}")
    if out.exists():
        sys.exit(f"{out} exists already")
    print(simopt.run(study, out))
    (out / "study.lock").unlink()
