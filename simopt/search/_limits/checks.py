"""A fit held against what a test would count: plain failures, and each design's own mean."""

import numpy as np

from ..._basics.arrays import Floats
from .discrepancy import Anchors
from .neighbourhood import Neighbourhood

COUNT_DOUBT = 0.2
"""The prior standard deviation of the gap, in log odds, between a ramp and the count."""
MOST_ANCHORS, ANCHOR_SIZE = 16, 16


def count_gaps(data: Neighbourhood, levels: Floats) -> tuple[Floats, Floats]:
    """What takes each probability's level from that of its ramp to that of the failures counted,
    and its variance. `levels` are the fit's, at each row."""
    table, scales = data.table, data.scales
    shifts, doubts = np.zeros((2, len(levels)))
    counted = table.sums(scales.counted)
    weights = data.nearness / (1 + np.exp(np.minimum(levels, 30)) / 3)
    for row in np.flatnonzero(scales.chance):
        weight, soft = weights[row], table.sums(scales.values[row])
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
        shifts[row] = kept * gap + (1 - kept) * np.clip(guess, -1, 1)
        doubts[row] = kept * doubt
    return shifts, doubts


def anchors(data: Neighbourhood, levels: Floats, noise: Floats, limits: int) -> Anchors:
    """The designs with most replications, and what their own say of their levels.

    `noise` is one replication's variance in level, at the limit.
    """
    table, scales = data.table, data.scales
    firsts, owners = table.designs()
    totals = np.bincount(owners, table.counts)
    designs = np.argsort(-totals, kind="stable")[:MOST_ANCHORS]
    designs = designs[totals[designs] >= ANCHOR_SIZE]
    n, levels = totals[designs], levels[:, firsts[designs]]
    expected = scales.means(levels)
    sums = table.sums(scales.counted) @ (owners[:, None] == designs)
    prior = np.where(scales.chance, 0.5, 1e-3)[:, None]
    seen = scales.levels((sums + prior * expected.clip(1e-9, 1 - 1e-9)) / (n + prior))
    gaps = (seen - levels).clip(-1.5, 30)
    information = scales.scoring(levels + gaps.clip(0) * 0.7)[2] + 1e-300
    at_limit = scales.scoring(np.zeros((len(levels), 1)))[2]
    dispersion = np.where(scales.chance[:, None], 1.0, noise[:, None] * at_limit)
    noises = dispersion / (n * information)
    if len(levels) > limits:  # the objective's noise may differ much between designs
        squares = table.sums(scales.counted[-1] ** 2) @ (owners[:, None] == designs)
        noises[-1] = np.abs(squares / (sums[-1] ** 2 + 1e-300) - 1 / n)
    return Anchors(table.points[firsts[designs]], gaps, noises)
