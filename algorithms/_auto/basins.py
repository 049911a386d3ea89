"""Short local searches from several starts, to find the basin that deserves the budget."""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .region import Region, first_radius
from .survey import distinct, halving, survey
from .view import View

# Shares of the budget.
FIRST_DESCENT, SURVEY, RIVAL, CONTEST, PLAY_OFF = 0.15, 0.08, 0.07, 0.035, 0.06
EXPLORING, EXPLORING_MIXED = 0.42, 0.75
STARTS_TRIED, STARTS_A_SURVEY, MOST_KEPT, MOST_NEIGHBOURS = 5, 3, 3, 8
SAME_PLACE = 0.08
"""Of the span, on every axis."""
COARSE_VALUES = 25
"""An integer with no more values than this may hold a basin at each of them."""


class Basins:
    """The searches made so far, best first."""

    def __init__(self, run: simopt.Run, budget: int) -> None:
        self._run, self._budget = run, budget
        self._began, self._allowance = run.spent, EXPLORING
        self._tried: list[Floats] = []
        self.regions: list[Region] = []
        space = run.space
        coarse = space.integer & (space.span < COARSE_VALUES)
        neighbours = 2 * coarse.sum() + space.span[space.categorical].sum()
        self._held = space.categorical | (coarse & (neighbours <= MOST_NEIGHBOURS))
        """Few enough discrete variables to try one by one, while the others adapt."""
        if space.discrete.all():
            self._held = space.categorical

    def explore(self) -> Region:
        """Descend from the best point so far, then look elsewhere for as long as that pays."""
        run = self._run
        self._descend(run.recommended, FIRST_DESCENT, publish=True)
        # A known cost has no hidden basins, so any feasible start is as good as another.
        looking = not (run.objective_is_known and self.regions[0].feasible)
        while looking and self._affords(SURVEY):
            looking = self._survey() and not self._held.any()
        if self._held.any():
            self._allowance = EXPLORING_MIXED
            self._try_neighbours()
        if len(self.regions) > 1:
            run.note(f"auto: it found {len(self.regions)} basins, and refined the best.")
            del self.regions[2:]
            for region in self.regions:
                region.advance(int(PLAY_OFF * self._budget), publish=False)
            self._contest(2 * CONTEST)
        return self.regions[0]

    def _affords(self, share: float) -> bool:
        return self._run.spent - self._began <= (self._allowance - share) * self._budget

    def _region(self, x: Floats, hold: bool) -> Region:
        run = self._run
        view = View.of(run, x, ~(self._held if hold else run.space.categorical))
        return Region(run, view, x, first_radius(run, x), self._budget)

    def _descend(self, x: Floats, share: float, publish: bool = False, hold: bool = False) -> None:
        region = self._region(x, hold)
        region.advance(int(share * self._budget), publish, hurry=True)
        self._tried += [x, region.x]
        self.regions.append(region)

    def _contest(self, share: float) -> None:
        """Put the regions in order, and drop any that has met a better one."""
        run = self._run
        ends = distinct([region.x for region in self.regions])
        order = [s.x.tobytes() for s in halving(run, ends, int(share * self._budget))]
        order += [region.x.tobytes() for region in self.regions]
        self.regions.sort(key=lambda region: order.index(region.x.tobytes()))
        kept: list[Region] = []
        for region in self.regions:
            if not any(self._close(region.x, other.x) for other in kept):
                kept.append(region)
        self.regions = kept[:MOST_KEPT]
        run.recommend(kept[0].x)

    def _close(self, a: Floats, b: Floats) -> bool:
        reach = np.where(self._held, 0, SAME_PLACE * self._run.space.span)
        return bool((np.abs(a - b) <= reach).all())

    def _survey(self) -> bool:
        """Search from the survey's promising points. Whether that found anything new."""
        run, found = self._run, [region.x for region in self.regions]
        leaders = survey(run, found, int(SURVEY * self._budget))
        if leaders:
            run.recommend(leaders[0].x)
        started = 0
        for x, surely in self._starts(leaders, found[0]):
            if started == STARTS_A_SURVEY or not self._affords(RIVAL):
                break
            if surely or all(self._parted(x, region.x) for region in self.regions):
                self._descend(x, RIVAL)
                started += 1
        if started:
            self._contest(CONTEST)
        return any(not any(self._close(r.x, x) for x in found) for r in self.regions)

    def _starts(self, leaders: list[simopt.Sample], best: Floats) -> list[tuple[Floats, bool]]:
        """Good points that lie far from any better one (nearest-better clustering), each with
        whether it looks better than the best found."""
        if not leaders:
            return []
        space, points = self._run.space, np.array([s.x for s in leaders])
        gaps = np.abs(points[:, None] - points) / space.span
        gaps = np.sqrt((np.where(space.categorical, gaps > 0, gaps) ** 2).sum(2))
        good = range(1, max(len(points) // 2, 1))
        lonely = sorted(good, key=lambda at: -gaps[at, :at].min() / math.sqrt(10 + at))
        starts = [(points[0], True), *((points[at], False) for at in lonely)]
        fresh = [s for s in starts if not any(self._close(s[0], x) for x in [best, *self._tried])]
        return fresh[:STARTS_TRIED]

    def _parted(self, a: Floats, b: Floats) -> bool:
        """Whether a hill or a change of category lies between a and the better b."""
        run, n = self._run, max(2, self._budget // 1000)
        if (a != b)[run.space.categorical].any():
            return True
        if run.objective_is_known:
            return False
        run.refresh()
        start, *between = run.sample_many([a + s * (b - a) for s in (0.0, 0.3, 0.6)], n)
        if not start.allowed:
            return False
        for sample in between:
            rise = sample.values[0] - start.values[0] if sample.allowed else np.ones(n)
            if rise.mean() > rise.std() / math.sqrt(n - 1):
                return True
        return False

    def _try_neighbours(self) -> None:
        """Change one category or coarse integer, and let the other variables adapt to it."""
        run, space, held = self._run, self._run.space, self._held
        if (held & space.integer).any():
            self.regions = [self._region(region.x, hold=True) for region in self.regions]
        while self._affords(CONTEST + RIVAL / 2):
            x, starts = self.regions[0].x, []
            for axis in np.flatnonzero(held):
                values = np.arange(space.low[axis], space.high[axis] + 1)
                if space.integer[axis]:
                    values = values[np.abs(values - x[axis]) == 1]
                starts += [np.where(np.arange(len(x)) == axis, value, x) for value in values]
            known = {end[held].tobytes() for end in [x, *self._tried[1::2]]}
            starts = [start for start in starts if start[held].tobytes() not in known]
            if not starts:
                return
            starts = starts[: max(1, int(SURVEY * self._budget) // 2)]
            for sample in halving(run, np.array(starts), 2 * len(starts))[:MOST_NEIGHBOURS]:
                if self._affords(CONTEST + RIVAL / 2):
                    self._descend(sample.x, RIVAL / 2, hold=True)
            self._contest(CONTEST)
            if (self.regions[0].x == x).all():
                return
