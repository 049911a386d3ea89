"""What if an input were different: a response's mean in other scenarios, from one run."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, finite, one_of, share
from ..._declarations import Measure, Point, PointLike
from ..._display.text import format_point
from ..._files import number
from ..._modelling import Problem
from ...stats import estimate
from ...stats._estimate import Estimate
from ...stats._tabular import Row, Tabular, columns, percent
from .._sampling.calculus import moved
from .._sampling.nominal import NominalPoint, Unsupported, sample_size
from .extrapolation import Extrapolator, Guess

if TYPE_CHECKING:
    from matplotlib.axes import Axes

APPROXIMATE = ("exponential_tangent", "taylor", "quadratic_taylor")
METHODS = (
    "auto",
    "likelihood_ratio",
    "plain_likelihood_ratio",
    *APPROXIMATE,
    "interpolation",
    "rerun",
)
MOST_SCENARIOS = 1000

Changes = Mapping[str, Any] | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Scenario:
    """The response at one changed setting."""

    x: Point
    """The inputs that any scenario changes."""
    value: Estimate
    change: Estimate
    """From the unchanged setting. Sharing its random numbers, this is often the more precise."""
    method: str
    effective_size: float | None
    """How many plain replications the weighted ones are worth; None without weights."""
    collapsed: bool
    """Whether too few weights carry the estimate for it or its interval to be trusted."""


@dataclass(frozen=True, repr=False)
class WhatIf(Tabular):
    """A response at x, and in each scenario."""

    response: str
    x: Point
    value: Estimate
    scenarios: tuple[Scenario, ...]
    replications: int
    notes: tuple[str, ...] = ()

    def _heading(self) -> list[str]:
        return [
            f"x: {format_point(self.x)}",
            f"{self.response}: {self.value}",
            f"{self.replications:,} replications, {percent(self.value.confidence)} intervals",
        ]

    def _rows(self) -> list[Row]:
        rows = []
        for s in self.scenarios:
            figures = columns("mean", s.value) | {
                "change": s.change.mean,
                "change_stderr": s.change.stderr,
                "effective_size": s.effective_size and round(s.effective_size),
                "method": s.method + " (collapsed)" * s.collapsed,
            }
            inputs = {f"{k} (input)" if k in figures else k: v for k, v in s.x.items()}
            rows.append(inputs | figures)
        return rows

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The response and its interval in each scenario."""
        from .figures import draw_what_if

        return draw_what_if(self, ax)


def what_if(
    problem: str | Problem,
    changes: Changes,
    x: PointLike = None,
    *,
    response: str | Measure | None = None,
    method: str = "auto",
    anchors: Changes | None = None,
    n: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> WhatIf:
    """Estimate a response's mean where inputs differ from x.

        what_if("reliability", {"rate": ["-10%", "+10%", 0.6]}, response="lifetime")

    Args:
        changes: For each input a value, a change such as "+10%", or a list of these; every
            combination is a scenario. Or a list of such mappings.
        method: From one run at x: "likelihood_ratio" (self-normalized), "plain_likelihood_ratio",
            "exponential_tangent", "taylor" or "quadratic_taylor". From a run at each anchor:
            "interpolation". From a run in each scenario: "rerun". "auto" uses the likelihood
            ratio where the problem has one and its weights hold up, and otherwise reruns.
        anchors: Written like `changes`; by default the first and the last scenario.
    """
    groups = _groups(changes)
    nominal = NominalPoint(problem, x, seed, [name for group in groups for name in group])
    confidence = share("confidence", confidence)
    names, points = scenario_points(nominal, groups)
    n = sample_size(n, len(points))
    if anchors is not None and method != "interpolation":
        raise InputError("anchors belong to method='interpolation'")
    name = nominal.response(response)
    extrapolator = Extrapolator(nominal, name, n)
    extrapolator.anchors = list(
        points[[0, -1]] if anchors is None else scenario_points(nominal, anchors)[1]
    )
    base, guesses, methods = guess_all(extrapolator, nominal.codes, points, method)
    scenarios = tuple(
        Scenario(
            x={key: nominal.layout.entries(codes)[key] for key in names},
            value=estimate(guess.values, confidence),
            change=estimate(guess.values - base.values, confidence),
            method=used,
            effective_size=guess.effective,
            collapsed=guess.collapsed,
        )
        for codes, guess, used in zip(points, guesses, methods, strict=True)
    )
    notes = cautions(nominal, method, [base, *guesses])
    return WhatIf(
        name, nominal.x, estimate(base.values, confidence), scenarios, nominal.spent, notes
    )


def guess_all(
    extrapolator: Extrapolator, codes: Floats, points: Floats, method: str
) -> tuple[Guess, list[Guess], list[str]]:
    """The guess at the unchanged point, those at `points`, and the method behind each of these."""
    every = np.vstack([codes, points])
    if one_of("method", method, METHODS) != "auto":
        base, *guesses = getattr(extrapolator, method)(every)
        if method == "interpolation" and base.collapsed:  # x itself lies far from the anchors
            (base,) = extrapolator.rerun(codes[None])
        return base, guesses, [method] * len(points)
    try:
        base, *guesses = extrapolator.likelihood_ratio(every)
    except Unsupported:
        return guess_all(extrapolator, codes, points, "rerun")
    methods = ["rerun" if guess.collapsed else "likelihood_ratio" for guess in guesses]
    for position, guess in enumerate(guesses):
        if guess.collapsed:
            (guesses[position],) = extrapolator.rerun(points[[position]])
    return base, guesses, methods


def cautions(nominal: NominalPoint, method: str, guesses: Sequence[Guess]) -> tuple[str, ...]:
    notes = [nominal.problem.assumptions]
    if any(guess.collapsed for guess in guesses):
        notes.append(
            "Warning: the weights collapsed onto a few replications, so that estimate and its "
            "interval cannot be trusted. Use the method rerun, or a smaller change."
        )
    if method in APPROXIMATE:
        notes.append(
            "This method approximates. Its bias grows with the change, and is not in the intervals."
        )
    return tuple(filter(None, notes))


def scenario_points(nominal: NominalPoint, changes: Changes) -> tuple[list[str], Floats]:
    """The inputs that change, and the codes of each scenario."""
    names: dict[str, None] = {}
    points: list[Floats] = []
    for group in _groups(changes):
        options = {}
        for name, given in group.items():
            names[one_of("input", name, nominal.layout.names)] = None
            several = isinstance(given, Iterable) and not isinstance(given, str)
            listed = itertools.islice(given, MOST_SCENARIOS + 1) if several else [given]
            options[name] = [_value(nominal, name, value) for value in listed]
        if len(points) + math.prod(map(len, options.values())) > MOST_SCENARIOS:
            raise InputError(f"there can be at most {MOST_SCENARIOS:,} scenarios")
        for values in itertools.product(*options.values()):
            points.append(
                nominal.layout.encode(nominal.x | dict(zip(options, values, strict=True)))
            )
            nominal.require_allowed(points[-1])
    if not points:
        raise InputError("there is no scenario: give at least one change")
    return list(names), np.array(points)


def _groups(changes: Any) -> list[Mapping[str, Any]]:
    several = isinstance(changes, Iterable) and not isinstance(changes, Mapping | str)
    groups = list(changes) if several else [changes]
    for group in groups:
        if not isinstance(group, Mapping) or not group:
            raise InputError(f"a scenario maps inputs to values, as {{'rate': '+10%'}}: {group!r}")
    return groups


def _value(nominal: NominalPoint, name: str, given: Any) -> Any:
    position = nominal.layout.names.index(name)
    if nominal.box.categorical[position] or not isinstance(given, str):
        return given
    text = given.strip().replace("\N{MINUS SIGN}", "-")
    try:
        if not text.startswith(("+", "-")) or not text.endswith("%"):
            raise ValueError
        change = number(text[:-1])
    except ValueError:
        raise InputError(f"{name} takes a number or a change such as +10%, not {given!r}") from None
    value = finite(name, nominal.x[name] + abs(nominal.x[name]) * change / 100)
    codes = moved(nominal.codes, [position], np.array([value]))
    if nominal.box.low[position] <= value <= nominal.box.high[position]:
        value = float(nominal.layout.on_steps(codes)[position])
    return round(value) if nominal.box.space([position]).integer[0] else value
