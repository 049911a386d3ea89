"""The five sheets together, and `settings`."""

import re
from collections.abc import Mapping

from ..._files import UNCOMPUTED, split_heading
from .._cells import UNITS, Reader, read_unit
from .._columns import COLUMNS, LONGEST_CELL, MOST_ROWS, REQUIRED
from .._mistakes import Mistake, Row, in_order
from .._needs import Names
from .._parts import MOST_TASKS_A_RUN, Parts
from .._records import Records
from .._tables import Sheet, known_columns
from .arrivals import check_arrivals, read_arrivals
from .limits import read_limits
from .resources import check_duty, read_resources
from .tasks import read_tasks

TIMES = ("value", "every", "time", "time_per_fault", "patience", "within", "per")
DASHES = ("-", "–", "—")
"""They stand for a blank."""
SETTINGS = ("unit", "horizon", "warm_up")
DECIMAL_COMMA = re.compile(r"\d+,(\d\d?|\d{4,})( ?\D+)?")


def check(sheets: Mapping[str, Sheet], records: Records) -> Parts | tuple[Mistake, ...]:
    """The operation, or else all its mistakes."""
    found: list[Mistake] = []
    headings = {name: known_columns(name, sheets[name], found) for name in COLUMNS}
    commas = any(
        DECIMAL_COMMA.fullmatch(cell)
        for name, known in headings.items()
        for heading in known.values()
        for cell in sheets[name].columns[heading][: MOST_ROWS[name]]
    )

    def rows(name: str, unit: str) -> list[Row]:
        return _rows(name, sheets[name], headings[name], Reader(unit, commas), found)

    settings = _settings(rows("settings", "min"), found)
    unit = (settings["unit"].read("value", read_unit) if "unit" in settings else None) or "min"
    horizon, warm_up = (_length(settings.get(name), Reader(unit, commas)) for name in SETTINGS[1:])
    if horizon == 0:
        settings["horizon"].wrong("value", "the horizon must be above 0")
    tables = {name: rows(name, unit) for name in list(COLUMNS)[1:]}
    # A sheet without its names says nothing of the names in the others.
    jobs = Names("job", (row["job"] for row in tables["arrivals"] or tables["tasks"]))
    resources = read_resources(tables["resources"])
    records.avoid(row.name for row in resources.values())
    sources = read_arrivals(tables["arrivals"], jobs, records)
    tasks = read_tasks(tables["tasks"], jobs, resources, records)
    limits = read_limits(tables["limits"], jobs, tasks, resources)
    check_arrivals(sources, tables["tasks"], horizon, warm_up)
    check_duty(resources, horizon, warm_up)
    if not found:
        parts = Parts(
            unit,
            horizon or 0.0,
            warm_up,
            tuple(resources.values()),
            tuple(source for source in sources.values() if source.per_week),
            tuple(tasks),
            tuple(limits),
        )
        size = parts.tasks_a_minute * (parts.horizon + (warm_up or 0.0))
        if size <= MOST_TASKS_A_RUN:
            return parts
        settings["horizon"].wrong(
            "value",
            f"a run would have about {size:,.0f} tasks, and the limit is {MOST_TASKS_A_RUN:,}; "
            "check the units of the arrivals, or shorten the horizon or the warm-up",
        )
    return in_order(found)


def _rows(
    name: str, sheet: Sheet, headings: Mapping[str, str], reader: Reader, found: list[Mistake]
) -> list[Row]:
    """No rows, where the sheet is too damaged to say more about."""
    if sheet.fault:
        found.append(Mistake(name, None, None, sheet.fault))
        return []
    missing = [column for column in REQUIRED[name] if column not in headings]
    found += [Mistake(name, sheet.header, column, "the column is missing") for column in missing]
    if REQUIRED[name][0] in missing or len(sheet.lines) > MOST_ROWS[name]:
        return []
    readers = dict.fromkeys(COLUMNS[name], reader)
    for column, heading in headings.items():
        if unit := UNITS.get(split_heading(heading)[1].strip().casefold()):
            readers[column] = Reader(unit, reader.commas)
            if column == "value" or column not in (*TIMES, "at_most", "at_least", "hours", "cost"):
                found.append(Mistake(name, sheet.header, heading, "this heading takes no unit"))
    rows = []
    for place, line in enumerate(sheet.lines):
        cells = {column: sheet.columns[heading][place] for column, heading in headings.items()}
        cells = {column: "" if text in DASHES else text for column, text in cells.items()}
        if faults := [(c, fault) for c, text in cells.items() if (fault := _unreadable(text))]:
            found += [Mistake(name, line, column, fault) for column, fault in faults]
            cells = {c: text for c, text in cells.items() if not _unreadable(text)}
        if any(cells.values()):
            rows.append(Row(name, line, cells, readers, found))
    if not rows:
        found.append(Mistake(name, None, None, "it has no rows"))
    return rows


def _unreadable(text: str) -> str:
    if text == UNCOMPUTED:
        return f"{UNCOMPUTED}; open the workbook in a spreadsheet and save it"
    return f"it has over the limit of {LONGEST_CELL:,} characters" * (len(text) > LONGEST_CELL)


def _settings(rows: list[Row], found: list[Mistake]) -> dict[str, Row]:
    names, settings = Names("setting", SETTINGS), dict[str, Row]()
    for row in rows:
        name = row.read(
            "setting", lambda text: names.find(re.sub("(?i)^warm.?up$", "warm_up", text))
        )
        if name and settings.setdefault(name, row) is not row:
            row.wrong("setting", f"{name} is also set in row {settings[name].line}")
    if len(settings) == len(rows):
        absent = [name for name in SETTINGS[:2] if rows and name not in settings]
        found += [Mistake("settings", None, "setting", f"add a row for {name}") for name in absent]
    return {name: row for name, row in settings.items() if name != "warm_up" or row["value"]}


def _length(row: Row | None, reader: Reader) -> float | None:
    return row.read("value", reader.duration) if row else None
