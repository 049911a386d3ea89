"""Walls: where the simulation fails, or returns a penalty that dwarfs every real value."""

import numpy as np

from .._basics.arrays import Flags, Floats
from .._runtime import Observations

JUMP = 100.0
"""A penalty lies this many times further above the real values than they lie apart."""


def walled_rows(seen: Observations) -> Flags:
    """A rare event is no wall: it spares some of a design's replications, or else it strikes all
    the designs that share its random numbers and few others. Once some huge value is neither,
    all are taken for walls, unless the same response is huge only by chance at some design."""
    lowest = np.minimum.reduceat(seen.values, seen.counts.cumsum() - seen.counts, axis=1)
    failed = np.asarray(np.isnan(lowest).any(0))
    huge = np.zeros(len(failed), bool)
    for row, values in enumerate(np.nan_to_num(lowest) if not failed.all() else ()):
        highest = _highest_real(values[~failed], row < len(seen.chances))
        gap = (highest + values[values > highest].min(initial=np.inf)) / 2
        if highest < np.inf and not _is_by_chance(seen, seen.values[row] > gap):
            huge |= values > highest
    huge &= ~failed
    if huge.any() and huge.mean() < 0.25:
        _, blocks, sizes = np.unique(seen.blocks, return_inverse=True, return_counts=True)
        struck = (np.bincount(blocks, huge) == sizes) & (sizes > 1)
        certain = huge & ((~struck & (sizes > 1))[blocks] | (seen.counts > 1))
        huge &= certain.any() | ~struck[blocks]
    return failed | huge


def _is_by_chance(seen: Observations, huge: Flags) -> bool:
    """As a deadlock is. A design that meets it now and then must count as breaking its limit."""
    owners = seen.each(seen.designs()[1])
    struck, all_told = np.bincount(owners, huge), np.bincount(owners)
    return bool(((struck > 0) & (struck < all_told)).any())


def _highest_real(values: Floats, limited: bool) -> float:
    """An overshoot's distance from 0 counts among the real values' spread."""
    rising = np.sort(values)
    spreads = np.maximum(
        rising[2:-1] - rising[0], np.abs(rising[2:-1]) * (1.0 if limited else 1e-6)
    )
    real = (spreads > 0) & (rising[2:-1] > rising[0]) | limited & (spreads > 0)
    spreads = np.maximum(spreads, abs(rising[0]) * limited)
    jumps = np.flatnonzero(real & (np.diff(rising)[2:] > JUMP * spreads))
    return float(rising[jumps[-1] + 2]) if len(jumps) else np.inf
