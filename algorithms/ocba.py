"""Optimal computing budget allocation (Chen, Lin, Yücesan and Chick) among all the points."""

from dataclasses import dataclass

import simopt
from simopt.search import Floats

from ._listing import Selector, drawing


@dataclass(frozen=True, kw_only=True)
class Ocba(Selector):
    """Spends the whole budget, most of it on the systems that are hardest to tell from the best."""

    departures = ("rounds that grow by a tenth, and a broken limit counted in a system's distance",)

    def select(self, run: simopt.Run, points: Floats, budget: int) -> "simopt.stats.Ranking":
        draw = drawing(run, points)
        return simopt.stats.ocba(draw, len(points), budget=budget, first_stage=self.first_stage)
