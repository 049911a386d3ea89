"""The translation between named values and the vector of codes that simulators take."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, unknown
from .permutation import Permutation
from .variables import Choice, Integer, Real, Uncontrollable, Variable, is_sequence, own_copy
from .vector import Vector

if TYPE_CHECKING:
    from .._inputs import Inputs

Point = dict[str, Any]
PointLike = Mapping[str, Any] | Iterable[Any] | float | None


class Layout:
    """A problem's inputs in order: its variables, then its uncontrollable parameters.

    Each entry of a vector counts as a variable, with a name like `agents[3]`.
    """

    records: "Inputs | None" = None
    """The random inputs that a simulation draws from, in the world being simulated."""

    def __init__(
        self,
        variables: Mapping[str, Variable | Vector],
        uncontrollable: Mapping[str, Uncontrollable],
    ) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise InputError("variables must map at least one name to a Real, Integer or Choice")
        self.declared = dict(variables)
        """The variables as the user gave them."""
        self.variables: dict[str, Variable] = {}
        self.vectors: dict[str, tuple[Vector, slice]] = {}
        """Each vector, and the positions of its entries."""
        for name, variable in variables.items():
            if not isinstance(name, str) or not isinstance(variable, Real | Choice | Vector):
                raise InputError(f"variable {name!r} needs a name and a Real, Integer or Choice")
            entries = variable._entries(name) if isinstance(variable, Vector) else {name: variable}
            if twice := entries.keys() & self.variables.keys():
                raise InputError(f"two variables are called {min(twice)!r}")
            first = len(self.variables)
            self.variables |= entries
            if isinstance(variable, Vector):
                self.vectors[name] = variable, slice(first, len(self.variables))
        self.orders = {
            name: (vector, place)
            for name, (vector, place) in self.vectors.items()
            if isinstance(vector, Permutation)
        }
        """The vectors that are permutations. An entry's code is the item at that place."""
        for name, parameter in uncontrollable.items():
            taken = name in variables or name in self.variables
            if taken or not isinstance(parameter, Uncontrollable):
                raise InputError(f"parameter {name!r} needs its own name and an Uncontrollable")
        self.names = (*self.variables, *uncontrollable)
        self.size = len(self.variables)
        kinds = list(self.variables.values())
        ranges = np.array([kind._code_range() for kind in kinds], dtype=np.float64)
        self.low: Floats = ranges[:, 0].copy()
        self.high: Floats = ranges[:, 1].copy()
        """Infinite on an open side."""
        self.integer = np.array([isinstance(kind, Integer) for kind in kinds])
        self.categorical = np.array([isinstance(kind, Choice) for kind in kinds])
        steps = [getattr(kind, "step", None) or type(kind) is not Real for kind in kinds]
        self.step = np.array(steps, dtype=np.float64)
        """The distance between neighbouring codes; 0 for a continuous variable."""
        settings = [parameter.value for parameter in uncontrollable.values()]
        self.start = np.array([kind._start_code() for kind in kinds] + settings, dtype=np.float64)
        self.easy = np.array(
            [p.value if p.easy is None else p.easy for p in uncontrollable.values()], np.float64
        )
        self._coded = [(name, k) for name, k in self.variables.items() if type(k) is not Real]
        self._mutable = {
            self.owner(position)
            for position, kind in enumerate(kinds)
            if isinstance(kind, Choice) and kind._mutable
        }
        simple = not (self.vectors or self._mutable)
        self.copy: Callable[[Point], Point] = dict.copy if simple else self._deep_copy
        """A point that a simulation may change without harm."""

    def _deep_copy(self, x: Point) -> Point:
        x = x.copy()
        for name in self.vectors:
            x[name] = x[name].copy()
        for name in self._mutable:
            if name in self.vectors:
                x[name] = np.fromiter(map(own_copy, x[name]), object, len(x[name]))
            else:
                x[name] = own_copy(x[name])
        return x

    def encode(self, x: PointLike) -> Floats:
        """The checked codes of all inputs. `x` is a mapping, values in order, or None (the start).

        A mapping may also set uncontrollable parameters. A vector is given whole or by entries.
        """
        codes = self.start.copy()
        if x is None:
            return codes
        x = self.flat(x if isinstance(x, Mapping) else self._named(x))
        for name in x:
            if name not in self.variables and name not in self.names:
                raise unknown("variable", name, [*self.vectors, *self.names])
        for position, name in enumerate(self.names):
            if name in self.variables:
                if name not in x:
                    raise InputError(f"x gives no value for {name!r}")
                codes[position] = self.variables[name]._encode(name, x[name])
            elif name in x:
                codes[position] = finite(name, x[name])
        for name, (order, place) in self.orders.items():
            order._require_each_once(name, codes[place])
        return codes

    def _named(self, x: Any) -> Point:
        values = list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [x]
        if len(values) == self.size and not (self.vectors and any(map(is_sequence, values))):
            return dict(zip(self.variables, values, strict=True))
        if len(values) == len(self.declared):
            return dict(zip(self.declared, values, strict=True))
        raise InputError(f"x needs {self.size} values, one a variable, not {len(values)}")

    def flat(self, x: Mapping[str, Any]) -> Point:
        """`x` with each vector's entries in its place. An entry given by its own name wins."""
        flat: Point = {}
        for name, value in x.items():
            if name in self.vectors:
                vector, place = self.vectors[name]
                entries = zip(self.names[place], vector._spread(name, value), strict=True)
                flat |= {entry: x.get(entry, own) for entry, own in entries}
            else:
                flat[name] = value
        return flat

    def owner(self, position: int) -> str:
        """The name under which a simulation finds the input at this position."""
        inside = (name for name, (_, at) in self.vectors.items() if at.start <= position < at.stop)
        return next(inside, self.names[position])

    def on_steps(self, codes: Floats) -> Floats:
        """Codes, or rows of them, with each variable that has a `step` at its nearest value."""
        codes = codes.copy()
        for position, kind in enumerate(self.variables.values()):
            if isinstance(kind, Real) and kind.step is not None:
                steps = np.rint((codes[..., position] - kind._origin) / kind.step)
                codes[..., position] = kind._at_steps(np.clip(steps, *kind._step_range()))
        return codes

    def entries(self, codes: Floats) -> Point:
        """A value for each code given, under the names of the entries."""
        named = dict(zip(self.names, codes.tolist(), strict=False))
        return named | {name: kind._decode(named[name]) for name, kind in self._coded}

    def inputs(self, codes: Floats) -> Point:
        """What a simulation gets as `x`: `entries`, with each vector as one array."""
        x = dict(zip(self.names, codes.tolist(), strict=False))
        for name, kind in self._coded:
            x[name] = kind._decode(x[name])
        if not self.vectors:
            return x
        arrays = {name: v._decode(codes[place]) for name, (v, place) in self.vectors.items()}
        names = (*self.declared, *self.names[self.size : len(codes)])
        return {name: arrays[name] if name in arrays else x[name] for name in names}

    def given(self, codes: Floats) -> Point:
        """`inputs`, and the random inputs by name."""
        return self.inputs(codes) | dict(self.records) if self.records else self.inputs(codes)

    def with_records(self, records: "Inputs | None") -> "Layout":
        other = copy.copy(self)
        other.records = records
        return other

    def decode(self, codes: Floats) -> Point:
        """The variables alone, by name."""
        x = self.inputs(codes[: self.size])
        return _PointWithArrays(x) if self.vectors else x


class _PointWithArrays(dict[str, Any]):
    """Compares by value, where a dict that holds arrays would raise."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and plain(self) == plain(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def plain(x: Mapping[str, Any]) -> Point:
    """A point with lists for its arrays, to compare or to write as JSON."""
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in x.items()}
