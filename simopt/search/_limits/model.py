"""What all replications so far say of the limits and the objective, around one design."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._basics.arrays import Flags, Floats
from ..._runtime import ObservedRows
from .bands import valleys
from .checks import anchors, count_gaps
from .discrepancy import Discrepancy
from .neighbourhood import Neighbourhood, distances_from
from .prior import Prior, carried, expected_surface
from .regression import Fit, Rows, regress
from .surface import Frame, Surface

SWING, LEAST_SWING = 3.0, 0.4
"""The scatter should move a level by between these multiples of its noise, and e-fold at most."""
PRECISE = 0.12
"""The relative error of the slopes at which a narrower scatter is worth more than a better fit."""
STEPWISE = 0.45
"""Below this swing, single steps of a coarse lattice can be measured."""
WALLED = 10.0
"""The level of a design beyond a wall."""
SURE_GAIN = 0.5
"""The share of a forecast gain that is sure, where every variable moves toward safety."""


class LocalModel:
    """Levels (see `Scales`) of each limit, and then of the objective where it is simulated."""

    def __init__(
        self,
        table: ObservedRows,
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
        known cost. `sizes` are the variables' natural scales. `last` is an earlier fit, and
        `variances` the noise of each mean near it. The design `also` gets full weight."""
        self.limits = m = len(probabilities)
        count = m + (known is not None)
        self.swing: Floats = np.ones(count)
        """By how much the scatter should move each level."""
        relevance = np.ones((count, frame.space.dimension))
        if last is not None:
            self.swing = last._next_swing(last._pure_noise(variances))
            relevance[:m] = (last.slope_sizes[:m] * frame.unit / last.frame.unit) ** 2
        self.stepwise = (self.swing < STEPWISE) & frame.coarse.any()
        distances = distances_from(frame, table.points, relevance, self.stepwise)
        if also is not None:
            distances[:, (table.points == also).all(1)] = 0.0
        self.data = data = Neighbourhood(table, frame, distances, probabilities, known)
        self.scales = data.scales
        if bands:
            found = valleys(data.table, frame, data.nearness, bands)
            frame = Frame(frame.space, frame.centre, frame.unit, found)
        self.frame: Frame = frame

        terms = frame.terms(data.table.points)
        self.fit = self._regress(terms, self._expected(prices, sizes, last), last)
        self.surface, self.covariance = self.fit.surface, self.fit.covariance
        levels = self.surface.levels(terms)
        shifts, doubts = count_gaps(data, levels)
        self.surface.coefficients[:, 0] += shifts
        self.covariance[:, 0, 0] += doubts
        self.levels: Floats = levels + shifts[:, None]
        """At each row."""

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
        own = anchors(data, self.levels, self._pure_noise(variances), m)
        self.discrepancy = Discrepancy(frame, self.slopes, self.swing, self.fit.misfit, own)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Each response's level at each point, and its variance."""
        terms = self.frame.terms(points)
        jacobian = self.surface.jacobian(terms).swapaxes(0, 1)
        shift, doubts = self.discrepancy.at(points)
        variances = ((jacobian @ self.covariance) * jacobian).sum(2).clip(0) + doubts
        variances = np.minimum(variances, self.discrepancy.measured(points))
        levels = self.surface.levels(terms) + shift
        levels[: self.limits, self.is_walled(points)] = WALLED
        return levels, variances

    def is_walled(self, points: Floats) -> Flags:
        """Whether each point lies where the simulation seems to fail or return a penalty."""
        if self.data.wall is None:
            return np.zeros(len(points), bool)
        return np.asarray(self.frame.offsets(points) @ self.data.wall[0] + self.data.wall[1] > 0)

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
        effects = self.slopes[:m, None] * self.frame.offsets(points)
        safer = (effects.sum(2) < -0.9 * np.abs(effects).sum(2))[:, None]
        here, doubt = (part[:m, None] for part in self.predict(self.frame.centre[None]))
        most = (1 - SURE_GAIN) * (here - levels).clip(0) + 2.5 * np.sqrt(doubt)
        drawn: Floats = levels + np.where(safer, np.minimum(errors, most), errors)
        return drawn

    def objective(self, levels: Floats) -> Floats:
        """The simulated part of the objective, from the levels of points, less a constant."""
        if len(levels) == self.limits:
            return np.zeros(levels.shape[1:])
        objective: Floats = self.scales.depth[-1] * np.expm1(np.minimum(levels[-1], 30))
        return objective

    def _regress(self, terms: Floats, expected: Surface, last: "LocalModel | None") -> Fit:
        data, scales, table = self.data, self.scales, self.data.table
        surface, before = expected, np.full(data.nearness.shape, np.nan)
        if last is not None:
            surface = carried(last.surface, expected)
            before = last.surface.levels(last.frame.terms(table.points))
            before = last.scales.in_terms_of(scales, before)
        means, chance = data.means(before), scales.chance[:, None]
        typical = (data.nearness * means).sum(1) / data.nearness.sum(1)
        guess = (means + typical[:, None]) / 2 + 1e-3 * scales.means(np.zeros((len(means), 1)))
        levels = scales.levels(np.where(chance, np.minimum(guess, 1 - 1e-3), guess))
        # The last fit's levels are a better first guess, unless a row contradicts them.
        sure = chance & (np.abs(means - scales.means(before)) < 0.2)
        trusted = np.where(sure, before.clip(-20, 20), before.clip(levels - 4, levels + 2))
        levels = np.where(np.isfinite(before), trusted, levels)
        rows = Rows(terms, means, table.counts, table.blocks, data.nearness)
        steps = self.frame.space.integer / self.frame.unit
        return regress(rows, scales, Prior(expected, self.swing), surface, levels, steps)

    def _expected(self, prices: Floats, sizes: Floats, last: "LocalModel | None") -> Surface:
        """The prior's surface, in which dearer is safer unless the data have said otherwise."""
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
        return expected_surface(
            frame, np.where(signs == 0, -1.0, signs), dearer, sizes, self.limits
        )

    def _pure_noise(self, variances: Floats | None) -> Floats:
        """One replication's variance in level, at the limit, without the surface's misfit."""
        whole, m = self.fit.whole_noise.copy(), self.limits
        if variances is not None:
            whole[:m] = np.minimum(whole[:m], np.where(self.scales.chance[:m], np.inf, variances))
        return whole

    def _next_swing(self, whole: Floats) -> Floats:
        """The narrowest scatter that still measures the slopes, since a wide one blurs them."""
        within, seen = np.minimum(self.fit.noise, whole), self.data.table.counts.sum()
        wanted = np.sqrt(within * min(SWING**2, len(self.frame.unit) / seen / PRECISE**2))
        swing: Floats = np.maximum(wanted, LEAST_SWING * np.sqrt(whole)).clip(self.swing / 3, 1.0)
        return swing
