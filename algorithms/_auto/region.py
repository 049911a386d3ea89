"""A trust region on a regression surface, fed by small blocks of fresh replications.

Each iteration simulates a few points around the centre on new common random numbers, refits the
surface to all nearby blocks, and moves to its best point. Each axis's radius settles where the
curvature just shows through the noise: wider would bias the fit, narrower would drown it.
"""

import math
from statistics import NormalDist

import numpy as np

import simopt
from simopt.search import Floats

from .fit import Block, Fit, one_thread
from .softening import Softening, raw_values
from .step import best_point
from .view import View
from .tune import P

MOST_ITERATIONS = 60
SMALLEST_RADIUS = 1e-7  # of the span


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
        self.prices = np.append(1.0, np.zeros(len(run.risks)))
        self.spreads = np.zeros(len(run.risks))
        self._noise = np.zeros((len(self.prices),) * 2)
        self._n, self._heading = 2.0, np.zeros(view.size)
        self._pairs = max(2, math.ceil(P["pairs"] * view.size))

    @property
    def x(self) -> Floats:
        return self.view.points(self.best)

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
        end, points = self.run.spent + replications, 2 * self._pairs + 2
        largest = max(2, self._budget / points / P["blocks"])
        while not self.converged and (left := end - self.run.spent) >= points:
            to_go = max(P["iters"] - len(self.blocks), 1)
            least = 0 if hurry else left / points / to_go ** P["ramp"]
            n = max(1, round(max(min(self._n, largest), least)))
            before = self.radius
            self._iterate(n if left >= 1.6 * n * points else left // points)
            if publish:
                self.run.recommend(self.x)
            if hurry and self.feasible and (np.abs(self.centre - self._previous) < 0.3 * before).all():
                return

    def _iterate(self, n: int) -> None:
        block = self._simulate(n)
        if len(np.unique(block.z, axis=0)) < 2:
            self.converged = True
            return
        self.blocks.append(block)
        self._soften.learn(block.values)
        blocks = [Block(old.z, self._soften(old.values)) for old in self.blocks[-MOST_ITERATIONS:]]
        block = blocks[-1]
        self._measure_noise(block)
        if self._went_wrong(block):
            moved = np.abs(self.centre - self._previous)
            self.radius = self._bounded(self.radius * np.where(moved > 0.5 * self.radius, 0.5, 0.8))
            self.centre, self._heading = self._previous, np.zeros(self.view.size)
        with one_thread():
            self.fit = fit = Fit(
                self.run, self.view, blocks, self.centre, self.radius, self.fit, self.clear
            )
            seeds = fit.seeds if self.run.common_random_numbers else fit.replications / 4
            margins = P["margin"] * self.spreads / math.sqrt(seeds)
            target = self.solve(fit, margins, P["reach"], block.z)
            self._resize(fit, target, margins, n)
        self._previous, self.centre = self.centre, target

    def solve(self, fit: Fit, margins: Floats, reach: float, starts: Floats) -> Floats:
        """The best point within `reach` radii whose predicted excesses clear the margins."""
        view, shift = self.view, np.append(-fit.around[0, 0], margins)
        half = np.where(view.integer, np.rint(reach * fit.radius), reach * fit.radius)
        low, high = np.maximum(self.centre - half, view.low), np.minimum(self.centre + half, view.high)
        starts = np.vstack([self.centre, starts])
        target = best_point(self.run, view, lambda z: (fit(z) + shift) / fit.scales, starts, low, high)
        passes = bool((fit(target[None])[0, 1:] <= 1e-6 * fit.scales[1:]).all())
        if passes or not self.feasible:
            self.best, self.feasible = target, passes
        return target

    def _simulate(self, n: int) -> Block:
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
        run.refresh()
        distinct = list({x.tobytes(): x for x in points}.values())
        samples = [sample for sample in run.sample_many(distinct, n) if sample.allowed]
        if not samples:
            return Block(self.centre[None], np.zeros((1, len(self.prices), n)))
        z = view.coordinates(np.array([sample.x for sample in samples]))
        return Block(z, raw_values(run, samples))

    def _measure_noise(self, block: Block) -> None:
        """Track the covariance of the noise that common random numbers do not cancel."""
        points, _, n = block.values.shape
        if n < 2:
            return
        spread = block.values - block.values.mean(2, keepdims=True)
        residuals = spread - spread.mean(0)
        noise = np.einsum("pan,pbn->ab", residuals, residuals) / ((points - 1) * (n - 1))
        weight = 0.5 if self._noise.any() else 1.0
        self._noise += weight * (noise - self._noise)
        stds = np.sqrt(np.median((spread[:, 1:] ** 2).sum(2), axis=0) / (n - 1))
        self.spreads += weight * (stds - self.spreads)
        for row, p in enumerate(self.run.probabilities):
            if p is not None:
                self.spreads[row] = 0.7 * math.sqrt(p * (1 - p))

    def _went_wrong(self, block: Block) -> bool:
        """Whether the last step's end is clearly worse than its beginning."""
        if (self._previous == self.centre).all() or self.fit is None:
            return False
        if (block.z[0] != self.centre).any():  # its simulation failed
            return True
        new, old = block.values[:2].mean(2)
        run, view = self.run, self.view
        change = new - old
        change[0] += run.known(view.points(self.centre)) - run.known(view.points(self._previous))
        doubt = 2 * np.sqrt(2 * self._noise.diagonal() / block.n)
        if (old[1:] > 0).any():
            return bool((change > doubt)[1:][old[1:] > 0].all())
        overshoot = new[1:] > np.maximum(self.spreads * (1 + 2 / math.sqrt(block.n)), -old[1:] / 2)
        if overshoot.any():
            self.best = self._previous
            return True
        return bool(change @ self.prices > doubt @ self.prices)

    def _resize(self, fit: Fit, target: Floats, margins: Floats, n: int) -> None:
        k = self.view.size
        self.prices[1:] = self._multipliers(fit, target, margins)
        prices = self.prices if self.feasible else np.append(0.0, 1 / fit.scales[1:])
        merit = (fit.around - fit.around[0]) @ prices
        up, down = merit[1:].reshape(2, k)
        cramped = np.abs(fit.reach).min(0) < 0.3
        rise = np.where(cramped, np.maximum(np.abs(up), np.abs(down)), np.abs(up + down) / 2)

        noise = math.sqrt(max(prices @ self._noise @ prices, 0.0))
        shares = [(p * s.unit, s.white_share) for p, s in zip(prices, fit.surfaces, strict=True) if s]
        white = max(shares)[1] if shares else 1.0
        resolution = noise * math.sqrt(k / self._budget)
        wanted = resolution * (P["kappa"] * math.sqrt(white) + P["kappa2"] * math.sqrt((1 - white) / k))
        factor = ((wanted + 1e-300) / (rise + 1e-300)) ** P["eta"]
        factor = np.clip(factor, P["shrink"], P["grow"])
        stride = (target - self.centre) / self.radius
        onward = (np.abs(stride) > P["far"]) & (stride * self._heading >= 0)
        at_bound = (target <= self.view.low) | (target >= self.view.high)
        factor = np.where(onward & ~at_bound, np.maximum(factor, P["expand"]), factor)
        misfit = max((p * s.misfit for p, s in zip(prices, fit.surfaces, strict=True) if s), default=0.0)
        if misfit > P["misfit"] * resolution:
            factor = np.where(onward & ~at_bound, factor, np.minimum(factor, P["mshrink"]))
        moving = math.sqrt(float((stride**2).mean()))
        factor = np.maximum(factor, min(1.0, P["hold"] * moving))
        self.radius, self._heading = self._bounded(self.radius * factor), stride

        signal = math.sqrt(float((merit**2).sum()) / 2)
        self.clear = signal > P["clear"] * noise
        if self.clear:
            self._n = 1 if signal > P["single"] * noise and n > 1 else max(2, self._n / P["more"])
        else:
            self._n = max(2, self._n * (1 if onward.mean() > 0.3 else P["more"]))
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
        return np.maximum(np.minimum(radius, P["widest"] * self._span), least)

    def calibrate(self, replications: int, gradients: bool) -> None:
        """Spend replications on the answer alone, to correct the surface's level and slope there.

        Blocks measure differences well, but a constraint's level needs many different seeds.
        """
        run, view, fit = self.run, self.view, self.fit
        if fit is None:
            return
        shares = (0.05, 0.1, 0.15, 0.2, 0.25, 0.25) if gradients else (0.15, 0.35, 0.5)
        base_shift, seen = np.zeros_like(fit.shift), []
        for share in shares:
            if (n := int(share * replications)) < 4:
                continue
            run.refresh()
            self.centre = self.best
            found = run.gradient(self.x, n) if gradients else None
            sample = found.sample if found else run.sample(self.x, n)
            if not sample.allowed:
                return
            fit.shift, tilt, fit.tilt = base_shift, fit.tilt, np.zeros_like(fit.tilt)
            if found:
                tilt = view.slopes(found.mean) * fit.radius - fit.slopes(self.best)
            miss = sample.means - fit(self.best[None])[0]
            seen.append((n, miss, tilt, (self.best - fit.centre) / fit.radius, sample.stderrs[1:]))
            counts, misses, tilts, places, errors = map(np.array, zip(*seen, strict=True))
            weights = counts * np.linspace(0.5, 1, len(seen)) ** 2
            weights /= weights.sum()
            fit.tilt = np.tensordot(weights, tilts, 1)
            fit.shift = weights @ (misses - places @ fit.tilt.T)
            for row, p in enumerate(run.probabilities):
                if p is not None:
                    errors[:, row] = np.sqrt(p * (1 - p) / counts)
            z = [-NormalDist().inv_cdf(risk / P["caution"] / len(run.risks)) for risk in run.risks]
            self.feasible = False
            with one_thread():
                self.solve(fit, z * np.sqrt(weights**2 @ errors**2), 1.0, self.best[None])
            run.recommend(self.x)
