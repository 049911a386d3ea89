"""Short local searches from several starts, to find the basin that deserves the budget."""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .local import LocalSearch
from .subspace import Subspace
from .survey import distinct, ranked, survey

STEP = 0.07
"""The share of the budget for a survey or a rival's descent. The first descent gets twice that,
and a contest half."""
EXPLORING, EXPLORING_MIXED = 0.42, 0.75
"""The share for all of them, without and with discrete variables to try one by one."""
RIVALS, MOST_NEIGHBOURS = 3, 8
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
        self.searches: list[LocalSearch] = []
        space = run.space
        coarse = space.integer & (space.span < COARSE_VALUES)
        neighbours = 2 * coarse.sum() + space.span[space.categorical].sum()
        self._held = space.categorical | (coarse & (neighbours <= MOST_NEIGHBOURS))
        """Few enough discrete variables to try one by one, while the others adapt."""
        if space.discrete.all():
            self._held = space.categorical

    def explore(self) -> LocalSearch:
        """Descend from the best point so far, then look elsewhere for as long as that pays."""
        run = self._run
        self._descend(run.recommended, 2 * STEP, publish=True)
        looking = True
        while looking and self._affords(STEP):
            looking = self._survey() and not self._held.any()
        if self._held.any():
            self._allowance = EXPLORING_MIXED
            self._try_neighbours()
        if len(self.searches) > 1:
            run.note(f"auto: it found {len(self.searches)} basins, and refined the best.")
        return self.searches[0]

    def _affords(self, share: float) -> bool:
        return self._run.spent - self._began <= (self._allowance - share) * self._budget

    def _search(self, x: Floats, hold: bool) -> LocalSearch:
        run = self._run
        axes = Subspace.of(run, x, ~(self._held if hold else run.space.categorical))
        return LocalSearch(run, axes, x, self._budget)

    def _descend(self, x: Floats, share: float, publish: bool = False, hold: bool = False) -> None:
        search = self._search(x, hold)
        search.advance(int(share * self._budget), publish, hurry=True)
        self._tried += [x, search.x]
        self.searches.append(search)

    def _contest(self) -> None:
        """Put the searches in order, and drop any that has met a better one."""
        run = self._run
        ends = distinct([search.x for search in self.searches])
        order = [x.tobytes() for x in ranked(run, ends, int(STEP / 2 * self._budget))]
        order += [search.x.tobytes() for search in self.searches]
        self.searches.sort(key=lambda search: order.index(search.x.tobytes()))
        kept: list[LocalSearch] = []
        for search in self.searches:
            if not any(self._close(search.x, other.x) for other in kept):
                kept.append(search)
        self.searches = kept[:RIVALS]
        run.recommend(kept[0].x)

    def _close(self, a: Floats, b: Floats) -> bool:
        reach = np.where(self._held, 0, SAME_PLACE * self._run.space.span)
        return bool((np.abs(a - b) <= reach).all())

    def _survey(self) -> bool:
        """Search from the survey's promising points. Whether that found anything new."""
        run, found = self._run, [search.x for search in self.searches]
        leaders = survey(run, found, int(STEP * self._budget))
        if not len(leaders):
            return False
        run.recommend(leaders[0])
        for x in self._starts(leaders, found[0]):
            if self._affords(STEP):
                self._descend(x, STEP)
        if len(self.searches) > len(found):
            self._contest()
        return any(not any(self._close(s.x, x) for x in found) for s in self.searches)

    def _starts(self, points: Floats, best: Floats) -> list[Floats]:
        """The leader, and good points far from any better one: nearest-better clustering (Preuss,
        2010). `points` come best first."""
        space = self._run.space
        gaps = np.abs(points[:, None] - points) / space.span
        gaps = np.sqrt((np.where(space.categorical, gaps > 0, gaps) ** 2).sum(2))
        good = range(1, len(points) // 2)
        lonely = sorted(good, key=lambda at: -gaps[at, :at].min() / math.sqrt(10 + at))
        tried = [best, *self._tried]
        starts = [x for x in points[[0, *lonely]] if not any(self._close(x, t) for t in tried)]
        return starts[:RIVALS]

    def _try_neighbours(self) -> None:
        """Change one category or coarse integer, and let the other variables adapt to it."""
        run, space, held = self._run, self._run.space, self._held
        if (held & space.integer).any():
            self.searches = [self._search(search.x, hold=True) for search in self.searches]
        while self._affords(STEP):
            x, starts = self.searches[0].x, []
            for axis in np.flatnonzero(held):
                values = np.arange(space.low[axis], space.high[axis] + 1)
                if space.integer[axis]:
                    values = values[np.abs(values - x[axis]) == 1]
                starts += [np.where(np.arange(len(x)) == axis, value, x) for value in values]
            known = {end[held].tobytes() for end in [x, *self._tried[1::2]]}
            starts = [start for start in starts if start[held].tobytes() not in known]
            if not starts:
                return
            starts = starts[: max(1, int(STEP * self._budget) // 2)]
            for start in ranked(run, np.array(starts), 2 * len(starts))[:MOST_NEIGHBOURS]:
                if self._affords(STEP):
                    self._descend(start, STEP / 2, hold=True)
            self._contest()
            if (self.searches[0].x == x).all():
                return
