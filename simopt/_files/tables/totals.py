"""Rows that sum up the others. docs/tables.md states the same rules for users.

1. A row whose label names a statistic ("Total", "Mean", "Max"), and which holds it. Under
   a label such as "SE", which may be a name, whole numbers are data, and of others we ask.
2. At the foot, a row whose label stands where the others have a number, or is missing, and which
   holds their sums or means. Under such a row or label, a statistic's name is enough.
3. A first or last row with any label that holds the sums of the others, in too many digits for
   chance. With fewer digits, or where a last "Total" does not add up, the user is asked.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._basics.arrays import Flags, Floats
from .cells import Cell, as_text, is_datum, is_missing

SUM_WORDS = re.compile(
    r"\b((sub|grand)?-? ?tot(al|als|ale|aal|alt|aux)|(zwischen|gesamt)?sum(me|ma|a)?|somme|soma"
    r"|(ins)?gesamt|razem|celkem|toplam|итого|всего|mean|average|avg|mittel(wert)?|durchschnitt"
    r"|moyenne|promedio|gemiddelde|среднее)\b|合計|合计|总计|平均|합계|[σ∑ø]$"
)
ONLY_TOTAL = re.compile(r"(grand )?totals?:?|sum:?")
Statistics = dict[str, Callable[[Floats], Any]]
SUMS: Statistics = {"sums": np.sum, "means": np.mean}
STATISTICS: Statistics = {
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"median": np.median,
    r"count|n": len,
    r"(st|std|standard)\W*dev(iation)?|std|sd": lambda values: values.std(ddof=1),
    r"(std|standard)\W*err(or)?|se": lambda values: values.std(ddof=1) / math.sqrt(len(values)),
    r"var(iance)?": lambda values: values.var(ddof=1),
}
SHORT_NAMES = re.compile(r"(n|sd|se|var|ci|\d\d ?%|\W)+")
"""These are also names of regions and products."""
SHORT_TABLE, LAST_ROWS = 2_000, 10
"""Of a longer table only the first row and the last few are looked at."""
SURE_DIGITS, DOUBTFUL_DIGITS, DOUBTFUL_ROWS = 5, 2, 3


class TotalsRow(NamedTuple):
    row: int
    what: str
    sure: bool
    """False where the user must be asked."""


class NumberColumn(NamedTuple):
    cells: Sequence[Cell]
    values: Floats | None
    """NaN where a cell is no number. None for a column of text."""


class _Label(NamedTuple):
    text: str
    misplaced: bool
    """It stands among numbers, or is missing where the other rows have one."""
    statistics: Statistics
    """Those that it names."""

    @property
    def stands_out(self) -> bool:
        return self.misplaced or bool(self.statistics)


def summaries(columns: list[NumberColumn]) -> list[TotalsRow]:
    """Totals at the foot or head of a table, and subtotals within it."""
    size = len(columns[0].cells)
    if size < 2 or all(column.values is None for column in columns):
        return []
    rows = range(size) if size <= SHORT_TABLE else [0, *range(size - LAST_ROWS, size)]
    labels = {row: _label(columns, row) for row in rows}
    foot = size
    while foot > 1 and foot - 1 in labels and labels[foot - 1].stands_out:
        foot -= 1
    found: list[TotalsRow] = []
    data, start = np.ones(size, dtype=bool), 0
    for row, label in labels.items():
        if not (label.statistics or row == 0 or row >= foot - 1):
            continue
        others = data & (np.arange(size) < row)
        if row == 0:
            others[1:] = True
            others[[other for other in labels if labels[other].statistics]] = False
        groups = [others, others & (np.arange(size) >= start)]  # a total, or a subtotal
        what = None
        if label.statistics is SUMS or (label.stands_out and row >= foot):
            groups = [part for part in groups if part.sum() > (row < foot)]
            fits = (_holds(columns, row, part, label.statistics or SUMS) for part in groups)
            what = next(filter(None, fits), None)
        short = bool(SHORT_NAMES.fullmatch(label.text))
        placed = row >= foot - 1 and (not data[row - 1] or (label.misplaced and row >= foot))
        if placed and (label.statistics or short):
            found.append(TotalsRow(row, f"{what or 'a summary'} of other rows", True))
        elif what and short:
            if any(value % 1 for value, _ in _comparable(columns, row, others)):
                found.append(TotalsRow(row, f"{what} of other rows", False))
        elif what:
            found.append(TotalsRow(row, f"{what} of other rows", True))
        elif row == size - 1 and ONLY_TOTAL.fullmatch(label.text):
            found.append(TotalsRow(row, "a summary of other rows, by its name", False))
        elif row in (0, foot - 1, size - 1):
            found += _unlabelled(columns, row, others)
        if found and found[-1].row == row:
            data[row], start = False, row + 1
    return found


def _label(columns: list[NumberColumn], row: int) -> _Label:
    first, text, misplaced = columns[0], "", False
    for column in reversed(columns[:3]):
        cell = column.cells[row]
        if isinstance(cell, str) and cell and not is_datum(cell):
            text = as_text(cell).casefold()[:100]
            misplaced |= column.values is not None and len(columns) > 1
    if len(columns) > 1 and is_missing(first.cells[row]):
        misplaced |= sum(map(is_missing, first.cells[:SHORT_TABLE])) <= 2 < len(first.cells)
    if SUM_WORDS.search(text):
        return _Label(text, misplaced, SUMS)
    named = [f for word, f in STATISTICS.items() if re.fullmatch(rf"({word})\W*", text)]
    return _Label(text, misplaced, {"a summary": named[0]} if named else {})


def _holds(columns: list[NumberColumn], row: int, others: Flags, meant: Statistics) -> str | None:
    """The first of the `meant` statistics that the row holds, if half its numbers are such."""
    fitting, pairs = [], list(_comparable(columns, row, others))
    for value, rest in pairs:
        own, step = _last_place(value), _finest_place(rest)
        # Rows are shown rounded, and a spreadsheet adds them before they are.
        slack = min(own, step) / 2 + (step * math.sqrt(len(rest)) / 2 if step < 1 else 0)
        names = [
            name
            for name, statistic in meant.items()
            if (len(rest) > 2 or meant is SUMS)
            and _near(value, statistic(rest), slack if name == "sums" else min(own, step) / 2)
        ]
        fitting += names[:1]
    enough = fitting and 2 * len(fitting) >= len(pairs)
    return next(name for name in meant if name in fitting) if enough else None


def _unlabelled(columns: list[NumberColumn], row: int, others: Flags) -> list[TotalsRow]:
    """Rule 3. A mean counts only by decimals that data lacks: a design may lie midway."""
    if others.sum() < 2:
        return []
    digits, what = 0, "means"
    for value, rest in _comparable(columns, row, others):
        if len(rest) > 2 and (np.diff(np.append(rest, value)) == 1).all():
            return []  # a count that goes on
        own, step = _last_place(value), _finest_place(rest)
        shown = len(f"{abs(value):.14e}".partition("e")[0].replace(".", "").rstrip("0"))
        if value not in rest and _near(value, rest.sum(), min(own, step) / 2):
            digits, what = digits + shown, "sums"
        elif _near(value, rest.mean(), min(own, step) / 2):
            digits += shown * (own < step / 50)
        else:
            return []
    if digits >= SURE_DIGITS or (digits >= DOUBTFUL_DIGITS and others.sum() >= DOUBTFUL_ROWS):
        return [TotalsRow(row, f"{what} of other rows", digits >= SURE_DIGITS)]
    return []


def _comparable(
    columns: list[NumberColumn], row: int, others: Flags
) -> Iterator[tuple[float, Floats]]:
    """The row's numbers, each with those of the other rows, unless all are alike."""
    for column in columns:
        if column.values is not None and abs(value := float(column.values[row])) < 1e150:
            rest = column.values[others]
            rest = rest[np.abs(rest) < 1e150]
            if len(rest) == 1 or (rest != value).any():
                yield value, rest


def _near(value: float, target: float, slack: float) -> bool:
    return bool(abs(value - target) <= slack + 1e-9 * abs(target))


def _finest_place(values: Floats) -> float:
    return min(map(_last_place, values[-200:].tolist()))


def _last_place(value: float) -> float:
    """0.01 for 7.25, and 1 for a whole number."""
    digits, _, power = f"{value:.14e}".partition("e")
    places = len(digits.rstrip("0").partition(".")[2]) - int(power)
    return 10.0 ** -min(max(places, 0), 300)
