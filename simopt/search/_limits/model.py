"""What all replications so far say of the limits and the objective, around one design."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._basics.arrays import Floats, Ints
from .._observations import Table
from .bands import valleys
from .discrepancy import Anchors, Discrepancy
from .outliers import LARGE, outliers, thresholds
from .prior import POWER, Prior
from .regression import Fit, Rows, regress
from .scales import Scales
from .surface import Frame, Surface

BANDWIDTH = 2.0
"""In units: a row at this distance from the centre has half the weight."""
MOST_ROWS, ROWS_PER_VARIABLE = 900, 60
NEAR_ROWS = 48
MOST_ANCHORS, ANCHOR_SIZE = 8, 16
COUNT_DOUBT = 0.2
"""The prior standard deviation of the gap, in log odds, between a ramp and the count."""
ELASTICITY = 3.0
"""A resource's own trouble is expected to change by this many percent for each percent of it."""
PRECISE, LEAST_SWING = 0.12, 0.4
STEPWISE, STEP_DISTANCE = 0.45, 1.0
SURE_GAIN = 0.5
SWING = 3.0
"""The scatter should move a level by this many standard deviations of its noise, or e-fold."""


class LocalModel:
    """Levels (see `Scales`) of each limit, and then of the objective where it is simulated."""

    def __init__(
        self,
        table: Table,
        frame: Frame,
        probabilities: Sequence[float | None],
        bands: Mapping[int, int],
        known: Callable[[Floats], Floats] | None,
        prices: Floats,
        sizes: Floats,
        last: "LocalModel | None",
        variances: Floats | None,
        also: Floats | None = None,
    ) -> None:
        """`known` gives the known part of a simulated objective, and `prices` the gradient of the
        known cost. `sizes` are the variables' natural scales, and `last` is an earlier fit."""
        space = frame.space
        self.frame, self.limits = frame, len(probabilities)
        count = self.limits + (known is not None)
        self.swing: Floats = np.ones(count)
        if last is not None:
            self.swing = last.next_swing(last.pure_noise(variances))
        relevance = np.ones((count, space.dimension))
        if last is not None:
            relevance = (last.slope_sizes * frame.unit / last.frame.unit) ** 2
            relevance[self.limits :] = 1.0
        relevance = relevance / relevance.sum(1, keepdims=True) + 0.1 / space.dimension
        offsets, coarse = frame.offsets(table.points), space.integer & (frame.unit == 1)
        distances = relevance @ (offsets**2).T
        # Where single steps of a lattice can be measured, longer ones only mislead.
        self.stepwise = (self.swing < STEPWISE) & coarse.any()
        distances += np.outer(self.stepwise * STEP_DISTANCE, (offsets[:, coarse] ** 2).sum(1))
        if also is not None:
            distances[:, (table.points == also).all(1)] = 0.0
        most = max(MOST_ROWS, int(ROWS_PER_VARIABLE * space.dimension / count**0.25))
        rows = np.argsort((distances.min(0) + 1) / table.counts**0.5, kind="stable")[:most]
        rows = rows[np.argsort(table.blocks[rows], kind="stable")]
        self.table = table = table.take(rows)
        self.distances = distances = distances[:, rows]
        raw = table.values[1 : 1 + self.limits]
        if known is not None:
            raw = np.vstack([raw, table.values[0] - table.each(known(table.points))])
        overall = distances.mean(0)
        radius = max(2.0, np.sort(overall)[:NEAR_ROWS][-1].clip(max=4 * overall.min() + 4))
        near = np.flatnonzero(table.each(overall <= radius))
        raw = _without_failures(raw, near, self.limits)
        self.scales = scales = Scales(raw, probabilities, near)
        reach = np.maximum(BANDWIDTH**2, distances.min(1, keepdims=True))
        self.nearness = 1 / (1 + (distances / reach) ** 3)
        if bands:
            frame = self.frame = Frame(
                space, frame.centre, frame.unit, valleys(table, frame, self.nearness, bands)
            )
        terms, before = frame.terms(table.points), np.full(distances.shape, np.nan)
        if last is not None:
            before = last.surface.levels(last.frame.terms(table.points))
            before = last.scales.in_terms_of(scales, before)
        means = self._tempered_means(near, before)
        data = Rows(terms, means, table.counts, table.blocks, self.nearness)

        typical = (self.nearness * means).sum(1) / self.nearness.sum(1)
        guess = (means + typical[:, None]) / 2 + 1e-3 * scales.means(np.zeros((count, 1)))
        guess = np.where(scales.chance[:, None], np.minimum(guess, 1 - 1e-3), guess)
        levels, expected = scales.levels(guess), self._expected(prices, sizes, last)
        surface = expected
        if last is not None:
            surface = _carried(last.surface, expected)
            # The last fit's levels are a good first guess, unless a row contradicts them.
            sure = scales.chance[:, None] & (np.abs(means - scales.means(before)) < 0.2)
            trusted = np.where(sure, before.clip(-20, 20), before.clip(levels - 4, levels + 2))
            levels = np.where(np.isfinite(before), trusted, levels)
        prior = Prior(expected, self.swing)
        self.fit: Fit = regress(data, scales, prior, surface, levels, space.integer / frame.unit)
        self.surface: Surface = self.fit.surface
        self.covariance = self.fit.covariance
        self.levels = self.surface.levels(terms)
        """At each row."""
        self._count_failures(means)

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
        self.discrepancy = Discrepancy(
            frame,
            self.slopes,
            self.swing,
            self.fit.misfit,
            self._anchors(self.pure_noise(variances)),
        )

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

    def pure_noise(self, variances: Floats | None) -> Floats:
        """One replication's variance in level, at the limit, without the surface's misfit.
        `variances` is what designs with many replications showed of each mean."""
        whole, m = self.fit.whole_noise.copy(), self.limits
        if variances is not None:
            whole[:m] = np.minimum(whole[:m], np.where(self.scales.chance[:m], np.inf, variances))
        return whole

    def next_swing(self, whole: Floats) -> Floats:
        """The narrowest scatter that still measures the slopes, since a wide one blurs them."""
        within, seen = np.minimum(self.fit.noise, whole), self.table.counts.sum()
        wanted = np.sqrt(within * min(SWING**2, len(self.frame.unit) / seen / PRECISE**2))
        return np.clip(np.maximum(wanted, LEAST_SWING * np.sqrt(whole)), self.swing / 3, 1.0)

    def cliffs(self) -> Floats:
        """How far along each variable lie hopeless designs that the surface cannot explain."""
        table, frame = self.table, self.frame
        distances = np.full(len(frame.unit), np.inf)
        means = table.sums(self.scales.values) / table.counts
        sudden = self.outliers.hopeless & (means > LARGE * np.exp(self.levels.clip(0, 30)))
        responses, rows = np.nonzero(sudden & (self.nearness > 0.2))
        offsets = frame.offsets(table.points[rows])
        culprits = (offsets * self.slopes[responses]).argmax(1)
        for axis in np.flatnonzero(np.bincount(culprits) > 2):
            distances[axis] = np.median(np.abs(offsets[culprits == axis, axis])) * frame.unit[axis]
        return distances

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Each response's level at each point, and its variance."""
        terms = self.frame.terms(points)
        jacobian = self.surface.jacobian(terms).swapaxes(0, 1)
        shift, doubts = self.discrepancy.at(points)
        variances = ((jacobian @ self.covariance) * jacobian).sum(2).clip(0) + doubts
        variances = np.minimum(variances, self.discrepancy.measured(points))
        return self.surface.levels(terms) + shift, variances

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Shape (limits, count, points): joint draws of the levels."""
        m = self.limits
        levels, variances = (part[:m, None] for part in self.predict(points))
        jacobian = self.surface.jacobian(self.frame.terms(points)).swapaxes(0, 1)[:m]
        joint = jacobian @ self.covariance[:m] @ jacobian.swapaxes(1, 2)
        joint += self.discrepancy.covariance(points)[:m]
        sizes, axes = np.linalg.eigh(joint)
        normals = rng.standard_normal((m, count, len(points))) * np.sqrt(sizes.clip(0))[:, None]
        left = variances / np.maximum(joint.diagonal(0, 1, 2)[:, None], variances + 1e-300)
        errors = normals @ axes.swapaxes(1, 2) * np.sqrt(left)
        # Where every variable moves toward safety, some of the gain is sure, however far it is.
        effects = self.slopes[:m, None] * self.frame.offsets(points)
        safer = (effects.sum(2) < -0.9 * np.abs(effects).sum(2))[:, None]
        here, doubt = (part[:m, None] for part in self.predict(self.frame.centre[None]))
        most = (1 - SURE_GAIN) * (here - levels).clip(0) + 2.5 * np.sqrt(doubt)
        drawn: Floats = levels + np.where(safer, np.minimum(errors, most), errors)
        return drawn

    def pending(self) -> Floats:
        """The nearby designs whose only value is large, nearest first."""
        distances = np.where(self.outliers.pending, self.distances, np.inf).min(0)
        rows = np.argsort(distances, kind="stable")
        return self.table.points[rows[: (distances < 2 * BANDWIDTH**2).sum()]]

    def objective(self, levels: Floats) -> Floats:
        """The simulated part of the objective, from the levels of points, less a constant."""
        if len(levels) == self.limits:
            return np.zeros(levels.shape[1:])
        objective: Floats = self.scales.depth[-1] * np.expm1(np.minimum(levels[-1], 30))
        return objective

    def _tempered_means(self, near: Ints, before: Floats) -> Floats:
        """Each row's mean. A hopeless design counts as large, or as what the last fit gave it."""
        table, values = self.table, self.scales.values
        large = thresholds(values[:, near])
        self.outliers = outliers(table, values > large)
        means = table.sums(values) / table.counts
        expected = np.minimum(np.exp(np.minimum(before, 30)), LARGE * large)
        capped = np.minimum(means, np.fmax(large, expected))
        return np.where(self.outliers.hopeless | self.outliers.pending, capped, means)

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

    def _anchors(self, noise: Floats) -> Anchors:
        """The designs with most replications, and what their own say of their levels."""
        table, scales = self.table, self.scales
        firsts, owners = table.designs()
        totals = np.bincount(owners, table.counts)
        designs = np.argsort(-totals, kind="stable")[:MOST_ANCHORS]
        designs = designs[totals[designs] >= ANCHOR_SIZE]
        n, levels = totals[designs], self.levels[:, firsts[designs]]
        expected = scales.means(levels)
        sums = table.sums(scales.counted) @ (owners[:, None] == designs)
        prior = np.where(scales.chance, 0.5, 1e-3)[:, None]
        seen = scales.levels((sums + prior * expected.clip(1e-9, 1 - 1e-9)) / (n + prior))
        gaps = (seen - levels).clip(-1.5, 30)
        information = scales.scoring(levels + gaps.clip(0) * 0.7)[2] + 1e-300
        at_limit = scales.scoring(np.zeros((len(levels), 1)))[2]
        dispersion = np.where(scales.chance[:, None], 1.0, noise[:, None] * at_limit)
        noises = dispersion / (n * information)
        if len(levels) > self.limits:  # the objective's noise may differ much between designs
            squares = table.sums(scales.counted[-1] ** 2) @ (owners[:, None] == designs)
            noises[-1] = np.abs(squares / (sums[-1] ** 2 + 1e-300) - 1 / n)
        return Anchors(table.points[firsts[designs]], gaps, noises)


def _carried(old: Surface, expected: Surface) -> Surface:
    """An earlier fit's shares and rates in a new frame, as a first guess."""
    frame = expected.frame
    moved = old.frame.offsets(frame.centre) * frame.ordered
    ratios = (old.shares * np.exp((moved * old.rates).clip(-8, 8)) / expected.shares).clip(
        1e-4, 1e4
    )
    rates = np.abs(old.rates * frame.unit / old.frame.unit / expected.rates).clip(0.2, 12)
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
