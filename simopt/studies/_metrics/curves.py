"""One solver's curves over the budget of one problem. Only those drawn are made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Flags, Floats, Ints
from .bootstrap import Band, band, mean_band, picks, share_band
from .ends import Ends
from .progress import standing
from .scores import judged_draws, limited
from .trials import Trials

FRACTIONS = np.linspace(0, 1, 51) ** 2
"""The fractions of the budget at which curves are taken: every second default checkpoint."""


@dataclass(frozen=True)
class Curves:
    mean: Band
    quantile: Band
    """Both of the gap."""
    feasible: Band


def curves(trials: Trials, ends: Ends, quantile: float) -> Curves:
    positions, n = _positions(trials), len(trials.firsts)

    def summary(gap: Floats, feasible: Flags, chosen: Ints) -> Floats:
        places = np.arange(len(chosen))[:, None, None] % len(gap), positions[chosen]
        ordered = np.sort(gap[places], axis=1)  # several times faster than np.quantile
        below, part = divmod(quantile * (n - 1), 1)
        low, high = ordered[:, int(below)], ordered[:, int(below) + (part > 0)]
        return np.array([ordered.mean(1), low + part * (high - low), feasible[places].mean(1)])

    seen, *drawn = (summary(*draw) for draw in judged_draws(trials, ends, positions.size))
    (mean, middle, share), (means, middles, shares) = seen[:, 0], np.concatenate(drawn, axis=1)
    return Curves(
        limited(mean_band(mean, means, n), means),
        limited(band(middle, middles, n), middles),
        share_band(share, shares, n),
    )


def violation(trials: Trials, columns: Sequence[int]) -> Band | None:
    """The mean over finished runs of the largest excess of those constraints, or 0 within them."""
    worst = np.maximum(trials.excess[:, columns].max(axis=1), 0)[_positions(trials)[trials.done]]
    if not (n := len(worst)):
        return None
    worst = np.where(np.isfinite(worst), worst, 0)  # a point that breaks a rule has no excess
    draws = worst[picks(trials.facts.seed, n)].mean(axis=1)
    return mean_band(worst.mean(axis=0), draws, n).within(0, np.inf)


def _positions(trials: Trials) -> Ints:
    return standing(trials.spent, trials.firsts, FRACTIONS * trials.facts.budget)
