"""The valley of a band: a response must be neither too low nor too high.

The chance of missing rises on both sides of a plane, which seldom lies along an axis. A linear fit
of the response itself finds that plane, and the surface gets one term for the distance from it.
"""

from collections.abc import Mapping

import numpy as np

from ..._basics.arrays import Floats
from ..._runtime import ObservedRows
from .surface import Frame, Valleys

STEEPNESS = 2.0
"""In log odds, for each standard deviation that the response's mean lies off the middle."""
CLIPPED = 6.0
"""Values are kept within this many quartile ranges, against penalties."""


def valleys(
    table: ObservedRows, frame: Frame, nearness: Floats, bands: Mapping[int, int]
) -> Valleys:
    """`bands` gives the row of `table.values` that holds each limit's distance from its middle."""
    lines = np.zeros((len(bands), 1 + len(frame.unit)))
    design = np.column_stack([np.ones(len(table.counts)), frame.offsets(table.points)])
    design[:, 1:] *= frame.ordered
    for line, (limit, row) in zip(lines, bands.items(), strict=True):
        known = np.isfinite(values := table.values[row])
        if known.sum() <= 2:
            continue
        low, high = np.quantile(values[known], [0.25, 0.75])
        values = np.nan_to_num(values).clip(
            *(np.array([low, high]) + CLIPPED * (high - low) * np.array([-1, 1]))
        )
        weights = nearness[limit] * table.sums(known * 1.0)
        weighted, total = design.T * weights, weights.sum()
        inverse = np.linalg.inv(weighted @ design + 1e-3 * np.eye(len(line)))
        fit = inverse @ (weighted @ (table.sums(values) / table.counts))
        residuals = known * (values - table.each(design @ fit))
        variance = nearness[limit] @ table.sums(residuals**2) / max(total - len(line), total / 4)
        variance += 1e-300 + 1e-4 * fit[1:] @ fit[1:]
        # A slope is shrunk toward 0 by its own noise, so that a spread alone makes no valley.
        fit *= np.maximum(1 - 3 * variance * inverse.diagonal() / (fit**2 + 1e-300), 0)
        line[:] = STEEPNESS * fit / np.sqrt(variance)
    return Valleys(tuple(bands), lines[:, 0], lines[:, 1:])
