"""The default solver: it chooses and chains methods from the problem and from what it measures."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Floats

from ._auto.lattice import Lattice
from ._auto.region import Region
from ._auto.survey import halving, other_basins, survey
from ._auto.tune import P
from ._auto.view import View

MOST_AXES = 30


@dataclass(frozen=True)
class Auto(simopt.Solver):
    """Survey the box, refine on a local surface, then settle the lattice and the constraints."""

    def search(self, run: simopt.Run) -> None:
        space = run.space
        ordered = ~space.categorical
        tied = View.tied(run)
        if 0 < 3 * tied.size <= ordered.sum():
            region = Region(run, tied, run.start, _radius(run, run.start), run.budget // 10)
            region.advance(min(run.budget // 8, 120 * tied.size + run.budget // 100), hurry=True)
        leaders = survey(run, int(P["survey"] * run.budget))
        if not leaders:
            return
        run.recommend(leaders[0].x)
        if ordered.sum() > MOST_AXES:
            run.part(run.remaining, publish=True).delegate(simopt.get_solver("spsa"))
            return
        if ordered.any():
            gradients = run.gradient_kind == "pathwise" and not space.integer.any()
            lattice = space.discrete.all()
            closing = 0.6 if gradients else P["calib"] if run.risks and not lattice else 0.0
            if lattice:
                closing = P.get("polish_c", 0.75) if run.risks else P["polish"]
                if run.risks and run.remaining < P.get("roomy", 150) * space.dimension * (1 + 4 * any(run.probabilities)):
                    lattice, closing = False, P["calib"]
            end = int(closing * run.remaining)
            region = _best_region(run, leaders, run.remaining - end)
            region.advance(run.remaining - end)
            if not lattice:
                if closing:
                    region.calibrate(run.remaining, gradients)
                return
            seen = [region.x, leaders[0].x, *region.leaders(10)]
            run.recommend(halving(run, np.unique(seen, axis=0), run.remaining // 20)[0].x)
        Lattice(run, run.recommended).descend()


def _radius(run: simopt.Run, x: Floats) -> Floats:
    """A fifth of the span, or less for a value that is small beside its bounds."""
    space = run.space
    return np.clip(0.6 * np.abs(x), 0.02 * space.span + 0.1 * space.span * (space.low < 0) + 0.1 * space.span * (x == space.low), P["first"] * space.span)


def _best_region(run: simopt.Run, leaders: list[simopt.Sample], budget: int) -> Region:
    """Search briefly from the best start in each basin, and keep the search that does best."""
    ordered, end = ~run.space.categorical, run.spent + int(0.55 * budget)
    regions: list[Region] = []
    start: Floats | None = leaders[0].x
    while start is not None:
        regions.append(Region(run, View.of(run, start, ordered), start, _radius(run, start), budget))
        regions[-1].advance(int(P["rival"] * budget), publish=len(regions) == 1, hurry=True)
        if run.spent + P["rival"] * budget > end:
            break
        leaders = [leader for leader in leaders if (leader.x != start).any()]
        n = max(2, budget // 500)
        start = other_basins(run, leaders, [region.x for region in regions], n, tries=4)
    if len(regions) > 1:
        results = halving(run, np.array([region.x for region in regions]), int(0.06 * budget))
        regions.sort(key=lambda region: not results or (region.x != results[0].x).any())
    return regions[0]
