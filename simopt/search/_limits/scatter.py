"""How widely each variable is scattered around a design, and how far it may step."""

import numpy as np

from ..._basics.arrays import Floats
from ..._runtime import Run
from .model import LocalModel
from .power import Target
from .surface import Frame

FIRST_WIDTH, NARROWEST, WIDEST = 0.12, 1e-3, 0.3
"""Of a variable's size, or of its range."""
LATTICE_WIDTHS = 0.15, 0.7
"""An integer's width is at least the first, and may always grow to the second."""
SHRINK, GROW = 0.6, 1.5
EFFECT = 1.2
"""The scatter as a whole should move a response by this many of its swings."""
CLIFF = 3.0
"""A cliff is kept this many widths away."""
SINGLE = 0.25
"""The width at which an integer mostly stays, and otherwise takes a single step."""
MANY = 12
"""Variables. For each so many, two points share their random numbers, up to LARGEST_BLOCK."""
LARGEST_BLOCK, CENTRE_EVERY = 8, 8
"""With MANY variables one point in CENTRE_EVERY is the centre, and with fewer in proportion: the
more variables a point changes, the less it says of the centre."""
OTHER_CATEGORY = 0.4
"""The chance that a point tries another category."""


class Scatter:
    """A centre, and a standard deviation for each variable."""

    def __init__(self, run: Run, centre: Floats) -> None:
        self._run, self.centre, self._heading = run, centre, np.zeros(len(centre))
        self.width: Floats = np.maximum(FIRST_WIDTH * self.sizes(), run.space.integer / 2)
        self._first, self.travelling = self.width, True
        self.block = min(2 * -(-len(centre) // MANY), LARGEST_BLOCK)

    def span(self) -> Floats:
        """Each variable's range, with an open or far too wide side brought near."""
        low, high = self._run._sampler.problem.coding.first_box(self.centre)
        return high - low

    def sizes(self) -> Floats:
        """A positive variable's value, and otherwise its range."""
        positive = (self._run.space.low >= 0) & (self.centre > 0)
        return np.minimum(np.where(positive, self.centre, np.inf), self.span())

    def frame(self) -> Frame:
        space = self._run.space
        return Frame(space, self.centre, np.maximum(self.width, space.discrete))

    def points(self, count: int) -> Floats:
        """Points around the centre. Those that a bound stops bounce back from it.

        In blocks of two they are opposite. Larger blocks show more directions without that.
        """
        run, space, rng = self._run, self._run.space, self._run.rng
        shape = (count + 1) // 2 if self.block == 2 else count, space.dimension
        steps = rng.standard_normal(shape).clip(-2, 2) * self.width
        steps = np.where(space.integer, np.floor(steps + rng.random(shape)), steps)
        if self.block == 2:
            steps = np.stack([steps, -steps], 1).reshape(-1, space.dimension)[:count]
        points = self.centre + steps
        points = space.clip(2 * space.clip(points) - points)
        if space.categorical.any():
            changed = rng.random(points.shape) < OTHER_CATEGORY / space.categorical.sum()
            options = np.where(changed, space.random(rng, count), self.centre)
            points = np.where(space.categorical, options, points)
        every = CENTRE_EVERY * MANY // min(space.dimension, MANY)
        points[every - 1 :: every] = self.centre
        if run._sampler.problem.opaque or run._sampler.failed:
            return np.array([run.pull_back(x, self.centre) for x in points])
        return np.asarray(points)

    def box(self, reach: float) -> tuple[Floats, Floats]:
        """The designs within so many widths."""
        space, centre, half = self._run.space, self.centre, reach * self.width
        half = np.where(space.integer, np.maximum(np.rint(half), 1), half)
        half = np.where(space.categorical, space.span, half)
        # A variable that is well above 0 falls by a factor, since near 0 its effect may explode.
        falling = centre * np.exp(-half / np.maximum(centre, half / 3 + 1e-300))
        falling = np.where(space.integer, np.minimum(np.rint(falling), centre - 1), falling)
        positive = (space.low >= 0) & (centre > 2 * self.width) & ~space.categorical
        return space.clip(np.where(positive, falling, centre - half)), space.clip(centre + half)

    def move(self, x: Floats, model: LocalModel, target: Target, reach: float) -> None:
        """Centre on x. Widen or narrow each variable until it moves some response by its share,
        but do not narrow one that is still travelling."""
        space, m, unit = self._run.space, model.limits, model.frame.unit
        steps = np.diag(unit * ~space.categorical)
        around = space.clip(x + np.vstack([0 * x, steps, -steps]))
        levels = model.surface.levels(model.frame.terms(around))
        ends = levels[:, 1:].reshape(len(levels), 2, -1) - levels[:, :1, None]
        effects = np.abs(ends).max(1) * self.width / unit
        sharing = effects.sum(1) ** 2 / ((effects**2).sum(1) + 1e-300)
        wanted = EFFECT * model.swing / np.sqrt(np.maximum(sharing, 1))
        wanted[:m] += np.maximum(target.level - model.swing[:m] - levels[:m, 0], 0)
        factor = np.clip((effects / wanted[:, None]).max(0).clip(1e-9) ** -0.5, SHRINK, GROW)
        stride = (x - self.centre) / self.width
        onward = (np.abs(stride) > 0.9 * reach) & (stride * self._heading > 0)
        width = self.width * np.where(onward, np.maximum(factor, GROW**0.5), factor)
        self.travelling = bool((onward & (np.abs(x - self.centre) > space.integer)).any())
        self.centre, self._heading = x, stride
        most = np.where(space.low >= 0, np.maximum(WIDEST * x, self._first / 2), np.inf)
        most = np.minimum(most, WIDEST * self.span())
        most = np.minimum(
            most,
            np.maximum(
                model.data.cliffs(model.frame, model.levels, model.slopes) / CLIFF,
                SHRINK * self.width,
            ),
        )
        most = np.where(space.integer, np.maximum(most, LATTICE_WIDTHS[1]), most)
        if model.stepwise.all():
            single = space.integer & (self.width < 2) & ~onward
            most = np.where(single, np.maximum(SINGLE, SHRINK * self.width), most)
        least = NARROWEST * np.minimum(np.abs(x), self.span()) + 1e3 * np.spacing(self._first)
        least = np.where(space.integer, LATTICE_WIDTHS[0], least)
        self.width = np.maximum(np.minimum(width, most), least)
