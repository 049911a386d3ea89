"""A result in a manager's words."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._declarations import Choice, ConstraintCheck, overall_verdict
from .._display.text import format_point
from .._modelling import Problem, formulate
from .._solving import Result
from ..operations import OperationSimulator
from ..stats._estimate import Estimate
from .names import InPercent, Names
from .plan_changes import Change, Surroundings
from .records import is_harsher

TONES = {"feasible": "good", "undecided": "warn", "infeasible": "bad"}
STANDINGS = {"feasible": "met", "undecided": "not settled", "infeasible": "broken"}
OUTLOOKS = {"feasible": "within", "undecided": "unsure", "infeasible": "breaks"}
UNPROVED = "not proved"
NAMES_LISTED = 4
LARGE = 1000
ABOUT_A_CHECKPOINT = re.compile(r" replications were read from |^This solve (went on|had no use) ")
WORSE_THAN_THE_START = re.compile(r"This design is \S+ worse than the start")
FINE_PRINT = " replications may have missed an event "
"""A note that goes under the limits, and not in the headline's box."""
BUSY = 0.5
"""A resource with a lower utilization is not called a bottleneck."""


def figure(value: Any, digits: int = 4, sign: str = "") -> str:
    """A number to about so many digits, in full where that is readable."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value):
        return "unknown"
    whole = isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e15
    text = f"{value:{sign},.0f}" if whole else f"{value:{sign},.{digits}g}"
    return "0" if value == 0 else text.replace("-", "−")


def exact(value: float, whole: float | None = None) -> str:
    """A known amount: to cents, or to four digits of the `whole` of which it is a part."""
    size = abs(value if whole is None else whole)
    decimals = max(3 - math.floor(math.log10(size)), 2) if 0 < size < math.inf else 2
    return figure(round(value, decimals) or float(f"{value:.2g}"), 14)


def beside_limit(value: float, limit: float, digits: int = 4) -> str:
    """A figure with enough digits to show on which side of its limit it lies."""
    while value != limit and figure(value, digits) == figure(limit, digits) and digits < 12:
        digits += 1
    return figure(value, digits)


def to_scale(check: ConstraintCheck, value: float | None = None) -> str:
    """An estimate, or another value, to as many decimals as its limit makes worth reading."""
    value = check.estimate if value is None else value
    if not math.isfinite(value):
        return figure(value)
    return _to_scale(check, value) + sign_of(check)


def moved(check: ConstraintCheck, before: ConstraintCheck) -> str:
    """The change in an estimate. One in a percentage has a single decimal, as those have."""
    change = check.estimate - before.estimate
    if isinstance(check, InPercent) and abs(change) >= 1:
        return f"{change:+.1f}%".replace("-", "−")
    return figure(change, 3, "+") + sign_of(check)


def sign_of(check: ConstraintCheck) -> str:
    return "%" * isinstance(check, InPercent)


def percent(share: float, digits: int = 3) -> str:
    return f"{figure(100 * share, digits)}%"


def _to_scale(check: ConstraintCheck, value: float) -> str:
    if abs(check.limit) < 1 or abs(value) >= LARGE:
        return beside_limit(value, check.limit)
    decimals = 2 if abs(check.limit) < 10 else 1
    if round(value, decimals) == check.limit:
        return beside_limit(value, check.limit)
    return f"{value:z.{decimals}f}".replace("-", "−")


def spoken(name: str) -> str:
    return name.replace("<=", "≤").replace(">=", "≥")


def objective_text(result: Result) -> tuple[str, str]:
    """The figure, and its interval where it has one."""
    objective = result.objective
    if not objective.low < objective.high or math.isnan(objective.mean):
        if formulate(result.problem).response is not None:
            return figure(objective.mean, 5), ""
        return exact(objective.mean), ""
    ends = f"{figure(objective.low, 5)} to {figure(objective.high, 5)}"
    return figure(objective.mean, 5), f"{100 * objective.confidence:g}% interval: {ends}"


def headline(result: Result) -> tuple[str, str]:
    """The verdict, and what stands behind it."""
    checks, names = result.constraints, Names(result.problem)
    named = listed([names.check(c) for c in checks if c.verdict == result.verdict])
    if result.verdict == "infeasible":
        return f"Infeasible: this design breaks {named}", "Do not adopt it as it stands."
    if result.verdict == "undecided":
        lacking = (
            "records" if result.coverage and result.coverage.records_needed else "replications"
        )
        return (
            f"Undecided: this design is not shown to meet {named or 'its limits'}",
            f"It may or may not do; more {lacking} are needed before it is adopted.",
        )
    if not formulate(result.problem).stochastic:
        return "Feasible: there is no limit that chance could break", ""
    risk = max(constraint.risk for constraint in formulate(result.problem).stochastic)
    return (
        "Feasible: this design meets every limit",
        "It was tested on runs of the simulation that the search never saw. The stated risk of "
        f"passing a design that breaks a limit is {100 * risk:g}%. That is a risk about the "
        "limits: a better design may still exist.",
    )


def difference(change: Estimate, digits: int = 3) -> str:
    """With its sign, and in brackets where it is within the noise."""
    text = figure(change.mean, digits, "+")
    return f"({text})" if change.low < 0 < change.high else text


def saving(result: Result) -> str:
    """The objective against the start's."""
    names, gain = Names(result.problem), result.saving
    if result.start is None or gain is None or not math.isfinite(gain.mean):
        return ""
    if result.x == result.start.x:
        return "The same design as today"
    before, noisy = result.start.objective.mean, gain.low < gain.high
    if gain.mean == 0:
        return "The same as today"
    less = (gain.mean > 0) == (formulate(result.problem).sign > 0)
    amount = figure(abs(gain.mean), 3) if noisy else exact(abs(gain.mean), before)
    amount += f" ± {figure((gain.high - gain.low) / 2, 2)}" * noisy
    amount = f"{amount} {names.objective_unit}".strip()
    if before > 0 and result.objective.mean > 0:
        amount += f" ({figure(100 * abs(gain.mean) / before, 3)}%)"
    total = "" if noisy else f"’s {exact(before)}"
    return f"{amount} {'less' if less else 'more'} than today{total}"


def notes(result: Result, around: Surroundings) -> list[str]:
    """The solve's notes for the page. Another design is told by how it differs from the plan."""
    said = [note for note in result.notes if not note.startswith(f"{result.solver}: ")]
    said = [note for note in said if not ABOUT_A_CHECKPOINT.search(note)]
    said = [note for note in said if not WORSE_THAN_THE_START.match(note)]
    if around.today and result.saving and result.saving.mean < 0:  # as the table shows it
        names = Names(result.problem)
        if broken := [
            names.check(c) for c in around.today.constraints if c.verdict == "infeasible"
        ]:
            hardest, plain = (
                "In the hardest case tested, today's design",
                "Today's design will not do: it",
            )
            said.insert(0, f"{hardest if is_harsher(result) else plain} breaks {listed(broken)}.")
    if (cheaper := result.unproved) is not None:
        moves = differences(result.problem, result.x, cheaper.x)
        text = f"it has {listed(moves)}" + "; see the workbook" * (len(moves) > NAMES_LISTED)
        said = [note.replace(format_point(cheaper.x), text) for note in said]
    return [spoken(note) for note in said]


def differences(problem: Problem, before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Each variable that differs, the largest relative change first."""
    layout, names = formulate(problem).layout, Names(problem)
    old, new = layout.flat(before), layout.flat(after)

    def size(name: str) -> float:
        if isinstance(layout.variables[name], Choice):
            return 1.0
        return float(abs(new[name] - old[name]) / (abs(new[name]) + abs(old[name])))

    moved = sorted((name for name in new if new[name] != old[name]), key=size, reverse=True)
    return [
        f"{names.label(name)} {figure(old[name])} → {figure(new[name])} {names.unit(name)}".strip()
        for name in moved
    ]


def improves(result: Result, change: Change) -> bool:
    """Whether the change is clearly better for the objective."""
    if (step := change.objective_change) is None:
        return False
    return step.high < 0 if formulate(result.problem).sign > 0 else step.low > 0


def outlook(result: Result, change: Change) -> tuple[str, str]:
    """A word and a tone. A better design than the plan, or a passing one where the plan did not
    pass, would tempt the reader, and has had no test: it is never called within the limits."""
    if change.failure:
        return "the simulation failed", "bad"
    if change.objective_change is None:
        return f"breaks {change.constraints[0].name}", "bad"
    if not change.constraints:
        return "", ""
    verdict = overall_verdict(change.constraints)
    step = formulate(result.problem).sign * change.objective_change.mean
    if verdict == "feasible" and (step < 0 or result.verdict != "feasible"):
        return UNPROVED, "warn"
    return OUTLOOKS[verdict], TONES[verdict]


def findings(result: Result, around: Surroundings) -> list[str]:
    """What to take from the table."""
    problem, names, said = formulate(result.problem), Names(result.problem), []
    if around.failure:
        said.append(f"The neighbours were not tried: {around.failure.splitlines()[0]}.")
    if around.today and around.today.failure:
        said.append(f"Under today's design, {around.today.failure.splitlines()[0]}.")
    if (name := around.bottleneck) is not None:
        busy, name = around.utilization[name].mean, names.label(name)
        said.append(
            f"The busiest is {name}, at {busy:.0%} of its time on duty."
            if isinstance(result.problem.simulation, OperationSimulator)  # it may be one shift
            else f"The bottleneck is {name}, the busiest at {busy:.0%} of the time."
            if busy >= BUSY
            else f"The busiest is {name}, at only {busy:.0%}: the bottleneck may lie elsewhere."
        )
    tried = [(c, c.objective_change) for c in around.changes if c.objective_change is not None]
    safe = [(c, gain) for c, gain in tried if overall_verdict(c.constraints) == "feasible"]
    if result.verdict != "feasible":
        if safe:
            change, _ = min(safe, key=lambda pair: problem.sign * pair[1].mean)
            said.append(f"With {_move(names, change)} the limits look met; that is not confirmed.")
        elif capped := _at_their_most(result):
            said.append(f"Already at the most allowed: {listed([*map(names.label, capped)])}.")
    elif better := [change for change, _ in safe if improves(result, change)]:
        moves = listed([_move(names, change) for change in better], "or")
        said.append(f"Single changes that may improve on it, but are not proved: {moves}.")
    elif tried:
        said.append(f"No single change is clearly better{' and safe' * bool(around.reference)}.")
    return said


def _at_their_most(result: Result) -> list[str]:
    layout = formulate(result.problem).layout
    capped = (layout.encode(result.x)[: layout.size] == layout.high) & ~layout.categorical
    return [name for name, at_most in zip(layout.variables, capped, strict=True) if at_most]


def _move(names: Names, change: Change) -> str:
    return f"{names.label(change.variable)} at {figure(change.value)}"


def listed(items: Sequence[str], joint: str = "and") -> str:
    if len(items) > NAMES_LISTED:
        items = [*items[: NAMES_LISTED - 1], f"{len(items) - NAMES_LISTED + 1} more"]
    return f"{', '.join(items[:-1])} {joint} {items[-1]}" if len(items) > 1 else "".join(items)
