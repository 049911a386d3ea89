"""Linear constraints: as the user states them, and as a row over a problem's inputs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, unknown
from .layout import Layout, Point
from .variables import Choice, as_tuple, is_sequence

ROUNDING = 1e-9
"""A sum may miss its limit by this share of its terms' sizes: 0.1 + 0.2 is at most 0.3."""
TERMS_NAMED = 6
LARGEST_WEIGHT = 1e100
"""Projections square the weights, which must neither overflow nor vanish."""


@dataclass(frozen=True)
class LinearConstraint:
    """A limit on a weighted sum of variables. Every point that is simulated obeys it.

    simopt.LinearConstraint({"agents": 1, "spare": 2}, equal_to=74)
    """

    weights: Mapping[str, Any]
    """By variable. A vector takes one number for all its entries, a list, or a dict by label;
    one entry alone goes by its name, such as "agents[3]"."""
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    equal_to: float | None = None
    name: str = ""
    """By default, the formula."""

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Mapping) or not self.weights:
            raise InputError(
                f'a LinearConstraint needs weights by variable, like {{"crew": 2}}, '
                f"not {self.weights!r}"
            )
        weights = {name: _checked(name, weight) for name, weight in self.weights.items()}
        object.__setattr__(self, "weights", weights)
        given = {k: getattr(self, k) for k in ("at_least", "at_most", "equal_to")}
        limits = {key: finite(key, value) for key, value in given.items() if value is not None}
        if not limits or ("equal_to" in limits and len(limits) > 1):
            raise InputError("a LinearConstraint needs equal_to, or else at_most, at_least or both")
        if self._limits[0] > self._limits[1]:
            raise InputError(f"at_least ({self.at_least}) is above at_most ({self.at_most})")
        if not isinstance(self.name, str):
            raise InputError(f"a constraint's name must be text, not {self.name!r}")

    @property
    def _limits(self) -> tuple[float, float]:
        if self.equal_to is not None:
            return float(self.equal_to), float(self.equal_to)
        low = -math.inf if self.at_least is None else self.at_least
        return float(low), math.inf if self.at_most is None else float(self.at_most)


def _checked(name: str, weight: Any) -> Any:
    what = f"the weight of {name}"
    if isinstance(weight, Mapping):
        return {label: finite(what, value) for label, value in weight.items()}
    if hasattr(weight, "to_dict"):  # a pandas Series, whose labels may be a vector's
        return weight.map(lambda value: finite(what, value))
    if is_sequence(weight):
        return tuple(finite(what, value) for value in as_tuple(weight, what))
    return finite(what, weight)


class LinearRule:
    """`low <= row @ codes <= high`, for the codes of all of a layout's inputs."""

    def __init__(self, constraint: LinearConstraint, layout: Layout) -> None:
        self._layout = layout
        self.weights = weights_by_entry(constraint.weights, layout)
        for name, weight in self.weights.items():
            if not 1 / LARGEST_WEIGHT <= abs(weight) <= LARGEST_WEIGHT:
                raise InputError(
                    f"the weight of {name} must be 0, or from {1 / LARGEST_WEIGHT:g} to "
                    f"{LARGEST_WEIGHT:g} in size, not {weight:g}"
                )
        self.name = constraint.name or _formula(constraint, layout)
        self.holds: Callable[[Point], bool] = self._allows
        self._limits = constraint._limits
        self.row: Floats = np.zeros(len(layout.names))
        positions, constant = {name: k for k, name in enumerate(layout.names)}, 0.0
        for name, weight in self.weights.items():
            first, spacing = _numbers_of(name, layout.variables.get(name))
            self.row[positions[name]], constant = weight * spacing, constant + weight * first
        self.low, self.high = (limit - constant for limit in self._limits)

    def _identity(self) -> Any:
        return self.weights, self._limits

    def _allows(self, x: Point) -> bool:
        flat = self._layout.flat(x)
        terms = [weight * flat[name] for name, weight in self.weights.items()]
        slack = ROUNDING * (math.fsum(map(abs, terms)) + self._least_size)
        return bool(self._limits[0] - slack <= math.fsum(terms) <= self._limits[1] + slack)

    @property
    def _least_size(self) -> float:
        """Terms that are all about 0 still carry the rounding of the values they came from."""
        return math.sqrt(ROUNDING) * float(np.abs(self.row) @ np.abs(self._layout.start))


def linear_rule(constraint: Any, layout: Layout) -> LinearRule | None:
    """The rule of a `LinearConstraint`, or of a yes/no test whose owner says that it is one."""
    if isinstance(constraint, LinearConstraint):
        return LinearRule(constraint, layout)
    owner = getattr(constraint.holds, "__self__", None)
    if not hasattr(owner, "_as_linear"):
        return None
    rule = LinearRule(owner._as_linear(), layout)  # type: ignore[union-attr]
    rule.name, rule.holds = constraint.name, constraint.holds
    return rule


def weights_by_entry(weights: Mapping[str, Any], layout: Layout) -> dict[str, float]:
    """A weight for each single variable or entry that has one."""
    spread: dict[str, float] = {}
    for name, weight in weights.items():
        if name in layout.vectors:
            vector, place = layout.vectors[name]
            each = vector._spread(f"the weight of {name}", weight, missing=0.0)
            entries = dict(zip(layout.names[place], each, strict=True))
        elif name in layout.variables or name in layout.names:
            entries = {name: weight}
        else:
            raise unknown("variable", name, [*layout.vectors, *layout.names])
        for entry, value in entries.items():
            spread[entry] = spread.get(entry, 0.0) + finite(f"the weight of {entry}", value)
    for name, (_, place) in layout.orders.items():
        if any(spread.get(entry) for entry in layout.names[place]):
            raise InputError(f"the order {name} takes no weights; use a DeterministicConstraint")
    return {name: weight for name, weight in spread.items() if weight}


def _numbers_of(name: str, variable: Any) -> tuple[float, float]:
    """The value at code 0, and its rise with each code."""
    if not isinstance(variable, Choice):
        return 0.0, 1.0
    options = variable.options
    if all(isinstance(option, Number | np.bool_) for option in options):
        gaps = np.diff(np.array(options, dtype=np.float64)) if len(options) > 1 else np.zeros(1)
        if np.allclose(gaps, gaps[0], rtol=1e-12, atol=0):
            return float(options[0]), float(gaps[0])
    raise InputError(
        f"{name} is a Choice, which a LinearConstraint takes only where the options are evenly "
        "spaced numbers or False and True; use a DeterministicConstraint"
    )


def _formula(constraint: LinearConstraint, layout: Layout) -> str:
    terms: list[tuple[float, str]] = []
    for name, weight in constraint.weights.items():
        if name in layout.vectors and isinstance(weight, float):
            terms.append((weight, f"sum({name})"))
        else:
            terms += ((w, entry) for entry, w in weights_by_entry({name: weight}, layout).items())
    words = [
        f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w):g}*'}{name}"
        for w, name in terms
    ]
    if len(words) > TERMS_NAMED:
        words[TERMS_NAMED // 2 : -1] = ["+ ..."]
    total, (low, high) = " ".join(words).removeprefix("+ ") or "0", constraint._limits
    if low == high:
        return f"{total} = {low:g}"
    if math.isinf(high):
        return f"{total} >= {low:g}"
    return f"{total} <= {high:g}" if math.isinf(low) else f"{low:g} <= {total} <= {high:g}"
