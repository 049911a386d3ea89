"""A draft's files of records: their columns, the cells that name them, and what was read."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._basics.errors import InputError
from .._files import Table, as_text, read_table
from .._pages import image_source
from ..operations import COLUMNS, Operation
from ..records import summarize
from . import wording
from .drafts import RECORDS, Draft

ROWS_SHOWN, COLUMNS_SHOWN, CHARACTERS = 4, 12, 30
GLANCED, MOST_KINDS = 1000, 20
USES = {"time": "the time that {} takes", "patience": "how long a job will wait for {}"}
_portraits: dict[int, tuple[object, dict[str, Any]]] = {}


def operation_of(draft: Draft) -> Operation:
    """A log is read once, however often the tables change."""
    tables = {sheet: grid.columns() for sheet, grid in draft.grids.items()}
    return _reader(draft.folder, tuple(draft.logs.items())).edited(tables)


@lru_cache(2)
def _reader(folder: Path, versions: object) -> Operation:
    return Operation({}, folder=folder / RECORDS, confined=True)


def sheets_of(book: Path) -> list[str]:
    from openpyxl import load_workbook

    # The table's reader will explain a damaged workbook.
    with contextlib.suppress(Exception), contextlib.closing(load_workbook(book, True)) as opened:
        return list(opened.sheetnames)
    return []


def glances(draft: Draft) -> list[dict[str, Any]]:
    """The top of each table of records."""
    return [one for file, version in draft.logs.items() for one in _glances(file, version)]


@lru_cache(50)
def _glances(file: Path, version: object) -> list[dict[str, Any]]:
    found, titles = [], sheets_of(file)
    for title in titles if len(titles) > 1 else [""]:
        glance: dict[str, Any] = {"file": file.name, "fault": "", "columns": [], "kinds": []}
        glance["place"] = file.name + f"#{title}" * bool(title)
        try:
            table = read_table(file, sheet=title or None, totals=False)
        except InputError as error:
            glance["fault"] = wording.plain(error, file.parents[3])
        else:
            tops = (table.cells(name)[:ROWS_SHOWN] for name in table.columns[:COLUMNS_SHOWN])
            rows = [[as_text(cell)[:CHARACTERS] for cell in row] for row in zip(*tops, strict=True)]
            glance |= {"columns": list(table.columns), "rows": rows, "count": len(table)}
            glance["kinds"] = _kinds(table)
        found.append(glance)
    return found


def _kinds(table: Table) -> list[str]:
    """Like "ward is A", for each value of a column that has only a few."""
    kinds = []
    for name in table.columns[:COLUMNS_SHOWN]:
        cells = table.cells(name)
        if len({*cells[:: 1 + len(cells) // GLANCED]}) <= MOST_KINDS:
            values = sorted({*map(as_text, {*cells})} - {""})
            if 1 < len(values) <= min(MOST_KINDS, len(cells) // 2):
                kinds += [f"{name} is {value}" for value in values if "#" not in value]
    return kinds


def kinds(draft: Draft) -> dict[str, str]:
    return {kind: kind for table in glances(draft) for kind in table["kinds"]}


def columns(draft: Draft) -> dict[str, str]:
    """The label of each column, by the text with which a cell names it."""
    tables = glances(draft)
    return {
        f"{table['place']}#{name}": name + f", in {table['place']}" * (len(tables) > 1)
        for table in tables
        for name in table["columns"]
    }


def uses(draft: Draft) -> dict[str, str]:
    """The label of each thing that records can stand for, by a column and a row's key."""
    tasks, jobs = draft.grids["tasks"].rows, dict[str, str]()
    for key, row in draft.grids["arrivals"].rows.items():
        jobs.setdefault(row[0].strip(), key)
    return {f"records-{key}": f"when each {job} arrives" for job, key in jobs.items()} | {
        f"{column}-{key}": words.format(row[1])
        for column, words in USES.items()
        for key, row in tasks.items()
    }


def use(draft: Draft, given: Mapping[str, str]) -> Draft:
    """Write the column that was chosen in the cell that it is for."""
    first, last, purpose = (given.get(f"use-{part}", "") for part in ("column", "end", "as"))
    known, (column, _, key) = columns(draft), purpose.partition("-")
    if first not in known or purpose not in uses(draft):
        raise InputError("choose a column, and what it stands for")
    if last and column != "records":
        if last not in known or last.rpartition("#")[0] != first.rpartition("#")[0]:
            raise InputError("the start and the end must be columns of one table")
        first += f" to {last.rpartition('#')[2]}"
    if given.get("use-rows") in kinds(draft):
        first += f" where {given['use-rows']}"
    with draft.undoable():
        if column == "records":  # they take the place of all that job's rows
            grid, places = draft.grids["arrivals"], list(COLUMNS["arrivals"])
            job = grid.rows[key][0].strip()
            grid.rows = {k: r for k, r in grid.rows.items() if k == key or r[0].strip() != job}
            for name in ("every", "per_hour", "hours"):
                grid.put(key, places.index(name), "")
        else:
            grid, places = draft.grids["tasks"], list(COLUMNS["tasks"])
        grid.put(key, places.index(column), first)
    return draft


def portraits(draft: Draft, operation: Operation) -> list[dict[str, Any]]:
    """What was read for each cell that names records."""
    known, found = dict(_portraits), operation.records
    _portraits.clear()
    for name, records in found.items():
        portrait = (
            known[id(records)][1] if id(records) in known else _portrait(draft, name, records)
        )
        _portraits[id(records)] = records, portrait
    return [_portraits[id(records)][1] | {"name": name} for name, records in found.items()]


def _portrait(draft: Draft, name: str, records: Any) -> dict[str, Any]:
    summary = summarize(records)
    (portrait,) = summary.inputs.values()
    summary = replace(summary, inputs={name: replace(portrait, name=name)})
    said = (*portrait.notes, *portrait.findings)
    return {
        "summary": str(records),
        "notes": [wording.plain(note, draft.folder.parents[1]) for note in said],
        "picture": image_source(summary.plot(brief=True)) if portrait.figures else "",
    }
