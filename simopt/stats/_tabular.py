"""Results that are a few lines of text, a table and notes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._display.text import Printable, format_table
from ._estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


class Tabular(Printable):
    """Prints `_heading`, then `_rows` as a table, then its notes."""

    notes: Sequence[str]

    def _heading(self) -> list[str]:
        raise NotImplementedError

    def _rows(self) -> list[Row]:
        raise NotImplementedError

    def _tables(self) -> list[list[Row]]:
        return [self._rows()]

    def __str__(self) -> str:
        tables = [table_of(rows) for rows in self._tables() if rows]
        return "\n\n".join(
            filter(None, ["\n".join(self._heading()), *tables, "\n".join(self.notes)])
        )

    def to_frame(self) -> "pd.DataFrame":
        """The main table."""
        import pandas as pd

        return pd.DataFrame(self._rows())


def table_of(rows: Sequence[Row]) -> str:
    """Rows with the same keys, as text; None leaves a cell empty."""
    cells = (["" if cell is None else cell for cell in row.values()] for row in rows)
    return format_table(list(rows[0]), cells)


def columns(name: str, estimate: Estimate) -> Row:
    """An estimate as the columns of a row."""
    return {
        name: estimate.mean,
        "stderr": estimate.stderr,
        "low": estimate.low,
        "high": estimate.high,
    }


def percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"
