"""The points at which a forward fit comes nearest to targets."""

from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from ._fitting import Metamodel
from ._region import Domain, squared_distances
from ._runs import ranges

STARTS = 6
APART = 0.3
"""Scaled distance at which two points count as different answers."""
ANCHORING = 1e-3
"""The weight of the pull toward the anchor, which only breaks ties between exact answers."""
DIFFERENCE, EXACT = 1e-4, 1e-10
STEPS = tuple(0.2 * 0.6**level for level in range(12))
NEIGHBOURS = 4
LEAST_SLACK, MOST_SLACK = 0.002, 0.02
"""Of a response's range: the miss that the fit's own error can excuse."""


@dataclass(frozen=True)
class Root:
    codes: Floats
    reaches: bool
    """Whether it meets the targets within the fit's error, before integers are rounded."""


@dataclass(frozen=True)
class RootFinder:
    """Least squares on the misses, each as a share of its response's range."""

    forward: Metamodel
    region: Domain
    targets: Floats
    anchor: Floats | None
    """Where many points meet the targets, the one nearest this is wanted."""

    def misses(self, codes: Floats) -> Floats:
        return (self.forward.predict(codes) - self.targets) / ranges(self.forward._means.y)

    def local_errors(self, codes: Floats) -> Floats:
        """The root mean square cross-validated errors at the runs nearest one point."""
        near = self._nearest_runs(codes)
        return np.sqrt([np.mean(part.left_out[near] ** 2) for part in self.forward._parts])

    def total_errors(self, codes: Floats) -> Floats:
        """`local_errors`, or those runs' standard errors where they are greater.

        Common random numbers move neighbouring runs together, which cross-validation cannot see.
        """
        noise = np.sqrt(self.forward._means.variances[self._nearest_runs(codes)].mean(axis=0))
        return np.asarray(np.fmax(self.local_errors(codes), noise))

    def levers(self, codes: Floats) -> tuple[str, ...]:
        """The free real inputs, at most one a target, that move the responses most freely."""
        from scipy.linalg import qr

        region = self.region
        names = region.named(region.numeric & ~region.layout.integer)
        if len(names) <= len(self.targets):
            return names
        real = ~region.layout.integer[region.numeric]
        scaled = region.features(codes[None])[0, : len(real)]
        shifts = DIFFERENCE * np.eye(len(real))[real]
        up, down = (self.misses(region.placed(codes, scaled + s)) for s in (shifts, -shifts))
        room = 1 + DIFFERENCE - np.abs(scaled[real])  # an input at its bound moves only one way
        pivots = qr((up - down).T * room, pivoting=True)[2]
        return tuple(names[at] for at in sorted(pivots[: len(self.targets)]))

    def _nearest_runs(self, codes: Floats) -> Ints:
        features = self.forward._region.features
        gaps = squared_distances(features(codes[None]), features(self.forward._means.x))[0]
        return np.argsort(gaps)[:NEIGHBOURS]

    def reaches(self, codes: Floats) -> bool:
        errors = np.nan_to_num(self.local_errors(codes)) / ranges(self.forward._means.y)
        slack = np.clip(errors, LEAST_SLACK, MOST_SLACK)
        return bool((np.abs(self.misses(codes[None])[0]) <= slack).all())

    def roots(self, pool: Floats, rng: np.random.Generator) -> list[Root]:
        """Distinct local solutions, the best first."""
        starts = pool[np.argsort(self._loss(pool))]
        found = [self._descend(start, rng) for start in starts[self._apart(starts, STARTS)]]
        if self.anchor is not None and self.region.allows(self.anchor[None])[0]:
            found.append(self._descend(self.anchor, rng))
        codes = np.array([root.codes for root in found])
        losses, features = self._loss(codes), self.forward._region.features
        # Of several exact answers, the one nearest a run is the best founded.
        gaps = squared_distances(features(codes), features(self.forward._means.x)).min(axis=1)
        short = np.array([not root.reaches for root in found])
        order = np.lexsort((gaps, np.maximum(losses, EXACT), short))
        return [found[order[position]] for position in self._apart(codes[order], len(found))]

    def _apart(self, codes: Floats, most: int) -> list[int]:
        """In order, the rows that are not near an earlier chosen one."""
        features, left = self.region.features(codes), np.ones(len(codes), bool)
        chosen: list[int] = []
        while left.any() and len(chosen) < most:
            chosen.append(int(left.argmax()))
            left &= squared_distances(features[chosen[-1:]], features)[0] > APART**2
        return chosen

    def _residuals(self, codes: Floats) -> Floats:
        if self.anchor is None:
            return self.misses(codes)
        pull = self.region.features(codes) - self.region.features(self.anchor[None])
        return np.hstack([self.misses(codes), ANCHORING * pull])

    def _loss(self, codes: Floats) -> Floats:
        return np.asarray((self._residuals(codes) ** 2).sum(axis=1))

    def _descend(self, start: Floats, rng: np.random.Generator) -> Root:
        region = self.region
        real = ~region.layout.integer[region.numeric]
        relaxed = self._least_squares(start, np.ones_like(real))
        point = region.snap(relaxed[None])[0]
        if not real.all():
            point = self._least_squares(point, real)
        allowed = bool(region.allows(point[None])[0])
        if not allowed or not real.all():  # least squares knows neither constraints nor lattices
            best = point[None] if allowed else start[None]
            for step in np.repeat(STEPS, 2):
                near = np.vstack([best, region.neighbours(best, step, rng)])
                best = near[[self._loss(near).argmin()]]
            point = best[0]
        return Root(point, (allowed and self.reaches(relaxed)) or self.reaches(point))

    def _least_squares(self, start: Floats, moving: Flags) -> Floats:
        from scipy.optimize import least_squares

        if not moving.any():
            return start
        scaled = self.region.features(start[None])[0, : len(moving)]
        shifts = DIFFERENCE * np.eye(moving.sum())

        def placed(values: Floats) -> Floats:
            rows = np.tile(scaled, (len(values), 1))
            rows[:, moving] = values
            codes = self.region.placed(start, rows)
            held = np.flatnonzero(self.region.numeric)[~moving]
            codes[:, held] = start[held]
            return codes

        def residuals(values: Floats) -> Floats:
            return self._residuals(placed(np.atleast_2d(values)))

        found = least_squares(
            lambda values: residuals(values)[0],
            np.clip(scaled[moving], -1, 1),
            lambda values: (
                (residuals(values + shifts) - residuals(values - shifts)).T / (2 * DIFFERENCE)
            ),
            bounds=(-1, 1),
            gtol=1e-12,
            max_nfev=40,
        )
        values = np.where(np.abs(found.x) > 1 - DIFFERENCE, np.sign(found.x), found.x)
        return np.asarray(np.clip(placed(values[None])[0], self.region.low, self.region.high))
