"""Short local searches from several starts, to find the basin that deserves the budget."""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .region import Region, first_radius
from .survey import distinct, halving, survey
from .view import View

# Shares of the budget.
FIRST_DESCENT, SURVEY, RIVAL, CONTEST, PLAY_OFF, EXPLORING = 0.15, 0.08, 0.07, 0.03, 0.06, 0.5
STARTS_TRIED, STARTS_A_SURVEY = 5, 3
SAME_PLACE = 0.08
"""Of the span, on every axis."""
COARSE_VALUES = 25
"""An integer with no more values than this may hold a basin at each of them."""


class Basins:
    """The searches made so far, best first."""

    def __init__(self, run: simopt.Run, budget: int) -> None:
        self._run, self._budget = run, budget
        self._end = run.spent + int(EXPLORING * budget)
        self._tried: list[Floats] = []
        self.regions: list[Region] = []

    def explore(self) -> Region:
        """Descend from the best point so far, then look elsewhere for as long as that pays."""
        run, space = self._run, self._run.space
        self._descend(run.recommended, FIRST_DESCENT, publish=True)
        # A known cost has no hidden basins, so any feasible start is as good as another.
        looking = not (run.objective_is_known and self.regions[0].feasible)
        while looking and self._affords(SURVEY):
            looking = self._survey()
        if space.discrete.any() and not space.discrete.all():
            self._try_neighbours()
        if len(self.regions) > 1:
            run.note(f"auto: it found {len(self.regions)} basins, and refined the best.")
            del self.regions[2:]
            for region in self.regions:
                region.advance(int(PLAY_OFF * self._budget), publish=False)
            self._contest(1.5 * CONTEST)
        return self.regions[0]

    def _affords(self, share: float) -> bool:
        return self._run.spent + share * self._budget <= self._end

    def _descend(self, x: Floats, share: float, publish: bool = False) -> None:
        run = self._run
        view = View.of(run, x, ~run.space.categorical)
        region = Region(run, view, x, first_radius(run, x), self._budget)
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
        self.regions = kept
        run.recommend(kept[0].x)

    def _close(self, a: Floats, b: Floats) -> bool:
        space = self._run.space
        strict = space.categorical | (space.integer & (space.span < COARSE_VALUES))
        if space.discrete.all():
            strict = space.categorical
        return bool((np.abs(a - b) <= np.where(strict, 0, SAME_PLACE * space.span)).all())

    def _survey(self) -> bool:
        """Search from the survey's promising points. Whether that found anything new."""
        run, found = self._run, [region.x for region in self.regions]
        leaders = survey(run, found, int(SURVEY * self._budget))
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
        """Whether a hill, a flat stretch or a different category lies between a and the better b."""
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
        """Change one category or coarse integer, and let the real variables adapt to it."""
        run, space = self._run, self._run.space
        while self._affords(CONTEST + RIVAL / 2):
            leader, starts = self.regions[0], []
            for axis in np.flatnonzero(space.discrete):
                values = np.arange(space.low[axis], space.high[axis] + 1)[: COARSE_VALUES + 1]
                if not space.categorical[axis]:
                    coarse = len(values) <= COARSE_VALUES
                    values = values[(np.abs(values - leader.x[axis]) == 1) & coarse]
                starts += [np.where(np.arange(len(leader.x)) == axis, v, leader.x) for v in values]
            known = [x[space.discrete].tobytes() for x in [leader.x, *self._tried[1::2]]]
            starts = [x for x in starts if x[space.discrete].tobytes() not in known]
            if not starts:
                return
            for sample in halving(run, np.array(starts), 2 * len(starts)):
                if self._affords(CONTEST + RIVAL / 2):
                    view = View.of(run, sample.x, ~space.discrete)
                    region = Region(run, view, sample.x, first_radius(run, sample.x), self._budget)
                    region.advance(int(RIVAL / 2 * self._budget), publish=False, hurry=True)
                    self._tried += [sample.x, region.x]
                    self.regions.append(region)
            self._contest(CONTEST)
            if self.regions[0] is leader:
                return
