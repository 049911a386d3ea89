"""How results print in a terminal and a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

SHARE = "share"
"""The unit of a fraction that a page shows as a percentage."""


def format_value(value: Any) -> str:
    """A float to six significant digits; anything else as it is."""
    if getattr(value, "ndim", 0) == 1:
        return f"[{', '.join(map(format_value, value.tolist()))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def format_point(x: Mapping[str, Any], most: int = 20) -> str:
    """`a=1, b=2.5`, cut short after `most` variables."""
    shown = [f"{name}={format_value(value)}" for name, value in list(x.items())[:most]]
    return ", ".join(shown) + (f", ... ({len(x)} variables)" if len(x) > most else "")


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Rows under a header, in aligned columns."""
    cells = [list(header), *([format_value(value) for value in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(lines)


class Printable:
    """A result whose `__str__` also serves the prompt and the notebook.

    A dataclass that inherits this is declared with `repr=False`.
    """

    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
