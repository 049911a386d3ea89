"""An operation's five tables as text, from a workbook, a folder or DataFrames."""

from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError
from .._files import as_text, name_key, read_table, split_heading
from ._columns import COLUMNS, MOST_ROWS, OTHER_HEADINGS
from ._mistakes import Mistake

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = (".csv", ".tsv", ".xlsx")
MISSPELLING = 0.8
"""How alike a heading and a column's name must be for the one to be a slip for the other."""


@dataclass(frozen=True)
class Sheet:
    """A table's cells, by its headings as they were written."""

    columns: dict[str, list[str]] = field(default_factory=dict)
    lines: tuple[int, ...] = ()
    """Each row's number in a spreadsheet."""
    header: int = 1
    fault: str = ""
    """Why it could not be read."""

    def with_columns(self, names: Iterable[str]) -> dict[str, list[str]]:
        """A copy of the cells, with an empty column for each of `names` that it lacks."""
        headings = {_key(heading): heading for heading in self.columns}
        ours = [headings.get(name_key(name), name) for name in names]
        blank = [""] * len(self.lines)
        return {heading: [*self.columns.get(heading, blank)] for heading in (*ours, *self.columns)}


def _key(heading: str) -> str:
    return name_key(split_heading(heading)[0])


def table_file(folder: Path, name: str) -> Path | None:
    """The file in a folder that stands for a sheet."""
    files = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in ENDINGS)
    return next((file for file in files if file.stem.casefold() == name.casefold()), None)


def holds_operation(path: Path) -> bool:
    """Whether a file is a workbook with sheets of resources and tasks."""
    from openpyxl import load_workbook

    with suppress(Exception), closing(load_workbook(path, read_only=True)) as book:
        return {"resources", "tasks"} <= {name_key(title) for title in book.sheetnames}
    return False


def read_sheets(path: Path) -> dict[str, Sheet]:
    """The five, from a workbook or a folder."""
    if not path.exists():
        raise InputError(f"there is no workbook or folder {path}")
    sheets = {name: _read_sheet(path, name) for name in COLUMNS}
    if all(sheet.fault for sheet in sheets.values()):
        raise InputError(
            f"{sheets['settings'].fault}. An operation has the tables {', '.join(COLUMNS)}; "
            "`simopt new` writes one to start from"
        )
    return sheets


def _read_sheet(path: Path, name: str) -> Sheet:
    file = table_file(path, name) if path.is_dir() else path
    if file is None:
        return Sheet(fault=f"there is no {name}.csv in {path}")
    page = name if file == path else None
    read = partial(read_table, file, header=True, sheet=page, totals=False)
    try:
        try:
            table = read(optional=COLUMNS[name])
        except InputError:  # perhaps at a misspelt heading, which must not hide other mistakes
            table = read()
    except InputError as error:
        return Sheet(fault=str(error))
    headings = table._place.headings
    columns = {headings[c]: [*map(as_text, table.cells(c))] for c in table.columns}
    table._used.update(column for column in table.columns if column in COLUMNS[name])
    return Sheet(columns, tuple(table._lines), table._place.header_row or 1)


def from_frame(frame: "pd.DataFrame | Any") -> Sheet:
    """From a DataFrame, or anything that makes one. Its first row is row 2, under the headings."""
    import pandas as pd

    try:
        frame = pd.DataFrame(frame)
    except (TypeError, ValueError) as error:
        return Sheet(fault=f"it is not a table: {error}")
    if frame.columns.has_duplicates:
        return Sheet(fault=f"two columns are called {frame.columns[frame.columns.duplicated()][0]}")

    def text(value: Any) -> str:
        if isinstance(value, pd.Timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return as_text(str(value).removesuffix(".0") if isinstance(value, float) else str(value))

    filled = frame.astype(object).where(frame.notna(), "")
    columns = {str(heading): [*map(text, filled[heading])] for heading in filled}
    return Sheet(columns, tuple(range(2, len(frame) + 2)))


def known_columns(name: str, sheet: Sheet, found: list[Mistake]) -> Mapping[str, str]:
    """The heading of each column that is ours. Others are the planner's own, unless misspelt."""
    wanted = {name_key(column): column for column in COLUMNS[name]}
    keys = {heading: _key(heading) for heading in sheet.columns}
    others = OTHER_HEADINGS.get(name, {}).items()
    meant = {name_key(word): name_key(column) for column, words in others for word in words.split()}
    headings: dict[str, str] = {}
    for heading, key in keys.items():
        absent = [other for other in wanted if other not in keys.values()]
        near = get_close_matches(meant.get(key, key), absent, 1, MISSPELLING)
        if key in wanted and headings.setdefault(wanted[key], heading) != heading:
            found.append(Mistake(name, sheet.header, heading, f"{wanted[key]} has two columns"))
        elif key not in wanted and near:
            headings[wanted[near[0]]] = heading
            found.append(Mistake(name, sheet.header, heading, f"did you mean {wanted[near[0]]!r}?"))
    if len(sheet.lines) > MOST_ROWS[name]:
        found.append(
            Mistake(name, None, None, f"it has over the limit of {MOST_ROWS[name]:,} rows")
        )
    return headings
