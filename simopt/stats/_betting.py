"""An exact bound on the mean of values in a known range (Waudby-Smith and Ramdas, 2024).

To rule out a mean m, bet on each value falling short of m. If m were the mean the game would be
fair, so the capital would reach 1/risk with a chance of at most the risk.
"""

import math

import numpy as np

from .._basics.arrays import Floats

LARGEST_STAKE = 0.9
"""The share of the capital that one value at the top of the range may cost."""
HALVINGS = 45


def betting_bound(values: Floats, top: float, bottom: float, risk: float) -> float:
    """An upper bound for any distribution on the range, and any sample size."""
    low, high = float(values.mean()), top
    for _ in range(HALVINGS):
        mean = (low + high) / 2
        ruled_out = capital(values, top, bottom, mean, risk, len(values)) * risk >= 1
        low, high = (low, mean) if ruled_out else (mean, high)
    return high


def capital(values: Floats, top: float, bottom: float, mean: float, risk: float, n: int) -> float:
    """What a capital of 1 has become after these first of `n` bets against `mean`."""
    unit, mean = (values - bottom) / (top - bottom), (mean - bottom) / (top - bottom)
    counts = np.arange(2, len(unit) + 2)
    # Each bet may use only the values before it. The first assumes the largest variance.
    variances = (0.25 + ((unit - (0.5 + unit.cumsum()) / counts) ** 2).cumsum()) / counts
    bets = np.sqrt(-2 * math.log(risk) / (n * np.append(0.25, variances[:-1])))
    gains = np.minimum(bets, LARGEST_STAKE / max(1 - mean, 1e-300)) * (mean - unit)
    return math.exp(min(np.log1p(gains).sum(), 700.0))
