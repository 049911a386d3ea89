"""`simopt list`."""

from typing import Literal

from .._display.text import format_table
from .._registry import catalogue
from ._arguments import AsJson
from ._output import show

KINDS = {"problems": "problem", "solvers": "solver", "studies": "study"}


def command(
    what: Literal["problems", "solvers", "studies"] | None = None, /, *, json: AsJson = False
) -> None:
    """Name the problems, solvers and studies."""
    kinds = [KINDS[what]] if what else list(KINDS.values())
    entries = [
        {"name": name, "kind": kind, "summary": catalogue.summary(kind, name)}
        for kind in kinds
        for name in catalogue.names(kind)
    ]
    tables = (
        format_table([kind, ""], ([e["name"], e["summary"]] for e in entries if e["kind"] == kind))
        for kind in kinds
    )
    show(entries if json else "\n\n".join(tables), json)
