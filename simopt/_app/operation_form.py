"""An operation's tables with their mistakes, and the jobs that can be asked of them."""

import base64
from collections import defaultdict
from pathlib import Path, PurePath
from typing import Any

from .._basics.errors import InputError
from .._modelling import Problem
from .._plans import Names
from ..operations import COLUMNS, Operation, OperationSimulator
from . import importing, logs, wording
from .drafts import Draft
from .jobs import Order
from .plan_facts import facts_of, plan_order

FIRST_ROW = 2
"""Rows are numbered as in a spreadsheet, under their headings."""
_last_flows: dict[Path, str] = {}


def fill(draft: Draft) -> dict[str, Any]:
    """What the page shows beside the cells themselves."""
    operation, marks, mistakes = logs.operation_of(draft), defaultdict(list), []
    for mistake in operation.mistakes:
        grid, ours = draft.grids[mistake.sheet], list(COLUMNS[mistake.sheet])
        keys, place = list(grid.rows), (mistake.row or 0) - FIRST_ROW
        message, cell = wording.plain(mistake.message, draft.folder.parents[1]), mistake.sheet
        if 0 <= place < len(keys):
            names = ours if mistake.column in ours else grid.headings
            cell += (
                f"-{keys[place]}-{names.index(mistake.column) if mistake.column in names else 0}"
            )
        marks[cell].append(message)
        mistakes.append((cell, str(mistake).removesuffix(mistake.message) + message))
    if not mistakes:
        picture = base64.b64encode(operation.flow().encode(errors="replace")).decode()
        _last_flows[draft.folder] = f"data:image/svg+xml;base64,{picture}"
    return {
        "mistakes": mistakes,
        "marks": dict(marks),
        "loads": {} if mistakes else operation.loads,
        "made_up": operation.made_up,
        "flow": _last_flows.get(draft.folder, ""),
        "help": COLUMNS,
        "logs": logs.glances(draft),
        "columns": logs.columns(draft),
        "kinds": logs.kinds(draft),
        "uses": logs.uses(draft),
        "portraits": logs.portraits(draft, operation),
    }


def order(draft: Draft, work: Path, action: str) -> Order | None:
    """A plan, or a check of the model against today. None while the tables have mistakes."""
    if logs.operation_of(draft).mistakes:
        return None
    problem, folder = _without_simulating(draft).problem(), importing.frozen(draft, work)
    model = PurePath("..", folder.relative_to(work))
    facts = facts_of(problem) | {"operation": draft.folder.name, "version": draft.version}
    facts |= {"model": str(model), "posing": ["--seed", "1"], "searching": [], "budget": None}
    if action == "start":
        facts["changes_of"] = _changes_of(problem)
        return plan_order(draft.name, facts | {"inputs": _cells(draft)})
    if not problem.observed:
        raise InputError("fill in the column observed of the limits first, for at least one row")
    facts["units"] = {str(name): Names(problem).unit(name) for name in problem.observed}
    return Order("check", draft.name, ["history", str(model), "--json"], facts=facts)


def _changes_of(problem: Problem) -> dict[str, str]:
    """What a scenario would change with each name, which for records is only their column's."""
    assert isinstance(problem.simulation, OperationSimulator)
    parts = problem.simulation.parts
    named = [(source.records, f"arrivals of {source.job}") for source in parts.sources]
    named += [(name, f"arrivals of {job}") for name, job in parts.rates.items()]
    named += [(task.time.records, f"time of {task.name}") for task in parts.tasks]
    found = defaultdict(list)
    for name, words in dict.fromkeys(named):
        found[name].append(words)
    return {name: ", ".join(words) for name, words in found.items() if name}


def _without_simulating(draft: Draft) -> Operation:
    """A blank warm-up takes simulation to find, and changes no variable or limit."""
    operation = logs.operation_of(draft)
    tables = {sheet: grid.columns() for sheet, grid in draft.grids.items()}
    given = [row[:2] for row in draft.grids["settings"].rows.values() if row[1].strip()]
    if not any(name.strip().casefold().startswith("warm") for name, _ in given):
        given.append(["warm_up", "1 wk"])
    tables["settings"] = dict(zip(COLUMNS["settings"], zip(*given, strict=True), strict=True))  # type: ignore[arg-type]
    return operation.edited(tables)


def _cells(draft: Draft) -> dict[str, list[str]]:
    """The label and the text of every input, under a key that it keeps from plan to plan."""
    found = {}
    for sheet, grid in draft.grids.items():
        for key, row in grid.rows.items():
            name = row[1] if sheet == "tasks" else " ".join(row[: 1 + (sheet == "limits")])
            for place, (heading, text) in enumerate(zip(grid.headings, row, strict=True)):
                if text:
                    found[f"{sheet}-{key}-{place}"] = [f"{name}: {heading}", text]
    return found | {
        file.name: [file.name, f"{size:,} bytes"] for file, (_, size) in draft.logs.items()
    }
