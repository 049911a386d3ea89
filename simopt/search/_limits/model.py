"""What all replications so far say of the limits and the objective, around one design."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Floats, Ints
from .._observations import Table
from .prior import POWER, Prior
from .regression import Fit, Rows, regress
from .scales import Scales
from .surface import Frame, Surface

BANDWIDTH = 2.0
"""In units: a row at this distance from the centre has half the weight."""
MOST_ROWS, ROWS_PER_VARIABLE = 900, 60
NEAR_ROWS = 48
COUNT_DOUBT = 0.2
"""The prior standard deviation of the gap, in log odds, between a ramp and the count."""
ELASTICITY = 3.0
"""A resource's own trouble is expected to change by this many percent for each percent of it."""
SWING = 3.0
"""The scatter should move a level by this many standard deviations of its noise, or e-fold."""


class LocalModel:
    """Levels (see `Scales`) of each limit, and then of the objective where it is simulated."""

    def __init__(
        self,
        table: Table,
        frame: Frame,
        probabilities: Sequence[float | None],
        known: Callable[[Floats], Floats] | None,
        prices: Floats,
        sizes: Floats,
        last: "LocalModel | None",
        also: Floats | None = None,
    ) -> None:
        """`known` gives the known part of a simulated objective, and `prices` the gradient of the
        known cost. `sizes` are the variables' natural scales, and `last` is an earlier fit."""
        space = frame.space
        self.frame, self.limits = frame, len(probabilities)
        count = self.limits + (known is not None)
        relevance = np.ones((count, space.dimension))
        if last is not None:
            relevance = (last.slope_sizes * frame.unit / last.frame.unit) ** 2
            relevance[self.limits :] = 1.0
        relevance = relevance / relevance.sum(1, keepdims=True) + 0.1 / space.dimension
        distances = relevance @ (frame.offsets(table.points) ** 2).T
        if also is not None:
            distances[:, (table.points == also).all(1)] = 0.0
        most = max(MOST_ROWS, ROWS_PER_VARIABLE * space.dimension)
        rows = np.argsort((distances.min(0) + 1) / table.counts**0.5, kind="stable")[:most]
        rows = rows[np.argsort(table.blocks[rows], kind="stable")]
        self.table = table = table.take(rows)
        self.distances = distances = distances[:, rows]
        raw = table.values[1:]
        if known is not None:
            raw = np.vstack([raw, table.values[0] - table.each(known(table.points))])
        overall = distances.mean(0)
        radius = max(2.0, np.sort(overall)[:NEAR_ROWS][-1].clip(max=4 * overall.min() + 4))
        near = np.flatnonzero(table.each(overall <= radius))
        raw = _without_failures(raw, near, self.limits)
        self.scales = scales = Scales(raw, probabilities, near)
        reach = np.maximum(BANDWIDTH**2, distances.min(1, keepdims=True))
        self.nearness = 1 / (1 + (distances / reach) ** 3)
        terms, means = frame.terms(table.points), table.sums(scales.values) / table.counts
        data = Rows(terms, means, table.counts, table.blocks, self.nearness)

        self.swing: Floats = np.ones(count)
        if last is not None:
            self.swing = np.clip(SWING * np.sqrt(last.fit.noise), last.swing / 3, 1.0)
        typical = (self.nearness * means).sum(1) / self.nearness.sum(1)
        guess = (means + typical[:, None]) / 2 + 1e-3 * scales.means(np.zeros((count, 1)))
        guess = np.where(scales.chance[:, None], np.minimum(guess, 1 - 1e-3), guess)
        levels, expected = scales.levels(guess), self._expected(prices, sizes, last)
        surface = expected
        if last is not None:
            surface = _carried(last.surface, expected)
            before = last.scales.in_terms_of(
                scales, last.surface.levels(last.frame.terms(table.points))
            )
            levels = np.where(np.isfinite(before), before.clip(levels - 4, levels + 2), levels)
        prior = Prior(expected, self.swing)
        self.fit: Fit = regress(data, scales, prior, surface, levels, space.integer / frame.unit)
        self.surface: Surface = self.fit.surface
        self.covariance = self.fit.covariance
        self.levels = self.surface.levels(terms)
        """At each row."""
        self._count_failures(means)
        self._own = self._own_effects()

        ends = frame.terms(frame.centre + np.vstack([np.diag(frame.unit), -np.diag(frame.unit)]))
        ahead, behind = np.split(self.surface.jacobian(ends).swapaxes(0, 1), 2, axis=1)
        tangent = np.hstack(
            [np.eye(1, ahead.shape[2])[None].repeat(count, 0), (ahead - behind) / 2]
        )
        self.tangent_covariance: Floats = tangent @ self.covariance @ tangent.swapaxes(1, 2)
        """Of each response's level at the centre, and its slopes."""
        self.slopes = self.surface.gradient(frame.terms(frame.centre[None])[0])[1]
        self.slope_errors = np.sqrt(self.tangent_covariance.diagonal(0, 1, 2)[:, 1:].clip(0))
        self.slope_sizes: Floats = np.hypot(self.slopes, self.slope_errors) + 1e-150

    def _expected(self, prices: Floats, sizes: Floats, last: "LocalModel | None") -> Surface:
        """The prior's surface: dearer is safer unless the data have said otherwise, and money
        buys as much safety in one variable as in another, as it does at an optimum."""
        frame, count = self.frame, len(self.swing)
        dearer = prices * frame.unit
        signs = np.tile(-np.sign(dearer), (count, 1))
        if last is not None:
            if count > self.limits:
                dearer = (
                    dearer + last.scales.depth[-1] * last.slopes[-1] * frame.unit / last.frame.unit
                )
            shown = (np.abs(last.slopes) > 2 * last.slope_errors) | (signs == 0)
            signs = np.where(shown, np.sign(last.slopes), signs)
        signs = np.where(signs == 0, -1.0, signs)
        rates = np.minimum(ELASTICITY * frame.unit / sizes, ELASTICITY / 2)
        shares = np.abs(dearer) / rates
        shares = (shares + 0.2 * shares.mean() + 1e-300) * (frame.ordered + 1e-9)
        power = np.where(np.arange(count) < self.limits, POWER, 0.0)
        shares = np.tile(shares / shares.sum(), (count, 1))
        return Surface(frame, np.zeros((count, frame.size)), power, shares, signs * rates)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Each response's level at each point, and its variance."""
        terms = self.frame.terms(points)
        jacobian = self.surface.jacobian(terms).swapaxes(0, 1)
        variances = ((jacobian @ self.covariance) * jacobian).sum(2) + self.fit.misfit[:, None]
        shift, left = self.own_effects(points)
        return self.surface.levels(terms) + shift, variances.clip(0) * left

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Shape (limits, count, points): joint draws of the levels."""
        m, terms = self.limits, self.frame.terms(points)
        shift, left = (part[:m, None] for part in self.own_effects(points))
        jacobian = self.surface.jacobian(terms).swapaxes(0, 1)[:m]
        joint = jacobian @ self.covariance[:m] @ jacobian.swapaxes(1, 2)
        sizes, axes = np.linalg.eigh(joint + self.fit.misfit[:m, None, None] * np.eye(len(points)))
        normals = rng.standard_normal((m, count, len(points))) * np.sqrt(sizes.clip(0))[:, None]
        errors = normals @ axes.transpose(0, 2, 1) * np.sqrt(left)
        levels: Floats = self.surface.levels(terms)[:m, None] + shift + errors
        return levels

    def own_effects(self, points: Floats) -> tuple[Floats, Floats]:
        """What replications at a point itself add to its level, and the share of doubt left."""
        shape = len(self.swing), len(points)
        shift, left = np.zeros(shape), np.ones(shape)
        for x, (own, share) in self._own:
            if (here := (points == x).all(1)).any():
                shift[:, here], left[:, here] = own[:, None], share[:, None]
        return shift, left

    def objective(self, levels: Floats) -> Floats:
        """The simulated part of the objective, from the levels of points, less a constant."""
        if len(levels) == self.limits:
            return np.zeros(levels.shape[1:])
        objective: Floats = self.scales.depth[-1] * np.expm1(np.minimum(levels[-1], 30))
        return objective

    def _count_failures(self, ramps: Floats) -> None:
        """Move each probability's level from that of its ramp to that of the failures counted."""
        table, scales = self.table, self.scales
        counted = table.sums(scales.counted)
        weights = self.nearness / (1 + np.exp(np.minimum(self.levels, 30)) / 3)
        for row in np.flatnonzero(scales.chance):
            weight, soft = weights[row], ramps[row] * table.counts
            failures, smooth = weight @ counted[row], weight @ soft
            passes = weight @ table.counts - smooth
            if min(smooth, passes) < 1e-9:
                continue
            ratio = (failures + 0.5) / (smooth + 0.5)
            gaps = (scales.counted[row] - ratio * scales.values[row]) ** 2
            slope = (smooth + 0.5) * (passes + 0.5) / (smooth + passes + 1)
            gap = np.log(ratio * (passes + 0.5) / (passes + smooth - failures + 0.5))
            doubt = weight**2 @ table.sums(gaps) / (ratio * slope) ** 2
            kept = COUNT_DOUBT**2 / (COUNT_DOUBT**2 + doubt)
            # A ramp's bias grows as its width squared, so two widths suggest it (Richardson).
            wider = weight @ table.sums(scales.blurred[row])
            guess = np.log(smooth / passes * max(smooth + passes - wider, 1e-9) / wider) / 3
            gap = kept * gap + (1 - kept) * np.clip(guess, -1, 1)
            self.surface.coefficients[row, 0] += gap
            self.covariance[row, 0, 0] += kept * doubt
            self.levels[row] += gap

    def _own_effects(self) -> list[tuple[Floats, tuple[Floats, Floats]]]:
        """For the lattice points with most replications, the posterior of their own misfit."""
        if not self.fit.misfit.any():
            return []
        table, scales, effects = self.table, self.scales, []
        marks = table.points @ np.sqrt(np.arange(2, table.points.shape[1] + 2) * np.pi)
        _, firsts, owners = np.unique(marks, return_index=True, return_inverse=True)
        totals = np.bincount(owners, table.counts)
        counted = table.sums(scales.counted)
        for design in np.argsort(-totals)[:8]:
            if totals[design] < 16:
                break
            rows: Ints = np.flatnonzero(owners == design)
            level = self.levels[:, rows[:1]]
            expected, n = scales.means(level), totals[design]
            seen = (counted[:, rows].sum(1, keepdims=True) + 0.5 * expected) / (n + 0.5)
            gap = (scales.levels(seen) - level)[:, 0].clip(-1.5, 3)
            noise = 1 / (1 / self.fit.row_variances[:, rows]).sum(1)
            share = self.fit.misfit / (self.fit.misfit + noise)
            effects.append((table.points[firsts[design]], (share * gap, 1 - share)))
        return effects


def _carried(old: Surface, expected: Surface) -> Surface:
    """An earlier fit's shares and rates in a new frame, as a first guess."""
    frame = expected.frame
    moved = old.frame.offsets(frame.centre) * frame.ordered
    ratios = (old.shares * np.exp((moved * old.rates).clip(-8, 8)) / expected.shares).clip(
        1e-4, 1e4
    )
    rates = np.abs(old.rates * frame.unit / old.frame.unit / expected.rates).clip(0.2, 5)
    shares = ratios * expected.shares
    shares /= shares.sum(1, keepdims=True)
    power = np.where(expected.power > 0, old.power.clip(0.1, 5), 0.0)
    return Surface(frame, expected.coefficients, power, shares, rates * expected.rates)


def _without_failures(raw: Floats, near: Ints, limits: int) -> Floats:
    """Where the simulation failed, every limit counts as clearly broken."""
    if not (failed := np.isnan(raw[0])).any():
        return raw
    usual = raw[:, near[~failed[near]]] if not failed[near].all() else raw[:, ~failed]
    stand_ins = np.ones(len(raw))
    if usual.size:
        stand_ins = 3 * np.quantile(np.abs(usual), 0.9, axis=1) + 1e-300
        stand_ins[limits:] = np.median(usual[limits:], axis=1)
    return np.where(failed, stand_ins[:, None], raw)
