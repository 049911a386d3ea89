"""Quadrature rules and moments that several of the truths use."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from ..case import Measured, chance, mean

NORMAL, NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
NORMAL_WEIGHTS /= NORMAL_WEIGHTS.sum()
GUMBEL = np.linspace(-3, 18, 211)
GUMBEL_WEIGHTS = np.exp(-GUMBEL - np.exp(-GUMBEL))
GUMBEL_WEIGHTS /= GUMBEL_WEIGHTS.sum()


def lognormal(median: float, sigma: float) -> Measured:
    return mean(median * math.exp(sigma**2 / 2), median**2 * math.exp(2 * sigma**2))


def lognormal_below(limit: float, median: float, sigma: float) -> Measured:
    return chance(ndtr(math.log(limit / median) / sigma))


def normal_between(low: float, high: float, centre: float, deviation: float) -> Measured:
    return chance(ndtr((high - centre) / deviation) - ndtr((low - centre) / deviation))


def normal_low_tail(centre: float, deviation: float, share: float) -> Measured:
    """The mean of the lowest `share` of a normal law."""
    edge = -ndtri(share)
    density = math.exp(-(edge**2) / 2) / math.sqrt(2 * math.pi)
    excess = mean(density - edge * share, (1 + edge**2) * share - edge * density)
    return Measured(centre - deviation * density / share, deviation * excess.deviation / share)


def binomial_masses(trials: int, probability: float) -> np.ndarray:
    hits = np.arange(trials + 1)
    ways = np.array([float(math.comb(trials, k)) for k in range(trials + 1)])
    return ways * probability**hits * (1 - probability) ** (trials - hits)
