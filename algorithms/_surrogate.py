"""Kriging models of an objective and its constraints, and noisy constrained expected improvement.

The improvement is that of Letham, Karrer, Ottoni and Bakshy (2019): draw the unknown true values
at the simulated points, and average the noiseless improvement over the draws.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import simopt
from simopt.search import Floats

DRAWS, RIVALS = 16, 8
"""Joint draws of the true values, and the number of best points that they are drawn at."""
POOLING = 4.0
"""Degrees of freedom with which the pooled variance enters each point's."""
MOST_SHARED = 0.98
LINEAR_SHARE, LINEAR_ERRORS = 0.5, 3.0
"""A response is left nearly linear over this share of the points, and this many standard errors."""
NEARBY = 8
CAUTION = 0.5
"""Standard deviations added to a predicted objective before it is recommended."""
WARINESS = 2.0
"""Widens a mean limit's margin: the best of many points that look safe is often just lucky."""
TINY = 1e-300


@dataclass(frozen=True)
class Observation:
    """Replications at one point. Those of one `block` share their random numbers."""

    features: Floats
    block: int
    known: float
    sample: simopt.Sample


class Response:
    """Kriging of asinh((mean − centre)/scale), so that a few huge values do not swamp the rest."""

    def __init__(
        self,
        features: Floats,
        blocks: Floats,
        values: Sequence[Floats],
        centre: float | None,
        earlier: "Response | None",
        tune: bool,
    ) -> None:
        """Rows are in order of distance from the incumbent, whose mean is the default centre."""
        means = np.array([row.sum() / len(row) for row in values])
        self.centre = float(means[0]) if centre is None else centre
        shifted = means - self.centre
        spreads = [row.std() / math.sqrt(len(row)) for row in values[:NEARBY]]
        typical = max(
            np.quantile(np.abs(shifted), LINEAR_SHARE), LINEAR_ERRORS * np.median(spreads)
        )
        self.scale = float(typical or np.abs(shifted).max() or 1.0)
        slopes = 1 / np.hypot(self.scale, shifted)
        deviations = [
            (row - m) * slope for row, m, slope in zip(values, means, slopes, strict=True)
        ]
        self.model: simopt.metamodels.Kriging = simopt.metamodels.fit_kriging(
            features,
            self.warp(means),
            variances=_noise(features, blocks, deviations),
            nugget=True,
            like=earlier.model if earlier else None,
            tune=tune or earlier is None,
        )

    def warp(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centre) / self.scale)

    def unwarp(self, warped: Floats) -> Floats:
        return self.centre + self.scale * np.sinh(np.clip(warped, -50, 50))


def _noise(features: Floats, blocks: Floats, deviations: Sequence[Floats]) -> Floats:
    """The covariance of the means' errors, in three parts.

    Within a block, replications shift all points together, shift neighbours together, and shift
    each point alone. The first part cancels from comparisons: the gain of common random numbers.
    """
    sizes = np.array([len(row) for row in deviations])
    squares, degrees = np.zeros(len(sizes)), np.zeros(len(sizes))
    offset = offset_degrees = agreeing = possible = 0.0
    lengths = (features * features).sum(1)
    gaps = np.maximum(lengths[:, None] + lengths - 2 * features @ features.T, 0.0)
    np.fill_diagonal(gaps, np.inf)
    for block in np.unique(blocks):
        rows = np.flatnonzero(blocks == block)
        table, spare = np.array([deviations[row] for row in rows.tolist()]), sizes[rows[0]] - 1
        if len(rows) > 1:
            shared = table.mean(0)
            table = table - shared
            own = (table * table).sum() / (len(rows) * (len(rows) - 1))
            offset, offset_degrees = offset + shared @ shared - own, offset_degrees + spare
            squares[rows], degrees[rows] = (table * table).sum(1) / (1 - 1 / len(rows)), spare
            neighbours = table[gaps[np.ix_(rows, rows)].argmin(1)]
            agreeing += (table * neighbours).sum() + (table * table).sum() / (len(rows) - 1)
            possible += (table * table).sum()
    if not degrees.any():  # no two points share their replications
        squares, degrees = np.array([row @ row for row in deviations]), sizes - 1.0
    pooled = squares.sum() / max(degrees.sum(), 1)
    errors = np.sqrt((squares + POOLING * pooled) / (degrees + POOLING) / sizes)
    smooth = min(max(agreeing / (possible + TINY), 0.0), MOST_SHARED)
    np.fill_diagonal(gaps, 0.0)
    alike = smooth * np.exp(-np.sqrt(gaps / (2 * gaps.mean() + TINY)))
    np.fill_diagonal(alike, 1.0)
    together = max(offset, 0.0) / max(offset_degrees, 1) / sizes
    noise: Floats = (blocks[:, None] == blocks) * (together + np.outer(errors, errors) * alike)
    return noise


def _constraint_values(seen: Sequence[Observation], row: int, level: float | None) -> list[Floats]:
    """Values whose mean is at most 0 where the constraint holds.

    A probability's passes and failures say nothing far from the limit, so where the response is
    continuous it is used instead, shifted by the quantile of its scatter around the incumbent.
    """
    overshoots = [each.sample.overshoot[row] for each in seen]
    pooled = np.concatenate(overshoots)
    if (
        level is None
        or len(overshoots[0]) < 2
        or 2 * len(np.unique(pooled)) < len(seen)
        or 0 in pooled
    ):
        return [each.sample.values[1 + row] for each in seen]
    from scipy.special import ndtri

    blocks, scatter = set(), []
    for each, values in zip(seen, overshoots, strict=True):
        if each.block not in blocks and len(values) > 1:
            blocks.add(each.block)
            scatter.append((values - values.mean()) * math.sqrt(len(values) / (len(values) - 1)))
    residuals = np.concatenate(scatter)
    z, deviation = ndtri(level), math.sqrt(residuals @ residuals / len(residuals))
    # The sample's own quantile takes over as its tail fills.
    trust = 1 - math.exp(-len(residuals) * min(level, 1 - level) / 5)
    shift = trust * np.quantile(residuals, level) + (1 - trust) * z * deviation
    # The model takes the shift as exact, so it errs to the safe side by its standard error.
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    shift += deviation * math.sqrt(level * (1 - level) / len(residuals)) / density
    return [values + shift for values in overshoots]


class Surrogate:
    """What the observations nearest the incumbent say. Scores are to be maximized."""

    def __init__(
        self, run: simopt.Run, seen: Sequence[Observation], earlier: "Surrogate | None", tune: bool
    ) -> None:
        from scipy.special import ndtri

        features = self._features = np.array([each.features for each in seen])
        blocks = np.array([each.block for each in seen])
        self._known = np.array([each.known for each in seen])
        self._margins = -ndtri(run.risks) * [1 if p else WARINESS for p in run.probabilities]
        self.objective: Response | None = None
        if not run.objective_is_known:
            rest = [each.sample.values[0] - each.known for each in seen]
            before = earlier.objective if earlier else None
            self.objective = Response(features, blocks, rest, None, before, tune)
        self.limits: list[Response] = [
            Response(
                features,
                blocks,
                _constraint_values(seen, row, level),
                0.0,
                earlier.limits[row] if earlier else None,
                tune,
            )
            for row, level in enumerate(run.probabilities)
        ]

    def merit(self, features: Floats, known: Floats) -> Floats:
        """Ranks: by a cautious objective where the limits hold at their risks, else by safety."""
        value, danger = known, np.zeros(len(known))
        if self.objective:
            model = self.objective.model
            cautious = model.predict(features) + CAUTION * np.sqrt(model.variance(features))
            value = known + self.objective.unwarp(cautious)
        for limit, margin in zip(self.limits, self._margins, strict=True):
            bound = limit.model.predict(features) + margin * np.sqrt(limit.model.variance(features))
            danger += np.maximum(bound, 0.0)
        return -np.argsort(np.lexsort((value, danger))).astype(np.float64)

    def improvement(self, rng: np.random.Generator) -> Callable[[Floats, Floats], Floats]:
        """The log of the noisy constrained expected improvement, as a function of candidates."""
        from scipy.special import log_ndtr, ndtr

        best = np.argsort(-self.merit(self._features, self._known))[:RIVALS]
        rivals, values = self._features[best], np.tile(self._known[best], (DRAWS, 1)).T
        objective, limits = self.objective, [_Drawn(c.model, rivals, rng) for c in self.limits]
        if objective:
            drawn = _Drawn(objective.model, rivals, rng)
            values = values + objective.unwarp(drawn.values)
        # In a draw with no feasible rival, any feasible point is an improvement.
        worst = max(values.max(), self._known.max()) if objective is None else values.max()
        worst += (objective.scale if objective else 0.0) + 10 * np.ptp(self._known) or 1.0
        for limit in limits:
            values = np.where(limit.values <= 0, values, worst)
        record = values.min(0)

        def score(features: Floats, known: Floats) -> Floats:
            gain = record - known[:, None]
            if objective:
                mean, spread = drawn.given(features)
                z = (objective.warp(gain) - mean) / spread
                expected = spread * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
                gain = expected * np.hypot(objective.scale, gain - objective.centre)
            logs = np.log(np.maximum(gain, TINY))
            for limit in limits:
                mean, spread = limit.given(features)
                logs += log_ndtr(-mean / spread)
            top = logs.max(1)
            return np.asarray(top + np.log(np.exp(logs - top[:, None]).mean(1)))

        return score


class _Drawn:
    """Draws of the true values at the rivals, and the model's predictions given each draw."""

    def __init__(self, model: Any, rivals: Floats, rng: np.random.Generator) -> None:
        self._model, self._rivals = model, rivals
        self._floor = 1e-12 * model.process_variance
        sizes, axes = np.linalg.eigh(model.covariance(rivals, rivals))
        roots = np.sqrt(np.maximum(sizes, 0.0) + 1e3 * self._floor)
        half = rng.standard_normal((len(rivals), DRAWS // 2))
        self._normals, self._whitener = np.hstack([half, -half]), axes / roots
        self.values = model.predict(rivals)[:, None] + (axes * roots) @ self._normals

    def given(self, features: Floats) -> tuple[Floats, Floats]:
        """Means, one column a draw, and a column of standard deviations."""
        loadings = self._model.covariance(features, self._rivals) @ self._whitener
        left = self._model.variance(features) - (loadings * loadings).sum(1)
        means = self._model.predict(features)[:, None] + loadings @ self._normals
        return means, np.sqrt(np.maximum(left, self._floor))[:, None]
