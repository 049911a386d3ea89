"""A table's rows: how designs are written, and how they are known again once filled."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import Choice, Layout, Real
from .._files import Table, read_table, readings, write_csv

SEED = "seed"
DIGITS, MOST_DIGITS = 6, 15
"""A spreadsheet keeps about nine. A range that is narrow for its size gets more."""
ROUNDING = 1e-3
"""A real may come back off by this share of its value or of its range, whichever is less."""
NEAR_ZERO = 0.05
"""Of its range: a smaller value counts as this large, unless it is searched by ratios."""
TRUTHS = {"true": 1.0, "false": 0.0}
FAILURES = ("failed", "fail", "error", "nan", "inf", "-inf")

Cell = str | float


class Row(NamedTuple):
    table: Table
    place: int
    seed: int
    design: tuple[Cell, ...]
    values: tuple[float, ...]
    """The responses; NaN where one is empty."""
    failure: str
    """The word that says that the run failed, if there is one."""

    @property
    def filled(self) -> bool:
        return bool(self.failure) or not any(map(math.isnan, self.values))

    def where(self, column: str | None = None) -> str:
        return self.table.where(self.place, column)


def shortened(layout: Layout, codes: Floats) -> Floats:
    """The codes of a design as a table has it."""
    short = codes.copy()
    for position in np.flatnonzero(layout.step == 0):
        value, low, high = codes[position], layout.low[position], layout.high[position]
        if low < value < high:
            narrow = math.log10(max(abs(value) / (high - low), 1))
            digits = min(DIGITS + int(narrow), MOST_DIGITS)
            short[position] = min(max(float(f"{value:.{digits}g}"), low), high)
    return short


def write_rows(
    path: Path, layout: Layout, rows: Sequence[tuple[Floats, int]], responses: Sequence[str]
) -> None:
    """Each row is a design's shortened codes, and a seed."""
    import pandas as pd

    cells = [[*map(str, layout.entries(x).values()), seed] for x, seed in rows]
    frame = pd.DataFrame(cells, columns=[*layout.names, SEED])
    write_csv(frame.assign(**dict.fromkeys(responses, "")), path)


def read_rows(path: Path, layout: Layout, responses: Sequence[str]) -> list[Row]:
    table = read_table(path, columns=[*layout.names, SEED, *responses], totals=False)
    seeds = table.numbers(SEED, whole=True).astype(np.int64).tolist()
    designs = zip(*map(table.cells, layout.names), strict=True)
    values, failures = np.empty((len(table), len(responses))), [""] * len(table)
    for column, name in enumerate(responses):
        words = {
            row: word
            for row, cell in enumerate(table.cells(name))
            if (word := str(cell).casefold()) in TRUTHS or word in FAILURES
        }
        others = [row for row in range(len(table)) if row not in words]
        try:
            values[others, column] = table.without(words).numbers(
                name, blank=math.nan, percent=True
            )
        except InputError as error:
            raise InputError(
                f"{error}. (A run that is not yet made has empty cells, and one that failed has "
                "the word failed.)"
            ) from None
        for row, word in words.items():
            values[row, column] = TRUTHS.get(word, 0.0)
            failures[row] = failures[row] if word in TRUTHS else word
    rows = zip(seeds, designs, map(tuple, values.tolist()), failures, strict=True)
    return [Row(table, place, *row) for place, row in enumerate(rows)]


def misfits(layout: Layout, design: Sequence[Cell], codes: Floats) -> list[float]:
    """How far each cell lies from its code: up to 1, no further than rounding explains."""
    kinds = map(layout.variables.get, layout.names)
    return [_misfit(*one) for one in zip(kinds, design, codes.tolist(), strict=True)]


def _misfit(kind: Real | Choice | None, cell: Cell, code: float) -> float:
    if isinstance(kind, Choice):
        same = [k for k, option in enumerate(kind.options) if _says(cell, str(option))]
        exact = [k for k in same if str(kind.options[k]) == cell]
        return 0.0 if code in (exact or same) else math.inf
    allowed = 1e-8 * abs(code)
    if type(kind) is Real and kind.step is None:
        span = kind.high - kind.low
        least = 0.0 if kind.log else NEAR_ZERO * (span if span < math.inf else abs(kind.start or 1))
        allowed = ROUNDING * min(max(abs(code), least), span)
    elif isinstance(kind, Real):
        allowed = min(allowed, ROUNDING * (kind.step or 1))
    gap = min((abs(value - code) for value in _values(cell)), default=math.inf)
    return gap / allowed if allowed else math.inf if gap else 0.0


def _says(cell: Cell, option: str) -> bool:
    """A spreadsheet may have written True as TRUE, or 0.50 as 0,5."""
    texts = {"".join(str(text).removeprefix("'").casefold().split()) for text in (cell, option)}
    as_number = TRUTHS.get(option.casefold(), readings(option).get("."))
    return len(texts) == 1 or as_number in _values(cell)


def _values(cell: Cell) -> list[float]:
    return list(readings(cell).values()) if isinstance(cell, str) else [cell]
