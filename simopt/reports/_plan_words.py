"""A result in a manager's words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._modelling.constraints import (
    ConstraintCheck,
    MeanConstraint,
    StochasticConstraint,
    overall_verdict,
)
from .._modelling.formulation import Formulation, formulate
from .._modelling.variables import Choice
from .._solving.result import Result
from ._plan_changes import Change, Surroundings

TONES = {"feasible": "good", "undecided": "warn", "infeasible": "bad"}
STANDINGS = {"feasible": "met", "undecided": "not settled", "infeasible": "broken"}
OUTLOOKS = {"feasible": "within", "undecided": "unsure", "infeasible": "breaks"}
NAMES_LISTED = 4
LARGE = 1000
BUSY = 0.5
"""A resource with a lower utilization is not called a bottleneck."""


@dataclass(frozen=True)
class Side:
    """Half a row of the table: the effect of one change."""

    value: str
    objective: str
    estimates: list[tuple[str, str]]
    """Text and tone, for each constraint shown."""
    outlook: str
    tone: str
    simulated: bool


@dataclass(frozen=True)
class Row:
    name: str
    value: str
    busy: float | None
    bottleneck: bool
    sides: tuple[Side | None, Side | None]


def figure(value: Any, digits: int = 4, sign: str = "") -> str:
    """A number to about so many digits, in full where that is readable."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value):
        return "unknown"
    whole = isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e15
    text = f"{value:{sign},.0f}" if whole else f"{value:{sign},.{digits}g}"
    return "0" if value == 0 else text.replace("-", "−")


def beside_limit(value: float, limit: float, digits: int = 4) -> str:
    """A figure with enough digits to show on which side of its limit it lies."""
    while value != limit and figure(value, digits) == figure(limit, digits) and digits < 12:
        digits += 1
    return figure(value, digits)


def to_scale(check: ConstraintCheck) -> str:
    """An estimate for a column, to as many decimals as its limit makes worth reading."""
    if abs(check.limit) < 1 or abs(check.estimate) >= LARGE:
        return beside_limit(check.estimate, check.limit)
    decimals = 2 if abs(check.limit) < 10 else 1
    if round(check.estimate, decimals) == check.limit:
        return beside_limit(check.estimate, check.limit)
    return f"{check.estimate:.{decimals}f}".replace("-", "−")


def spoken(name: str) -> str:
    return name.replace("<=", "≤").replace(">=", "≥")


def quantity(constraint: StochasticConstraint) -> str:
    """What a constraint limits, as a column's heading."""
    on_a_mean = isinstance(constraint, MeanConstraint)
    return str(constraint.response) if on_a_mean else f"P({constraint.response} ok)"


def objective_name(problem: Formulation) -> str:
    if problem.response is None:
        return "Cost" if problem.sign > 0 else "Value"
    named = problem.formula is None and (problem.declared.minimize or problem.declared.maximize)
    if named and not isinstance(problem.measured, str):
        return problem.response
    return f"Mean {problem.response}" if named else "Objective"


def objective_text(result: Result) -> tuple[str, str]:
    """The figure, and its interval where it has one."""
    objective = result.objective
    if not objective.low < objective.high or math.isnan(objective.mean):
        return figure(objective.mean, 10 if formulate(result.problem).response is None else 5), ""
    ends = f"{figure(objective.low, 5)} to {figure(objective.high, 5)}"
    return figure(objective.mean, 5), f"{100 * objective.confidence:g}% interval: {ends}"


def headline(result: Result) -> tuple[str, str]:
    """The verdict, and what stands behind it."""
    checks = result.constraints
    named = listed([spoken(c.name) for c in checks if c.verdict == result.verdict])
    if result.verdict == "infeasible":
        return f"Infeasible: this design breaks {named}", "Do not adopt it as it stands."
    if result.verdict == "undecided":
        return (
            f"Undecided: this design is not shown to meet {named or 'its limits'}",
            "It may or may not do; more replications are needed before it is adopted.",
        )
    if not formulate(result.problem).stochastic:
        return "Feasible: there is no limit that chance could break", ""
    risk = max(constraint.risk for constraint in formulate(result.problem).stochastic)
    return (
        "Feasible: this design meets every limit",
        "It was tested on replications that the search never saw. The stated risk of passing a "
        f"design that breaks a limit is {100 * risk:g}%.",
    )


def tightest(checks: Sequence[ConstraintCheck], most: int) -> list[int]:
    """The positions, in order, of the checks that are most broken or have least to spare."""

    def spare(position: int) -> tuple[bool, float]:
        check = checks[position]
        room = (check.limit - check.estimate) * (1 if check.side == "upper" else -1)
        scaled = room / check.stderr if check.stderr else math.copysign(math.inf, room)
        return check.verdict == "feasible", 0.0 if math.isnan(scaled) else scaled

    return sorted(sorted(range(len(checks)), key=spare)[:most])


def rows(result: Result, around: Surroundings, names: list[str], shown: list[int]) -> list[Row]:
    """A row for each variable; a choice takes one for every two other options."""
    table, x = [], formulate(result.problem).layout.flat(result.x)
    for name in names:
        value, changes = x[name], [c for c in around.changes if c.variable == name]
        slots: list[Change | None] = [*changes, None] if len(changes) % 2 else [*changes]
        if not isinstance(formulate(result.problem).variables[name], Choice):
            slots = [
                next((change for change in changes if change.value < value), None),
                next((change for change in changes if change.value > value), None),
            ]
        sides = [_side(change, shown) if change else None for change in slots] or [None, None]
        busy = around.utilization[name].mean if name in around.utilization else None
        first, *others = zip(sides[::2], sides[1::2], strict=True)
        table.append(Row(name, figure(value), busy, name == around.bottleneck, first))
        table += [Row("", "", None, False, pair) for pair in others]
    return table


def _side(change: Change, shown: list[int]) -> Side:
    value, difference = figure(change.value), change.objective_change
    if difference is None:
        reason = "the simulation failed" if change.failure else change.constraints[0].name
        return Side(value, "", [], reason if change.failure else f"breaks {reason}", "bad", False)
    text = figure(difference.mean, 3 if difference.stderr else 6, "+")
    if difference.low < 0 < difference.high:
        text = f"({text})"
    checks = [change.constraints[position] for position in shown]
    estimates = [(to_scale(c), "" if c.verdict == "feasible" else TONES[c.verdict]) for c in checks]
    verdict = overall_verdict(change.constraints)
    return Side(value, text, estimates, OUTLOOKS[verdict], TONES[verdict], True)


def findings(result: Result, around: Surroundings) -> list[str]:
    """What to take from the table."""
    problem, said = formulate(result.problem), []
    if around.failure:
        said.append(f"The neighbours were not tried: {around.failure.splitlines()[0]}.")
    if (name := around.bottleneck) is not None:
        busy = around.utilization[name].mean
        said.append(
            f"The bottleneck is {name}, the busiest at {busy:.0%} of the time."
            if busy >= BUSY
            else f"The busiest is {name}, at only {busy:.0%}: the bottleneck may lie elsewhere."
        )
    tried = [(c, c.objective_change) for c in around.changes if c.objective_change is not None]
    safe = [(c, gain) for c, gain in tried if overall_verdict(c.constraints) == "feasible"]
    if result.verdict != "feasible":
        if safe:
            change, _ = min(safe, key=lambda pair: problem.sign * pair[1].mean)
            said.append(f"With {_move(change)} the limits look met; that is not confirmed.")
        elif capped := _at_their_most(result):
            said.append(f"Already at the most allowed: {listed(capped)}.")
    elif better := [c for c, gain in safe if (gain.high < 0 if problem.sign > 0 else gain.low > 0)]:
        moves = listed([_move(change) for change in better], "or")
        said.append(f"Single changes that may improve on it, not confirmed: {moves}.")
    elif tried:
        said.append(f"No single change is clearly better{' and safe' * bool(around.reference)}.")
    return said


def _at_their_most(result: Result) -> list[str]:
    layout = formulate(result.problem).layout
    capped = (layout.encode(result.x)[: layout.size] == layout.high) & ~layout.categorical
    return [name for name, at_most in zip(layout.variables, capped, strict=True) if at_most]


def _move(change: Change) -> str:
    return f"{change.variable} at {figure(change.value)}"


def listed(items: Sequence[str], joint: str = "and") -> str:
    if len(items) > NAMES_LISTED:
        items = [*items[: NAMES_LISTED - 1], f"{len(items) - NAMES_LISTED + 1} more"]
    return f"{', '.join(items[:-1])} {joint} {items[-1]}" if len(items) > 1 else "".join(items)
