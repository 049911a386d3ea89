"""A workbook's cell gives what its reader sees, exactly, or a question."""

import zipfile

import openpyxl
import pytest
import xlsxwriter

from simopt import InputError, read_table
from simopt._pages import write_workbook

SECOND = 1 / 86_400


@pytest.fixture
def book(tmp_path):
    def write(heading, values, shown="General"):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write(0, 0, heading)
            sheet.write_column(1, 0, values, book.add_format({"num_format": shown}))
        return tmp_path / "t.xlsx"

    return write


@pytest.mark.parametrize("shown", ["[ss].00", "[h]:mm:ss.00", "[mm]:ss.0", "mm:ss.0", "h:mm:ss"])
def test_durations_keep_their_fractions(book, shown):
    seconds = [0.4, 1.5, 72.49]
    path = book("service (s)", [value * SECOND for value in seconds], shown)
    assert read_table(path).numbers("service") == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("unit", "seconds", "shown", "expected"),
    [
        ("h", 5400, "h:mm", 1.5),
        ("min", 90, "mm:ss", 1.5),
        ("min", 5400, "h:mm:ss", 90),
        ("min", 5400, "h:mm", None),
        ("min", 5400, "[$-409]h:mm AM/PM", None),
        ("s", 5400, "[h]:mm", None),
        ("h", 90, "mm:ss", None),
    ],
)
def test_a_time_in_two_parts_must_agree_with_its_heading(book, unit, seconds, shown, expected):
    table = read_table(book(f"service ({unit})", [seconds * SECOND], shown), columns="service")
    if expected is None:
        with pytest.raises(InputError, match="hours and minutes or minutes and seconds"):
            table.numbers("service")
    else:
        assert table.numbers("service").tolist() == [expected]


def test_names_and_dates_read_as_they_are_shown(book):
    table = read_table(book("The\r\nsite", ["North\r\nyard", "South"]), columns="the_site")
    assert table.texts("the_site") == ["North yard", "South"]
    assert read_table(book("day", [45000], "yyyy-mm-dd"), header=True).texts("day") == [
        "2023-03-15"
    ]


def test_a_strict_workbook_is_read(book, tmp_path):
    usual, strict = b"schemas.openxmlformats.org/%s/2006/", b"purl.oclc.org/ooxml/%s/"
    with (
        zipfile.ZipFile(book("amount", [2, 3, 7])) as source,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            for part in (b"spreadsheetml", b"officeDocument"):
                content = content.replace(usual % part, strict % part)
            target.writestr(name, content)
    assert read_table(tmp_path / "strict.xlsx").numbers("amount").tolist() == [2, 3, 7]


def test_a_long_seed_is_written_as_text(tmp_path):
    write_workbook(tmp_path / "t.xlsx", {"Run": [["seed", "n"], [1234567890123456789, 10**14]]})
    _, row = openpyxl.load_workbook(tmp_path / "t.xlsx").active.values
    assert row == ("1234567890123456789", 10**14)
