"""A trust region on a regression surface, fed by small blocks of fresh replications.

Each iteration simulates a few points around the centre on new common random numbers, refits the
surface to all nearby blocks, and tries its best point. Each axis's radius settles where the
curvature just shows through the noise: wider would bias the fit, narrower would drown it. That is
the balance by which Moré and Wild (2012) choose a step for differencing a noisy function.
"""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .._walls import dividing_plane, highest_real
from .step import Rows, best_point
from .subspace import Subspace, distinct
from .surface import FEW_AXES, Surface, one_thread

PAIRS_PER_AXIS, FEWEST_BLOCKS, MOST_BLOCKS, BLOCK_GROWTH, TIGHT = 0.6, 30, 70, 1.1, 8
"""A budget for no more than TIGHT blocks may make them smaller, and repeats no point."""
REPEAT = 6
"""Where blocks can afford only one replication, one in so many has two, to show the noise."""
CLEAR = 5.0
"""The ratio of signal to noise above which blocks shrink, and probe few axes one at a time."""
FIRST_RADIUS, SMALLEST_RADIUS, LARGEST_RADIUS = 0.14, 1e-7, 0.4  # of the span
FIRST_RATIO = 0.6  # the most for a first radius on a logarithmic axis
SHRINK, SHRINK_IN_NOISE, GROW, EXPAND = 0.6, 0.85, 1.25, 1.4
SHRINK_AT_WALL = 0.9
"""After a step into a wall, which says nothing against the surface. With few axes, such steps soon
mend the wall's plane."""
REACH, LONG, SHORT, NEAR = 1.5, 0.85, 0.3, 2.2
"""In radii: the longest step, one that widens the region, one that ends a hurry; the fit's data."""
RISE = 3.5
"""The curvature wanted across the region, in units of what the whole budget can resolve."""
DAMPING = 0.7
"""By the budget's end, a step allows for this share of the wanted curvature that the fit lacks."""
LOUDEST = 6.0
"""A point's variance counts for at most this many times the median point's."""
TRIAL = 0.5
"""A step that promises less than this share of what would settle it is left to the next block."""
DOUBT, DOUBLINGS, LAG = 2.0, 2, 0.2
"""Standard errors that settle a comparison; of a step that pays; the average's relative age."""


class LocalSearch:
    """One trust region, which can be paused and taken up again. `x` is its answer so far."""

    def __init__(self, run: simopt.Run, axes: Subspace, x: Floats, budget: int) -> None:
        """`budget` is what the search may get in all, which sets how finely it can resolve."""
        self._run, self._axes, self._budget, self.x = run, axes, max(budget, 1), x
        self._begin(straight=run.has_opaque_rules)

    def _begin(self, straight: bool) -> None:
        """Rules and walls are followed as planes, which logarithms would bend."""
        run, axes, budget, x = self._run, self._axes, self._budget, self.x
        if straight:
            axes.straighten()
        self._centre = self._before = self._average = z = axes.coordinates(x)
        self._span = axes.high - axes.low
        # A positive value that is small beside its bounds gives a scale of its own.
        value, low, span = (each[axes.leaders] for each in (x, run.space.low, run.space.span))
        least = np.where((low < 0) | (value == low), 0.6, 0.1) * span
        first = FIRST_RADIUS * np.clip(3 * np.abs(value), least, span) * axes.grain(z)
        self._first = self._bounded(np.where(axes.bent, np.minimum(first, FIRST_RATIO), first))
        self._fit: Surface | None = None
        self._walls: Rows = []
        self._noise = 0.0
        """The standard deviation of one replication that common random numbers do not cancel."""
        self._seen = np.zeros((0, axes.size + 3))
        """The latest first: a point's block, replications, mean and coordinates."""
        self._blocks, self._age, self._clear, self._converged = 0, 0, True, False
        self._n = 2.0 if run.spent else 1.0  # one replication's luck would undo earlier progress
        self._radius, self._stride = self._first, np.zeros(axes.size)
        self._pairs = min(max(2, math.ceil(PAIRS_PER_AXIS * axes.size)), 1 + budget // TIGHT)
        self._pairs = max(1, min(self._pairs, run.remaining // 2 - 1))

    def advance(self, replications: int, publish: bool = True, hurry: bool = False) -> None:
        """Iterate on up to `replications`. With `hurry`, stop once progress slows."""
        run, end = self._run, min(self._run.spent + replications, self._run.budget)
        while not self._converged:
            if (left := end - run.spent) < (points := 2 * self._pairs + 2):
                break
            # Blocks grow fast enough to end within MOST_BLOCKS, which bounds the solver's own time.
            least = 0 if hurry else run.remaining / max(MOST_BLOCKS - self._blocks, 1) ** 1.6
            repeat = self._budget > TIGHT * points and self._blocks % REPEAT == 1
            most = max(1 + repeat, self._budget / points / FEWEST_BLOCKS)
            n = round(max(min(self._n, most), least / points))
            self._iterate(n if left >= 1.6 * n * points else left // points)
            if publish:
                run.recommend(self.x)
            if self._walls and self._axes.bent.any():
                self._begin(straight=True)
            if hurry and self._blocks > 2 and (np.abs(self._stride) < SHORT).all():
                break

    def _iterate(self, n: int) -> None:
        run, axes, centre = self._run, self._axes, self._centre
        run.refresh()
        points, self._blocks = self._design(), self._blocks + 1
        values, tried = self._simulate(points, n), axes.coordinates(points)
        if len(points) < 2 or not np.isfinite(values).any():
            self._converged = True
            return
        real = values <= highest_real(values)
        if n > 1 and real.sum() > 1:
            table = np.array([sample.values[0] for sample in run.sample_many(points[real], n)])
            variances = (table[1:] - table[0]).var(1, ddof=1) / 2
            seen = np.minimum(variances, LOUDEST * np.median(variances) or np.inf).mean()
            self._noise = math.sqrt((seen + self._noise**2) / 2 if self._noise else seen)
        with one_thread():
            proposal, gain, rises = self._proposal(n, tried[real])
        margin = DOUBT * self._noise * math.sqrt(2 / n)
        target, value = proposal, values[0] - gain
        if gain >= TRIAL * margin or self._walls:
            (value,) = self._simulate(axes.points(proposal[None]), n)
        won = value < values[0] - margin
        missed = (value > values[0] + margin) & (np.abs(proposal - centre) > self._radius / 2)
        if value > values.min() + margin:
            target = tried[values.argmin()] if values.min() < values[0] - margin else centre
        elif won:
            target = self._lengthened(target, value, margin / 2, n)
        self._clear = math.sqrt((rises**2).sum() / 2) > CLEAR * self._noise
        factors = np.where(missed, SHRINK, self._factors(rises, target))
        if self._walls and axes.size <= FEW_AXES and value > highest_real(np.append(values, value)):
            factors = np.full(axes.size, SHRINK_AT_WALL)
        hemmed_in = real[1:].mean() < 1 / 3  # one wall would stop half of the points at the most
        self._before, self._centre, self._stride = centre, target, (target - centre) / self._radius
        self._radius = self._bounded(self._radius * (SHRINK if hemmed_in else factors))
        # A centre that has not proved better only joins an average. Beside a wall none is safe.
        self._age = 0 if self._clear or self._walls or won else self._age + 1
        self._average = self._average + (target - self._average) / (1 + LAG * self._age)
        self.x = run.space.snap(run.pull_back(axes.points(self._average), axes.points(target)))
        if self._clear and self._n <= 2:  # a second replication now and then shows the noise
            self._n = 1 if n > 1 else 2
        else:
            self._n = max(2, self._n * BLOCK_GROWTH ** (-2 if self._clear else 1))
        still = (self._radius <= axes.grain(target)) & (self._stride == 0) & self._clear
        tiny = self._radius <= 2 * SMALLEST_RADIUS * self._span
        self._converged = bool(np.where(axes.integer, still, tiny).all())

    def _design(self) -> Floats:
        """The centre and mirrored pairs. In noise all axes move at once, for a stronger signal."""
        run, axes, k, pairs = self._run, self._axes, self._axes.size, self._pairs
        if self._clear and (k <= FEW_AXES or self._walls):  # which shows the axes that a wall cuts
            steps = np.eye(k)[(np.arange(pairs) + pairs * self._blocks) % k]
        else:
            normal = run.rng.standard_normal((k, pairs))
            steps = (np.linalg.qr(normal)[0] * math.sqrt(k) if k >= pairs else np.sign(normal)).T
            steps = np.clip(steps * run.rng.uniform(0.5, 1.0, (pairs, 1)), -REACH, REACH)
        here = axes.points(self._centre)
        probes = axes.points(axes.snap(self._centre + self._radius * np.vstack([steps, -steps])))
        # From a centre on the edge of a yes/no rule, points pulled back to it would all coincide.
        anchor = np.mean([here, *filter(run.allowed, probes)], 0)
        anchor = anchor if run.allowed(anchor) else here
        return distinct(run.space.snap([here, *(run.pull_back(x, anchor) for x in probes)]))

    def _simulate(self, points: Floats, n: int) -> Floats:
        before, samples = self._run.spent, self._run.sample_many(points, n)
        if self._run.spent > before:
            rows = [[self._blocks, n, s.objective, *self._axes.coordinates(s.x)] for s in samples]
            self._seen = np.vstack([rows, self._seen])
        return np.array([sample.objective for sample in samples])

    def _proposal(self, n: int, starts: Floats) -> tuple[Floats, float, Floats]:
        """The surface's best point, its gain, and the rises to one radius up and down each axis."""
        axes, centre, radius = self._axes, self._centre, self._radius
        (block, counts, y), t = self._seen[:, :3].T, (self._seen[:, 3:] - centre) / radius
        near = ((t * t).mean(1) <= NEAR**2) & (np.abs(t).max(1) <= 2 * NEAR)
        rows = np.flatnonzero(near | (block == self._blocks))[: min(100 + 16 * axes.size, 320)]
        real, self._walls = y[rows] <= highest_real(y[rows]), []
        rows, beyond = rows[real], rows[~real]
        if len(beyond):  # halfway from the dividing plane to the nearest working points
            w, b = dividing_plane(t[rows], t[beyond])
            self._walls = [(w / radius, -np.inf, float(w / radius @ centre) + max(-b - 0.5, 0.0))]
        self._fit = fit = Surface(t[rows], y[rows], block[rows], counts[rows] / n, self._fit)
        probes = axes.snap(centre + np.vstack([np.diag(radius), -np.diag(radius)])) - centre
        level = fit(np.zeros((1, axes.size)))
        rises = (fit(probes / radius) - level).reshape(2, -1)
        unit = max(math.sqrt((rises**2).mean()), 1e-12 * np.abs(y[rows]).max(), 1e-100)
        # Noise hides curvature from the fit, and a flat fit would send the centre to and fro.
        hidden = np.maximum(self._wanted() - np.maximum(rises.mean(0), 0), 0)
        damping = DAMPING * self._run.spent / self._run.budget * hidden

        def model(z: Floats) -> Floats:
            t = (z - centre) / radius
            return np.asarray((fit(t) - level + (t * t) @ damping) / unit)

        grain = axes.grain(centre)
        half = np.where(axes.integer, np.rint(REACH * (radius / grain)) * grain, REACH * radius)
        starts = np.vstack([centre, starts])
        best = best_point(self._run, axes, model, starts, half, self._walls)
        return best, float((level - fit((best[None] - centre) / radius))[0]), rises

    def _wanted(self) -> float:
        return RISE * self._noise * math.sqrt(self._axes.size / self._budget)

    def _lengthened(self, z: Floats, value: float, margin: float, n: int) -> Floats:
        """A step to the region's edge, doubled together with the one before while that gains."""
        run, axes = self._run, self._axes
        for _ in range(DOUBLINGS):
            if run.remaining < n or np.abs((z - self._centre) / self._radius).max() < LONG * REACH:
                break
            x = run.space.snap([run.pull_back(axes.points(2 * z - self._before), axes.points(z))])
            if (further := self._simulate(x, n)[0]) >= value - margin:
                break
            z, value = axes.coordinates(x[0]), further
        return z

    def _factors(self, rises: Floats, target: Floats) -> Floats:
        """What each radius is multiplied by. Curvature goes as the radius squared, so a fourth
        root goes half of the way to the radius that is wanted."""
        axes, centre, radius = self._axes, self._centre, self._radius
        cramped = np.minimum(centre - axes.low, axes.high - centre) < 0.3 * radius
        rise = np.where(cramped, np.abs(rises).max(0), np.abs(rises.mean(0)))
        # Noise grows with the radius, so only progress may widen it beyond twice the first.
        most = np.clip(2 * self._first / radius, 1, GROW)
        least = SHRINK if self._clear and self._blocks > 1 else SHRINK_IN_NOISE
        factors = np.clip(((self._wanted() + 1e-300) / (rise + 1e-300)) ** 0.25, least, most)
        stride = (target - centre) / radius
        factors = np.maximum(factors, min(1.0, math.sqrt((stride**2).mean()) / LONG))
        onward = (np.abs(stride) > LONG) & (stride * self._stride >= 0)
        return np.where(onward & (target > axes.low) & (target < axes.high), EXPAND, factors)

    def _bounded(self, radius: Floats) -> Floats:
        least = np.where(
            self._axes.integer, self._axes.grain(self._centre), SMALLEST_RADIUS * self._span
        )
        least = np.maximum(least, 1e3 * np.spacing(np.abs(self._centre)))
        return np.maximum(np.minimum(radius, LARGEST_RADIUS * self._span), least)
