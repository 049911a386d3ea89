"""Draws from a fixed discrete law in constant time, by Walker's alias method.

It is not an inversion, so use it only for a law that does not depend on the variables.
"""

from typing import Any

import numpy as np

from simopt.kernels import jit, uniform

HALF = 2.0**26


def alias_table(weights: Any) -> tuple[Any, Any]:
    """For `pick`: where each column's own share ends, and the outcome that gets the rest."""
    size = len(weights)
    left = (np.asarray(weights, dtype=np.float64) * size / np.sum(weights)).tolist()
    ends, others = np.arange(1.0, size + 1), np.arange(size)
    # Rounded, so that the last bits of a weight cannot change which outcomes share a column.
    short = [k for k in range(size) if round(left[k], 9) < 1]
    tall = [k for k in range(size) if round(left[k], 9) >= 1]
    while short and tall:
        low, high = short.pop(), tall[-1]
        ends[low], others[low] = low + left[low], high
        left[high] -= 1 - left[low]
        if round(left[high], 9) < 1:
            short.append(tall.pop())
    return ends, np.column_stack([np.arange(size), others]).ravel().astype(np.uint64)


@jit
def pick(stream: Any, table: Any) -> Any:
    """0, 1, 2, ... in proportion to the table's weights, as an unsigned number."""
    return _outcome(uniform(stream), table)


@jit
def halves(stream: Any) -> tuple[float, float]:
    """Two uniforms for the price of one, from its first 26 bits and its last 27."""
    both = uniform(stream) * HALF
    whole = float(np.int64(both))
    return (whole + 0.5) / HALF, both - whole


@jit
def pick_many(stream: Any, table: Any, picked: Any) -> None:
    """Fill an array of even length. An outcome's chance is right to within about 1e-7."""
    for pair in range(len(picked) // 2):
        first, second = halves(stream)
        picked[2 * pair], picked[2 * pair + 1] = _outcome(first, table), _outcome(second, table)


@jit
def _outcome(u: float, table: Any) -> Any:
    ends, outcomes = table
    place = u * len(ends)
    column = np.int64(place)
    return outcomes[np.uint64(2 * column + (place >= ends[np.uint64(column)]))]
