"""`--scenario` and `--observed`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from .._basics.errors import InputError
from ._arguments import parse_pairs, parse_value

if TYPE_CHECKING:
    from .._modelling import Problem

ScenarioOption = Annotated[
    Sequence[str],
    Parameter(
        negative=(),
        show_default=False,
        help="A change under which the limits must hold too, as growth:calls=+20% or "
        "storm:calls=+50%,price=3. The name may be left out. May be repeated.",
    ),
]
ObservedOption = Annotated[
    Sequence[str],
    Parameter(
        negative=(),
        show_default=False,
        help="What a response was under today's design, as wait=4.2 or lost/arrived=3%. May be "
        "repeated.",
    ),
]


def parse_scenarios(texts: Sequence[str]) -> dict[str, dict[str, Any]] | None:
    scenarios: dict[str, dict[str, Any]] = {}
    for text in texts:
        name, changes = text.split(":", 1) if ":" in text.partition("=")[0] else (text, text)
        if "=" not in changes:
            raise InputError(
                f"--scenario takes NAME:INPUT=CHANGE, like growth:calls=+20%, not {text!r}"
            )
        scenarios.setdefault(name.strip(), {}).update(parse_pairs(changes.split(","), "--scenario"))
    return scenarios or None


def parse_observed(texts: Sequence[str]) -> dict[Any, Any] | None:
    observed = parse_pairs(texts, "--observed")
    for name, value in observed.items():
        if isinstance(value, str) and isinstance(share := parse_value(value[:-1]), int | float):
            observed[name] = share / 100 if value.endswith("%") else value
    return observed or None


def with_observed(problem: "Problem", texts: Sequence[str], out: str | None) -> "Problem":
    from .._registry import keep_origin
    from ..records import check_history

    if not texts:
        return problem
    if out is None:
        raise InputError(
            "--observed is for the plan's page, so it needs --out; or use simopt history"
        )
    problem = keep_origin(problem, replace(problem, observed=parse_observed(texts)))
    check_history(problem, n=8)  # a misspelt name must not wait for the end of the solve
    return problem
