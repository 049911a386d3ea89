"""Checks of the arrays that designs and fits take."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError

MOST_ENTRIES = 50_000_000
"""The largest design, in rows times columns."""


def numbers(name: str, values: ArrayLike) -> Floats:
    """`values` as an array of finite floats."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is missing or not finite")
    return array


def rows(name: str, values: ArrayLike) -> Floats:
    """`values` as one row a point. A flat list is the points of one variable."""
    array = numbers(name, values)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} needs one row for each point, not shape {array.shape}")
    return array.reshape(len(array), -1)


def queries(values: ArrayLike, dimension: int) -> Floats:
    """Rows to predict at. A flat list is one point, or with one variable several."""
    array = numbers("x", values)
    if array.ndim < 2 and (dimension == 1 or array.size == dimension):
        return array.reshape(-1, dimension)
    if array.ndim != 2 or array.shape[1] != dimension:
        raise InputError(f"x needs {dimension} columns, not shape {array.shape}")
    return array


def column(name: str, values: ArrayLike, length: int) -> Floats:
    """`values` as one number a point."""
    array = numbers(name, values)
    if array.shape != (length,):
        raise InputError(f"{name} needs one value for each of {length} points, not {array.shape}")
    return array


def check_size(runs: int, dimension: int) -> None:
    if runs * dimension > MOST_ENTRIES:
        raise InputError(
            f"the design would have over {MOST_ENTRIES // dimension:,} runs; "
            "use fewer levels, a fraction or a space-filling design"
        )
