"""The package's exceptions, and the argument checks that raise them."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

NAMES_SHOWN = 12


class SimoptError(Exception):
    """A failure that the package can explain in a sentence."""


class InputError(SimoptError, ValueError):
    """An argument, name or file that cannot be used."""


class ClusterLost(SimoptError):
    """The cluster that made the replications has gone."""


class SimulationError(SimoptError, RuntimeError):
    """A replication that raised, or returned something unusable."""


def unknown(kind: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among `valid`, offering the nearest one."""
    from difflib import get_close_matches

    names = [str(item) for item in valid]
    folded = {item.casefold(): item for item in names}
    if nearest := get_close_matches(str(name).casefold(), folded, n=1):
        hint = f"did you mean {folded[nearest[0]]!r}?"
    elif names:
        hint = "choose from " + ", ".join(names[:NAMES_SHOWN])
        hint += ", ..." if len(names) > NAMES_SHOWN else ""
    else:
        hint = "there are none"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def one_of(kind: str, name: str, valid: Iterable[str]) -> str:
    """`name`, if it is among `valid`."""
    names = list(valid)
    if name not in names:
        raise unknown(kind, name, names)
    return name


def finite(name: str, value: Any) -> float:
    """`value` as a finite float."""
    try:
        if not isinstance(value, bool) and isinstance(value, Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise InputError(f"{name} must be a finite number, and is too large") from None
    raise InputError(f"{name} must be a finite number, not {value!r}")


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """`value` as a float above zero."""
    number = finite(name, value)
    if number < 0 or (number == 0 and not or_zero):
        raise InputError(f"{name} must be {'0 or more' if or_zero else 'above 0'}, not {value!r}")
    return number


def whole(name: str, value: Any, least: int | None = 1, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`; 1e4 counts as whole."""
    if finite(name, value) != math.floor(float(value)):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if least is not None and value < least:
        raise InputError(f"{name} must be at least {least:,}, not {value!r}")
    if most is not None and value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value!r}")
    return int(value)


def share(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    number = finite(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}")
    return number
