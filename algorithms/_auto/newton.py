"""Descent in many variables: a Newton step from differences along every axis.

A line search on fresh replications sets the step's length, so steps shorten by themselves once
they are mostly noise. A second one along the last two steps together (parallel tangents) follows
a valley.
"""

import math

import numpy as np
from numpy.typing import NDArray

import simopt
from simopt.search import Floats

from .._walls import dividing_plane, highest_real
from .local import first_radius
from .model import one_thread
from .subspace import Subspace

RISE = 3.0
"""Each axis's difference aims at a curvature this many times the noise."""
LENGTHS = np.array([0.0, 0.25, 0.5, 1.0, 2.0])
LINE_SHARE = 0.12
"""Of a sweep's replications, for each line search."""
SWEEPS, PROBES, PROBE_REPLICATIONS = 50, 4, 3
NARROWEST, WIDEST, LONGEST_STEP = 1e-5, 0.25, 4.0  # two shares of the span; differences


class AxisNewton:
    """Improves one point."""

    def __init__(self, run: simopt.Run, axes: Subspace, x: Floats) -> None:
        self._run, self._axes, self._z = run, axes, axes.coordinates(x)
        self._span = axes.high - axes.low
        self._reach = self._bounded(axes.coordinates(first_radius(run, x)))
        self._curvature: Floats | None = None
        self._scales = {"newton": 1.0, "valley": 0.5}

    def advance(self, replications: int) -> None:
        run, end = self._run, self._run.spent + replications
        points, earlier = 2 * self._axes.size + 1, self._z
        most = max(1, replications // (points * SWEEPS))
        for sweep in range(replications):
            n = min(most, 1 + sweep // 2)
            if end - run.spent < (1 + 2 * LINE_SHARE) * points * n + PROBES * PROBE_REPLICATIONS:
                return
            each, before = max(1, round(LINE_SHARE * points * n / len(LENGTHS))), self._z
            self._search_line("newton", self._newton_step(n), each)
            if (earlier != before).any():
                self._search_line("valley", self._z - earlier, each)
            earlier = before

    def _newton_step(self, n: int) -> Floats:
        run, axes = self._run, self._axes
        centre, units = axes.snap(self._z), np.eye(axes.size)
        up = np.minimum(self._reach, axes.high - centre)
        down = np.maximum(-self._reach, axes.low - centre)
        # Where a bound or a rule is close, both points go to the side that has room.
        for near, far in ((up, down), (down, up)):
            blocked = [not run.allowed(x) for x in axes.points(centre + units * near)]
            cramped = blocked | (np.abs(near) < 0.3 * np.abs(far))
            near[cramped] = (axes.snap(centre + far / 2) - centre)[cramped]
        run.refresh()
        points = axes.points(centre + np.vstack([0 * up, units * up, units * down]))
        samples = run.sample_many(points, n)
        values = _real_values(samples)
        if np.isinf(values[0]):
            return np.zeros(axes.size)
        rises = (values[1:] - values[0]).reshape(2, -1)
        usable = np.isfinite(rises) & (np.array([up, down]) != 0)
        chords = np.where(usable, rises, 0.0) / np.where(usable, [up, down], 1.0)
        chords = np.where(usable, chords, chords[::-1])
        bend = (chords[0] - chords[1]) / np.where(up != down, up - down, np.inf)
        slope = chords[0] + bend * (2 * (self._z - centre) - up)
        noise = self._noise(points[np.isfinite(values)], n) / math.sqrt(n)

        # A curvature that the noise could hide is taken to be as large as the noise.
        seen = np.hypot(bend, noise / self._reach**2)
        self._curvature = seen if self._curvature is None else (self._curvature + seen) / 2
        floor = np.abs(slope) / (2 * LONGEST_STEP * self._reach) + 1e-300
        step: Floats = -slope / (2 * np.maximum(self._curvature, floor))
        if not (real := np.isfinite(values)).all():
            step = self._along_wall(step, axes.coordinates(points) - centre, real)
        wanted = np.sqrt(RISE * noise / (self._curvature + 1e-300))
        wanted = np.maximum(wanted, 0.5 * np.abs(step) * min(self._scales["newton"], 1.0))
        self._reach = self._bounded(np.clip(wanted, 0.4 * self._reach, 1.5 * self._reach))
        return step

    def _along_wall(self, step: Floats, offsets: Floats, real: NDArray[np.bool_]) -> Floats:
        """The step, less its part into the plane that divides the failures from the rest."""
        with one_thread():
            t = offsets / self._reach
            normal = dividing_plane(t[real], t[~real])[0]
        into = max(float(normal @ (step / self._reach)), 0.0) / (float(normal @ normal) or 1.0)
        return np.asarray(step - into * normal * self._reach)

    def _noise(self, points: Floats, n: int) -> float:
        """The standard deviation of one replication that common random numbers do not cancel."""
        run = self._run
        chosen = [0, *(1 + run.rng.permutation(len(points) - 1)[:PROBES])]
        samples = run.sample_many(points[chosen], max(n, PROBE_REPLICATIONS))
        values = np.array([sample.values[0] for sample in samples if sample.allowed])
        if len(values) < 2:
            return 0.0
        return math.sqrt(float((values[1:] - values[0]).var(1, ddof=1).mean()) / 2)

    def _search_line(self, kind: str, step: Floats, n: int) -> None:
        run, axes = self._run, self._axes
        lengths, here = self._scales[kind] * LENGTHS, axes.points(axes.snap(self._z))
        run.refresh()
        points = [run.pull_back(x, here) for x in axes.points(self._z + lengths[:, None] * step)]
        length = _lowest(lengths, _real_values(run.sample_many(points, n)))
        self._scales[kind] = min(math.sqrt(lengths[3] * max(length, lengths[1])), 4.0)
        if length > 0:
            x = run.pull_back(axes.points(self._z + length * step), here)
            self._z = axes.coordinates(x)
            run.recommend(x)

    def _bounded(self, reach: Floats) -> Floats:
        reach = np.clip(reach, NARROWEST * self._span, WIDEST * self._span)
        return np.where(self._axes.integer, np.maximum(np.rint(reach), 1.0), reach)


def _real_values(samples: list[simopt.Sample]) -> Floats:
    """The objectives, with a penalty made infinite like a failure."""
    values = np.array([sample.objective for sample in samples])
    return np.where(values <= highest_real(values), values, np.inf)


def _lowest(lengths: Floats, values: Floats) -> float:
    """The minimum of a parabola through the best value and those around it."""
    best = int(np.argmin(values))
    around = np.flatnonzero(np.isfinite(values[: max(best + 2, 4)]))
    if len(around) < 3:
        return float(lengths[best])
    bend, slope, _ = np.polyfit(lengths[around] / lengths[-1], values[around] - values[best], 2)
    if bend <= 0:
        return float(lengths[best])
    lowest = -slope / (2 * bend) * lengths[-1]
    return float(np.clip(lowest, lengths[max(best - 2, 0)], lengths[around[-1]]))
