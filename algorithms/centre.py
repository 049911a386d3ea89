"""A control: it recommends the centre of the box, and simulates nothing."""

from dataclasses import dataclass

import simopt


@dataclass(frozen=True, kw_only=True)
class Centre(simopt.Solver):
    """Its score is what a problem gives away. A search has to beat it to show anything."""

    def search(self, run: simopt.Run) -> None:
        run.recommend(run.pull_back((run.space.low + run.space.high) / 2, run.start))
