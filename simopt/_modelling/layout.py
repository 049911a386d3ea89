"""The translation between named values and the vector of codes that simulators take."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, unknown
from .variables import Choice, Integer, Real, Uncontrollable, Variable

Point = dict[str, Any]
PointLike = Mapping[str, Any] | Iterable[Any] | float | None


class Layout:
    """A problem's inputs in order: its variables, then its uncontrollable parameters."""

    def __init__(
        self, variables: Mapping[str, Variable], uncontrollable: Mapping[str, Uncontrollable]
    ) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise InputError("variables must map at least one name to a Real, Integer or Choice")
        for name, variable in variables.items():
            if not isinstance(name, str) or not isinstance(variable, Real | Choice):
                raise InputError(f"variable {name!r} needs a name and a Real, Integer or Choice")
        for name, parameter in uncontrollable.items():
            if name in variables or not isinstance(parameter, Uncontrollable):
                raise InputError(f"parameter {name!r} needs its own name and an Uncontrollable")
        self.variables = dict(variables)
        self.names = (*variables, *uncontrollable)
        self.size = len(variables)
        kinds = list(variables.values())
        self.low = np.array([kind.low for kind in kinds], dtype=np.float64)
        self.high = np.array([kind.high for kind in kinds], dtype=np.float64)
        self.integer = np.array([isinstance(kind, Integer) for kind in kinds])
        self.categorical = np.array([isinstance(kind, Choice) for kind in kinds])
        settings = [parameter.value for parameter in uncontrollable.values()]
        self.start = np.array([kind._start_code() for kind in kinds] + settings, dtype=np.float64)
        self.easy = np.array(
            [p.value if p.easy is None else p.easy for p in uncontrollable.values()], np.float64
        )
        self._coded = [(name, kind) for name, kind in variables.items() if type(kind) is not Real]

    def encode(self, x: PointLike) -> Floats:
        """The checked codes of all inputs. `x` is a mapping, values in order, or None (the start).

        A mapping may also set uncontrollable parameters.
        """
        codes = self.start.copy()
        if x is None:
            return codes
        if not isinstance(x, Mapping):
            values = list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [x]
            if len(values) != self.size:
                raise InputError(f"x needs {self.size} values, one a variable, not {len(values)}")
            x = dict(zip(self.variables, values, strict=True))
        for name in x:
            if name not in self.names:
                raise unknown("variable", name, self.names)
        for position, name in enumerate(self.names):
            if name in self.variables:
                if name not in x:
                    raise InputError(f"x gives no value for {name!r}")
                codes[position] = self.variables[name]._encode(name, x[name])
            elif name in x:
                codes[position] = finite(name, x[name])
        return codes

    def inputs(self, codes: Floats) -> Point:
        """What a simulation gets as `x`: a name for each code given."""
        x = dict(zip(self.names, codes.tolist(), strict=False))
        for name, kind in self._coded:
            x[name] = kind._decode(x[name])
        return x

    def decode(self, codes: Floats) -> Point:
        """The variables alone, by name."""
        return self.inputs(codes[: self.size])
