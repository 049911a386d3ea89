"""A solver of your own: random points in a box that shrinks around the best one.

simopt solve sphere --solver examples/solver_shrinking_box.py --option points=8
"""

from dataclasses import dataclass

import simopt
from simopt.search import Count, Share


@dataclass(frozen=True)
class ShrinkingBox(simopt.Solver):
    points: Count = 10
    """Tried in each round."""
    replications: Count = 3
    """At each point."""
    shrink: Share = 0.7
    """Applied to the box after a round that finds nothing better."""

    handles = simopt.Handles(categorical=False, constraints=False)

    def search(self, run):
        best, reach = run.start, run.space.span / 2
        while True:  # the run ends the loop when the budget is spent
            trials = best + reach * run.rng.uniform(-1, 1, (self.points, len(best)))
            samples = run.sample_many([best, *trials], self.replications)
            winner = min(samples, key=lambda sample: sample.objective)
            if winner is samples[0]:
                reach = reach * self.shrink
            best = winner.x
            run.recommend(best)
            run.refresh()


if __name__ == "__main__":
    print(simopt.solve("sphere", ShrinkingBox(), seed=1))
