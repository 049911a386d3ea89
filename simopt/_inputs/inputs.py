"""A problem's inputs by name, and as plain arrays for compiled code."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError
from .arrivals import Arrivals
from .distributions import Distribution
from .input import Input
from .recorded import Recorded

HEAD = np.dtype(
    [(name, np.int64) for name in ("item", "items", "value", "edge", "bin", "length", "strata")]
    + [(name, np.int64) for name in ("single", "singles", "several", "severals")]
    + [("cycle", np.float64), ("spread", np.float64)]
)
"""Where one input's part of each array begins, and how long it is. Only arrivals have a cycle."""


class InputArrays(NamedTuple):
    """All the inputs, end to end. It has one type in Numba, whatever they are."""

    heads: Any
    cumulative: Floats
    guide: Ints
    """For equal steps of cumulative weight, the item at which to start looking (Chen and Asau)."""
    bins: Ints
    values: Floats
    """Recorded values, and the times of arrivals."""
    edges: Ints
    starts: Ints
    tally: Ints
    """Draws by bin; empty where they are not counted."""


class Inputs(Mapping[str, Input]):
    """The inputs of one world."""

    def __init__(self, declared: Any = (), tally: Ints | None = None) -> None:
        self._inputs: dict[str, Input] = dict(declared)
        self._tally = np.zeros(0, np.int64) if tally is None else tally

    @classmethod
    def of(cls, declared: object) -> "Inputs":
        """What a user gave, checked."""
        if isinstance(declared, Inputs):
            return declared
        if not isinstance(declared, Mapping):
            raise InputError(f"inputs must be a dict by name, not {type(declared).__name__}")
        return cls({name: _checked(name, given) for name, given in declared.items()})

    def __getitem__(self, name: str) -> Input:
        return self._inputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._inputs)

    def __len__(self) -> int:
        return len(self._inputs)

    def __repr__(self) -> str:
        return repr(self._inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._inputs,)

    def changed(self, others: Mapping[str, Input]) -> "Inputs":
        return Inputs(self._inputs | dict(others))

    def in_world(self, weights: Mapping[str, Floats]) -> "Inputs":
        return self.changed({name: self[name]._in_world(w) for name, w in weights.items()})

    @cached_property
    def places(self) -> dict[str, slice]:
        """Each input's bins in a tally."""
        ends = np.cumsum([0, *(int(one._bins[-1]) + 1 for one in self.values())]).tolist()
        return {name: slice(*ends[k : k + 2]) for k, name in enumerate(self)}

    def counted(self) -> "tuple[Inputs, Ints]":
        """The same inputs, and an array in which their draws are counted by bin."""
        tally = np.zeros(max(place.stop for place in self.places.values()), np.int64)
        each = {name: self[name]._counted(tally[place]) for name, place in self.places.items()}
        return Inputs(each, tally), tally

    @cached_property
    def arrays(self) -> InputArrays:
        heads = np.zeros(len(self), HEAD)
        values: list[Any] = []
        edges: list[Any] = []
        starts: list[Any] = []
        item = 0
        for head, (name, one) in zip(heads, self.items(), strict=True):
            head["item"], head["items"], head["bin"] = item, len(one._bins), self.places[name].start
            item += len(one._bins)
            if isinstance(one, Recorded):
                head["value"], head["strata"] = _append(values, one._items), 1
            elif isinstance(one, Arrivals):
                head["value"] = _append(values, one._blocks.times)
                head["edge"] = _append(edges, one._blocks.edges)
                head["length"], head["strata"] = one._blocks.length, one._strata
                head["cycle"], head["spread"] = one.cycle, one._cycles.spread
                for field, places in (("single", one._single), ("several", one._several)):
                    head[field], head[f"{field}s"] = _append(starts, places), len(places)
        reals, wholes = np.zeros(0), np.zeros(0, np.int64)
        return InputArrays(
            heads,
            np.concatenate([reals, *(one._cumulative for one in self.values())]),
            np.concatenate([wholes, *(_guide(one._cumulative) for one in self.values())]),
            np.concatenate([wholes, *(one._bins for one in self.values())]),
            np.concatenate([reals, *values]),
            np.concatenate([wholes, *edges]),
            np.concatenate([wholes, *starts]),
            self._tally,
        )


def _guide(cumulative: Floats) -> Ints:
    steps = np.arange(len(cumulative)) * (cumulative[-1] / len(cumulative))
    guide: Ints = cumulative.searchsorted(steps * (1 - 1e-12), "right")
    return guide


def _append(parts: list[Any], part: Any) -> int:
    """Where the part will begin once all are joined."""
    parts.append(part)
    return sum(map(len, parts[:-1]))


def _checked(name: object, given: object) -> Input:
    if not isinstance(name, str) or not isinstance(given, Input | Distribution):
        raise InputError(
            f"input {name!r} needs a name and a Recorded, an Arrivals or a distribution, such as "
            f"simopt.Recorded(values), not {type(given).__name__}"
        )
    if isinstance(given, Input):
        return given
    if any(isinstance(value, str) or callable(value) for value in vars(given).values()):
        raise InputError(
            f"input {name!r} needs numbers for its parameters. For parameters that follow the "
            "design, use simopt.sensitivity.from_inputs"
        )
    return Recorded._stated(given)
