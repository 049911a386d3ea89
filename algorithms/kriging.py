"""Kriging with noisy constrained expected improvement, for budgets of 50 to 300 replications."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Share

from ._surrogate import Observation, Surrogate
from ._walls import highest_real
from ._window import Window

REVISION = 3
MOST_VARIABLES, FEW_VARIABLES = 30, 3
FIRST_RADIUS = 0.3
LEAST_RADIUS = (0.3, 0.03)
"""At the start and at the end of the search."""
GROWTH, SHRINKAGE = 1.5, 0.6
OPENING_SHARE = 0.2
ROUND, CONSTRAINED_ROUND = 6, 3
"""Points that share their replications. A limit's level is learnt only from fresh ones."""
NEIGHBOURS, NEIGHBOURS_A_VARIABLE = 30, 3
FIRST_WEIGHT = 0.25
"""The first points get this share of the last ones' replications."""
EXPONENT = 0.5
POINTS = 2.2


@dataclass(frozen=True, kw_only=True)
class KrigingSearch(simopt.Solver):
    """Simulates next where a kriging model expects the most feasible improvement.

    The search keeps to a window around the incumbent, which follows it and narrows. Points of one
    round share their random numbers, and the model knows it. A larger budget buys more
    replications at each point, not more points than `max_points`.
    """

    max_points: Count = 100
    """The most points simulated, which bounds the solver's own time."""
    replications: Count | None = None
    """At each point. By default at least 2, and growing through the run."""
    radius: Share | None = None
    """The window's first half-width, as a share of each range. By default it is 1 for up to three
    variables, and otherwise 0.3."""

    name = "kriging"
    handles = simopt.Handles(max_dimension=MOST_VARIABLES)
    departures = (
        "a moving window, with models of the nearest points only",
        "responses transformed by asinh, and penalties taken for failures",
        "a noise model that allows for common random numbers",
    )

    def search(self, run: simopt.Run) -> None:
        dimension = run.space.dimension
        radius = self.radius or (1.0 if dimension <= FEW_VARIABLES else FIRST_RADIUS)
        planned = self._planned(run)
        log = _Log(run, Window(run, radius))
        window, n = log.window, self._size(run, 0, planned)
        count = max(2, min(2 * dimension + 2, int(OPENING_SHARE * planned) + 1))
        for x in (run.start, *window.opening(count)):
            log.observe(x, n)
        while len(log.seen) < 2:  # the constraints or failures leave little room
            if len(log.failed) + len(log.seen) >= run.space.size:  # every point has been tried
                for only in log.seen:
                    run.recommend(only.sample.x)
                return
            log.observe(run.space.random(run.rng), n)
        window.has_known = any(each.known for each in log.seen)

        while True:
            model = log.fit(tune=True)
            incumbent = window.best(model.merit, log.nearest_points(), log.failed)
            if incumbent is not None:
                run.recommend(incumbent)
                self._follow(window, incumbent, run.spent / run.budget)
            if run.remaining < (self.replications or 1) or log.visits >= self.max_points:
                return
            n = self._size(run, log.visits, planned)
            log.renew()
            log.observe(window.points(window.centre), n)
            for _ in range((CONSTRAINED_ROUND if run.risks else ROUND) - 1):
                if run.remaining < n or log.visits >= self.max_points:
                    break
                score = log.fit(tune=False).improvement(run.rng)
                x = window.best(score, log.nearest_points()[:1], log.failed | log.in_round)
                if x is not None:
                    log.observe(x, n)

    def _planned(self, run: simopt.Run) -> int:
        """How many points the budget is spread over."""
        if self.replications:
            return max(1, min(self.max_points, run.remaining // self.replications))
        wanted = POINTS * (run.remaining * (run.space.dimension + 1)) ** EXPONENT
        return max(1, int(min(self.max_points, run.remaining // 2, wanted)))

    def _size(self, run: simopt.Run, visits: int, planned: int) -> int:
        """The next round's replications at a point."""
        weights = np.linspace(FIRST_WEIGHT, 1, planned)[min(visits, planned - 1) :]
        share = round(run.remaining * weights[:ROUND].mean() / weights.sum())
        return self.replications or max(min(2, run.remaining), min(share, run.remaining), 1)

    @staticmethod
    def _follow(window: Window, incumbent: Floats, progress: float) -> None:
        """Centre the window; widen it after a long move, and narrow it after a short one."""
        centre = window.unit(incumbent)
        moved = np.abs(centre - window.centre)[~window.space.categorical].max(initial=0.0)
        share = moved / window.radius
        window.radius *= GROWTH if share > 0.7 else SHRINKAGE if share < 0.3 else 1.0
        least = LEAST_RADIUS[0] ** (1 - progress) * LEAST_RADIUS[1] ** progress
        window.centre, window.radius = centre, min(max(window.radius, least), 1.0)


solver = KrigingSearch


class _Log:
    """Everything simulated so far, and the models of the part near the window's centre."""

    def __init__(self, run: simopt.Run, window: Window) -> None:
        self.run, self.window = run, window
        self.seen: list[Observation] = []
        self.failed: set[bytes] = set()
        self.in_round: set[bytes] = set()
        self.visits = self._round = 0
        self._model: Surrogate | None = None

    def renew(self) -> None:
        self.run.refresh()
        self._round, self.in_round = self._round + 1, set()

    def observe(self, x: Floats, n: int) -> None:
        run, before = self.run, self.run.spent
        sample = run.sample(x, n)
        self.visits += run.spent > before
        key, features = sample.x.tobytes(), self.window.features(sample.x[None])[0]
        if not sample.allowed:
            self.failed.add(key)
            self.window.failed += [features] * (run.spent > before)
        elif key not in self.in_round:
            self.in_round.add(key)
            block = self._round if run.common_random_numbers else len(self.seen)
            self.seen.append(Observation(features, block, run.known(sample.x), sample))
            self.window.working.append(features)

    def _nearest(self) -> list[Observation]:
        window = self.window
        centre = window.features(window.points(window.centre)[None])
        gaps = ((np.array(window.working) - centre) ** 2).sum(1)
        count = NEIGHBOURS + NEIGHBOURS_A_VARIABLE * len(window.centre)
        return [self.seen[row] for row in np.argsort(gaps, kind="stable")[:count]]

    def _drop_penalties(self) -> None:
        """A value that dwarfs all the others counts as a failure. No smooth model could fit it."""
        highest = highest_real(np.array([each.sample.objective for each in self.seen]))
        for each in self.seen:
            if each.sample.objective > highest:
                self.failed.add(each.sample.x.tobytes())
                self.window.failed.append(each.features)
        self.seen = [each for each in self.seen if each.sample.objective <= highest]
        self.window.working = [each.features for each in self.seen]

    def nearest_points(self) -> Floats:
        return np.array([each.sample.x for each in self._nearest()])

    def fit(self, tune: bool) -> Surrogate:
        self._drop_penalties()
        self._model = Surrogate(self.run, self._nearest(), self._model, tune)
        return self._model
