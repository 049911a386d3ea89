"""The search: scatter replications around a design, fit the model, and move to its best point."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Run
from .cheapest import Cheapest
from .forecast import Forecast
from .model import Model
from .opening import opening, scan, stir
from .prices import Prices
from .region import Region, sizes_at
from .rivals import dangers, rivals
from .tuning import Tuning
from .widths import moved

ROUND = 8
"""Rounds are multiples of this, which keeps that many workers busy."""
MOST_POINTS = 64
"""A larger round has more replications at each point."""
AIM, UNTESTED_AIM = 0.3, 2.0
"""z-scores: of passing the test to come, and where none will, of being feasible."""
SCREENING, RIVAL_ROUNDS = 4, 8
"""The fewest replications in a first look at a rival, and the most rounds of its search."""


class Worth(NamedTuple):
    cost: float
    error: float


class Explorer:
    """One region, and the model of it. All that it knows comes from the run's ledger."""

    def __init__(self, run: Run, centre: Floats, tuning: Tuning, held: int | None = None) -> None:
        """A rival's search has one variable `held`, and recommends nothing."""
        self.run, self.tuning, self.test_size = run, tuning, run.test_size
        self.region = self._first_region(centre, anew=held is not None)
        self._scattered = int(np.minimum(run.observations().counts, 4).sum())
        if held is not None:
            self.region, self._scattered = (
                replace(self.region, held=np.arange(len(centre)) == held),
                0,
            )
        self._model: Model | None = None
        self._fitted: object = None
        self._beaten: set[tuple[int, float]] = set()

    def model(self) -> Model | None:
        """None while nothing has been seen."""
        seen, model = self.run.observations(), self._model
        if len(seen.counts) and (
            not model or model.region is not self.region or self._fitted is not seen
        ):
            same = model and model.region is self.region
            prices = model.prices if model and same else Prices(self.run.known_many, self.region)
            self._model, self._fitted = Model(seen, self.region, prices, self.tuning), seen
        return self._model

    def cheapest(self, model: Model, reach: float) -> Cheapest:
        return Cheapest(model, model.region.box(reach), self.run.allowed, self.run.rng)

    def open(self, replications: int) -> None:
        """Go most of the way to the limits, unless the replications so far lie near them."""
        run, n = self.run, min(max(replications // 5, 2), max(ROUND, replications // 12))
        n = n // ROUND * ROUND or n
        dearer = np.sign(Prices(run.known_many, self.region).along_rules)
        if not dearer.any() or run.remaining < 3 * n or self.is_near():
            return
        if wide := self.tuning.least_round:
            x = scan(run, self.region.centre, dearer, wide)
        else:
            x = opening(run, self.region.centre, dearer, n, min(run.remaining // (2 * n), 12))
        self.region = self._first_region(x, anew=True)
        run.recommend(x)

    def stir(self, n: int) -> None:
        dearer = np.sign(Prices(self.run.known_many, self.region).along_rules)
        stir(self.run, self.region.centre, dearer, n, 4)

    def is_near(self) -> bool:
        if (
            (model := self.model()) is None
            or model.limits is None
            or model.nearness @ model.seen.counts.clip(max=4) < 2 * ROUND
        ):
            return False
        steepness = np.linalg.norm(model.limits.slope_sizes, axis=1)
        return bool(abs((model.levels(self.region.centre[None])[:, 0] / steepness).max()) < 2.5)

    def advance(self, replications: int) -> None:
        """Rounds on this many replications. Each is a share of those before it."""
        run = self.run
        end = run.spent + min(replications, run.remaining)
        while (left := end - run.spent) > 0:
            size = self._round_size(replications)
            self._round(left if left < 1.5 * size else size)
            if left < 1.5 * size or end - run.spent == left:
                return

    def wander(self, replications: int) -> None:
        """Spend up to so many on the most promising rivals, and move to one that does better."""
        run, end, tuning = (
            self.run,
            self.run.spent + min(replications, self.run.remaining),
            self.tuning,
        )
        if (model := self.model()) is None or replications < 4 * ROUND:
            return
        found = [r for r in rivals(run, model, tuning.lumpy) if r.change not in self._beaten]
        found = found[: replications // (4 * SCREENING)]
        if not found:
            return
        n = min(max(replications // (4 * len(found)), SCREENING), 3 * ROUND)
        points = np.array([self.region.centre, *(rival.x for rival in found)])
        danger = dangers(run, run.sample_blocks(points, len(points), n))
        best = self._worth()
        for at in np.argsort(danger[1:], kind="stable").tolist():
            if end - run.spent < 3 * ROUND or not np.isfinite(danger[1 + at]):
                break
            rival = Explorer(run, found[at].x, tuning, found[at].axis)
            rival.test_size, last = self.test_size, math.inf
            for turn in range(RIVAL_ROUNDS):
                if (size := min(rival._round_size(replications), end - run.spent)) < ROUND:
                    break
                rival._round(size)
                worth = rival._worth()
                # It goes on while its pace, or its doubt, could still close the gap.
                if turn and worth.cost - best.cost > worth.error + tuning.patience * (
                    last - worth.cost
                ):
                    break
                last = worth.cost
            if (
                last < math.inf
                and worth.cost + tuning.switch * math.hypot(worth.error, best.error) < best.cost
            ):
                best, self.region = worth, replace(rival.region, held=self.region.held)
                self.step()
            elif last < math.inf and worth.cost > best.cost + worth.error:
                self._beaten.add(found[at].change)

    def _worth(self) -> Worth:
        """What the best design near the centre would cost, once its levels were put right."""
        model, x = self._model, self.region.centre[None]
        if model is None:
            return Worth(math.inf, 0.0)
        cost, error = float(self.run.known_many(x)[0] + model.simulated(x)[0]), 0.0
        if model.limits is not None:
            price = self._price(model)
            beyond = (model.levels(x)[:, 0] - self._aims(model)) * price
            at = int(np.argmax(beyond))
            cost += float(np.maximum(beyond, 0).sum() + min(beyond[at], 0) / 2)
            error = float(price[at] * model.variances(x)[at, 0] ** 0.5)
        return Worth(cost, error)

    @staticmethod
    def _price(model: Model) -> Floats:
        """Of a unit of each limit's level."""
        assert model.limits is not None
        slopes = model.limits.slope_sizes[:, : len(model.frame.ordered)]
        dearer = np.abs(model.dearer * ~model.region.held)[model.frame.ordered]
        slopes = slopes * ~model.region.held[model.frame.ordered] + 1e-100
        if not dearer.any():  # then nothing can put a level right
            return np.full(len(slopes), 10 * abs(model.costs(model.region.centre[None])[0]) + 1)
        return np.asarray(slopes @ dearer / (slopes * slopes).sum(1))

    def _aims(self, model: Model) -> Floats:
        forecast = Forecast(model, self.run.limits)
        aims = forecast.aims(forecast.line(self.test_size or self.run.budget), AIM)
        aims[: model.count] += self.tuning.lean
        return aims

    def _round_size(self, replications: int) -> int:
        least = max(min(ROUND, replications // 4), len(self.region.centre), replications // 25, 2)
        size = int(max(least, self.tuning.least_round, self.tuning.growth * self._scattered))
        return -(-size // ROUND) * ROUND if size >= ROUND else size

    def _round(self, size: int) -> None:
        run, region = self.run, self.region
        n = -(-size // max(MOST_POINTS, 4 * len(region.centre)))
        points = region.scatter(size // n, run.rng)
        points[3 :: self.tuning.centre_every] = region.centre
        run.sample_blocks(
            run.pull_back_many(points, region.centre),
            self.tuning.block if len(region.centre) > self.tuning.small_blocks else 2,
            n,
        )
        self._scattered += size
        self.step()

    def step(self) -> None:
        """Move to the model's best design within reach."""
        run, x = self.run, self.region.centre
        if (model := self.model()) is None:
            return
        if not run.allowed(x):  # its simulation has failed
            points = model.seen.points[np.argsort(model.distances + 1e9 * model.walled)]
            x = next((point for point in points if run.allowed(point)), x)
        aims, cheapest = self._aims(model), self.cheapest(model, self.tuning.reach)
        x = cheapest.find(aims, x)
        if self.region.held.any():
            pass
        elif self.test_size:
            run.recommend(x)
        else:
            run.recommend(cheapest.find(-UNTESTED_AIM * model.variances(x[None])[:, 0] ** 0.5, x))
        self.region = moved(model, x, aims, self.tuning)

    def _first_region(self, centre: Floats, anew: bool = False) -> Region:
        """As wide as the latest points near the centre lie apart, if there are any."""
        space, seen = self.run.space, self.run.observations()
        low, high = self.run.first_box(centre)
        width = np.maximum(
            self.tuning.first_width * sizes_at(space, centre, high - low), space.integer / 2
        )
        if len(seen.counts) > 4 * ROUND and not anew:
            scattered = seen.points[seen.counts <= np.median(seen.counts) * 4]
            width = np.clip(
                scattered[-3 * ROUND :].std(0),
                np.maximum(width / 8, 0.15 * space.integer),
                3 * width,
            )
        return Region(space, centre, width, high - low, np.zeros(len(centre), bool), 0 * centre)
