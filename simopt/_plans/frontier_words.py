"""A trade-off curve in a manager's words."""

from dataclasses import dataclass

from .._declarations import ProbabilityConstraint
from .._display.text import SHARE
from .._frontier import Frontier, FrontierPoint
from .._modelling import formulate
from .names import Names, with_unit
from .plan_words import differences, figure, listed

SIGNS = {"at_most": "≤", "at_least": "≥", "probability": "≥"}
STANDINGS = {"feasible": "confirmed", "undecided": "not settled", "infeasible": "cannot be met"}


@dataclass(frozen=True)
class CurveRow:
    """A point, and how it differs from the last confirmed one at a looser limit."""

    point: FrontierPoint
    extra: float | None
    """The change in the objective."""
    gain: float | None
    """The change in what is achieved."""
    changes: list[str] | None


def loosest_first(curve: Frontier) -> list[FrontierPoint]:
    return sorted(curve.points, key=lambda p: p.limit or 0.0, reverse=curve.vary == "at_most")


def steps(curve: Frontier) -> list[CurveRow]:
    found, last = [], None
    for point in loosest_first(curve):
        if point.verdict != "feasible" or last is None:
            found.append(CurveRow(point, None, None, None))
        else:
            extra = point.objective.mean - last.objective.mean
            gain = (
                point.service.mean - last.service.mean if point.service and last.service else None
            )
            found.append(CurveRow(point, extra, gain, differences(curve.problem, last.x, point.x)))
        last = point if point.verdict == "feasible" else last
    return found


def service_name(curve: Frontier) -> str:
    """What is limited, without its unit."""
    names, (first, *others) = Names(curve.problem), curve.varied
    label = names.label(first.response)
    if curve.vary == "probability":
        label = names.quantity(first)
    elif isinstance(first, ProbabilityConstraint):
        label += f" in {100 * first.probability:g}% of runs"
    elif isinstance(first.response, str):
        label = f"mean {label}"
    return f"{label}, or the worst of {len(others)} like it" if others else label


def is_share(curve: Frontier) -> bool:
    unit = Names(curve.problem).unit(curve.varied[0].response)
    return curve.vary == "probability" or unit == SHARE


def service_unit(curve: Frontier) -> str:
    return "" if is_share(curve) else Names(curve.problem).unit(curve.varied[0].response)


def service_heading(curve: Frontier) -> str:
    return with_unit(service_name(curve), service_unit(curve))


def level(curve: Frontier, value: float | None, digits: int = 4, sign: str = "") -> str:
    """A limit, or what is achieved; a probability or a share as a percentage."""
    if value is None:
        return ""
    if is_share(curve):
        return f"{figure(round(100 * value, 10), digits, sign)}%"
    return figure(float(value), digits, sign)


def limit_text(curve: Frontier, point: FrontierPoint) -> str:
    return f"{SIGNS[curve.vary]} {level(curve, point.limit, 10)} {service_unit(curve)}".strip()


def headline(curve: Frontier) -> tuple[str, str, str]:
    """A tone, the finding, and what stands behind it."""
    names = Names(curve.problem)
    passed = [point for point in loosest_first(curve) if point.verdict == "feasible"]
    if not passed:
        refuted = all(point.verdict == "infeasible" for point in curve.points)
        advice = "Loosen them, or widen the ranges." if refuted else "A larger budget may do it."
        return "bad" if refuted else "warn", "No design was confirmed for any of the limits", advice
    ends = [
        f"{figure(point.objective.mean, 6)} at {limit_text(curve, point)}"
        for point in (passed[0], passed[-1])
    ]
    finding = f"goes from {ends[0]} to {ends[1]}" if len(passed) > 1 else f"is {ends[0]}"
    count = f"{len(passed)} of {len(curve.points)} limits have a confirmed design"
    return (
        "good" if len(passed) == len(curve.points) else "warn",
        f"{names.objective_heading} {finding}",
        f"{count}, tested on replications that no search had seen. The stated risk that any of "
        f"them breaks a limit is {100 * curve.risk:g}%, so you may pick one after seeing them all.",
    )


def objective(point: FrontierPoint) -> str:
    """With half the width of its interval, where it is simulated."""
    estimate = point.objective
    if not estimate.low < estimate.high:
        return figure(estimate.mean, 6)
    return f"{figure(estimate.mean)} ± {figure((estimate.high - estimate.low) / 2, 2)}"


def achieved(curve: Frontier, point: FrontierPoint) -> str:
    return level(curve, point.service.mean if point.service else None)


def shortfall(curve: Frontier, point: FrontierPoint) -> str:
    """Why a limit has no confirmed design."""
    failed = [
        Names(curve.problem).check(c) for c in point.constraints if c.verdict == point.verdict
    ]
    if not failed:
        return "No design was tested."
    if point.verdict == "infeasible":
        return f"The safest design found breaks {listed(failed)}."
    return f"The nearest design was not shown to meet {listed(failed)}. A larger budget may do it."


def against_today(curve: Frontier) -> str:
    """The tightest limit that is confirmed for no more than today's objective."""
    today, sign = curve.start, formulate(curve.problem).sign
    if today is None or today.service is None:
        return ""
    said = f"From {today.service.n:,} replications."
    for point in reversed(loosest_first(curve)):
        saving = sign * (today.objective.mean - point.objective.mean)
        if point.verdict == "feasible" and saving > 0:
            return f"{said} The design for {limit_text(curve, point)} is {figure(saving)} better."
    return said


def warnings(curve: Frontier) -> dict[str, list[str]]:
    """What casts doubt on a confirmed point, and the limits of those that it concerns."""
    found: dict[str, list[str]] = {}
    for point in loosest_first(curve):
        for note in point.notes if point.verdict == "feasible" else ():
            found.setdefault(note, []).append(limit_text(curve, point))
    return found
