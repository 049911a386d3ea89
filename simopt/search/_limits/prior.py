"""What is believed of a surface before the data: independent normal priors on its parameters."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..._basics.arrays import Floats
from .surface import Frame, Surface

LEVEL_DOUBT, BOWL_DOUBT, BEND_DOUBT, VALLEY_DOUBT = 3.0, 0.3, 0.2, 0.3
POWER, POWER_DOUBT = 1.8, 0.6
SHARE_DOUBT, RATE_DOUBT = 1.1, 0.3
"""Standard deviations; the last two in logarithms."""
LEAST_SHARE = 0.05
"""Of the mean share: what even a free variable is expected to have. More overbuys cheap ones."""
COMMON_RATE = 0.8
"""The share of a factor common to all rates that the prior gives up to the data."""
ELASTICITY = 3.0
"""A resource's own trouble is expected to change by this many percent for each percent of it."""
SLOPE_SIZES = np.array([0.01, 0.04, 0.15, 0.5, 1.5, 5.0])
"""The standard deviations that the prior on a slope mixes, in units of a response's swing."""
SIZE_COUNTS = np.array([6.0, 1.0, 0.3, 0.1, 0.05, 0.02])
"""The Dirichlet prior on that mixture's weights."""
LONGEST_STEP = 1.0
"""Of the logarithm of a share or a rate, in one iteration."""


def expected_surface(
    frame: Frame, signs: Floats, dearer: Floats, sizes: Floats, limits: int
) -> Surface:
    """Money buys as much safety in one variable as in another, as it does at an optimum.

    `signs` are those of each response's slopes, `dearer` is the cost of a unit of each variable,
    and `sizes` are their natural scales.
    """
    count = len(signs)
    rates = np.minimum(ELASTICITY * frame.unit / sizes, ELASTICITY / 2)
    shares = np.abs(dearer) / rates
    shares = (shares + LEAST_SHARE * shares.mean() + 1e-300) * (frame.ordered + 1e-9)
    power = np.where(np.arange(count) < limits, POWER, 0.0)
    shares = np.tile(shares / shares.sum(), (count, 1))
    return Surface(frame, np.zeros((count, frame.size)), power, shares, signs * rates)


def carried(old: Surface, expected: Surface) -> Surface:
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


class Prior:
    """Slopes have an adaptive shrinkage prior (Stephens, 2017), whose sizes are learnt from the
    data, so that a limit which depends on few variables is not blurred by the others."""

    def __init__(self, expected: Surface, swing: Floats) -> None:
        """`expected` has the prior's shares and rates, and a power of 0 where there is no sum."""
        frame, d = expected.frame, expected.shares.shape[1]
        self._expected, self._frame, self._d = expected, frame, d
        self._sizes = (swing[:, None, None] * SLOPE_SIZES) ** 2
        self._summed = expected.power > 0
        self._counts = np.where(self._summed[:, None, None], SIZE_COUNTS, SIZE_COUNTS.mean())
        self._variance = variance = np.outer(swing**2, np.ones(frame.size + 1 + 2 * d))
        variance[:, 0], variance[:, 1] = LEVEL_DOUBT**2, (BOWL_DOUBT * swing) ** 2
        variance[self._summed, frame.slopes.start : frame.bends.stop] *= BEND_DOUBT**2
        variance[:, frame.size] = np.where(self._summed, POWER_DOUBT**2, 1e-30)
        variance[:, -2 * d : -d], variance[:, -d:] = SHARE_DOUBT**2, RATE_DOUBT**2
        self._mean = np.zeros_like(variance)
        self._mean[:, frame.size] = expected.power
        variance[:, frame.first_valley : frame.size] = 1e-30
        own = frame.valleys.limits if frame.valleys else ()
        for column, limit in enumerate(own, frame.first_valley):
            self._mean[limit, column], variance[limit, column] = 1.0, VALLEY_DOUBT**2

    def update(self, surface: Surface, precision: Floats, target: Floats) -> tuple[Surface, Floats]:
        """One Gauss-Newton step from the data's normal equations; and the covariance."""
        expected, d, linear = self._expected, self._d, self._frame.size + 1
        gaps = np.log(expected.shares / surface.shares)
        self._mean[:, -2 * d : -d] = gaps - gaps.mean(1, keepdims=True)
        gaps = np.log((np.abs(expected.rates) + 1e-300) / (np.abs(surface.rates) + 1e-300))
        self._mean[:, -d:] = gaps - COMMON_RATE * gaps.mean(1, keepdims=True)
        covariance = _inverse(self._with_prior(precision))
        self._learn(surface, _times(covariance, target + self._mean / self._variance), covariance)
        total, right = self._with_prior(precision), target + self._mean / self._variance
        covariance = _inverse(total)
        steps = _times(covariance, right)[:, linear:].clip(-LONGEST_STEP, LONGEST_STEP)
        right = right[:, :linear] - _times(total[:, :linear, linear:], steps)
        found: Any = np.linalg.solve(total[:, :linear, :linear], right[:, :, None])[:, :, 0]
        shares = surface.shares * np.exp(steps[:, :d])
        surface = replace(
            surface,
            coefficients=found[:, :-1],
            power=found[:, -1],
            shares=shares / shares.sum(1, keepdims=True),
            rates=surface.rates * np.exp(steps[:, d:]),
        )
        return surface, covariance

    def _learn(self, surface: Surface, estimates: Floats, covariance: Floats) -> None:
        """Match each slope's prior to the mixture that the data favour, and each bend's to it."""
        slopes, bends, doubts = self._frame.slopes, self._frame.bends, covariance.diagonal(0, 1, 2)
        # What the data alone say of each coefficient, with its own prior taken out.
        alone = 1 / np.maximum(1 / doubts - 1 / self._variance, 1e-6 / self._variance)
        said = alone * estimates / doubts
        noise = alone[:, slopes, None]
        logs = said[:, slopes, None] ** 2 / (noise + self._sizes) + np.log(noise + self._sizes)
        fits = np.exp((logs.min(2, keepdims=True) - logs) / 2)
        weights = fits * self._counts
        for _ in range(3):
            weights /= weights.sum(2, keepdims=True)
            weights = fits * (weights.sum(1, keepdims=True) - weights + self._counts)
        kept = (weights * noise / (noise + self._sizes)).sum(2) / weights.sum(2)
        self._variance[:, slopes] = noise[:, :, 0] * np.maximum(1 / kept - 1, 1e-9)
        whole = estimates[:, slopes] + surface.power[:, None] * surface.shares * surface.rates
        usual = BEND_DOUBT**2 * (whole**2 + self._variance[:, slopes])
        usual = np.where(self._summed[:, None], usual, self._variance[:, bends])
        self._variance[:, bends] = np.maximum(
            usual, np.minimum(said[:, bends] ** 2 / 4 - alone[:, bends], LEVEL_DOUBT**2)
        )

    def _with_prior(self, precision: Floats) -> Floats:
        total, places = precision.copy(), np.arange(precision.shape[1])
        total[:, places, places] += 1 / self._variance + 1e-11 * precision[:, places, places]
        return total


def _inverse(matrices: Floats) -> Floats:
    """By Cholesky's method, unless rounding has left a matrix short of positive definite."""
    inverses = np.empty_like(matrices)
    for at, matrix in enumerate(matrices):
        factor, failed = dpotrf(matrix)
        if failed:
            inverses[at] = np.linalg.inv(matrix)
        else:
            root = dtrtri(factor)[0]
            inverses[at] = root @ root.T
    return inverses


def _times(matrices: Floats, vectors: Floats) -> Floats:
    products: Floats = (matrices @ vectors[:, :, None])[:, :, 0]
    return products
