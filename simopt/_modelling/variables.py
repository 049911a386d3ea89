"""Decision variables and uncontrollable parameters.

Each variable has a numeric code: its value, or for a `Choice` the option's position.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._basics.errors import InputError, finite, unknown, whole

LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class Real:
    """A continuous variable from `low` to `high`; it starts in the middle unless told."""

    low: float
    high: float
    start: float | None = None

    def __post_init__(self) -> None:
        if self._number("low", self.low) > self._number("high", self.high):
            raise InputError(f"low ({self.low}) is above high ({self.high})")
        if math.isinf(float(self.high) - float(self.low)):
            raise InputError(f"low ({self.low}) and high ({self.high}) are too far apart")
        if self.start is not None:
            self._encode("start", self.start)

    def _number(self, name: str, value: Any) -> float:
        return finite(name, value)

    def _encode(self, name: str, value: Any) -> float:
        if not self.low <= self._number(name, value) <= self.high:
            raise InputError(f"{name} must lie from {self.low:g} to {self.high:g}, not {value}")
        return float(value)

    def _decode(self, code: float) -> Any:
        return code

    def _start_code(self) -> float:
        return self.low / 2 + self.high / 2 if self.start is None else float(self.start)


@dataclass(frozen=True)
class Integer(Real):
    """A whole-number variable from `low` to `high`, both included."""

    def _number(self, name: str, value: Any) -> float:
        return whole(name, value, least=-LARGEST_INTEGER, most=LARGEST_INTEGER)

    def _decode(self, code: float) -> Any:
        return int(code)

    def _start_code(self) -> float:
        return super()._start_code() // 1


@dataclass(frozen=True, init=False)
class Choice:
    """One of several unordered options; it starts at the first unless told."""

    options: tuple[Any, ...]
    start: Any

    def __init__(self, *options: Any, start: Any = None) -> None:
        if len(options) == 1 and isinstance(options[0], list):
            options = tuple(options[0])
        if not options:
            raise InputError("a Choice needs at least one option")
        try:
            repeats = any(option in options[:position] for position, option in enumerate(options))
        except ValueError:
            raise InputError("a Choice needs options that can be compared, unlike arrays") from None
        if repeats:
            raise InputError(f"a Choice's options must differ: {options}")
        object.__setattr__(self, "options", options)
        object.__setattr__(self, "start", options[0] if start is None else start)
        self._start_code()

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.options) - 1

    def _encode(self, name: str, value: Any) -> float:
        if value not in self.options:
            raise unknown(f"option for {name}", value, self.options)
        return float(self.options.index(value))

    def _decode(self, code: float) -> Any:
        return self.options[int(code)]

    def _start_code(self) -> float:
        return self._encode("start", self.start)


Variable = Real | Integer | Choice


@dataclass(frozen=True)
class Uncontrollable:
    """An input that is not ours to choose. The simulation finds it in `x`, after the variables.

    `easy` is a setting at which the problem is simple, where homotopy starts.
    """

    value: float
    _: KW_ONLY
    easy: float | None = None

    def __post_init__(self) -> None:
        finite("value", self.value)
        if self.easy is not None:
            finite("easy", self.easy)
