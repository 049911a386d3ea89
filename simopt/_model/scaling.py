"""The search for a problem too large to model: all resources are scaled together."""

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Run, Sample
from .model import ROWS_PER_VARIABLE
from .opening import FIRST_STRIDE, along

LARGEST_FIT = 1.5e9
"""Limits × rows × variables², at which one fit takes about a second."""
HALVINGS = 10
CAUTION = 2.5
"""Standard errors, by which a design's own replications must keep each limit."""


def is_too_large(run: Run) -> bool:
    size = run.space.dimension
    rows = max(min(ROWS_PER_VARIABLE * size, 2000), size)
    return max(len(run.limits), 1) * rows * size**2 > LARGEST_FIT


def scale_together(run: Run, start: Floats) -> Floats:
    """The cheapest multiple of `start` that clearly keeps the limits, or else the dearest tried."""
    dearer, n = np.sign(run.known_gradient(start)), run.remaining // HALVINGS
    if n < 2 or not dearer.any():
        return start
    broken, kept, s = -np.inf, np.inf, 0.0
    for _ in range(HALVINGS):
        sample = run.sample_blocks(along(run, start, dearer, s)[None], 1, n)[0]
        broken, kept = (broken, s) if _clearly_keeps(sample) else (s, kept)
        stride = max(abs(s), FIRST_STRIDE)
        s = s + stride if kept == np.inf else max((broken + kept) / 2, s - stride)
    return along(run, start, dearer, broken if kept == np.inf else kept)


def _clearly_keeps(sample: Sample) -> bool:
    return sample.allowed and bool((sample.excess + CAUTION * sample.stderrs[1:] <= 0).all())
