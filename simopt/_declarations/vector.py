"""Several variables of one kind under one name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown, whole
from .variables import (
    MOST_ENTRIES,
    Choice,
    Integer,
    Real,
    Variable,
    as_tuple,
    has_repeats,
    is_sequence,
)


@dataclass(frozen=True)
class Vector:
    """Several variables of one kind, which the simulation gets as one NumPy array.

    `Vector(Integer(0, 40), 12)` has the entries `name[0]` to `name[11]`, and
    `Vector(Real(0, 1), ["bonds", "stocks"])` has `name[bonds]` and `name[stocks]`.
    """

    kind: Variable
    length: int | Iterable[Any]
    """How many entries there are, or a label for each."""
    start: Any = None
    """One value for all the entries, or one for each. By default, the kind's own start."""

    def __post_init__(self) -> None:
        if not isinstance(self.kind, Real | Choice):
            raise InputError(f"a Vector needs a Real, Integer or Choice first, not {self.kind!r}")
        if is_sequence(self.length):
            labels = tuple(map(str, as_tuple(self.length, "a Vector")))
            if not labels or has_repeats(labels):
                raise InputError(f"a Vector needs labels that differ, not {list(labels)}")
            object.__setattr__(self, "length", labels)
        else:
            length = whole("a Vector's length", self.length, most=MOST_ENTRIES)
            object.__setattr__(self, "length", length)
        if self.start is not None:
            starts = self._spread("start", self.start)
            for label, start in zip(self._labels, starts, strict=True):
                self.kind._encode(f"start[{label}]", start)
            object.__setattr__(self, "start", starts)

    @property
    def _labels(self) -> tuple[str, ...]:
        length = self.length
        return tuple(map(str, range(length) if isinstance(length, int) else length))

    def _spread(self, name: str, values: Any, missing: Any = None) -> tuple[Any, ...]:
        """A value for each entry: from one for all, from a list, or from a mapping by label."""
        labels = self._labels
        if hasattr(values, "to_dict") and set(map(str, values.keys())) <= set(labels):
            values = values.to_dict()  # a pandas Series goes by its labels where they are ours
        if isinstance(values, Mapping):
            given = {str(label): value for label, value in values.items()}
            if strangers := given.keys() - set(labels):
                raise unknown(f"entry of {name}", min(strangers), labels)
            if missing is None and (absent := [k for k in labels if k not in given]):
                raise InputError(f"{name} gives no value for {absent[0]!r}")
            return tuple(given.get(label, missing) for label in labels)
        if not is_sequence(values):
            return (values,) * len(labels)
        if len(listed := as_tuple(values, name)) != len(labels):
            raise InputError(f"{name} needs {len(labels)} values, one an entry, not {len(listed)}")
        return listed

    def _entries(self, name: str) -> dict[str, Variable]:
        names, kind = [f"{name}[{label}]" for label in self._labels], self.kind
        if self.start is None:
            return dict.fromkeys(names, kind)
        kinds = (
            Choice(list(kind.options), start=start)
            if isinstance(kind, Choice)
            else replace(kind, start=start)
            for start in self.start
        )
        return dict(zip(names, kinds, strict=True))

    def _decode(self, codes: Floats) -> Any:
        if not isinstance(self.kind, Choice):
            return codes.astype(np.int64 if isinstance(self.kind, Integer) else np.float64)
        if self.kind._mutable:
            return np.fromiter(map(self.kind._decode, codes), object, len(codes))
        options = self.kind.options
        plain = any(all(isinstance(o, kind) for o in options) for kind in (Number, str))
        table = np.array(options) if plain else np.fromiter(options, object, len(options))
        return table[codes.astype(np.intp)]
