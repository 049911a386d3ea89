"""Checks on the parameters of built-in problems."""

import contextlib
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

import simopt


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
