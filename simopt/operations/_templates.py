"""Filled-in operations to start from.

A file in templates/ has a line about the operation, and then each table under "# its name", with
bars between the cells.
"""

from importlib.resources import files

from .._basics.errors import one_of
from ._tables import Sheet

TEMPLATES = ("fleet", "calls", "wards", "emergency", "line")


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
