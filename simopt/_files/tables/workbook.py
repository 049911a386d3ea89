"""The cells of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from ..._basics.errors import InputError, unknown
from .cells import MOST_CELLS, Cell, Clock, Grid, name_key

MOST_UNPACKED_BYTES = 200_000_000
RECALCULATES = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
"""Marks a workbook from a program that cannot compute formulas. XlsxWriter saves 0 for each."""
HIDDEN_ROW = re.compile(rb"""<(?:\w{1,9}:)?row\b[^<>]*\shidden=["'](?:1|true)[^<>]*>""")
ROW_NUMBER = re.compile(rb"""\sr=["'](\d{1,9})""")
STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
"""The namespaces of Strict Open XML, and the usual ones, which alone openpyxl knows."""
ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
LITERALS = re.compile(r'"[^"]*"|\\.|\[[^hms][^]]*\]|am/pm')
"""The parts of a number format that stand for no part of a time."""
UNCOMPUTED = "a formula that was saved without its value"


def read_sheets(data: bytes, source: str, sheet: str | None) -> dict[str, Grid]:
    """The sheet named, or else every visible sheet that holds something."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB"
                )
            names = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            outline = b"".join(map(archive.read, names))
            stale = bool(RECALCULATES.search(outline))
            if any(name in outline for name in STRICT_NAMES):
                data = _with_usual_names(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            grids = _grids(data, source, sheet, stale)
            return {title: grid for title, grid in grids if grid.rows}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' many errors through
        raise InputError(
            f"{source} is not a readable xlsx workbook; save it again as xlsx or CSV"
        ) from error


def _with_usual_names(strict: zipfile.ZipFile) -> bytes:
    with zipfile.ZipFile(whole := io.BytesIO(), "w") as usual:
        for member in strict.namelist():
            content = strict.read(member)
            for old, new in STRICT_NAMES.items():
                content = content.replace(old, new)
            usual.writestr(member, content)
    return whole.getvalue()


def _grids(data: bytes, source: str, sheet: str | None, stale: bool) -> Iterator[tuple[str, Grid]]:
    from openpyxl import load_workbook

    written = load_workbook(io.BytesIO(data), read_only=True)
    titles = [page.title for page in written.worksheets if page.sheet_state == "visible"]
    if sheet is not None:
        every = [page.title for page in written.worksheets]
        titles = [title for title in every if title == sheet]
        titles = titles or [title for title in every if name_key(title) == name_key(sheet)]
        if not titles:
            raise unknown(f"sheet of {source}", sheet, every)
    for title in titles:
        rows = values = _rows(written[title], source)
        if any(_is_formula(cell) for row in rows.values() for cell in row):
            computed = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            values = _rows(computed[title], source)
        cells = {
            line: [_cell(*pair, stale) for pair in zip_longest(row, values.get(line, ()))]
            for line, row in rows.items()
        }
        filled = {line: row for line, row in cells.items() if any(cell != "" for cell in row)}
        name = f"{source}, sheet {title}" if len(written.worksheets) > 1 else source
        hidden = _hidden_rows(written[title])
        yield title, Grid(name, [*filled.values()], [*filled], None, source, title, (), hidden)


def _hidden_rows(page: Any) -> frozenset[int]:
    """From the sheet's XML, because openpyxl's streaming reader does not say."""
    with page._get_source() as file:
        tags = HIDDEN_ROW.findall(file.read())
    return frozenset(int(number[1]) for tag in tags if (number := ROW_NUMBER.search(tag)))


def _rows(page: Any, source: str) -> dict[int, tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record a wrong size
    rows, count = {}, 0
    for line, row in enumerate(page.iter_rows(), 1):
        count += len(row) or 1
        if count > MOST_CELLS:
            raise InputError(f"{source} has more than the limit of {MOST_CELLS:,} cells")
        if row:
            rows[line] = tuple(map(_value, row))
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:  # a formula that gave empty text is told from one that was never computed
        return "" if cell.data_type == "str" else None
    if not isinstance(value, datetime.datetime | datetime.time | datetime.timedelta):
        return value
    shown = LITERALS.sub("", cell.number_format.lower())
    if isinstance(value, datetime.datetime):
        return value if "h" in shown or value.time() != datetime.time() else value.date()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if value.days < 0:
        return value
    minutes, seconds = divmod(value.days * 86_400 + value.seconds, 60)
    fraction = f".{value.microseconds:06}".rstrip("0").rstrip(".")
    text = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    if "m" not in shown or ("h" in shown) == ("s" in shown):
        return text
    clock = Clock(text)
    clock.leading = "hours" if "h" in shown else "minutes"
    return clock


def _is_formula(written: Any) -> bool:
    return hasattr(written, "ref") or (isinstance(written, str) and written.startswith("="))


def _cell(written: Any, value: Any, stale: bool) -> Cell:
    if _is_formula(written) and (value is None or (stale and value == 0)):
        return UNCOMPUTED
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, Clock):
        return value
    text = "" if value is None else str(value)
    return ESCAPED_CONTROL.sub(lambda escape: chr(int(escape[1], 16)), text).strip()
