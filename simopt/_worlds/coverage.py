"""What a verdict allowed for, beyond the simulation's own noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._declarations import ConstraintCheck
from .._display.text import Printable, format_table
from .._modelling import Formulation
from .scenarios import records_of

if TYPE_CHECKING:
    from .outlook import Outlook
    from .scenarios import Scenario

HALVED = 1 - 1 / math.sqrt(2)
"""The part of a margin that twice the records remove."""


@dataclass(frozen=True, repr=False)
class Coverage(Printable):
    """How a result allows for its records and scenarios."""

    checks: Mapping[str, tuple[ConstraintCheck, ...]]
    """By scenario, each in its least favourable world. The first is "as recorded"."""
    binding: str
    """The scenario in which the limits are hardest to meet."""
    shares: Mapping[str, float]
    """Each input's part of the records' error. They add up to 1."""
    cost: float | None
    """About what allowing for that error adds to the objective; None if it was not measured."""
    records_needed: Mapping[str, int]
    """Where there are too few to confirm the design: about how many records, or cycles, would."""
    notes: tuple[str, ...]
    _outlook: "Outlook | None" = field(default=None, compare=False)
    _scenarios: "tuple[Scenario, ...]" = field(default=(), compare=False)
    _inner: Any = field(default=None, compare=False)
    """The command's own result, on the derived problem."""

    @property
    def twice_saves(self) -> float | None:
        """About what twice the records would take off the objective."""
        return None if self.cost is None else HALVED * self.cost

    def __str__(self) -> str:
        rows = [
            [scenario, check.name, check.estimate, check.bound, check.verdict]
            for scenario, checks in self.checks.items()
            for check in checks
        ]
        table = format_table(["scenario", "constraint", "estimate", "bound", "verdict"], rows)
        return "\n\n".join(filter(None, [table, "\n".join(self.notes)]))

    def to_dict(self) -> dict[str, Any]:
        return {
            "checks": {name: [c.to_dict() for c in checks] for name, checks in self.checks.items()},
            "binding": self.binding,
            "shares": dict(self.shares),
            "cost": self.cost,
            "twice_saves": self.twice_saves,
            "records_needed": dict(self.records_needed),
        }


def error_notes(problem: Formulation, shares: Mapping[str, float]) -> list[str]:
    """Which records a verdict allows for."""
    if not shares:
        return []
    extents = ", ".join(_extent(problem, name) for name in shares)
    notes = [
        f"The verdict allows for the error of the records ({extents}): the limits were tested in "
        "the least favourable world that they leave plausible."
    ]
    if len(shares) > 1:
        leading = max(shares, key=shares.__getitem__)
        notes.append(f"The largest part of that error, {shares[leading]:.0%}, is from {leading}.")
    return notes


def cost_notes(
    problem: Formulation, cost: float | None, objective: float, needed: Mapping[str, int]
) -> list[str]:
    """What the margin costs one design, or how many records it lacks."""
    notes = []
    if cost is not None:
        part = f" ({cost / abs(objective):.0%} of the objective)" if cost < abs(objective) else ""
        notes.append(
            f"The margin for the records costs about {_rounded(cost)}{part}; twice the records "
            f"would save about {_rounded(HALVED * cost)}."
        )
    if needed:
        counts = " and ".join(_extent(problem, name, count) for name, count in needed.items())
        notes.append(f"There are too few records to confirm this design: it takes about {counts}.")
    return notes


def _extent(problem: Formulation, name: str, count: int | None = None) -> str:
    have, _, word = records_of(problem)[name]._extent
    return f"{count or have:,} {word} of {name}"


def trend_notes(problem: Formulation) -> list[str]:
    return [
        f"The records of {name} have a trend: they {trend}. No verdict allows for that by itself. "
        f"If it goes on, plan for it with --scenario trend:{name}={trend.scenario}, or "
        f"scenarios={ {'trend': {name: trend.scenario}} }."
        for name, one in (records_of(problem)).items()
        if (trend := one._trend)
    ]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"
