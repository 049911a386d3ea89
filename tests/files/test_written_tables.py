"""Whatever a library wrote, with any title, notes or totals, comes back equal or is refused."""

import csv
import statistics
from itertools import takewhile
from typing import NamedTuple

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from simopt import InputError, read_table

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|was kept)")
NAMES = ["pump", "Gerät", "a, b", 'the "big" one', "x;y", "two\nlines", "待ち", "B-52", "tank 7"]
TITLES = [["Crews"], ["Plan for 2027, draft 3"], [2027], ["Author", "planning"], [], ["Seed", 42]]
NOTES = ["Source: the survey of 2026", "* rounded up", "See the other sheet; ask first, then edit"]
LABELS = ["Total", "Total hours", "Summe", "合計", "Yhteensä", "All", ""]
STATISTICS = [("Median", statistics.median), ("Max", max), ("Std. dev.", statistics.stdev)]
NUMBERS = st.one_of(
    st.integers(1, 5000),
    st.integers(-(10**6), 10**6).map(lambda k: k / 100),
    st.floats(1e-3, 1e9).map(lambda value: float(f"{value:.12g}")),
)


class Sheet(NamedTuple):
    header: list
    rows: list
    written: list


@st.composite
def sheets(draw):
    width = draw(st.integers(1, 4))
    header = ["name", "hours", "faults", "cost", "crew"][: 1 + width]
    names = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=8, unique=True))
    # Without repeats, which would make one row the sum or mean of others too often to be chance.
    count = len(names) * width
    values = draw(
        st.lists(NUMBERS.filter(lambda v: abs(v) > 9), min_size=count, max_size=count, unique=True)
    )
    rows = [[name, *values[k * width : (k + 1) * width]] for k, name in enumerate(names)]
    written = [*draw(st.lists(st.sampled_from(TITLES), max_size=3)), header, *map(list, rows)]
    if draw(st.booleans()):
        written[-draw(st.integers(1, 3))] += ["", draw(st.sampled_from(NOTES))]
    sums = [float(f"{sum(column):.14g}") for column in list(zip(*rows, strict=True))[1:]]
    footers = [[], [[draw(st.sampled_from(LABELS)), *sums]]]
    footers.append([*footers[1], ["Average", *(round(s / len(rows), 4) for s in sums)]])
    label, statistic = draw(st.sampled_from(STATISTICS))
    columns = list(zip(*rows, strict=True))[1:]
    footers.append([[label, *(float(f"{statistic(column):.12g}") for column in columns)]])
    written += [[]] * draw(st.booleans()) + draw(st.sampled_from(footers))
    written += [[]] * draw(st.booleans())
    written += [[note] for note in draw(st.lists(st.sampled_from(NOTES), max_size=2))]
    margin = [""] * draw(st.integers(0, 1))
    return Sheet(header, rows, [margin + row for row in written])


def with_csv(path, rows, separator=",", decimal=".", **options):
    def spelled(cell):
        return cell if isinstance(cell, str) else repr(cell).replace(".", decimal)

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator, **options).writerows(map(spelled, r) for r in rows)


def with_openpyxl(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell if cell != "" else None for cell in row])
    book.save(path)


def with_xlsxwriter(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)


WRITERS = {
    "commas": with_csv,
    "quoted": lambda path, rows: with_csv(path, rows, quoting=csv.QUOTE_ALL),
    "tabs": lambda path, rows: with_csv(path, rows, "\t"),
    "semicolons": lambda path, rows: with_csv(path, rows, ";", ","),
    "openpyxl": with_openpyxl,
    "xlsxwriter": with_xlsxwriter,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_table_comes_back_equal_or_is_refused(tmp_path, writer):
    """Only two doubts excuse a refusal, and only where no columns are named: a title with a
    figure, which may be data; and decimal commas, which may be separators."""
    path = tmp_path / "table"

    @settings(max_examples=40)
    @given(sheets(), st.booleans())
    def check(sheet, asked):
        WRITERS[writer](path, sheet.written)
        try:
            table = read_table(path, columns=sheet.header if asked else ())
            columns = [table.texts("name"), *map(table.numbers, sheet.header[1:])]
        except InputError as error:
            assert str(error).startswith(str(path))
            titles = takewhile(lambda row: "name" not in row, sheet.written)
            figure = any(isinstance(cell, int) for row in titles for cell in row)
            assert not asked and (figure or writer == "semicolons")
        else:
            expected = [[" ".join(name.split()), *rest] for name, *rest in sheet.rows]
            assert list(map(list, zip(*columns, strict=True))) == expected

    check()
