"""Filled-in operations to start from.

A file in templates/ has a line about the operation, and then each table under "# its name", with
bars between the cells.
"""

from functools import cache
from importlib.resources import files

from .._basics.errors import one_of
from ._tables import Sheet

TEMPLATES = ("fleet", "calls", "wards", "emergency", "line")
FIGURES = {
    "resources": ("resource", "cost"),
    "arrivals": ("job", "every", "per_hour", "hours", "records"),
    "tasks": ("task", "time"),
}


def read_template(name: str) -> tuple[str, dict[str, Sheet]]:
    """The line about it, and its sheets."""
    file = files(__package__) / "templates" / f"{one_of('template', name, TEMPLATES)}.txt"
    about, *tables = file.read_text(encoding="utf-8").split("\n# ")
    sheets = {}
    for title, *lines in map(str.splitlines, tables):
        rows = [[cell.strip() for cell in line.split("|")] for line in lines]
        columns = {heading: cells for heading, *cells in zip(*rows, strict=True)}
        sheets[title] = Sheet(columns, tuple(range(2, len(rows) + 1)))
    return about.strip(), sheets


def figures(name: str, sheet: Sheet) -> list[tuple[str, ...]]:
    """For each row of resources, arrivals or tasks, its name and the cells that say how much."""
    cells = list(sheet.with_columns(FIGURES[name]).values())[: len(FIGURES[name])]
    return list(zip(*cells, strict=True))


@cache
def made_up_figures() -> dict[str, set[tuple[str, ...]]]:
    templates = [read_template(name)[1] for name in TEMPLATES]
    return {name: {f for t in templates for f in figures(name, t[name])} for name in FIGURES}
