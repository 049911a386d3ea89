"""The launch fleet's subsystems: this project's table, or a planner's own."""

import math
import os
import warnings
from dataclasses import dataclass

import numpy as np

import simopt

REQUIRED = ("subsystem", "scheduled_hours", "faults_per_mission", "hours_per_fault")
OPTIONAL = ("min_crew", "max_crew", "cost")
MOST_HOURS, MOST_FAULTS, MOST_CREW = 1e9, 10_000, 1_000_000
SUMMARY_ROWS = {"total", "totals", "grand total", "subtotal", "sum"}


@dataclass(frozen=True)
class Subsystem:
    """One row of the table. None leaves a limit or the cost to the problem's parameters."""

    name: str
    scheduled_hours: float
    faults_per_mission: float
    hours_per_fault: float
    min_crew: int = 1
    max_crew: int | None = None
    cost: float | None = None

    def work(self, deviations: float) -> float:
        """Person-hours after one mission: the mean plus so many standard deviations."""
        faults = self.faults_per_mission + deviations * math.sqrt(2 * self.faults_per_mission)
        return self.scheduled_hours + faults * self.hours_per_fault


SUBSYSTEMS = (
    Subsystem("structures", 520, 9, 70),
    Subsystem("thermal_protection", 1100, 30, 45),
    Subsystem("main_propulsion", 900, 7, 150),
    Subsystem("auxiliary_propulsion", 380, 5, 80),
    Subsystem("power", 300, 6, 50),
    Subsystem("avionics", 260, 12, 30),
    Subsystem("mechanical", 340, 5, 70),
    Subsystem("environmental_control", 220, 4, 55),
    Subsystem("tanks", 420, 3, 130),
)


def read_subsystems(path: str | os.PathLike[str]) -> tuple[Subsystem, ...]:
    table = simopt.read_table(path, columns=REQUIRED, optional=OPTIONAL)
    for column in table.columns:
        if column not in (*REQUIRED, *OPTIONAL):
            warnings.warn(
                f"{table.source}: the column {column!r} is not used; "
                f"the optional columns are {', '.join(OPTIONAL)}",
                stacklevel=2,
            )

    def optional(column: str, least: float, most: float, whole: bool) -> list[float | None]:
        if column not in table:
            return [None] * len(table)
        values = table.numbers(column, blank=math.nan, least=least, most=most, whole=whole)
        return [None if math.isnan(value) else value for value in values.tolist()]

    rows = zip(
        _names(table),
        table.numbers("scheduled_hours", least=0, most=MOST_HOURS).tolist(),
        table.numbers("faults_per_mission", least=0, most=MOST_FAULTS).tolist(),
        table.numbers("hours_per_fault", least=0, most=MOST_HOURS).tolist(),
        optional("min_crew", 1, MOST_CREW, whole=True),
        optional("max_crew", 1, MOST_CREW, whole=True),
        optional("cost", 0, math.inf, whole=False),
        strict=True,
    )
    subsystems = []
    for row, (name, hours, faults, repair, low, high, cost) in enumerate(rows):
        if low and high and low > high:
            raise simopt.InputError(
                f"{table.where(row, 'max_crew')}: {high:g} is below min_crew, which is {low:g}"
            )
        limits = int(low or 1), int(high) if high else None
        subsystems.append(Subsystem(name, hours, faults, repair, *limits, cost))
    _refuse_summary(table)
    return tuple(subsystems)


def _refuse_summary(table: simopt.Table) -> None:
    """The reader keeps a row that round numbers could explain. No subsystem is such a row."""
    *others, last = np.column_stack([table.numbers(column) for column in REQUIRED[1:]])
    if len(others) > 1 and not np.allclose(others, last):
        fits = (np.isclose(last, summary(others, axis=0)) for summary in (np.sum, np.mean))
        if any(fit.all() for fit in fits):
            raise simopt.InputError(
                f"{table.where(len(others))} is the sum or mean of the rows above. Delete it; or, "
                "if it is a subsystem, move it between two others"
            )


def _names(table: simopt.Table) -> list[str]:
    names, seen = table.texts("subsystem"), set()
    for row, name in enumerate(names):
        key = name.casefold()
        if key in seen:
            complaint = "is listed twice"
        elif key == "vehicles":
            complaint = "is the name of the fleet's size; call the subsystem something else"
        elif key.rstrip(":") in SUMMARY_ROWS:
            complaint = "looks like a sum of the other rows; remove or rename it"
        else:
            seen.add(key)
            continue
        raise simopt.InputError(f"{table.where(row, 'subsystem')}: {name!r} {complaint}")
    return names
