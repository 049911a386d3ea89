"""`--scenario` and `--observed`."""

from collections.abc import Sequence
from typing import Annotated, Any

from cyclopts import Parameter

from .._basics.errors import InputError
from ._arguments import parse_pairs, parse_value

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
