import csv
import io
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from simopt import InputError, read_table

pytestmark = pytest.mark.filterwarnings("ignore:.*was read as")
COLUMNS = ["name", "work_hours"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def run(text, encoded="utf-8", **options):
        path.write_bytes(text.encode(encoded))
        return read_table(path, **options)

    return run


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("encoded", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,work_hours\nGerät,1100\npump,2.5",
        "NAME\tWork Hours\r\nGerät\t1100\r\npump\t2.5\r\n",
        "Crews, March\n\n Name ; work-hours ;\n\nGerät;1.100;\n;;\npump;2,5;\n",
        'sep=|\nname|WorkHours\n"Gerät" |1\xa0100\npump|25e-1\n',
        'Plan,,\n,name,work_hours\n,Gerät,"1,100"\n,name,work_hours\n,pump,2.5\n# the end\n',
        'name,work_hours\nGerät,1100\npump,"2,5"\n',
        'name,work_hours\nGerät,"$1,100.00"\npump,$2.50\n',
    ],
)
def test_saved_any_way_it_is_the_same_table(read, text, encoded):
    for columns in (COLUMNS, ()):
        table = read(text, encoded, columns=columns)
        assert table.texts("name") == ["Gerät", "pump"]
        assert table.numbers("work_hours").tolist() == [1100, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;work_hours\na;1.100\nb;520", r"row 2, column work_hours: '1.100' could be 1.1 or"),
        ('name,work_hours\na,"1,100"', "could be 1.1 or 1100"),
        ("name;work_hours\na;1.5\nb;2,5", "row 3, column work_hours: '2,5' and '1.5' in row 2"),
        ("T\n\nname,work_hours\n\na,1\nb,n/a", "row 6, column work_hours: 'n/a' is not a number"),
        ("name,work_hours\na,nan", "not a number"),
        ("name,work_hours\na,1_0", "not a number"),
        ("name,work_hours\na,5%", "not a number"),
        ("name,work_hours\na,1e999", "too large"),
        ("name,work_hours\na,-1", "must be at least 0"),
        ("name,work_hours\na,\nb,1", "row 2, column work_hours: the cell is empty"),
        ("name,work_hours\na,$1\nb,€2", "another currency"),
        ("name,work_hours\na,2,5", "row 2, column 3: '5' lies beyond"),
        ('name,work_hours\n"a,1\nb,2', "row 2: a quotation mark is not closed"),
        ("name,wrk_hours\na,1", "no column 'work_hours'; the nearest is 'wrk_hours'"),
        ("name,work_hours,Work Hours\na,1,2", "both mean 'work_hours'"),
        ("name,work_hours,max crw\na,1,2", "did you mean 'max_crew'"),
        ("name,work_hours\n", "no rows"),
        ("\n\n", "is empty"),
    ],
)
def test_doubtful_cells_are_named_and_never_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, columns=COLUMNS, optional=["max_crew"]).numbers("work_hours", least=0)


def test_another_column_or_an_option_settles_the_decimal_mark(read):
    assert read("a;b\n1.100;0,5").numbers("a")[0] == 1100
    assert read("a;b\n1.100;0.5").numbers("a")[0] == 1.1
    assert read("a;b\n1.100;5", decimal=",").numbers("a")[0] == 1100


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1.5\n2\n", ("column 1",)),
        ("1,5\n2\n", ("column 1",)),
        ("Run 4\nwait\n1,5\n2,0\n", ("wait",)),
        ("0 1.5\n1   2\n", ("column 1", "column 2")),
        (",wait\n0,1.5\n1,2\n", ("column 1", "wait")),
    ],
)
def test_series_with_and_without_a_header(read, text, columns):
    table = read(text)
    assert table.columns == columns
    assert table.numbers(columns[-1]).tolist() == [1.5, 2]


def test_a_bad_first_value_is_not_taken_for_a_header(read):
    with pytest.raises(InputError, match="row 2, column wait: 'n/a'"):
        read("wait\nn/a\n1\n2\n3").numbers("wait")
    with pytest.raises(InputError, match="decimal comma, or two columns"):
        read("1,5\n2,7\n")


def test_names_that_differ_only_in_case_stay_apart(read):
    table = read("S,s\n2,1", columns=["s", "S"])
    assert (table.numbers("s")[0], table.numbers("S")[0]) == (1, 2)


def test_a_frame_has_numbers_text_and_gaps(read):
    frame = read("name,hours\na,1\nb,\n").to_frame()
    assert frame["name"].tolist() == ["a", "b"]
    assert frame["hours"][0] == 1 and math.isnan(frame["hours"][1])


def test_workbooks(tmp_path):
    rows = [["Crews"], [], [None, "Name", "Work hours"], [None, 7, 1.125], [None, "b", "2,5"]]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Data=rows)
    table = read_table(path, columns=COLUMNS)
    assert table.texts("name") == ["7", "b"]
    assert table.numbers("work_hours").tolist() == [1.125, 2.5]
    assert table.where(1, "name").endswith("sheet Data, row 5, column name")

    path = workbook(tmp_path / "b.xlsx", Old=rows, New=[COLUMNS, ["a", "=1+1"]])
    with pytest.raises(InputError, match=r"several sheets.*b\.xlsx#Old"):
        read_table(path, columns=COLUMNS)
    with pytest.raises(InputError, match="row 2, column work_hours: a formula"):
        read_table(f"{path}#new", columns=COLUMNS).numbers("work_hours", blank=0)

    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_table(path)


@given(
    st.lists(
        st.tuples(
            st.text('ab é,;"|', min_size=1, max_size=6).filter(str.strip),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
)
def test_what_a_csv_writer_wrote_comes_back(read, rows, separator, decimal):
    rows, text = [*rows, ("last", 0.5)], io.StringIO()
    cells = [(name, repr(value).replace(".", decimal)) for name, value in rows]
    csv.writer(text, delimiter=separator).writerows([COLUMNS, *cells])
    table = read(text.getvalue(), columns=COLUMNS)
    assert table.numbers("work_hours").tolist() == [value for _, value in rows]
    assert table.texts("name") == [" ".join(name.split()) for name, _ in rows]


@given(st.text('01,;.\t\n" a-#e', max_size=40))
def test_any_text_gives_a_table_or_an_explanation(read, text):
    try:
        table = read(text)
        assert {len(column) for column in table.to_dict().values()} == {len(table)}
    except InputError as error:
        assert "t.csv" in str(error)
