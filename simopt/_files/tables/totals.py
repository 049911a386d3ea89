"""Rows that sum up the others, which are noticed by their numbers in any language."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._basics.arrays import Floats
from .cells import Cell, as_text, is_datum, is_missing

SUM_WORDS = re.compile(
    r"\b((sub|grand)?-? ?tot(al|als|ale|aal|alt|aux)|(zwischen|gesamt)?sum(me|ma|a)?|somme|soma"
    r"|(ins)?gesamt|razem|celkem|toplam|итого|всего|mean|average|avg|mittel(wert)?|durchschnitt"
    r"|moyenne|promedio|gemiddelde|среднее)\b|合計|合计|总计|平均|합계|[σ∑ø]$"
)
SPREAD_WORDS = re.compile(
    r"^((min(imum)?|max(imum)?|median|count|n|sd|se|std|st|standard|(st)?dev(iation)?|err(or)?"
    r"|var(iance)?|ci|\d\d ?%)\b\W*)+$"
)
ONLY_TOTAL = re.compile(r"(grand )?totals?:?|sum:?")
STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "min": np.min,
    "max": np.max,
    "median": np.median,
    "count|n\\b": len,
    "se\\b|.*err": lambda values: values.std(ddof=1) / math.sqrt(len(values)),
    "s": lambda values: values.std(ddof=1),
    "st": np.std,
    "var": lambda values: values.var(ddof=1),
}
"""By how a label of `SPREAD_WORDS` begins."""
LAST_ROWS = 10
"""Of a long table only these, and the first, are looked at."""
SHORT_TABLE = 2_000
POSSIBLE, SURE_SUM, LIKELY, SURE, SURE_MEAN = 0.1, 0.05, 0.02, 1e-3, 1e-4
"""Limits on the chance that a row of data would fit the sums, or means, of the others as well as it
does. The less its label and place say, the lower the limit; data lies near a mean more often."""


class TotalsRow(NamedTuple):
    row: int
    what: str
    sure: bool
    """False where the row may be data."""
    named: bool = False


class NumberColumn(NamedTuple):
    cells: Sequence[Cell]
    values: Floats | None
    """NaN where a cell is no number. None for a column of text."""


def summaries(columns: list[NumberColumn], after_gap: Callable[[int], bool]) -> list[TotalsRow]:
    """Totals at the foot or head of a table, and subtotals within it."""
    size = len(columns[0].cells)
    if size < 2 or all(column.values is None for column in columns):
        return []
    rows = range(size) if size <= SHORT_TABLE else [0, *range(size - LAST_ROWS, size)]
    marks = {row: _marks(columns, row) for row in rows}
    footer = size
    while footer - 1 in marks and footer > 1 and marks[footer - 1].stands_out:
        footer -= 1
    data = np.ones(size, dtype=bool)
    data[[row for row, mark in marks.items() if mark.worded and mark.stands_out]] = False
    found: list[TotalsRow] = []
    start = 0
    for row in (*rows[1:], 0):
        mark, edge = marks[row], row == 0 or row >= min(footer, size - 2)
        if not (edge or mark.worded or mark.misplaced):
            continue
        others = data.copy()
        others[row:] = False if row else others
        others[row] = False
        group = others & (np.arange(size) >= start) if row else None
        fits = (_fit(columns, row, part) for part in (others, group) if part is not None)
        fit = max(fits, key=lambda fit: fit.share)
        follows = row >= footer and bool(found) and found[-1].sure and found[-1].row >= footer
        last = row == size - 1 or row + 1 >= footer or (row == size - 2 and fit.chance < SURE_MEAN)
        summary = _judged(row, mark, fit, row > 0 and after_gap(row), follows, last)
        if (
            not summary
            and mark.spread
            and row >= footer
            and _is_statistic(columns, row, mark, others)
        ):
            summary = TotalsRow(row, "a summary of other rows", True)
        if summary:
            found.append(summary)
        data[row] = not (summary and summary.sure)
        start = start if data[row] else row + 1
    return sorted(found)


class _Marks(NamedTuple):
    """What a row's text says of it."""

    worded: bool
    """It has a word such as "total"."""
    spread: bool
    """It is a word such as "max", which may also be a name."""
    misplaced: bool
    """It has text among numbers, or no name among names."""
    named: bool
    label: str

    @property
    def stands_out(self) -> bool:
        return self.worded or self.spread or self.misplaced


def _marks(columns: list[NumberColumn], row: int) -> _Marks:
    first, texts, misplaced = columns[0], [], False
    for column in columns[:3]:
        cell = column.cells[row]
        if isinstance(cell, str) and cell and not is_datum(cell):
            texts.append(as_text(cell).casefold()[:100])
            misplaced |= column.values is not None and len(columns) > 1
    if len(columns) > 1 and is_missing(first.cells[row]):
        misplaced |= sum(map(is_missing, first.cells[:SHORT_TABLE])) <= 2 < len(first.cells)
    label = texts[0] if texts else ""
    worded, spread = (bool(words.search(label)) for words in (SUM_WORDS, SPREAD_WORDS))
    return _Marks(worded, spread, misplaced, bool(label) and first.values is None, label)


def _is_statistic(columns: list[NumberColumn], row: int, mark: _Marks, others: Any) -> bool:
    """Whether a row called "Median" or "Std. dev." holds just that, and so is no mere name."""
    meant = [statistic for start, statistic in STATISTICS.items() if re.match(start, mark.label)]
    fits = [
        len(rest) > 2
        and any(abs(value - f(rest)) <= _last_place(value) / 2 + 1e-9 * abs(value) for f in meant)
        for value, rest in _comparable(columns, row, others)
    ]
    return bool(fits) and all(fits)


class _Fit(NamedTuple):
    """How a row's numbers agree with the sums or means of other rows."""

    share: float = 0.0
    """Of the columns that could tell, those that agree."""
    chance: float = 1.0
    what: str = "sums"
    rows: int = 0
    central: bool = True
    """Whether it could be the centre point of an experiment, whose values lie evenly around it."""
    finer: bool = False
    """Whether it has more decimals than the other rows."""


def _fit(columns: list[NumberColumn], row: int, others: Any) -> _Fit:
    told, chance, kinds, central, finer = 0, 1.0, [], True, False
    for value, rest in _comparable(columns, row, others):
        if len(rest) > 2 and (np.diff(np.append(rest, value)) == 1).all():
            return _Fit()  # a count that goes on
        own, step = _last_place(value), min(map(_last_place, rest[-200:].tolist()))
        reach = float(np.ptp(rest)) + abs(value - float(rest.mean()))
        if reach <= 1e-12 * abs(value) or reach == 0:
            continue  # every row has this value
        told += 1
        # Rows are shown rounded, and a spreadsheet adds them before they are.
        slack = step * math.sqrt(len(rest)) / 2 if step < 1 else 0.0
        for kind, target, error in (("means", rest.mean(), 0.0), ("sums", rest.sum(), slack)):
            rounding = min(own, step) / 2 * (kind == "means" or own < 1)
            miss = abs(value - target)
            if miss <= error + rounding + 1e-9 * abs(target):
                kinds.append(kind)
                spacing = _spacing(np.append(rest[-200:], value), min(own, step))
                if kind == "means" or value not in rest:  # the last corner of a grid is a sum too
                    chance *= min(max(spacing, 2 * miss) / reach, 1.0)
                ordered = np.sort(rest)
                central &= bool(np.allclose(ordered + ordered[::-1], ordered[0] + ordered[-1]))
                finer |= own < step
                break
    if not kinds:
        return _Fit()
    what = "sums" if "sums" in kinds else "means"
    return _Fit(len(kinds) / told, chance, what, int(others.sum()), central, finer)


def _comparable(
    columns: list[NumberColumn], row: int, others: Any
) -> Iterator[tuple[float, Floats]]:
    for column in columns:
        if column.values is not None and abs(column.values[row]) < 1e150:
            rest = column.values[others]
            if len(rest := rest[np.abs(rest) < 1e150]):
                yield float(column.values[row]), rest


def _last_place(value: float) -> float:
    """0.01 for 7.25, and 1 for a whole number."""
    digits, _, power = f"{value:.14e}".partition("e")
    places = len(digits.rstrip("0").partition(".")[2]) - int(power)
    return 10.0 ** -min(max(places, 0), 300)


def _spacing(values: Floats, place: float) -> float:
    """The step of a grid that holds the values: 10 for 20, 50 and 70."""
    if place < 1e-9 or np.abs(values).max() > 1e9:
        return place
    return place * max(int(np.gcd.reduce(np.rint(values / place).astype(np.int64))), 1)


def _judged(
    row: int, mark: _Marks, fit: _Fit, apart: bool, follows: bool, last: bool
) -> TotalsRow | None:
    what = f"{fit.what} of other rows"
    if mark.worded and fit.share >= 0.5 and (fit.rows > 1 or last or mark.misplaced):
        return TotalsRow(row, what, True)
    if (mark.worded or mark.spread) and (follows or (mark.misplaced and last)):
        return TotalsRow(row, "a summary of other rows", True)
    if mark.misplaced and fit.share > 0.5 and fit.rows > 1 and (last or fit.chance < LIKELY):
        return TotalsRow(row, what, True)
    if (last or row == 0) and fit.share >= 2 / 3 and fit.rows > 1:
        chance = fit.chance / 10 if apart else fit.chance
        if fit.what == "sums":
            if chance < (SURE_SUM if fit.rows > 2 and row and not fit.central else SURE):
                return TotalsRow(row, what, True)
            if chance < POSSIBLE:
                return TotalsRow(row, what, False, mark.named)
        elif chance < SURE_MEAN and not fit.central:
            return TotalsRow(row, what, True)
        elif chance < LIKELY and row and (not fit.central or (mark.named and fit.finer)):
            return TotalsRow(row, what, False, mark.named and (fit.finer or chance < SURE))
    if mark.worded and last:
        plainly = bool(ONLY_TOTAL.fullmatch(mark.label))  # such as one that an edit left behind
        return TotalsRow(row, "a summary of other rows, by its name", False, plainly)
    return None
