"""The best designs that the search found with one fewer, or one more, of something dear."""

from dataclasses import dataclass
from typing import Any

from .._modelling import formulate
from .._pages import Rows
from .._solving import Result
from . import plan_words as words
from .names import Names
from .plan_changes import Change

NEEDS_MORE = "needs other changes"
LOOKS_WITHIN, NONE_FOUND = "looks within them; not confirmed", "none was found within them"


@dataclass(frozen=True)
class Option:
    variable: str
    value: Any
    x: dict[str, Any]
    objective: float
    looks_feasible: bool
    others: list[str]
    """What else differs from the plan, in words."""

    @property
    def outlook(self) -> str:
        return LOOKS_WITHIN if self.looks_feasible else NONE_FOUND


def options_of(result: Result) -> list[Option]:
    flat, found = formulate(result.problem).layout.flat, []
    for other in result.alternatives:
        x, name = flat(other.x), str(other.variable)
        others = words.differences(result.problem, flat(result.x) | {name: x[name]}, x)
        found.append(
            Option(name, x[name], x, other.objective.mean, bool(other.looks_feasible), others)
        )
    return found


def without_their_notes(notes: list[str], options: list[Option]) -> list[str]:
    """The table says it in their place."""
    openings = tuple(f"With {option.variable} at {option.value}," for option in options)
    return [note for note in notes if not note.startswith(openings)]


def outlook(result: Result, change: Change, options: list[Option]) -> tuple[str, str]:
    """A change that breaks a limit alone is not ruled out where other changes make up for it."""
    word, tone = words.outlook(result, change)
    mended = ((o.variable, o.value) for o in options if o.looks_feasible)
    if word == words.OUTLOOKS["infeasible"] and (change.variable, change.value) in mended:
        return NEEDS_MORE, "warn"
    return word, tone


def sheet(result: Result, options: list[Option]) -> Rows:
    if not options:
        return []
    names, plan = Names(result.problem), formulate(result.problem).layout.flat(result.x)
    sound = [option.looks_feasible for option in options]

    def row(label: str, own: Any, others: list[Any]) -> list[Any]:
        return [label, own, *(v if ok else None for v, ok in zip(others, sound, strict=True))]

    return [
        ["Design", "Plan", *(f"With {names.label(o.variable)} at {o.value}" for o in options)],
        ["The limits", words.STANDINGS[result.verdict], *(o.outlook for o in options)],
        row(names.objective_heading, result.objective.mean, [o.objective for o in options]),
        *(row(names.heading(name), plan[name], [o.x[name] for o in options]) for name in plan),
    ]
