"""The moving box in which the kriging solver looks, and its search for a score's maximum."""

from collections.abc import Callable

import numpy as np

import simopt
from simopt.search import Axes, Floats

from ._hypercube import latin_hypercube

Score = Callable[[Floats, Floats], Floats]
"""Of candidates' features and known costs."""
CANDIDATES, KEPT = 60, 4
ZOOMS = (1.0, 0.4, 0.12)
STRIDES = np.geomspace(0.02, 3, 10)
MOST_OPTIONS = 12
"""A choice with more options is coded by random signs, not by one column for each."""
OPTION_GAP = 0.5
NEAR_ZERO = 0.2
"""Of a variable's range."""


def _axes(run: simopt.Run) -> Axes:
    """Stretched only toward a bound near 0: elsewhere it would crowd the opening into a corner."""
    space, start = run.space, run.start
    bound = np.where(start - space.low <= space.high - start, space.low, space.high)
    return Axes(space, np.where(np.abs(bound) < NEAR_ZERO * space.span, start, bound))


class Window:
    """Points are in the unit box of the stretched axes; `radius` is the half-width searched."""

    def __init__(self, run: simopt.Run, radius: float) -> None:
        self._run, self._axes = run, _axes(run)
        self.space, self.radius = self._axes.space, radius
        self.centre = self.unit(run.start)
        self.failed: list[Floats] = []
        """Features of the points at which the simulation failed."""
        self.working: list[Floats] = []
        self.has_known = True
        self._codes = {
            int(axis): np.eye(count)
            if (count := int(self.space.span[axis]) + 1) <= MOST_OPTIONS
            else run.rng.choice([-0.3, 0.3], (count, MOST_OPTIONS))
            for axis in np.flatnonzero(self.space.categorical)
        }

    def unit(self, x: Floats) -> Floats:
        return self.space.to_unit(self._axes.coordinates(x))

    def points(self, unit: Floats) -> Floats:
        return self._run.space.snap(self._axes.points(self.space.from_unit(unit)))

    def features(self, x: Floats) -> Floats:
        """What the models see of rows of points."""
        options = [
            OPTION_GAP * codes[(x[:, axis] - self.space.low[axis]).astype(int)]
            for axis, codes in self._codes.items()
        ]
        return np.hstack([self.unit(x)[:, ~self.space.categorical], *options])

    def opening(self, count: int) -> Floats:
        """A Latin hypercube in the window, drawn in toward the centre where it is not allowed."""
        run, (low, high) = self._run, self._ends()
        points = self.points(low + (high - low) * latin_hypercube(count, len(low), run.rng))
        anchor = self.points(self.centre)
        return run.space.snap([run.pull_back(point, anchor) for point in points])

    def best(self, score: Score, first: Floats, barred: set[bytes]) -> Floats | None:
        """The allowed point of highest score, by ever finer random moves from the rows `first`."""
        run, leaders = self._run, first
        kept, known, onward = first[:0], np.empty(0), first[:0]
        for zoom in ZOOMS:
            fresh = self._moves(self.unit(leaders), zoom)
            fresh = np.vstack([first if zoom == ZOOMS[0] else onward, fresh])
            skipped = barred | {row.tobytes() for row in kept}
            rows = {key: row for row in fresh if (key := row.tobytes()) not in skipped}
            usable = [row for row in rows.values() if run.allowed(row)]
            if usable:
                costs = [run.known(row) if self.has_known else 0.0 for row in usable]
                kept, known = np.vstack([kept, usable]), np.append(known, costs)
                features = self.features(kept)
                order = np.lexsort((-score(features, known), self._doomed(features)))
                onward, top = self._uphill(self.unit(kept[order])), order[:KEPT]
                leaders, kept, known = kept[top], kept[top], known[top]
        return kept[0] if len(kept) else None

    def _uphill(self, ranked: Floats) -> Floats:
        """Steps from the best of the ranked candidates, along the slope of their ranks.

        Among many variables, random moves alone seldom get them all right at once.
        """
        moves = (ranked - ranked.mean(0)) * ~self.space.categorical
        slope = np.linalg.lstsq(moves, np.linspace(1, -1, len(ranked)), rcond=1e-3)[0]
        steps = self.radius * STRIDES[:, None] * slope / (np.abs(slope).max() or 1.0)
        return self.points(np.clip(ranked[0] + steps, *self._ends()))

    def _ends(self) -> tuple[Floats, Floats]:
        space = self.space
        reach = np.maximum(self.radius, space.discrete / space.span)
        reach[space.categorical] = 1.0
        edge = 0.49 * space.discrete / space.span  # so that the end values get their share
        return np.maximum(self.centre - reach, -edge), np.minimum(self.centre + reach, 1 + edge)

    def _moves(self, origins: Floats, zoom: float) -> Floats:
        rng, space, (low, high) = self._run.rng, self.space, self._ends()
        shape = (CANDIDATES, space.dimension)
        starts = origins[rng.integers(len(origins), size=CANDIDATES)]
        sizes = zoom * min(self.radius, 0.5) * np.exp(rng.uniform(-2, 0.5, (CANDIDATES, 1)))
        steps = np.maximum(sizes, 0.7 * space.discrete / space.span) * rng.standard_normal(shape)
        moved = np.where(space.categorical, rng.uniform(low, high, shape), starts + steps)
        moving = rng.random(shape) < rng.uniform(0.2, 1.5, (CANDIDATES, 1))
        moved = np.where(moving, moved, starts)
        if zoom == ZOOMS[0]:
            moved[::3] = rng.uniform(low, high, shape)[::3]
        return self.points(np.clip(moved, low, high))

    def _doomed(self, features: Floats) -> Floats:
        """1 where the nearest simulated point is one that failed."""
        if not self.failed:
            return np.zeros(len(features))
        seen = np.array([*self.failed, *self.working])
        nearest = ((seen * seen).sum(1) - 2 * features @ seen.T).argmin(1)
        return np.asarray(nearest < len(self.failed), dtype=np.float64)
