"""Reading, checking and writing an operation's tables."""

import contextlib
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt.operations import COLUMNS, TEMPLATES, MistakesError, Operation


def places(operation):
    return [(m.sheet, m.row, m.column) for m in operation.mistakes]


def test_every_mistake_is_named_at_once(operation):
    wrong = operation(
        horizon=1440,
        warm_up=0,
        resources="""resource|cost|least|most|hours|team
            nurse|1|1|2
            porter|x|3|2|08:00-08:00
            cook|1|1|2|Sat 08:00-12:00
            owl|1|1|2|22:00-06:00
            lark|1|1|2|08:00-16:00
            crew|1|1|9|-|yes
            Total|6|8|19""",
        arrivals="job|per_hour|every \n visit|6|10 \n ghost|1",
        tasks="""job|task|after|needs|time|chance
            visit|a|c|nurce|5
            visit|b|a|3 nurse|uniform(1, 2 h)
            visit|c|b|owl, lark|5|30
            visit|d||2 crew|
            visit|e||2 nurse until f|1
            visit|f|e|nurse|1
            visit|A|||1""",
        limits="""measure|of|at_most|per|runs
            wait|a|80%
            lost|visit|5 min|7 h
            in_time|z|||100%""",
    )
    assert sorted(places(wrong), key=str) == sorted(
        [
            *(("resources", 3, column) for column in ("cost", "least", "hours")),
            ("resources", 4, "hours"),
            ("resources", 8, "resource"),
            ("arrivals", 2, "per_hour"),
            ("arrivals", 3, "job"),
            *(("tasks", row, "needs") for row in (2, 3, 4, 5, 7)),
            *(("tasks", row, "time") for row in (3, 5)),
            *(("tasks", *place) for place in ((2, "after"), (4, "chance"), (8, "task"))),
            *(("limits", row, "at_most") for row in (2, 3, 4)),
            *(("limits", *place) for place in ((3, "per"), (4, "of"), (4, "runs"), (4, "within"))),
        ],
        key=str,
    )
    with pytest.raises(MistakesError) as caught:
        wrong.problem()
    message = str(caught.value)
    assert "tasks, row 2, column needs: unknown resource 'nurce'; did you mean 'nurse'?" in message
    assert "a → b → c → a" in message
    assert pickle.loads(pickle.dumps(caught.value)).mistakes == wrong.mistakes


def test_mistakes_in_a_workbook_have_its_rows(tmp_path, cli):
    book = openpyxl.load_workbook(Operation.template("calls").write(tmp_path / "calls.xlsx"))
    book["tasks"]["I1"], book["tasks"]["D3"] = "patiense", "advisors"
    book["tasks"].insert_rows(1, 2)
    book["tasks"]["A1"] = "Our tasks"
    book["resources"]["B2"] = "=1+1"
    book.save(tmp_path / "mine.xlsx")
    expected = [("resources", 2, "cost"), ("tasks", 3, "patiense"), ("tasks", 5, "needs")]
    assert places(Operation.read(tmp_path / "mine.xlsx")) == expected
    code, out, err = cli("solve", tmp_path / "mine.xlsx")
    assert (code, out) == (2, "") and "mine has 3 mistakes" in err


def test_a_run_past_the_limit_of_size_is_refused(operation):
    (mistake,) = operation(unit="d", horizon=10_000).mistakes
    assert mistake.row == 3 and "the limit is 5,000,000" in mistake.message
    many = [{"job": "visit", "task": f"t{k}", "time": 1} for k in range(2001)]
    assert "limit of 2,000 rows" in operation(tasks=many).mistakes[0].message


def test_checking_and_drawing_need_no_compiler():
    code = (
        "import sys; from simopt.operations import Operation; o = Operation.template('wards'); "
        "assert not o.mistakes and o.flow() and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_is_the_same_in_every_form(name, tmp_path):
    template = Operation.template(name)
    frames = template.frames()
    (tmp_path / "csv").mkdir()
    for sheet, frame in frames.items():
        frame.rename(columns=str.upper).to_csv(tmp_path / "csv" / f"{sheet}.csv", index=False)
    book = template.write(tmp_path / "book.xlsx")
    typed = pd.read_excel(book, sheet_name=list(COLUMNS))
    for other in (Operation.read(book), Operation.read(tmp_path / "csv"), Operation(typed)):
        assert other._parts == template._parts
    for sheet in COLUMNS:
        assert all(cell.comment.text for cell in openpyxl.load_workbook(book)[sheet][1])


def test_a_unit_in_a_heading_is_its_columns(operation):
    tasks = "job|task|needs|time (s) \n visit|serve|desk|30"
    assert operation(tasks=tasks, unit="h", horizon=9, warm_up=0)._parts.tasks[0].mean == 0.5


def test_text_stays_text(operation, tmp_path):
    name = "=HYPERLINK(1)<script>&"
    odd = operation(
        tasks=[{"job": "visit", "task": name, "time": 1}],
        limits=[{"measure": "wait", "of": name, "at_most": 1}],
    )
    picture = ElementTree.fromstring(odd.flow())
    assert name in picture.itertext()
    assert Operation.read(odd.write(tmp_path / "odd.xlsx"))._parts == odd._parts


def test_a_users_workbook_is_never_replaced(tmp_path, cli):
    mine = tmp_path / "mine.xlsx"
    mine.write_bytes(b"a year of work")
    assert cli("new", "fleet", "--out", mine)[0] == 2
    with pytest.raises(simopt.InputError, match="not replaced"):
        Operation.template("fleet").write(mine)
    assert mine.read_bytes() == b"a year of work"


@pytest.fixture
def ward(operation, tmp_path):
    """Ten weeks of admissions, from a Wednesday: ten a day at 09:00, and none at weekends."""
    days = pd.bdate_range("2026-01-07 09:00", periods=50, normalize=False).repeat(10)
    days += pd.to_timedelta(np.random.default_rng(1).uniform(0, 60, len(days)).round(), "s")
    stays = np.random.default_rng(0).gamma(4, 0.5, len(days))
    (tmp_path / "own").mkdir()
    for folder in (tmp_path, tmp_path / "own"):
        log = pd.DataFrame({"admitted": days, "stay (h)": stays, "patient": "private"})
        log.to_csv(folder / "log.csv", index=False)

    def make(file="log.csv", **options):
        return operation(
            unit="d",
            horizon=14,
            warm_up=0,
            arrivals=f"job|records \n visit|{file}#admitted",
            tasks=f"job|task|needs|time|patience \n visit|serve|desk|{file}#stay|0",
            limits="measure|of|at_most|per \n lost|visit|25%|1 h \n time|visit|1",
            folder=tmp_path / "own",
            **options,
        )

    return make


def test_records_are_inputs_that_keep_their_weekdays_and_units(ward):
    problem = ward().problem()
    assert list(problem.inputs) == ["admitted", "stay (h)"]
    lost, time = simopt.evaluate(problem, {"desk": 8}, n=50).constraints
    assert (lost.name, lost.estimate) == ("visit lost at 09:00-10:00 <= 0.25", pytest.approx(0.2))
    assert time.estimate == pytest.approx(2 / 24, rel=0.1)
    busy = simopt.operations.observe(problem, {"desk": 8}).demand["desk"].at_work.reshape(7, 24)
    assert (busy[:5, 9] > 7).all() and not busy[5:].any()
    grown = simopt.evaluate(problem, {"desk": 8}, n=100, scenarios={"up": {"admitted": "+50%"}})
    assert grown.verdict == "infeasible"


def test_a_cell_picks_the_rows_of_one_kind(operation, tmp_path):
    kinds = {"Dry": 10, "Cold": 20, "Hot or wet": 60}
    days = pd.date_range("2026-01-05 09:00", periods=14)
    log = [(day, kind, minutes) for day in days for kind, minutes in kinds.items()]
    pd.DataFrame(log, columns=["came", "load", "work"]).to_csv(tmp_path / "log.csv", index=False)

    def picking(value):
        return operation(
            arrivals=f"job|records \n visit|log.csv#came where load = {value}",
            tasks=f"job|task|time \n visit|serve|log.csv#work where Load is {value}",
            folder=tmp_path,
            horizon=10_080,
        )

    for value, means in (("dry", [1, 10]), ("Dry or Cold", [2, 15]), ("Hot or wet", [1, 60])):
        copy = Operation.read(picking(value).write(tmp_path / value / "copy.xlsx"))
        for records in (picking(value).records, copy.records):
            assert list(records) == [f"came ({value})", f"work ({value})"]
            assert [one.mean for one in records.values()] == pytest.approx(means)
    assert "did you mean 'cold'" in picking("cld").mistakes[0].message


def test_records_can_be_confined_to_one_folder(ward, tmp_path):
    (tmp_path / "own" / "link.csv").symlink_to(tmp_path / "log.csv")
    assert not ward(confined=True).mistakes
    for outside in ("../log.csv", tmp_path / "log.csv", "link.csv"):
        assert not ward(outside).mistakes
        mistakes = ward(outside, confined=True).mistakes
        assert len(mistakes) == 2 and all("own folder" in m.message for m in mistakes)


def test_a_workbook_written_elsewhere_takes_only_the_records_that_it_uses(ward, tmp_path):
    copy = Operation.read(ward().write(tmp_path / "away" / "ward.xlsx"))
    assert copy._parts == ward()._parts
    assert list(copy.frames()["log"]) == ["admitted", "stay (h)"]
    assert Operation(copy.frames())._parts == copy._parts


CELLS = ["", "0", "-1", "1e14", "1e-300", "yes", "#", "a#b", "no.csv#x", "100%", "Sun", "sortie"]


@settings(max_examples=80)
@given(st.sampled_from(TEMPLATES), st.data())
def test_any_cell_in_any_place_gives_mistakes_or_a_run(name, data):
    """Cells are moved about, as by a slip of the mouse, or replaced by odd ones."""
    tables = Operation.template(name)._cells()
    tables["settings"]["value"][2] = "0"
    every = [cell for table in tables.values() for cells in table.values() for cell in cells]
    for _ in range(data.draw(st.integers(1, 3))):
        table = tables[data.draw(st.sampled_from(list(COLUMNS)))]
        cells = table[data.draw(st.sampled_from(list(table)))]
        row = data.draw(st.integers(0, len(cells) - 1))
        cells[row] = data.draw(st.sampled_from(CELLS) | st.sampled_from(every))
    changed = Operation(tables)
    with contextlib.suppress(MistakesError):
        parts = changed._parts
        ElementTree.fromstring(changed.flow())
        if parts.warm_up is not None and parts.tasks_a_minute * parts.horizon < 1e5:
            problem = changed.problem()
            assert problem.simulation.paragraphs()
            lowest = {name: variable.low for name, variable in problem.variables.items()}
            assert simopt.evaluate(problem, lowest, n=2).responses


@pytest.mark.parametrize(
    ("rate", "hours", "weekly"),
    [
        ("3 a day", "", 21),
        ("40/day", "Mon-Fri 08:00-12:00, 13:00-17:00", 200),
        ("10 per day", "Fri-Sun 22:00-06:00", 30),
        ("10 a day", "Sat-Sun", 20),
        ("5 a week", "Tue 09:00-11:00", 5),
        ("2 an hour", "Tue 09:00-11:00", 4),
    ],
)
def test_a_rate_by_the_day_or_week_is_spread_over_its_hours(operation, rate, hours, weekly):
    made = operation("1 wk", 0, arrivals=f"job|per_hour|hours \n visit|{rate}|{hours}")
    assert made.problem().simulation.parts.sources[0].per_week == pytest.approx(weekly)


def test_a_newcomers_words_get_the_right_advice(operation):
    made = operation(
        resources="resource|cost|min|most \n tug|$450,000|1|6 \n pilot (day)|1|1|5 \n"
        "pilot (night)|450,000|1|5",
        tasks="job|task|needs|time|Probability \n visit|tow|tug + pilot|8 ± 3| \n"
        "visit|board|pilot|1|5%",
        limits="measure|of|at_most \n waiting time|tow|2",
    )
    said = {(m.sheet, m.row, m.column): m.message for m in made.mistakes}
    advice = {
        ("resources", 1, "min"): "did you mean 'least'?",
        ("resources", 4, "cost"): "could be 450 or 450000; write one of those",
        ("tasks", 1, "Probability"): "did you mean 'chance'?",
        ("tasks", 2, "needs"): "put a comma between them",
        ("tasks", 2, "time"): "like lognormal(12, 4)",
        ("tasks", 3, "needs"): "write pilot as their pool",
        ("limits", 2, "measure"): "write wait or in_time (of a task)",
    }
    assert said.keys() == advice.keys() and all(advice[place] in said[place] for place in said)
    dear = operation(resources="resource|cost|least|most \n desk|$450,000|1|6").problem()
    assert dear.minimize({"desk": 2}) == 900_000


@pytest.mark.parametrize(
    ("sheet", "table", "advice"),
    [
        ("tasks", "job|task|needs|time \n visit|serve|desk|5-7.5 min", "like uniform(5, 7.5) min"),
        ("tasks", "job|task|needs|time \n visit|serve|desk|about 9", "a mean and sd"),
        ("tasks", "job|task|needs|time \n visit|serve|Nobody|1", "leave it blank"),
        ("arrivals", "job|per_hour|priority \n visit|6|high", "1 is served before 2"),
        ("limits", "measure|of|at_most \n wait|desk|5", "is of a task; a resource has utilization"),
        ("limits", "measure|of|at_most \n time|serve|5", "a task has wait or in_time"),
    ],
)
def test_a_common_mistake_is_told_with_its_remedy(operation, sheet, table, advice):
    (mistake,) = operation(**{sheet: table}).mistakes
    assert advice in mistake.message


def test_a_short_time_is_described_in_a_smaller_unit(operation):
    tasks = "job|task|needs|time \n visit|serve|desk|uniform(2 h, 4 h) \n visit|rest||exp(1.5)"
    given = operation(unit="d", horizon=9, warm_up=0, tasks=tasks)
    times = [task["time"] for task in given.problem().simulation.facts()["tasks"]]
    assert times == ["about 3 h", "about 1.5 d"]


@pytest.mark.parametrize(
    ("time", "hours", "team", "said"),
    [
        ("5 h", "09:00-17:00", "", True),
        ("20", "09:00-17:00", "", False),
        ("5 h", "", "", False),
        ("5 h", "09:00-17:00", "yes", False),
    ],
)
def test_the_assumptions_say_where_overtime_is_free(operation, time, hours, team, said):
    problem = operation(
        horizon="7 d",
        resources=f"resource|cost|least|most|hours|team \n desk|1|1|9|{hours}|{team}",
        arrivals="job|per_hour \n visit|0.1",
        tasks=f"job|task|needs|time \n visit|serve|desk|{time}",
    ).problem()
    assert ("shifts of desk" in problem.assumptions) == said
