"""Arguments that several commands share."""

import contextlib
import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from .._basics.errors import InputError
from .._files import PLAIN, number
from ._output import tell_tables

if TYPE_CHECKING:
    from .._modelling import Problem

COMMA = re.compile(r",(?![^\[\]]*\])")
"""One that is not inside a vector's brackets."""
WORDS = {"True": True, "False": False, "inf": math.inf, "-inf": -math.inf, "nan": math.nan}

Flag = Annotated[bool, Parameter(negative=())]
Repeated = Annotated[Sequence[str], Parameter(negative=(), show_default=False)]
ProblemName = Annotated[
    str, Parameter(help="A built-in name, file.py:name or package.module:name.")
]
Settings = Annotated[
    Sequence[str],
    Parameter(
        name="--set",
        negative=(),
        show_default=False,
        help="A problem's parameter, as NAME=VALUE; or a range or limit, as in crew.high=9 or "
        "wait.at_most=5. May be repeated.",
    ),
]
Values = Annotated[
    str | None,
    Parameter(
        name="--x",
        allow_leading_hyphen=True,
        help="Values in order (8,8,3), by name (rate=2,agents=[4,5]) or as a JSON object. "
        "The default is the start.",
    ),
]
Seed = Annotated[int, Parameter(help="The same seed gives the same result.")]
OnFailure = Annotated[
    Literal["stop", "retry", "infeasible"] | None,
    Parameter(help="What a failed replication does. The default is the problem's own policy."),
]
TodayOption = Annotated[
    str | None,
    Parameter(
        help="Today's design, like --start, but it may lie outside the ranges. The search begins "
        "as near to it as it can."
    ),
]
Title = Annotated[str | None, Parameter(help="The heading of the page and of the workbook.")]
AsJson = Annotated[bool, Parameter(name="--json", negative=(), help="Print JSON.")]


def parse_value(text: str) -> Any:
    """A number, boolean or list where the text is one in JSON or Python's spelling; else text."""
    text = text.strip()
    with contextlib.suppress(ValueError, RecursionError):
        # Not "1,5", which may be two values, nor "$5", which may be an option's name.
        return number(text) if PLAIN.fullmatch(text.replace("−", "-")) else json.loads(text)
    return WORDS.get(text, text)


def parse_pairs(pairs: Sequence[str], flag: str) -> dict[str, Any]:
    """NAME=VALUE arguments as a dict."""
    parsed = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not name:
            raise InputError(f"{flag} takes NAME=VALUE, not {pair!r}")
        if name in parsed:
            raise InputError(f"{flag} gives {name} twice")
        parsed[name] = parse_value(text)
        if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
            warnings.warn(f"{flag} {name}={text} was read as {parsed[name]:g}", stacklevel=2)
    return parsed


def raw_pairs(pairs: Sequence[str], flag: str) -> dict[str, str]:
    """NAME=TEXT arguments, with the text left as it is."""
    names = parse_pairs(pairs, flag)
    return {name: pair.partition("=")[2].strip() for name, pair in zip(names, pairs, strict=True)}


def options_by_text(variable: object) -> dict[str, Any]:
    """A `Choice`'s options, as they are typed; none for any other variable."""
    return {str(option): option for option in getattr(variable, "options", ())}


def load_problem(name: str, settings: Sequence[str] = ()) -> "Problem":
    from .._registry import amended_problem

    problem = amended_problem(name, parse_pairs(settings, "--set"))
    tell_tables()
    return problem


def with_policy(problem: "Problem", on_failure: OnFailure) -> "Problem":
    from .._registry import keep_origin

    if on_failure is None:
        return problem
    return keep_origin(problem, replace(problem, on_failure=on_failure))


def start_and_today(
    problem: "Problem", start: str | None, today: str | None
) -> tuple[dict[str, Any] | list[Any] | None, dict[str, Any] | None]:
    """Where the search begins, and today's design by name if either option gives it."""
    begin, now = parse_point(problem, start, "--start"), parse_point(problem, today, "--today")
    if isinstance(now, list):
        raise InputError(f"--today needs a value for each variable, not {today!r}")
    if now is None:
        return begin, begin if isinstance(begin, dict) else None
    from .._plans import nearest_design

    return begin or nearest_design(problem, now), now


def parse_point(
    problem: "Problem", text: str | None, flag: str = "--x"
) -> dict[str, Any] | list[Any] | None:
    """The value of --x. Variables that a list by name leaves out stay at their start."""
    if text is None:
        return None
    from .._modelling import formulate

    layout = formulate(problem).layout
    items = COMMA.split(text)
    if text.lstrip().startswith("{"):  # JSON, in which a name can hold any character
        if not isinstance(named := parse_value(text), dict):
            raise InputError(f'{flag} is not a JSON object, such as {{"rate": 2}}: {text!r}')
        given = layout.flat(problem.start) | layout.flat(named)
    elif "=" in text:
        given = layout.flat(problem.start) | layout.flat(parse_pairs(items, flag))
    elif len(items) in (layout.size, len(layout.declared)):
        names = layout.variables if len(items) == layout.size else layout.declared
        given = layout.flat(dict(zip(names, map(parse_value, items), strict=True)))
    else:
        return list(items)
    for name, variable in layout.variables.items():
        given[name] = options_by_text(variable).get(str(given[name]), given[name])
    return given
