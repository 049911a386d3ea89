"""The search: scatter replications around a design, fit the model, and move to its best point."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._basics.arrays import Flags, Floats
from .._runtime import Run
from .._verdicts import fewest_replications
from .cheapest import Cheapest
from .forecast import Forecast
from .model import Model
from .opening import opening, scan, stir
from .prices import Prices
from .region import Region
from .scaling import is_too_large
from .tuning import Tuning
from .widths import first_region, moved
from .worth import Worth, worth_of

ROUND = 8
"""Rounds are multiples of this, which keeps that many workers busy."""
FEWEST_ROUNDS, FEWEST_COSTLY = 6, 3
"""In one stretch of search, however much came before it; and where every round is costly."""
MOST_POINTS = 64
"""A larger round has more replications at each point."""
CLEARLY_WORSE = 3.0
"""Standard errors."""
AIM, UNTESTED_AIM = 0.3, 2.0
"""z-scores: of passing the test to come, and where none will, of being feasible."""


class Explorer:
    """One region, and the model of it. All that it knows comes from the run's ledger."""

    def __init__(self, run: Run, centre: Floats, tuning: Tuning, held: Flags | None = None) -> None:
        """A rival's search has a variable `held`, and recommends nothing."""
        self.run, self.tuning, self.test_size, self._rival = (
            run,
            tuning,
            run.test_size,
            held is not None,
        )
        self.region = first_region(run, centre, tuning, anew=self._rival)
        self._scattered = 0 if self._rival else int(run.observations().counts.clip(max=4).sum())
        if held is not None:
            self.region = replace(self.region, held=held)
        self.fitted: Model | None = None
        """The latest model, which may be of an earlier region."""
        self._seen: object = None
        self._beside: tuple[Model, Model] | None = None
        """The usual model, and the last one on its data around another design."""
        self.beaten: Counter[tuple[int, float]] = Counter()
        """How often the rival with each change has lost."""
        self._former: tuple[Region, Worth, tuple[int, float]] | None = None

    def model(self) -> Model | None:
        """None while nothing has been seen, and for a problem that is too large."""
        if is_too_large(self.run):
            return None
        seen, last = self.run.observations(), self.fitted
        same = last if last and last.region is self.region else None
        if len(seen.counts) and not (same and self._seen is seen):
            prices = same.prices if same else Prices(self.run.known_many, self.region)
            self.fitted, self._seen = Model(seen, self.region, prices, self.tuning), seen
        return self.fitted

    def model_around(self, x: Floats) -> Model | None:
        """The usual one, if x lies within a width of its centre."""
        if (model := self.model()) is None or (model.frame(x[None]) ** 2).mean() <= 1:
            return model
        usual, other = self._beside or (None, model)
        if usual is not model or (other.region.centre != x).any():
            region = replace(self.region, centre=x)
            prices = Prices(self.run.known_many, region)
            other = Model(self.run.observations(), region, prices, self.tuning)
        self._beside = model, other
        return other

    def cheapest(self, model: Model, reach: float) -> Cheapest:
        return Cheapest(model, model.region.box(reach), self.run)

    def aims(self, model: Model) -> Floats:
        """The levels at which the test to come would more likely pass than not."""
        if model.limits is None:
            return np.zeros(0)
        forecast = Forecast(model, self.run.limits)
        size = max([self.test_size or self.run.budget, *map(fewest_replications, self.run.limits)])
        return forecast.aims(forecast.line(size), AIM)

    def open(self, replications: int, most: int = 12) -> None:
        """Go most of the way to the limits, unless the replications so far lie near them."""
        run, n = self.run, min(max(replications // 5, 2), max(ROUND, replications // 12))
        n = n // ROUND * ROUND or n
        if (
            run.limits
            and (dearer := self._dearer()).any()
            and run.remaining >= 3 * n
            and (self._rival or not self.is_near())
        ):
            if wide := self.tuning.least_round:
                x = scan(run, self.region.centre, dearer, wide)
            else:
                x = opening(run, self.region.centre, dearer, n, min(run.remaining // (2 * n), most))
            self.region = replace(first_region(run, x, self.tuning, True), held=self.region.held)
            if not self._rival:
                run.recommend(x)

    def narrow_to(self, other: Region) -> None:
        """Take over the widths that a search of a like design has found, as shares of the sizes."""
        own = self.region
        self.region = replace(
            own, width=np.minimum(own.width, other.width / other.sizes * own.sizes)
        )

    def stir(self) -> None:
        stir(self.run, self.region.centre, self._dearer(), ROUND)

    def is_near(self) -> bool:
        """Whether the centre has been simulated around, and lies within a few widths of a limit."""
        if (model := self.model()) is None or model.limits is None:
            return False
        steepness = np.linalg.norm(model.limits.slope_sizes, axis=1)
        beyond = (model.levels(self.region.centre[None])[:, 0] / steepness).max()
        return bool(
            model.nearness @ model.seen.counts.clip(max=4) >= 2 * ROUND and abs(beyond) < 2.5
        )

    def worth(self) -> Worth:
        if (model := self.fitted) is None or model.limits is None:
            return Worth(np.inf, 0.0)
        return worth_of(model, self.region, self.run.known(self.region.centre), self.aims(model))

    def adopt(self, rival: "Explorer", change: tuple[int, float]) -> None:
        """It won on few replications, so the search goes back if more show it to be worse."""
        self._former = self.region, self.worth(), change
        self.region = replace(rival.region, held=self.region.held)
        self.beaten = Counter({(change[0], float(self._former[0].centre[change[0]])): 1})
        self.step()

    def advance(self, replications: int) -> None:
        """Rounds on this many replications. Each is a share of those before it."""
        run = self.run
        end = run.spent + min(replications, run.remaining)
        while (left := end - run.spent) > 0:
            size = self.round_size(replications)
            self.round(left if left < 1.5 * size else size)
            if left < 1.5 * size or end - run.spent == left:
                return

    def round_size(self, replications: int) -> int:
        least = max(len(self.region.centre), replications // 25, min(ROUND, replications // 4), 2)
        fewest = FEWEST_COSTLY if self.tuning.least_round else FEWEST_ROUNDS
        grown = min(self.tuning.growth * self._scattered, replications / fewest)
        size = int(max(least, self.tuning.least_round, grown))
        return -(-size // ROUND) * ROUND if size >= ROUND else size

    def round(self, size: int) -> None:
        run, region = self.run, self.region
        self._scattered += size
        n = -(-size // max(MOST_POINTS, 4 * len(region.centre)))
        points = region.scatter(size // n, run.rng)
        points[3::ROUND] = region.centre
        # It takes two pairs to show an objective's curvature, but a level needs many blocks.
        block = 4 if run.observations().simulated else 2
        run.sample_blocks(self._allowed(points, region.centre), block, n)
        if self._former and self.model():
            (former, then, change), now = self._former, self.worth()
            if now.mean - then.mean > CLEARLY_WORSE * np.hypot(now.error, then.error):
                self.region, self._former = former, None
                self.beaten[change] += 1
        self.step()

    def step(self) -> None:
        """Move to the model's best design within reach."""
        run, x = self.run, self.region.centre
        if (model := self.model()) is None:
            return
        if not run.allowed(x):  # its simulation has failed
            points = model.seen.points[np.argsort(model.distances + 1e9 * model.walled)]
            x = next((point for point in points if run.allowed(point)), x)
        aims, cheapest = self.aims(model), self.cheapest(model, self.tuning.reach)
        x = cheapest.find(aims, x)
        self.region = moved(model, x, aims, self.tuning)
        if not self._rival:
            margins = -UNTESTED_AIM * np.sqrt(model.variances(x[None])[:, 0])
            run.recommend(x if self.test_size or not run.limits else cheapest.find(margins, x))

    def _dearer(self) -> Floats:
        return np.sign(Prices(self.run.known_many, self.region).along_rules) * ~self.region.held

    def _allowed(self, points: Floats, anchor: Floats) -> Floats:
        """Under a yes/no rule, whole steps are taken back one by one, which leaves exchanges."""
        run = self.run
        for x in points if run.has_opaque_rules else ():
            for axis in run.rng.permutation(np.flatnonzero(run.space.discrete & (x != anchor))):
                if run.allowed(x):
                    break
                x[axis] = anchor[axis]
        return run.pull_back_many(points, anchor)
