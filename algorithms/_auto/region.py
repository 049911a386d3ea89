"""A trust region on a regression surface, fed by small blocks of fresh replications.

Each iteration simulates a few points around the centre on new common random numbers, refits the
surface to all nearby blocks, and moves to its best point. Each axis's radius settles where the
curvature just shows through the noise: wider would bias the fit, narrower would drown it.
"""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .fit import Block, Fit, one_thread
from .noise import Noise
from .softening import Softening, raw_values
from .step import best_point
from .survey import distinct
from .view import View

ITERATIONS, REMEMBERED_BLOCKS = 45, 60
FEWEST_BLOCKS, RAMP, MORE = 14, 1.6, 1.2
"""Blocks grow by MORE while noise dominates, and fast enough to end within ITERATIONS."""
PAIRS_PER_AXIS, TWIN_DISTANCE = 0.6, 0.12
FIRST_RADIUS, SMALLEST_RADIUS, LARGEST_RADIUS = 0.2, 1e-7, 0.4  # of the span
REACH, FAR, SETTLED = 1.5, 0.9, 0.3
"""In radii: the longest step, one that calls for a wider region, and one that ends a hurry."""
WHITE_RISE, SMOOTH_RISE, MISFIT = 10.0, 4.0, 10.0
"""In units of what the whole budget can resolve: the curvature wanted across the region under
independent and under shared noise, and the departure from a quadratic that is put up with."""
FORESIGHT = 30.0
"""Early on, the budget counts as this many times what is spent: the fit can resolve no more."""
MINOR = 0.15
"""An axis with less than this share of the largest effect is not narrowed."""
MANY_AXES, DOUBT = 5, 0.6
SHRINK, GROW, EXPAND, DAMPING = 0.6, 1.25, 1.4, 0.25
CLEAR, VERY_CLEAR = 5.0, 8.0
"""Ratios of signal to noise above which blocks get smaller, and need no second replication."""
MARGIN = 1.5  # standard errors inside each constraint
ROOM = 0.3
"""Of the chance of failure allowed, the most that a margin may take: it cannot fall below 0."""


def first_radius(run: simopt.Run, x: Floats) -> Floats:
    """A share of the span, or less for a positive value that is small beside its bounds."""
    space = run.space
    least = np.where((space.low < 0) | (x == space.low), 0.12, 0.02) * space.span
    return np.clip(0.6 * np.abs(x), least, FIRST_RADIUS * space.span)


class Region:
    """One local search, which can be paused and taken up again."""

    def __init__(self, run: simopt.Run, view: View, x: Floats, radius: Floats, budget: int) -> None:
        """`budget` is what the search may get in all, which sets how finely it can resolve."""
        self.run, self.view, self._budget = run, view, budget
        self._span = view.high - view.low
        self.centre = self._previous = self.best = view.coordinates(x)
        self.radius = self._bounded(view.coordinates(radius))
        self.blocks: list[Block] = []
        self.fit: Fit | None = None
        self._soften = Softening(run)
        self.clear = True
        """Whether differences across the region stand well above the noise."""
        self.feasible = not run.risks
        self.converged = False
        self.prices = self._weights = np.append(1.0, np.zeros(len(run.risks)))
        self.noise = Noise(run)
        self._rooms = np.array([ROOM * (1 - p) if p else math.inf for p in run.probabilities])
        self._n, self._heading = 2.0, np.zeros(view.size)
        self._minor = np.zeros(view.size, dtype=bool)
        self._pairs = max(2, math.ceil(PAIRS_PER_AXIS * view.size))

    @property
    def x(self) -> Floats:
        return self.view.points(self.best)

    def move_to(self, x: Floats) -> None:
        self.centre = self._previous = self.best = self.view.coordinates(x)
        self.converged = False
        self.run.recommend(x)

    def leaders(self, count: int) -> list[Floats]:
        """The best points that looked feasible when they were simulated."""
        found = []
        for block in self.blocks:
            means = self._soften(block.values).mean(2)
            for x, row in zip(self.view.points(block.z), means, strict=True):
                if (row[1:] <= 0).all():
                    found.append((row[0] + self.run.known(x), x))
        return [x for _, x in sorted(found, key=lambda pair: pair[0])[:count]]

    def advance(self, replications: int, publish: bool = True, hurry: bool = False) -> None:
        """Iterate on up to `replications`. With `hurry`, stop once progress slows."""
        checks = 2 * max(2, replications // 200)
        end, points = self.run.spent + replications - checks, 2 * self._pairs + 2
        largest = max(2, self._budget / points / FEWEST_BLOCKS)
        while not self.converged and (left := end - self.run.spent) >= points:
            to_go = max(ITERATIONS - len(self.blocks), 1)
            least = 0 if hurry else left / points / to_go**RAMP
            n = max(1, round(max(min(self._n, largest), least)))
            before = self.radius
            self._iterate(n if left >= 1.6 * n * points else left // points)
            if publish:
                self.run.recommend(self.x)
            slow = (np.abs(self.centre - self._previous) < SETTLED * before).all()
            if hurry and self.feasible and slow and len(self.blocks) > 2:
                return
        if self.fit and (self._previous != self.centre).any() and self.run.remaining >= checks:
            self._check_last_step(checks // 2)
            if publish:
                self.run.recommend(self.x)

    def _check_last_step(self, n: int) -> None:
        """The last step has only the surface's word for it, and may have crossed a cliff."""
        run = self.run
        run.refresh()
        pair = run.sample_many(self.view.points(np.array([self.centre, self._previous])), n)
        if pair[1].allowed and (
            not pair[0].allowed or self._went_wrong(self._soften(raw_values(run, pair)))
        ):
            self.centre = self.best = self._previous

    def _iterate(self, n: int) -> None:
        block, twin = self._simulate(n)
        if len(block.z) < 2:
            self.converged = True
            return
        self.blocks.append(block)
        self._soften.learn(block.values)
        blocks = [
            Block(old.z, self._soften(old.values)) for old in self.blocks[-REMEMBERED_BLOCKS:]
        ]
        block = blocks[-1]
        self.noise.learn(block.values, self._weights, twin)
        stepped = (self._previous != self.centre).any()
        failed = stepped and (block.z[0] != self.centre).any()
        if failed or (stepped and self._went_wrong(block.values)):
            moved = np.abs(self.centre - self._previous)
            factor = np.where(self._minor, 0.9, np.where(moved > 0.5 * self.radius, 0.5, 0.8))
            self.radius = self._bounded(self.radius * factor)
            self.centre, self._heading = self._previous, np.zeros(self.view.size)
        with one_thread():
            self.fit = fit = Fit(
                self.run, self.view, blocks, self.centre, self.radius, self.fit, self.clear
            )
            seeds = fit.seeds if self.run.common_random_numbers else fit.replications / 4
            margins = np.minimum(MARGIN * self.noise.spreads / math.sqrt(seeds), self._rooms)
            target = self.solve(fit, margins, REACH, block.z, self._doubt(fit, n))
            self._resize(fit, target, margins, n)
        self._previous, self.centre = self.centre, target

    def solve(
        self, fit: Fit, margins: Floats, reach: float, starts: Floats, doubt: float = 0.0
    ) -> Floats:
        """The best point within `reach` radii whose predicted excesses clear the margins.

        A step of one radius on every axis must promise to gain `doubt`.
        """
        view, shift = self.view, np.append(-fit.around[0, 0], margins)
        half = np.where(view.integer, np.rint(reach * fit.radius), reach * fit.radius)
        low = np.maximum(self.centre - half, view.low)
        high = np.minimum(self.centre + half, view.high)
        starts = np.vstack([self.centre, starts])

        def model(z: Floats) -> Floats:
            values = fit(z) + shift
            values[:, 0] += doubt * (((z - self.centre) / fit.radius) ** 2).mean(1)
            return values / fit.scales

        target = best_point(self.run, view, model, starts, low, high)
        passes = bool((fit(target[None])[0, 1:] <= 1e-6 * fit.scales[1:]).all())
        if passes or not self.feasible:
            self.best, self.feasible = target, passes
        return target

    def _doubt(self, fit: Fit, n: int) -> float:
        """How far off the objective's surface may be. Over many axes, the best point of the box
        is a far corner that gathers every axis's error."""
        surface, variance = fit.surfaces[0], self.noise.covariance[0, 0]
        if surface is None or self.view.size < MANY_AXES:
            return 0.0
        error = math.sqrt(variance * self.view.size / fit.replications)
        return DOUBT * (surface.misfit(variance / n) + error)

    def _simulate(self, n: int) -> tuple[Block, bool]:
        """A new block, and whether its last point is a near twin of its centre."""
        run, view = self.run, self.view
        normal = run.rng.standard_normal((max(view.size, self._pairs), view.size))
        if self._pairs <= view.size:
            normal = np.linalg.qr(normal)[0]
        directions = normal[: self._pairs]
        directions /= np.sqrt((directions**2).mean(1, keepdims=True))
        directions *= run.rng.uniform(0.5, 1.0, (self._pairs, 1))
        steps = np.clip(directions, -1.3, 1.3) * self.radius
        # Half of the points that a bound stops stay on it, and half bounce back.
        z = self.centre + np.vstack([steps, -steps])
        inside = np.clip(z, view.low, view.high)
        z = view.snap(np.where(run.rng.random(z.shape) < 0.5, inside, 1.5 * inside - 0.5 * z))
        here = view.points(self.centre)
        moved = (self._previous != self.centre).any()
        points = [here, *[view.points(self._previous)] * bool(moved)]
        points += [run.space.snap(run.pull_back(x, here)) for x in view.points(z)]
        twin = run.space.snap(here + TWIN_DISTANCE * (points[-1] - here))
        twinned = n > 1 and len(self.blocks) % 3 == 1 and run.common_random_numbers
        twinned = twinned and run.remaining >= n * (len(points) + 1) and bool((twin != here).any())
        run.refresh()
        samples = run.sample_many(distinct(points + [twin] * twinned), n)
        samples = [sample for sample in samples if sample.allowed]
        if not samples:
            return Block(self.centre[None], np.zeros((1, len(self.prices), n))), False
        z = view.coordinates(np.array([sample.x for sample in samples]))
        return Block(z, raw_values(run, samples)), twinned and bool((samples[-1].x == twin).all())

    def _went_wrong(self, values: Floats) -> bool:
        """Whether the last step's end, which comes first, is clearly worse than its beginning."""
        (new, old), n = values[:2].mean(2), values.shape[2]
        run, view = self.run, self.view
        change = new - old
        change[0] += run.known(view.points(self.centre)) - run.known(view.points(self._previous))
        doubt = 2 * np.sqrt(2 * self.noise.covariance.diagonal() / n)
        if (old[1:] > 0).any():
            return bool((change > doubt)[1:][old[1:] > 0].all())
        allowance = self.noise.spreads * (1 + 2 / math.sqrt(n))
        if (new[1:] > np.maximum(allowance, -old[1:] / 2)).any():
            self.best = self._previous
            return True
        return bool(change @ self.prices > doubt @ self.prices)

    def _resize(self, fit: Fit, target: Floats, margins: Floats, n: int) -> None:
        k, white = self.view.size, self.noise.white_share
        self.prices[1:] = self._multipliers(fit, target, margins)
        prices = self._weights = self.prices if self.feasible else np.append(0, 1 / fit.scales[1:])
        merit = (fit.around - fit.around[0]) @ prices
        up, down = merit[1:].reshape(2, k)
        cramped = np.abs(fit.reach).min(0) < 0.3
        rise = np.where(cramped, np.maximum(np.abs(up), np.abs(down)), np.abs(up + down) / 2)

        noise = self.noise.size(prices)
        used = sum(len(block.z) * block.n for block in self.blocks)
        resolution = noise * math.sqrt(k / min(self._budget, FORESIGHT * used))
        wanted = WHITE_RISE * math.sqrt(white) + SMOOTH_RISE * math.sqrt((1 - white) / k)
        factor = ((wanted * resolution + 1e-300) / (rise + 1e-300)) ** DAMPING
        factor = np.clip(factor, SHRINK, GROW)
        parts = zip(prices, fit.surfaces, self.noise.covariance.diagonal(), strict=True)
        misfit = max((p * s.misfit(variance / n) for p, s, variance in parts if s), default=0.0)
        if misfit > MISFIT * resolution:
            factor = np.minimum(factor, max((MISFIT * resolution / misfit) ** DAMPING, 0.8))
        # A kink or a cliff on one axis must not shrink the axes that have no part in it.
        effects = np.abs(up) + np.abs(down)
        shrinkable = self.radius > self._bounded(np.zeros(k))
        self._minor = effects < MINOR * effects.max(where=shrinkable, initial=0.0)
        factor = np.where(self._minor, np.maximum(factor, 1.0), factor)
        stride = (target - self.centre) / self.radius
        onward = (np.abs(stride) > FAR) & (stride * self._heading >= 0)
        at_bound = (target <= self.view.low) | (target >= self.view.high)
        factor = np.where(onward & ~at_bound, EXPAND, factor)
        factor = np.maximum(factor, min(1.0, 1.2 * math.sqrt(float((stride**2).mean()))))
        self.radius, self._heading = self._bounded(self.radius * factor), stride

        signal = math.sqrt(float((merit**2).sum()) / 2)
        self.clear = signal > CLEAR * noise
        if self.clear:
            self._n = 1 if signal > VERY_CLEAR * noise and n > 1 else max(2, self._n / MORE)
        else:
            self._n = max(2, self._n * (1 if onward.mean() > 0.3 else MORE))
        tiny = (self.radius <= 2 * SMALLEST_RADIUS * self._span) & ~self.view.integer
        still = self.view.integer & (self.radius <= 1) & (stride == 0) & self.clear
        self.converged = bool((tiny | still).all())

    def _multipliers(self, fit: Fit, target: Floats, margins: Floats) -> Floats:
        """Lagrange multipliers of the constraints that bind at the target."""
        from scipy.optimize import nnls

        prices = np.zeros(len(margins))
        binding = fit(target[None])[0, 1:] + margins > -0.5 * fit.scales[1:]
        free = (target > self.view.low) & (target < self.view.high)
        if binding.any() and free.any():
            slopes = fit.slopes(target)[:, free] / fit.scales[:, None]
            found = nnls(slopes[1:][binding].T, -slopes[0])[0]
            prices[binding] = np.minimum(found, 20) * fit.scales[0] / fit.scales[1:][binding]
        return prices

    def _bounded(self, radius: Floats) -> Floats:
        least = np.where(self.view.integer, 1.0, SMALLEST_RADIUS * self._span)
        least = np.maximum(least, 1e3 * np.spacing(np.abs(self.centre)))
        return np.maximum(np.minimum(radius, LARGEST_RADIUS * self._span), least)
