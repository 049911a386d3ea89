"""CSV in which text stays text when a spreadsheet opens it."""

import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._basics.writing import write_whole
from .numbers import PLAIN

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")


def defused(value: Any) -> Any:
    """`value`, behind an apostrophe if it is text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not PLAIN.fullmatch(value.strip()):
        return "'" + value
    return value


def csv_text(frame: "pd.DataFrame", *, header: bool = True) -> str:
    """The frame as CSV, without its index and with every digit of its numbers."""
    import pandas as pd

    guarded = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [defused(value) for value in frame.iloc[:, position].tolist()]
            guarded.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    guarded.columns = [defused(name) for name in frame.columns]
    # With both characters as the line ending, a cell that holds either is quoted.
    return str(guarded.to_csv(index=False, header=header, lineterminator="\r\n"))


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """`csv_text(frame)` as UTF-8. Beyond ASCII it gets a byte-order mark, as Excel needs."""
    text = csv_text(frame)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def write_csv(frame: "pd.DataFrame", path: str | PathLike[str]) -> Path:
    return write_whole(path, csv_bytes(frame))
