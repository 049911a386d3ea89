"""A trust region on a regression surface, fed by small blocks of fresh replications.

Each iteration simulates a few points around the centre on new common random numbers, refits the
surface to all nearby blocks, and moves to its best point. Each axis's radius settles where the
curvature just shows through the noise: wider would bias the fit, narrower would drown it. That is
the balance by which Moré and Wild (2012) choose a step for differencing a noisy function.
"""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .._walls import highest_real
from .model import Block, ObjectiveModel, one_thread
from .step import best_point
from .subspace import Subspace
from .survey import distinct

PAIRS_PER_AXIS = 0.6
FEWEST_BLOCKS, MOST_BLOCKS, BLOCK_GROWTH = 14, 45, 1.2
CLEAR = 5.0
"""The ratio of signal to noise below which blocks grow."""
SMALLEST_RADIUS, LARGEST_RADIUS = 1e-7, 0.4  # of the span
SHRINK, GROW, EXPAND = 0.6, 1.25, 1.4
REACH, LONG, SHORT = 1.5, 0.85, 0.3
"""In radii: the longest step, one that calls for a wider region, and one that ends a hurry."""
RISE, MISFIT = 5.0, 10.0
"""In units of what the whole budget can resolve: the curvature wanted across the region, and the
departure from a quadratic that is put up with."""
MINOR = 0.15
"""An axis with less than this share of the largest effect is not narrowed."""
LOUDEST = 6.0
"""A point's variance counts for at most this many times the median point's."""


def first_radius(run: simopt.Run, x: Floats) -> Floats:
    """A fifth of the span, or less for a value that is small beside its bounds."""
    space = run.space
    least = np.where((space.low < 0) | (x == space.low), 0.12, 0.02) * space.span
    return np.clip(0.6 * np.abs(x), least, space.span / 5)


class LocalSearch:
    """One trust region, which can be paused and taken up again."""

    def __init__(self, run: simopt.Run, axes: Subspace, x: Floats, budget: int) -> None:
        """`budget` is what the search may get in all, which sets how finely it can resolve."""
        self.run, self.axes, self._budget = run, axes, budget
        self._span = axes.high - axes.low
        self.centre = self._previous = axes.coordinates(x)
        self.radius = self._bounded(axes.coordinates(first_radius(run, x)))
        self.model: ObjectiveModel | None = None
        self._noise = 0.0
        """The standard deviation of one replication that common random numbers do not cancel."""
        self._blocks: list[Block] = []
        self._clear, self._converged = True, False
        self._n, self._heading = 2.0, np.zeros(axes.size)
        self._minor = np.zeros(axes.size, dtype=bool)
        self._pairs = max(2, math.ceil(PAIRS_PER_AXIS * axes.size))

    @property
    def x(self) -> Floats:
        return self.axes.points(self.centre)

    def advance(self, replications: int, publish: bool = True, hurry: bool = False) -> None:
        """Iterate on up to `replications`. With `hurry`, stop once progress slows."""
        checks = max(2, replications // 200)
        end, points = self.run.spent + replications - 2 * checks, 2 * self._pairs + 2
        largest = max(2, self._budget / points / FEWEST_BLOCKS)
        while not self._converged and (left := end - self.run.spent) >= points:
            # Blocks grow fast enough to end within MOST_BLOCKS, which bounds the solver's own time.
            least = 0 if hurry else left / points / max(MOST_BLOCKS - len(self._blocks), 1) ** 1.6
            n, before = max(1, round(max(min(self._n, largest), least))), self.radius
            self._iterate(n if left >= 1.6 * n * points else left // points)
            if publish:  # beside a wall, only a point that has been simulated
                walled = self.model is not None and self.model.walls
                self.run.recommend(self.axes.points(self._previous if walled else self.centre))
            slow = (np.abs(self.centre - self._previous) < SHORT * before).all()
            if hurry and slow and len(self._blocks) > 2:
                break
        self._check_last_step(min(checks, self.run.remaining // 2))
        if publish:
            self.run.recommend(self.x)

    def lowest(self, model: ObjectiveModel, reach: float, starts: Floats) -> Floats:
        """The model's best point within `reach` radii."""
        axes, level = self.axes, model(self.centre[None])
        half = np.where(axes.integer, np.rint(reach * model.radius), reach * model.radius)
        low = np.maximum(self.centre - half, axes.low)
        high = np.minimum(self.centre + half, axes.high)
        unit = max(math.sqrt((model.rises**2).mean()), 1e-12 * abs(level[0]), 1e-100)
        starts = np.vstack([self.centre, starts])
        return best_point(
            self.run, axes, lambda z: (model(z) - level) / unit, starts, low, high, model.walls
        )

    def _check_last_step(self, n: int) -> None:
        """The last step has only the surface's word for it, and may have crossed a cliff."""
        if (self._previous != self.centre).any():
            self.run.refresh()
            ends = self.axes.points(np.array([self.centre, self._previous]))
            if not n or self._is_worse(*self.run.sample_many(ends, n)):
                self.centre = self._previous

    def _iterate(self, n: int) -> None:
        run, axes = self.run, self.axes
        samples = self._simulate(n)
        means = np.array([sample.objective - run.known(sample.x) for sample in samples])
        z = axes.coordinates(np.array([sample.x for sample in samples]))
        if len(samples) < 2 or not np.isfinite(means).any():
            self.centre, self._converged = self._previous, True
            return
        self._blocks.append(Block(z, means, n))
        real = means <= highest_real(means)
        self._learn_noise([sample for sample, kept in zip(samples, real, strict=True) if kept])
        if (self._previous != self.centre).any() and self._is_worse(*samples[:2]):
            moved = np.abs(self.centre - self._previous) > self.radius / 2
            self.radius = self._bounded(self.radius * np.where(moved & ~self._minor, SHRINK, 1.0))
            self.centre, self._heading = self._previous, np.zeros(axes.size)
        with one_thread():
            self.model = model = ObjectiveModel(
                run, axes, self._blocks, self.centre, self.radius, self.model, self._clear
            )
            target = self.lowest(model, REACH, z[real])
        stride = (target - self.centre) / self.radius
        factors = SHRINK if model.hemmed_in else self._factors(model, target, stride, n)
        self.radius, self._heading = self._bounded(self.radius * factors), stride
        self._previous, self.centre = self.centre, target

        self._clear = math.sqrt((model.rises**2).sum() / 2) > CLEAR * self._noise
        # Where the signal is clear, every other block has a second replication to show the noise.
        self._n = (1 if n > 1 else 2) if self._clear else max(2, self._n * BLOCK_GROWTH)
        tiny = (self.radius <= 2 * SMALLEST_RADIUS * self._span) & ~axes.integer
        still = axes.integer & (self.radius <= 1) & (stride == 0) & self._clear
        self._converged = bool((tiny | still).all())

    def _simulate(self, n: int) -> list[simopt.Sample]:
        """The centre, the one before it, and mirrored pairs in orthogonal random directions."""
        run, axes, here = self.run, self.axes, self.x
        normal = run.rng.standard_normal((max(axes.size, self._pairs), axes.size))
        directions = (np.linalg.qr(normal)[0] if axes.size > 1 else normal)[: self._pairs]
        directions /= np.sqrt((directions**2).mean(1, keepdims=True))
        directions *= run.rng.uniform(0.5, 1.0, (self._pairs, 1))
        steps = np.clip(directions, -1.3, 1.3) * self.radius
        probes = axes.points(axes.snap(self.centre + np.vstack([steps, -steps])))
        # From a centre on the edge of a yes/no rule, points pulled back to it would all coincide.
        anchor = np.mean([here, *filter(run.allowed, probes)], 0)
        anchor = anchor if run.allowed(anchor) else here
        points = [run.space.snap(run.pull_back(x, anchor)) for x in probes]
        run.refresh()
        return run.sample_many(distinct([here, axes.points(self._previous), *points]), n)

    def _learn_noise(self, samples: list[simopt.Sample]) -> None:
        if len(samples) > 1 and samples[0].n > 1:
            values = np.array([sample.values[0] for sample in samples])
            variances = (values[1:] - values[0]).var(1, ddof=1) / 2
            seen = np.minimum(variances, LOUDEST * np.median(variances) or np.inf).mean()
            self._noise = math.sqrt((seen + self._noise**2) / 2 if self._noise else seen)

    def _is_worse(self, new: simopt.Sample, old: simopt.Sample) -> bool:
        """By two standard errors, or by failing."""
        return new.objective > old.objective + 2 * self._noise * math.sqrt(2 / max(new.n, 1))

    def _factors(self, model: ObjectiveModel, target: Floats, stride: Floats, n: int) -> Floats:
        """What each radius is multiplied by. Curvature goes as the radius squared, so a fourth
        root goes half of the way to the radius that is wanted."""
        axes, (up, down) = self.axes, model.rises
        rise = np.where(model.cramped, np.abs(model.rises).max(0), np.abs(up + down) / 2)
        resolution = self._noise * math.sqrt(axes.size / self._budget)
        factors = np.clip(((RISE * resolution + 1e-300) / (rise + 1e-300)) ** 0.25, SHRINK, GROW)
        if (misfit := model.fit.misfit(self._noise**2 / n)) > MISFIT * resolution:
            factors = np.minimum(factors, max((MISFIT * resolution / misfit) ** 0.25, 1 / GROW))
        # A kink or a cliff on one axis must not shrink the axes that have no part in it.
        effects = np.abs(up) + np.abs(down)
        shrinkable = self.radius > self._bounded(np.zeros(axes.size))
        self._minor = effects < MINOR * effects.max(where=shrinkable, initial=0.0)
        factors = np.where(self._minor, np.maximum(factors, 1.0), factors)
        # As in any trust region, a long step is no reason to narrow.
        factors = np.maximum(factors, min(1.0, math.sqrt((stride**2).mean()) / LONG))
        onward = (np.abs(stride) > LONG) & (stride * self._heading >= 0)
        return np.where(onward & (target > axes.low) & (target < axes.high), EXPAND, factors)

    def _bounded(self, radius: Floats) -> Floats:
        least = np.where(self.axes.integer, 1.0, SMALLEST_RADIUS * self._span)
        least = np.maximum(least, 1e3 * np.spacing(np.abs(self.centre)))
        return np.maximum(np.minimum(radius, LARGEST_RADIUS * self._span), least)
