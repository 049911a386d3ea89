"""Checks on the parameters of built-in problems."""

import contextlib
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

import simopt

MOST_EVENTS = 10**8


def require_positive(**values: float) -> None:
    _require(values, "a number above 0", 0.0, math.inf, zero=False)


def require_nonnegative(**values: float) -> None:
    _require(values, "a number, 0 or more", 0.0, math.inf)


def require_probability(**values: float) -> None:
    _require(values, "a number from 0 to 1", 0.0, 1.0)


def require_count(least: int = 1, most: int = 10**7, /, **values: int) -> None:
    wanted = f"a whole number from {least:,} to {most:,}"
    _require(values, wanted, least, most, kind=Integral)


def number_array(name: str, values: Any, *shape: int) -> Any:
    """`values` as finite floats in that shape."""
    with contextlib.suppress(TypeError, ValueError):
        array = np.array(values, dtype=np.float64)
        if array.shape == shape and np.isfinite(array).all():
            return array
    raise simopt.InputError(f"{name} must be {' × '.join(map(str, shape))} numbers, not {values!r}")


def number_list(name: str, values: Any, most: int, least: float = 0.0) -> Any:
    """`values` as 1 to `most` finite floats, none of them under `least`."""
    with contextlib.suppress(TypeError, ValueError):
        array = np.array(values, dtype=np.float64)
        fits = array.ndim == 1 and 1 <= len(array) <= most
        if fits and np.isfinite(array).all() and array.min() >= least:
            return array
    floor = f", each {least:g} or more" if math.isfinite(least) else ""
    raise simopt.InputError(f"{name} must be a list of 1 to {most} numbers{floor}, not {values!r}")


def one_each(name: str, values: Any, size: int, least: float = 0.0) -> Any:
    """`size` floats, from that many or from one for all."""
    listed = [values] * size if isinstance(values, Real) else values
    return number_list(name, number_array(name, listed, size).tolist(), size, least)


def require_flag(**values: bool) -> None:
    for name, value in values.items():
        if not isinstance(value, bool | np.bool_):
            raise simopt.InputError(f"{name} must be true or false, not {value!r}")


def require_work(what: str, events: float) -> None:
    """Refuse a setting whose one replication would take too long to interrupt."""
    if not events <= MOST_EVENTS:
        raise simopt.InputError(
            f"a replication would have about {events:.3g} {what}; the limit is {MOST_EVENTS:,}"
        )


def _require(
    values: Mapping[str, float],
    wanted: str,
    low: float,
    high: float,
    zero: bool = True,
    kind: type = Real,
) -> None:
    for name, value in values.items():
        number = isinstance(value, kind) and not isinstance(value, bool) and math.isfinite(value)
        if not number or not low <= value <= high or (value == 0 and not zero):
            raise simopt.InputError(f"{name} must be {wanted}, not {value!r}")
