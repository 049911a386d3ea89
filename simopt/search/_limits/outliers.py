"""Large values: the mark of a hopeless design, or a rare event that could strike any design?

A queue that is unstable, or a penalty of 1e10, says only that its own design is bad. An outage says
something of every design. One more replication at the same design tells the two apart.
"""

from typing import NamedTuple

import numpy as np

from ..._basics.arrays import Flags, Floats
from ..._runtime import ObservedRows

LARGE = 5.0
"""A value is large beyond this many times the limit, or what is usual nearby, on a mean's scale."""


class Outliers(NamedTuple):
    """Both have shape (responses, rows). Any other large value is a rare event."""

    hopeless: Flags
    """Most values at the row's design are large."""
    pending: Flags
    """Its only value is large."""


def thresholds(nearby: Floats) -> Floats:
    """Shape (responses, 1): where large values begin."""
    return LARGE * np.maximum(np.quantile(nearby, 0.25, axis=1, keepdims=True), 1.0)


def outliers(table: ObservedRows, large: Flags) -> Outliers:
    """`large` has shape (responses, replications)."""
    counts = table.sums(large.astype(np.int64))
    if not counts.any():
        return Outliers(counts > 0, counts > 0)
    owners = table.designs()[1]
    totals = np.bincount(owners, table.counts)[owners]
    mostly = 2 * np.array([np.bincount(owners, row)[owners] for row in counts]) > totals
    return Outliers(mostly & (totals > 1), mostly & (totals == 1))
