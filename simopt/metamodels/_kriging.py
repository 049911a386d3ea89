"""Ordinary kriging of noisy means (stochastic kriging: Ankenman, Nelson and Staum, 2010).

The surface is a constant plus a Matérn 5/2 process with one length for each variable. Its
parameters maximize the restricted likelihood under weak log-normal priors.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._display.text import Printable
from ._checks import column, numbers, queries, rows
from ._region import squared_distances

MOST_POINTS = 3000
MOST_TUNED = 250
"""The parameters are estimated from at most this many points."""
JITTER = 1e-9
"""Of the process variance, on the diagonal, so that points may coincide."""
ITERATIONS, WARM_ITERATIONS = 60, 8
# Logs of the lengths, the process variance and the nugget, with x spanning 1 and y of variance 1:
# least, greatest, the prior's mean and its standard deviation.
LENGTH = (-4.0, 5.0, -0.3, 1.2)
VARIANCE = (-9.0, 9.0, 0.5, 2.0)
NUGGET = (-20.0, 1.0, -6.0, 5.0)


@dataclass(frozen=True, repr=False, eq=False)
class Kriging(Printable):
    """A fitted kriging model. Variances are those of the mean surface, without noise."""

    lengths: Floats
    """How far each variable moves before the surface forgets its value."""
    process_variance: float
    nugget: float
    """The noise variance found beyond what was given."""
    level: float
    """The constant trend."""
    left_out: Floats
    """Each point's error when it is left out, with the other parameters as they are."""
    _origin: Floats = field(repr=False)
    _points: Floats = field(repr=False)
    _weights: Floats = field(repr=False)
    _whitener: Floats = field(repr=False)
    """The inverse of the Cholesky factor of the data's covariance over the process variance."""

    def __str__(self) -> str:
        lengths = ", ".join(f"{length:.3g}" for length in self.lengths)
        return (
            f"kriging of {len(self._points)} points: level {self.level:.6g}, process variance "
            f"{self.process_variance:.3g}, nugget {self.nugget:.3g}, lengths {lengths}"
        )

    def predict(self, x: ArrayLike) -> Floats:
        """The predicted mean at each row of x."""
        return self.level + _correlation(self._scaled(x), self._points) @ self._weights

    def variance(self, x: ArrayLike) -> Floats:
        """The prediction variance at each row of x."""
        explained, trend = self._parts(self._scaled(x))
        share: Floats = np.maximum(1 - (explained * explained).sum(axis=1) + trend * trend, 0.0)
        return self.process_variance * share

    def covariance(self, x: ArrayLike, other: ArrayLike) -> Floats:
        """Between the prediction errors at each row of x and each row of `other`."""
        a, b = self._scaled(x), self._scaled(other)
        (explained_a, trend_a), (explained_b, trend_b) = self._parts(a), self._parts(b)
        left = _correlation(a, b) - explained_a @ explained_b.T + np.outer(trend_a, trend_b)
        return np.asarray(self.process_variance * left)

    def _scaled(self, x: ArrayLike) -> Floats:
        return (queries(x, len(self.lengths)) - self._origin) / self.lengths

    def _parts(self, scaled: Floats) -> tuple[Floats, Floats]:
        """What the data explain, and what not knowing the level adds."""
        explained = _correlation(scaled, self._points) @ self._whitener.T
        ones = self._whitener.sum(axis=1)
        return explained, (1 - explained @ ones) / math.sqrt(ones @ ones)


def fit_kriging(
    x: ArrayLike,
    y: ArrayLike,
    *,
    variances: ArrayLike | None = None,
    nugget: bool | None = None,
    like: Kriging | None = None,
    tune: bool = True,
) -> Kriging:
    """Fit the means `y` at the rows of `x`.

    `variances` are those of the means: each point's replication variance over its number of
    replications, or under common random numbers their covariance matrix. With 0 the model
    interpolates. `nugget` estimates a further noise variance, and does so by default only where no
    variances are given. `like` is an earlier fit whose parameters start a short search, or with
    `tune=False` are kept.
    """
    points = rows("x", x)
    values, (count, dimension) = column("y", y, len(points)), points.shape
    if not 2 <= count <= MOST_POINTS:
        raise InputError(f"kriging takes 2 to {MOST_POINTS:,} points, not {count:,}")
    if like is not None and len(like.lengths) != dimension:
        raise InputError(f"like was fitted to {len(like.lengths)} variables, not {dimension}")
    noise = _noise(variances, count)
    origin, span = points.mean(axis=0), np.ptp(points, axis=0)
    span[span == 0] = 1.0
    centre = float(values.mean())
    scale = math.sqrt(values.var() + noise.diagonal().mean()) or JITTER * (abs(centre) or 1.0)
    unit, standard, noise = (points - origin) / span, (values - centre) / scale, noise / scale**2

    low, high, prior, spread = np.array([*[LENGTH] * dimension, VARIANCE, NUGGET]).T
    prior[:dimension] += math.log(dimension) / 2  # distances grow as √dimension
    if not (variances is None if nugget is None else nugget):
        low[-1] = high[-1] = prior[-1] = 2 * NUGGET[0]
    logs = prior
    if like is not None:
        sizes = np.array([like.process_variance, like.nugget]) / scale**2
        logs = np.clip(np.log(np.append(like.lengths / span, sizes)), low, high)
    if tune:
        from scipy.optimize import minimize

        some = np.unique(np.linspace(0, count - 1, MOST_TUNED).round().astype(int))
        data = (unit[some], standard[some], noise[np.ix_(some, some)], prior, spread)
        options = {"maxiter": WARM_ITERATIONS if like else ITERATIONS, "ftol": 1e-5}
        bounds = list(zip(low, high, strict=True))
        logs = minimize(_loss, logs, data, "L-BFGS-B", True, bounds=bounds, options=options).x

    lengths, (process, extra) = np.exp(logs[:-2]), np.exp(logs[-2:])
    scaled = unit / lengths
    whitener = _whitener(_correlation(scaled, scaled) + noise / process, extra / process)
    projector, level_weights, _ = _projector(whitener)
    weights = projector @ standard
    return Kriging(
        lengths=lengths * span,
        process_variance=float(process * scale**2),
        nugget=float(extra * scale**2),
        level=centre + scale * float(level_weights @ standard),
        left_out=scale * weights / projector.diagonal(),  # Dubrule (1983)
        _origin=origin,
        _points=scaled,
        _weights=scale * weights,
        _whitener=whitener,
    )


def _noise(variances: ArrayLike | None, count: int) -> Floats:
    given = numbers("variances", 0.0 if variances is None else variances)
    if given.shape not in ((), (count,), (count, count)):
        raise InputError(f"variances needs a value for each of {count} points, not {given.shape}")
    noise = given if given.ndim == 2 else np.diag(np.broadcast_to(given, count))
    if (noise.diagonal() < 0).any():
        raise InputError("variances must be 0 or more")
    return noise


def _correlation(a: Floats, b: Floats) -> Floats:
    r = np.sqrt(5 * squared_distances(a, b))
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))


def _whitener(matrix: Floats, diagonal: float) -> Floats:
    """The inverse Cholesky factor of matrix + diagonal·I, with as little jitter as will do."""
    for jitter in (JITTER, 1e3 * JITTER, 1e6 * JITTER * matrix.diagonal().max()):
        factor, failed = lapack.dpotrf(matrix + (diagonal + jitter) * np.eye(len(matrix)), lower=1)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=1)[0])
    raise InputError("variances, as a matrix, must be a covariance matrix")


def _projector(whitener: Floats) -> tuple[Floats, Floats, float]:
    """K⁻¹ with the level projected out; the weights that estimate the level; and 1ᵀK⁻¹1."""
    inverse = whitener.T @ whitener
    totals = inverse.sum(axis=1)
    total = float((whitener.sum(axis=1) ** 2).sum())
    return inverse - np.outer(totals, totals / total), totals / total, total


def _loss(
    logs: Floats, unit: Floats, values: Floats, noise: Floats, prior: Floats, spread: Floats
) -> tuple[float, Floats]:
    """Twice the negative log posterior, and its gradient."""
    process, extra = np.exp(logs[-2:])
    scaled = unit / np.exp(logs[:-2])
    r = np.sqrt(5 * squared_distances(scaled, scaled))
    decay = np.exp(-r)
    correlation = (1 + r + r * r / 3) * decay
    whitener = _whitener(correlation + noise / process, extra / process)
    projector, _, total = _projector(whitener)
    weights = projector @ values
    surprise = (logs - prior) / spread
    loss = weights @ values / process + (len(values) - 1) * logs[-2] + math.log(total)
    loss += surprise @ surprise - 2 * np.log(whitener.diagonal()).sum()

    # The derivative in a parameter is tr(W·∂K), with K here divided by the process variance.
    w = projector - np.outer(weights, weights / process)
    pull = w * (5 / 3) * (1 + r) * decay
    by_length = 2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0))
    by_size = [(w * correlation).sum() + JITTER * w.trace(), w.trace() * extra / process]
    return float(loss), np.append(by_length, by_size) + 2 * surprise / spread
