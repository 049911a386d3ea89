"""Decision variables and uncontrollable parameters.

Each variable has a numeric code: its value, or for a `Choice` the option's position.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, positive, unknown, whole

LARGEST_INTEGER = 2**53
MOST_ENTRIES = 100_000
"""In a vector, and among the options of a choice."""
OFF_STEP = 1e-9
"""A value this share of a step away from one that is allowed counts as that one."""


@dataclass(frozen=True)
class Real:
    """A continuous variable from `low` to `high`; it starts in the middle unless told.

    A side may be open (`math.inf`), and then needs a `start` of about the right size.
    """

    low: float
    high: float
    start: float | None = None
    _: KW_ONLY
    step: float | None = None
    """If given, the values are `low`, `low + step`, ... up to `high`."""
    log: bool = False
    """Whether to search by ratios, as suits a range of several powers of ten."""

    def __post_init__(self) -> None:
        ends = (("low", self.low, -math.inf), ("high", self.high, math.inf))
        low, high = (
            end if isinstance(value, float) and value == end else self._number(name, value)
            for name, value, end in ends
        )
        if low > high:
            raise InputError(f"low ({self.low}) is above high ({self.high})")
        if math.isinf(low) or math.isinf(high):
            if self.start is None:
                side = "low" if math.isinf(low) else "high"
                raise InputError(f"{side} must be a finite number, unless a start is given")
            self._number("start", self.start)
        elif math.isinf(float(high) - float(low)):
            raise InputError(f"low ({self.low}) and high ({self.high}) are too far apart")
        if not isinstance(self.log, bool):
            raise InputError(f"log must be True or False, not {self.log!r}")
        if self.log and (low <= 0 or self.step is not None):
            raise InputError("log=True needs a low above 0, and no step")
        if self.step is not None:
            self._number("step", self.step)
            if LARGEST_INTEGER < (high - low) / positive("step", self.step) < math.inf:
                raise InputError(f"a step of {self.step} is too small for this range")
        if self.start is not None:
            self._encode("start", self.start)

    def _number(self, name: str, value: Any) -> float:
        return finite(name, value)

    @property
    def _origin(self) -> float:
        """The value that steps are counted from."""
        ends = (self.low, self.high, self.start or 0.0)
        return float(next(end for end in ends if math.isfinite(end)))

    def _at_steps(self, steps: Floats | float) -> Floats:
        """Rounded to the digits that the user wrote, so that three steps of 0.1 are 0.3."""
        origin, step = self._origin, float(self.step or 1)
        digits = max(-int(Decimal(repr(v)).as_tuple().exponent) for v in (origin, step))
        values = np.asarray(origin + step * steps)
        values = values.round(digits) if 0 < digits < 15 else values
        return np.asarray(np.clip(values, self.low, self.high))

    def _step_range(self) -> tuple[float, float]:
        """The fewest and the most steps from the origin."""
        low, high = ((end - self._origin) / (self.step or 1) for end in (self.low, self.high))
        return float(np.ceil(low - OFF_STEP)), float(np.floor(high + OFF_STEP))

    def _code_range(self) -> tuple[float, float]:
        if self.step is None:
            return self.low, self.high
        low, high = self._at_steps(np.array(self._step_range())).tolist()
        return low, high

    def _encode(self, name: str, value: Any) -> float:
        if not self.low <= self._number(name, value) <= self.high:
            raise InputError(f"{name} must lie from {self.low:g} to {self.high:g}, not {value}")
        if self.step is None:
            return float(value)
        steps = min(round((value - self._origin) / self.step), self._step_range()[1])
        nearest = float(self._at_steps(steps))
        if abs(nearest - value) > OFF_STEP * self.step + 4 * math.ulp(value):
            raise InputError(
                f"{name} moves in steps of {self.step:g} from {self._origin:g}, so it cannot be "
                f"{value}; the nearest value is {nearest:.12g}"
            )
        return nearest

    def _decode(self, code: float) -> Any:
        return code

    def _start_code(self) -> float:
        if self.start is not None:
            return self._encode("start", self.start)
        if self.step is not None:
            return float(self._at_steps(self._step_range()[1] // 2))
        if self.log:
            return float(np.clip(math.sqrt(self.low) * math.sqrt(self.high), self.low, self.high))
        return self.low / 2 + self.high / 2


@dataclass(frozen=True)
class Integer(Real):
    """A whole-number variable from `low` to `high`, both included."""

    def _number(self, name: str, value: Any) -> float:
        return whole(name, value, least=-LARGEST_INTEGER, most=LARGEST_INTEGER)

    def _decode(self, code: float) -> Any:
        return int(code)

    def _start_code(self) -> float:
        return (super()._start_code() + OFF_STEP * self.log) // 1


@dataclass(frozen=True, init=False)
class Choice:
    """One of several unordered options, given one by one or as a sequence.

    It starts at the first unless told.
    """

    options: tuple[Any, ...]
    start: Any

    def __init__(self, *options: Any, start: Any = None) -> None:
        itself = all(isinstance(o, tuple) and o == start for o in options)  # it is the one option
        if len(options) == 1 and is_sequence(options[0]) and not itself:
            options = as_tuple(options[0], "a Choice")
        if not options:
            raise InputError("a Choice needs at least one option")
        try:
            repeats = has_repeats(options)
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

    def _code_range(self) -> tuple[float, float]:
        return self.low, self.high

    def _encode(self, name: str, value: Any) -> float:
        if isinstance(value, np.ndarray) or value not in self.options:
            raise unknown(f"option for {name}", value, self.options)
        return float(self.options.index(value))

    def _decode(self, code: float) -> Any:
        option = self.options[int(code)]
        return own_copy(option) if self._mutable else option

    @cached_property
    def _mutable(self) -> bool:
        """Whether a model could change an option, and a copy of each is still that option."""
        changeable = [option for option in self.options if not _is_hashable(option)]
        try:
            return bool(changeable) and all(own_copy(option) == option for option in changeable)
        except (TypeError, ValueError):  # it cannot be copied, or compared with its copy
            return False

    def _start_code(self) -> float:
        return self._encode("start", self.start)


Variable = Real | Integer | Choice


def own_copy(option: Any) -> Any:
    """A copy of what can change. What has a hash is shared: it may be known by its identity."""
    if _is_hashable(option):
        return option
    if type(option) in (list, tuple):
        return type(option)(map(own_copy, option))
    if type(option) is dict:
        return {key: own_copy(value) for key, value in option.items()}
    return copy.deepcopy(option)


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def is_sequence(value: Any) -> bool:
    """Whether `value` stands for several values. Text and a dict are each one."""
    scalar = isinstance(value, np.ndarray) and value.ndim == 0
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and not scalar
    )


def as_tuple(values: Any, owner: str) -> tuple[Any, ...]:
    """Plain Python values. A set is sorted, as its order may differ from one process to another."""
    if isinstance(values, set | frozenset):
        numbers = all(isinstance(value, Number) for value in values)
        values = sorted(values) if numbers else sorted(values, key=repr)
    listed = tuple(
        islice(values.tolist() if hasattr(values, "tolist") else values, MOST_ENTRIES + 1)
    )
    if len(listed) > MOST_ENTRIES:
        raise InputError(f"{owner} takes at most {MOST_ENTRIES:,} values")
    return listed


def has_repeats(values: tuple[Any, ...]) -> bool:
    try:
        return len(set(values)) < len(values)
    except TypeError:
        return any(value in values[:position] for position, value in enumerate(values))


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
