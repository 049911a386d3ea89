"""What the replications so far say of the limits and the objective, around one design.

A model is a function of the data and the region. Designs that crash or return a penalty are left
out of every response, and make one more of their own: the wall, a chance with a limit like others.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._basics.arrays import Flags, Floats, Ints
from .._runtime import Observations
from .estimate import Anchors, Estimate
from .form import Frame
from .margins import Margins, TailMargins, is_graded, softened, straightened
from .prices import Prices
from .priors import limits_prior, objective_prior
from .region import Region
from .regression import Rows, regress
from .scales import Link, compressed, depth_of, tail_bound, tamed
from .tuning import Tuning
from .walls import walled_rows

MOST_ROWS, ROWS_PER_VARIABLE, NEAR_ROWS = 500, 30, 48
MOST_ANCHORS, ANCHOR_SIZE, FARTHEST_ANCHOR = 10, 12, 8
HELD_APART = 5.0
"""In widths: how far away a design lies that differs in a variable which is held."""
TRUSTED = 4.0
"""In widths: how far the objective's fit is believed."""
NOISE_CAUTION = 1.5
"""The standard errors that are added to an estimate of the noise."""
WALL_CHANCE = 0.25
"""A design is taken to work where the wall's chance is below this."""


class Noise(NamedTuple):
    """Of each limit's response on its scale, where its mean is 1. A chance's are not used."""

    variance: Floats
    skewness: Floats


class Model:
    """`limits` has a row for each limit, and one for the wall if there is one."""

    def __init__(self, seen: Observations, region: Region, prices: Prices, tuning: Tuning) -> None:
        self.region, self.prices, self._tuning = region, prices, tuning
        self.frame = frame = Frame(region.space, region.centre, region.unit)
        t = frame(seen.points)
        distances = (t * t).sum(1) / len(region.unit)
        apart = (seen.points != region.centre)[:, region.held].any(1)
        distances += HELD_APART**2 * apart
        most = max(MOST_ROWS, ROWS_PER_VARIABLE * frame.size)
        rows = np.argsort((distances + 1) / seen.counts**0.5, kind="stable")[:most]
        rows = rows[np.argsort(seen.blocks[rows], kind="stable")]
        self.seen = seen = seen.take(rows)
        self._t, self.distances = t[rows], distances[rows]
        ordered = np.sort(self.distances)
        reach = max(
            tuning.bandwidth**2,
            ordered[min(int(0.4 * frame.size**2), int(np.count_nonzero(~apart[rows])) // 3)],
        )
        self.nearness: Floats = 1 / (1 + (self.distances / reach) ** 3)
        near = self.distances <= max(2.0, min(ordered[:NEAR_ROWS][-1], 4 * ordered[0] + 4))
        self.walled = walled_rows(seen)
        """Whether each row crashed or returned a penalty."""
        self._near = near & ~self.walled if (near & ~self.walled).any() else ~self.walled
        self._weights = self.nearness * ~self.walled + 1e-12
        self._values = np.nan_to_num(seen.values) * seen.each(~self.walled)
        self._counts = 1 / (1 / seen.counts + 0.25 / np.median(seen.counts))
        weights = self._weights * self._counts / (1 + self.distances)
        self.middle = weights @ self._t / weights.sum()
        """Where the data lie, in the frame."""
        self._choose_anchors(apart[rows])
        self._margins: dict[int, Margins] = {}
        self.objective: Estimate | None = None
        self.limits: Estimate | None = None
        self.origin, self.size = 0.0, 1.0
        """The simulated part of the objective is origin + size × its level."""
        self.count = len(seen.chances)
        """Of limits, without the wall."""
        self.depths, self.noise = np.ones(self.count), Noise(*np.zeros((2, self.count)))
        if seen.simulated and self._near.any():
            self._fit_objective()
        if self.count or self.walled.any():
            self._fit_limits()

    def costs(self, points: Floats) -> Floats:
        """The objective at each point, with the known part as `prices` has it."""
        return self.prices(points) + self.simulated(points)

    def simulated(self, points: Floats) -> Floats:
        """Far from the region a fitted curve may bend down, so there it is only let rise."""
        if self.objective is None:
            return np.zeros(len(points))
        t = self.frame(points)
        levels, farthest = self.objective.levels(t)[0], np.abs(t).max(1, initial=TRUSTED)
        if (far := farthest > TRUSTED).any():
            edge = self.objective.levels(t[far] * TRUSTED / farthest[far, None])[0]
            levels[far] = edge + np.abs(levels[far] - edge)
        return np.asarray(self.origin + self.size * levels)

    def levels(self, points: Floats) -> Floats:
        """Shape (limits and wall, points). A band's own row has both its sides together."""
        if self.limits is None:
            return np.zeros((0, len(points)))
        levels = self.limits.levels(self.frame(points))
        for side, row in enumerate(self.seen.bands, self.count - len(self.seen.bands)):
            levels[row] = np.logaddexp(levels[row], levels[side])
        return levels

    def variances(self, points: Floats) -> Floats:
        return self.limits.variances(self.frame(points)) if self.limits else self.levels(points)

    @property
    def dearer(self) -> Floats:
        """The rise in the objective for a unit of each variable that has an order."""
        slopes = self.prices.along_rules * self.frame.unit
        if self.objective is not None:
            ordered = self.frame.ordered
            slopes[ordered] += self.size * self.objective.slopes[0, : len(ordered)]
        return slopes

    def _choose_anchors(self, apart: Flags) -> None:
        """One that differs in a held variable would only bend the model of the others."""
        firsts, owners = self.seen.designs()
        totals = np.bincount(owners, self.seen.counts)
        merits = (totals >= ANCHOR_SIZE) * np.sqrt(totals) / (1 + self.distances[firsts])
        merits *= bool(self.seen.chances)
        merits *= (self.distances[firsts] < FARTHEST_ANCHOR**2) & ~apart[firsts]
        chosen = np.argsort(-merits, kind="stable")[: min(MOST_ANCHORS, np.count_nonzero(merits))]
        self.anchors: Ints = firsts[chosen]
        """The first row of each design that has many replications."""
        self._members, self.totals = 1.0 * (owners[:, None] == chosen), totals[chosen]

    def _at_anchors(self, values: Floats) -> Floats:
        return np.asarray(self.seen.sums(values) @ self._members / self.totals)

    def _fit_objective(self) -> None:
        seen, near, link = self.seen, self._near, Link(np.zeros((1, 1), bool), None)
        means = seen.sums(self._values[-1]) / seen.counts
        means = tamed(means, means[near])
        self.origin = float(np.median(means[near]))
        self.size = float(means[near].std()) or float(means.std()) or abs(self.origin) or 1.0
        scaled = ((means - self.origin) / self.size * ~self.walled)[None]
        rows = Rows(self._t, scaled, self._counts, seen.blocks, self._weights[None], {})
        prior, deviations = objective_prior(self.frame, len(self._t))
        fit = regress(rows, link, prior, deviations, self._tuning.iterations)
        values = (self._values[-1:] - self.origin) / self.size
        own = self._at_anchors(values)
        noise = np.abs(self._at_anchors(values**2) - own**2) / self.totals + 1e-12
        anchors = Anchors(self._t[self.anchors], own, noise + 1e12 * self.walled[self.anchors])
        self.objective = Estimate(fit, link, anchors, np.zeros(1), self.middle, self._tuning)

    def _fit_limits(self) -> None:
        seen, m, tuning = self.seen, self.count, self._tuning
        chances = [*seen.chances, *[1 - WALL_CHANCE] * int(self.walled.any())]
        chance = np.array([p is not None for p in chances])[:, None]
        link = Link(chance, logit([[1 - (p or 0.5)] for p in chances]))
        counted, means = self._scaled(len(chances))
        weights = np.vstack([self._weights] * m + [self.nearness] * (len(chances) - m))
        prior, deviations = limits_prior(self, means, tuning)
        rows = Rows(self._t, means, self._counts, seen.blocks, weights, self._margins)
        fit = regress(rows, link, prior, deviations, tuning.iterations)
        self.link, self.counted = link, counted
        """What a test would average: a failure as 1, or a mean's response on its scale."""
        levels, own = fit.surface.levels(self._t), self._at_anchors(counted)
        expected = np.where(self._members.any(1), own @ self._members.T, link.means(levels))
        self.noise = self._noise(counted[:m], expected[:m])
        squares = np.abs(self._at_anchors(counted[:m] ** 2) - own[:m] ** 2)
        pooled = self.noise.variance[:, None] * np.minimum(own[:m] + 0.1, 1)
        dispersions, variances = np.ones_like(own), np.zeros(len(own))
        dispersions[:m] = np.where(
            chance[:m], 1, (squares + pooled) / (own[:m] + 1e-3) / (1 + own[:m])
        )
        for row in (row for row in self._margins if chance[row, 0]):
            variances[row] = self._margins[row].level_variance
            found = np.array(
                [self._margins[row].level_of(seen.each(k > 0)) for k in self._members.T]
            )
            own[row], limit = link.means(found.clip(-20, 10))[row], 1 - (chances[row] or 0)
            # A quantile is as precise as a count at the limit, and less so far from there.
            dispersions[row] = (
                own[row] * (1 - own[row]) / (limit * (1 - limit)) * (1 + found**2 / 4)
            )
        dispersions[:m] += 1e12 * self.walled[self.anchors]
        anchors = Anchors(self._t[self.anchors], own, dispersions / self.totals + 1e-12)
        self.limits = Estimate(fit, link, anchors, variances, self.middle, tuning)

    def _scaled(self, count: int) -> tuple[Floats, Floats]:
        """Each replication as a test would count it, and each row's mean for the fit."""
        seen = self.seen
        near, real = seen.each(self._near), seen.each(~self.walled)
        counted, means = np.empty((count, len(near))), np.empty((count, len(seen.counts)))
        counted[-1], means[-1] = ~real, self.walled
        days = self.nearness * seen.counts.clip(max=4)
        each = seen.each(self._weights * self._counts / seen.counts)
        for row, raw in enumerate(self._values[: self.count]):
            if not real.any():
                counted[row], means[row] = 0.5, 0.5
            elif (chance := seen.chances[row]) is not None:
                counted[row], means[row] = raw > 0, seen.sums(1.0 * (raw > 0)) / seen.counts
                fewest = min(days @ means[row], days @ (1 - means[row]), days.sum() * (1 - chance))
                if fewest < self._tuning.graded and is_graded(raw[near]):
                    margins = straightened(raw, raw[near])
                    self._margins[row] = Margins(seen, margins, each, 1 - chance)
            else:
                share = dict(seen.tails).get(row)
                values = tail_bound(raw, raw[near], share) if share else raw
                self.depths[row] = depth = depth_of(values[real], values[near])
                counted[row] = np.maximum(1 + values / depth, 0)
                means[row] = compressed(seen.sums(counted[row]) / seen.counts, counted[row, near])
                if share and is_graded(raw[near]):
                    self._margins[row] = TailMargins(seen, softened(raw / depth, near), each, share)
        return counted, means

    def _noise(self, counted: Floats, expected: Floats) -> Noise:
        """From designs near their limit. Variance and third moment go as the mean, as a count's."""
        seen, n = self.seen, self.seen.counts
        replicated = (n > 2) | self._members.any(1)
        own = np.where(n > 2, seen.sums(counted) / n, expected)
        weights = self._weights * np.where(replicated, 1.0, 0.2) / (1 + expected**2) ** 2
        weights /= 1 + self.distances
        residuals = counted - seen.each(own)
        squares = seen.sums(residuals**2) * np.where(n > 2, n / np.maximum(n - 1, 1), 1)
        mass = (weights * np.maximum(expected, own)) @ n + 1e-30
        variance = (weights * squares).sum(1) / mass + 1e-24
        cubes = (weights * seen.sums(residuals * residuals * residuals)).sum(1) / mass
        # A few large values carry the variance of a skewed response, and most samples lack some.
        each = seen.each(weights) * residuals**2
        more = 1 + NOISE_CAUTION * np.linalg.norm(each, axis=1) / (each.sum(1) + 1e-300)
        return Noise(more * variance, np.maximum(cubes, 0) / variance**1.5 * more**0.5)
