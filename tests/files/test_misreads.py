"""Tables that could be read wrongly without an error, and ordinary ones that could be refused."""

import datetime
import itertools
import json
import warnings

import numpy as np
import pytest
import xlsxwriter

import simopt
from simopt import InputError, read_table
from simopt._files.tables import delimited
from simopt._identity import fingerprint
from simopt.studies._plan import make_plan

HEADER = "subsystem,scheduled_hours,faults_per_mission,hours_per_fault\n"
CREWS = HEADER + "hull,600,8.5,70\npump,800,6,150\n"
WAITS = [4, 6, 3, 5, 7]
RUNS = "run,wait\n" + "".join(f"{k + 1},{wait}\n" for k, wait in enumerate(WAITS))


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return write


def workbook(**sheets):
    with xlsxwriter.Workbook("t.xlsx", {"default_date_format": "[h]:mm"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return "t.xlsx"


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        (RUNS + "Total,25", "wait", WAITS),
        (RUNS + "Kaikki,5", "wait", WAITS),
        (RUNS + ",25", "wait", WAITS),
        (RUNS + "\nMean,5\nStd dev,1.58\nMax,7", "wait", WAITS),
        (RUNS + "Total,99", "wait", WAITS),
        ("wait\n412.5\n601\n388\n1401.5", "wait", [412.5, 601, 388]),
        ("wait\n4\n6\n8.5\n6.16666666666667", "wait", [4, 6, 8.5]),
        ("n,wait\na,0.33\nb,0.33\nc,0.34\nd,0.21\nSum,1.20", "wait", [0.33, 0.33, 0.34, 0.21]),
        (CREWS + "fleet,1400,14.5,220", "hours_per_fault", [70, 150]),
        (CREWS + "fan,17,2,20\nfleet,1417,16.5,80", "hours_per_fault", [70, 150, 20]),
        (CREWS.replace("hull", "fleet,1400,14.5,220\nhull"), "hours_per_fault", [70, 150]),
        ("n,h\na,10\nb,25\nSubtotal,35\nc,7\nd,90\nSubtotal,97\nTotal,132", "h", [10, 25, 7, 90]),
        (CREWS + "\nSource: the survey", "hours_per_fault", [70, 150]),
    ],
)
def test_totals_and_notes_are_left_out_with_a_warning(file, text, column, values):
    with pytest.warns(UserWarning, match="left out"):
        table = read_table(file(text))
    assert table.numbers(column).tolist() == values
    assert "Left out: row" in table.describe()


@pytest.mark.parametrize(
    "text",
    [
        "wait\n1\n2\n3",
        "wait\n4\n6\n5",
        "wait\n5\n5\n5\n5",
        "name,a,b,c\nlean,2,8,13\nrich,4,12,17\nmid,3,10,15",
        "name,a,b\nmin,1,1\nusual,2,5\nmax,9,9",
        "a,b,y\n1,10,11\n1,20,21\n2,10,12\n2,20,22\n1.5,15,16.5",
        "a,b\n-1.414,0\n1.414,0\n0,-1.414\n0,1.414\n0,0",
        "a,b,y\n0,0,0\n0,10,20\n10,0,20\n10,10,40",
        "name,a,b\nsmall,100,200\nmedium,200,300\nlarge,300,500",
        "name,cost\n101,4\n102,6\n105,9\nvalve max,12",
        "name,cost\ntotal loss,40\nrepair,7\nmean fix,12\nspare,3",
    ],
)
def test_rows_that_only_resemble_totals_are_data(file, text):
    with warnings.catch_warnings(action="error"):
        assert len(read_table(file(text))) == text.count("\n")


def test_random_series_keep_their_last_value(file):
    rng, asked = np.random.default_rng(1), 0
    for size in [5, 10, 30] * 100:
        values = rng.exponential(10, size).round(rng.integers(3))
        try:
            assert len(read_table(file("wait\n" + "\n".join(map(str, values))))) == size
        except InputError:
            asked += 1
    assert asked <= 1


def test_a_region_called_se_is_kept(file):
    for counts in itertools.product(range(1, 6), repeat=4):
        rows = zip(("NW", "NE", "SW", "SE"), counts, strict=True)
        table = read_table(file("region,trucks\n" + "".join(f"{k},{n}\n" for k, n in rows)))
        assert tuple(table.numbers("trucks")) == counts


def test_whole_rows_in_quotes_are_split(file):
    table = read_table(file('"run,""a, b"""\n"1,""3.5"""\n\n"2,""x"""\n'))
    assert table.texts("a, b") == ["3.5", "x"] and table.where(1).endswith("row 4")
    assert read_table(file('"wait, min"\n"1,5"\n"2,25"\n')).numbers("wait, min")[1] == 2.25
    assert read_table(file('name\n"Hall, A"\n"Hall, B"\n')).texts("name")[1] == "Hall, B"


def test_a_doubtful_total_is_asked_about_and_any_can_be_kept(file):
    with pytest.raises(InputError, match="row 7 holds sums of other rows"):
        read_table(file("wait\n4\n6\n3\n5\n8\n26"))
    assert len(read_table("t.csv", totals=False)) == 6
    with pytest.raises(InputError, match="row 6 holds a summary of other rows"):
        read_table(file(DAYS + "SE,0.801"))
    with pytest.raises(InputError, match="row 4 is the sum or mean"):
        simopt.get_problem("launch_fleet", subsystems=file(HEADER + "a,6,8,7\nb,8,6,9\nc,7,7,8"))
    with pytest.raises(InputError, match="row 4, column hours_per_fault: the cell is empty"):
        read_table(file(CREWS + "main landing gear doors")).numbers("hours_per_fault")


DAYS = "day,wait\nMon,4.2\nTue,6.1\nWed,5.3\nThu,8\n"


@pytest.mark.parametrize(
    "footer",
    [
        "Median,5.7\nMax,8",
        "Std. dev.,1.6",
        "Min,4.2",
        "Count,4",
        "Std error,0.801",
        "Mean,5.9\nSE,0.8",
    ],
)
def test_a_statistic_under_the_table_is_left_out(file, footer):
    with pytest.warns(UserWarning, match="a summary of other rows, and was left out"):
        assert read_table(file(DAYS + footer)).numbers("wait").tolist() == [4.2, 6.1, 5.3, 8]


@pytest.mark.parametrize("row", ["Max,7", "Max,9", "Min,5", "N,3"])
def test_a_name_like_a_statistics_is_data_where_the_number_is_another(file, row):
    table = read_table(file(DAYS + row))
    assert len(table) == 5 and "doubt" not in table.describe()


def test_a_total_that_no_longer_adds_up_is_asked_about(file):
    with pytest.raises(InputError, match=r"row 6 holds a summary .* by its name\. Delete it"):
        read_table(file(DAYS + "Total,20"))


def test_a_row_apart_is_kept_and_the_doubt_recorded(file):
    with pytest.warns(UserWarning, match="row 7 stands apart below the table, but was kept"):
        table = read_table(file(DAYS + "\nSeed,42"))
    assert table._record().to_dict()["doubts"] == [
        {"row": 7, "cause": "stands apart below the table"}
    ]
    assert "doubt" not in read_table(file(DAYS.replace("\n", "\n\n"))).describe()


def test_a_missing_value_of_a_single_column_is_named(file):
    assert "Left out: row 3 (empty)." in read_table(file("wait\n4.5\n\n6.1\n5\n9\n")).describe()
    assert "Left out" not in read_table(file("wait\n\n4.5\n\n6.1\n\n5\n\n9\n")).describe()


def test_hidden_rows_count_and_are_named():
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["wait", 4.2, 50, 6.1, 5.3])
        sheet.set_row(2, options={"hidden": True})
    with pytest.warns(UserWarning, match="row 3 is hidden, but was kept"):
        table = read_table("t.xlsx")
    assert table.numbers("wait").tolist() == [4.2, 50, 6.1, 5.3]
    assert table.describe().endswith("Kept in doubt: row 3 (hidden).")


def test_a_sheet_is_never_chosen_for_its_optional_columns_or_a_slip():
    old = [["name", "hours", "faults", "cost"], ["a", 1, 2, 3]]
    for heading in ("hours", "huors"):
        path = workbook(new=[["name", heading, "faults"], ["a", 5, 6]], old=old)
        with pytest.raises(InputError, match=r"several sheets that could be meant \(new, old\)"):
            read_table(path, columns=["name", "hours", "faults"], optional=["cost"])
    table = read_table(workbook(about=[["name", "Plan"]], old=old), columns=old[0])
    assert table.describe().startswith("Read t.xlsx, sheet old: 1 row under the header in row 1.")


def test_a_formula_that_was_never_computed_is_not_zero():
    with pytest.raises(InputError, match="row 2, column b: a formula that was saved without"):
        read_table(workbook(s=[["a", "b"], [10, "=A2*2"], [0, 7]])).numbers("b")
    assert read_table("t.xlsx").numbers("a").tolist() == [10, 0]


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("Work Hours (h)", "1.5", 1.5),
        ("work hours [hrs]", "1:30", 1.5),
        ("work_hours", "1.5 h", 1.5),
        ("work_hours", "(1.50)", -1.5),
        ("Work hours (min)", "90", "must be in hours"),
        ("Work hours (000)", "90", "must be in hours"),
        ("work_hours", "90 min", "is not a number"),
        ("work_hours", "85%", "write 0.85"),
        ("work_hours", "1.200 €", "could be 1.2 or 1200"),
    ],
)
def test_units(file, heading, cell, expected):
    def read():
        return read_table(file(f"n,{heading}\na,{cell}"), columns="work_hours").numbers(
            "work_hours"
        )

    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read()
    else:
        assert read().tolist() == [expected]


def test_a_workbooks_durations_and_side_notes():
    rows = [["n", "hours"], ["a", datetime.timedelta(hours=26.5), None, "check"], ["b", 2]]
    table = read_table(workbook(s=[*rows, [None, None, None, "and this"]]))
    assert table.numbers("hours").tolist() == [26.5, 2]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("profit\n(120.50)\n(30.00)\n45.00\n80.25\n12.00\n60.00", [], 46.75 / 6),
        ("wait\n<1\n<1\n4\n6", [], "row 2, column wait: '<1' is not a number"),
        ("wait\n12 min\n13 min\n4\n6\n9", [], "row 2, column wait: '12 min' is not a number"),
        ('wait,notes\n4,"gate\nshut\nsee\nlog"\n6,\n5,', [], 5),
        ("served,load\n103,81%\n99,78%\n107,84%", [], "several columns of numbers"),
        ("served,load\n103,81%\n99,78%\n107,84%", ["--column", "load"], 0.81),
        ("cost\n1.234\n1.357\n980", [], "could be 1.234 or 1234"),
        ("time,r1,r2\n100,4,5\n200,6,7\n300,5,9", ["--wide"], 6),
        ("r1,r2,sum\n4,5,9\n6,7,13\n5,9,14", ["--wide"], 6),
        ("load,r1,r2\n70,4,5\n20,6,7\n30,5,9", ["--wide"], "'load' is named unlike"),
        ("1,2,3\n4.5,5,6\n6,7,2\n5,9,4", ["--wide"], "data or a header of numbers"),
    ],
)
def test_analyze_takes_the_right_numbers_or_asks(file, cli, text, options, expected):
    code, out, err = cli("analyze", file(text), "--json", "--warmup", 0, *options)
    if isinstance(expected, str):
        assert code == 2 and expected in err
    else:
        assert json.loads(out)["mean"]["mean"] == pytest.approx(expected)


def test_a_solve_says_what_it_read_in_the_terminal_the_json_and_the_page(file, cli, tmp_path):
    file("Plan\n" + CREWS.replace("fault\n", "fault,<Cost> each\n") + "All,1400,14.5,220")
    settings = ["--set", "subsystems=t.csv", "--on-failure", "retry", "--plan-replications", 0]
    _, out, err = cli("solve", "launch_fleet", "--budget", 60, "--json", "--out", "o", *settings)
    (record,) = json.loads(out)["tables"]
    assert (record["header_row"], record["rows"], record["ignored"]) == (2, 2, ["<Cost> each"])
    assert [row["row"] for row in record["left_out"]] == [1, 5]
    assert json.loads((tmp_path / "o" / "result.json").read_text())["tables"] == [record]
    assert "the column '<Cost> each' is not used" in err
    said = " each. Left out: row 1 (a title), row 5 (sums of other rows)."
    assert err.count(f"Ignored: <Cost>{said}") == 1
    assert f"Ignored: &lt;Cost&gt;{said}" in (tmp_path / "o" / "plan.html").read_text()


def test_designs_take_their_names_from_the_only_column_of_text(file):
    problem = simopt.Problem(lambda x, rng: x["a"], {"a": simopt.Integer(0, 9)})
    assert "design lean" in str(simopt.select(problem, file("Option,a,note\nrich,5,x\nlean,2,")))


def test_past_runs_may_have_numbers_and_notes(file):
    rows = [f"{k},{k * k % 7}.5,{k % 3},{'rerun' * (k == 2)}" for k in range(1, 8)]
    design = simopt.metamodels.read_design(file("\n".join(["run,w,y,notes", *rows])), responses="y")
    assert list(design.variables) == ["w"]


def test_an_empty_column_of_responses_is_named(file):
    rows = [f"{k * k % 11}.5,{k % 3}.5," for k in range(1, 6)]
    design = simopt.metamodels.read_design(file("\n".join(["w,y,z", *rows])), responses=["y", "z"])
    with pytest.raises(InputError, match=r"no run has a value of z$"):
        simopt.metamodels.fit(design)


def test_a_model_that_holds_a_table_changes_with_it(file):
    assert len({fingerprint(read_table(file(f"a\n{k}"))) for k in "112"}) == 2


def test_a_file_past_the_limit_is_refused_before_it_is_split(file, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 rows"):
        read_table(file("1\n" * 2000 + '"'))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (r'problems = ["C:\Plans\m.py"]', "single quotes"),
        (r'problems = ["tables\new.py:model"]', "single quotes"),
        (r'problems = ["data\tables\basic.py"]', "single quotes"),
        ("seed" + ".a" * 5000 + " = 1", "nested too deeply"),
        ("seed = " + "[" * 100 + "]" * 100, "nested too deeply"),
    ],
    ids=range(5),
)
def test_toml_with_a_windows_path_or_deep_keys_is_explained(file, line, expected):
    with pytest.raises(InputError, match=expected):
        simopt.Study.read(file(line, "s.toml"))


def test_a_study_names_a_sheet_relative_to_its_file_and_records_what_was_read(file, tmp_path):
    rows = [line.split(",") for line in CREWS.split()]
    (tmp_path / "home").mkdir()
    (tmp_path / workbook(new=rows[:2], old=rows)).rename(tmp_path / "home" / "t.xlsx")
    entry = '{ name = "launch_fleet", parameters = { subsystems = "t.xlsx#new" } }'
    study = simopt.Study.read(file(f'solvers = "auto"\nproblems = [{entry}]', "home/s.toml"))
    assert "Read t.xlsx, sheet new: 1 row" in make_plan(study).problems[0].facts.assumptions
