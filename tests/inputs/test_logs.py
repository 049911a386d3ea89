import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simopt import Arrivals, InputError, Recorded
from simopt._inputs.stamps import read_stamps
from simopt.records import summarize

MOMENTS = pd.to_datetime(["2026-03-02 00:05", "2026-03-13 12:30", "2026-11-04 17:45"])
SPELLINGS = [
    *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%dT%H:%M:%S+05:30", "%Y/%m/%d %H:%M:%S"),
    *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%m/%d/%y %I:%M:%S%p", "%d.%m.%Y, %H:%M"),
    *("%d-%b-%y %H:%M", "%d %B %Y %H:%M", "%b %d, %Y %I:%M %p", "%a %b %d %H:%M:%S %Y"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%d/%b/%Y:%H:%M:%S -0700", "%Y%m%d %H:%M", "%H:%M %d/%m/%Y"),
    *("%Y%m%dT%H%M%S", "%A, %B %d, %Y at %I:%M %p", "%Y-%m-%d %H:%M:%S CET"),
    *("%d.%m.%Y %H.%M", "%d-%b-%y %I.%M.%S.000000 %p"),
]


def read(cells, dayfirst=None):
    return list(pd.DatetimeIndex(read_stamps(cells, lambda row: f"row {row}", dayfirst).moments))


def log(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return tmp_path / "log.csv"


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_usual_spellings(spelling):
    assert read(list(MOMENTS.strftime(spelling))) == list(MOMENTS)


def test_numbers_objects_and_mixed_spellings():
    serials = (MOMENTS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    unix = (MOMENTS - pd.Timestamp(0)).total_seconds()
    mixed = ["2026-03-02 00:05+01:00", "13/03/2026 12:30", datetime.datetime(2026, 11, 4, 17, 45)]
    for cells in (
        *(serials, [f"{s:.8f}".replace(".", ",") for s in serials], unix, 1000 * unix),
        *(MOMENTS.to_numpy(), MOMENTS.tz_localize("Asia/Tokyo"), list(MOMENTS.to_pydatetime())),
        *(mixed, ["2026-03-02 00:05", serials[1], serials[2]]),
    ):
        assert read(cells) == list(MOMENTS)
    assert read([20260302, 20260313]) == list(MOMENTS[:2].floor("D"))


def test_an_open_date_order_is_asked_for():
    with pytest.raises(InputError, match=r"row 0: .*'01/02/2026' is ambiguous.*dayfirst"):
        read(["01/02/2026", "03/02/2026"])
    assert read(["01/02/2026"], dayfirst=True) == [pd.Timestamp("2026-02-01")]
    assert read(["01/02/2026"], dayfirst=False) == [pd.Timestamp("2026-01-02")]
    with pytest.raises(InputError, match="has the day first, but"):
        read(["13/02/2026", "02/14/2026"])


@pytest.mark.parametrize(
    "cell",
    ["soon", "12:30", "2026-02-30", "2026-03-01 25:00", "March", "2026", "March 2026", "3 May"],
)
def test_what_is_no_date_is_named(cell):
    with pytest.raises(InputError, match="row 1"):
        read(["2026-03-02", cell])


def test_a_start_and_an_end(tmp_path):
    path = log(
        tmp_path,
        "in,out\n2026-03-28 22:00+01:00,2026-03-29 10:00+02:00\n2026-03-29 08:00+02:00,\n"
        "2020-01-01 08:00+01:00,\n2026-03-29 09:00+02:00,2026-03-29 12:00+02:00\n",
    )
    stays = Recorded.read(path, start="in", end="out", unit="h")
    assert stays.values.tolist() == [11, 4, 3]
    assert stays.ended.tolist() == [True, False, True]
    assert "Not ended" in " ".join(stays.notes) and "the first in row 4" in stays.notes[-1]


def test_one_column_shows_the_date_order_of_the_other(tmp_path):
    path = log(tmp_path, "in,out\n11/03/2026,13/03/2026\n12/03/2026,14/03/2026\n")
    assert Recorded.read(path, start="in", end="out", unit="d").values.tolist() == [2, 2]


def test_a_date_with_its_times_in_other_columns(tmp_path):
    path = log(tmp_path, "date,in,out\n2026-03-02,9:00,9:45\n2026-03-02,23:50,0:20\n")
    assert Recorded.read(path, start="in", end="out").values.tolist() == [45, 30]
    assert Arrivals(f"{path}#date").sample(np.random.default_rng(0)).tolist() == [540, 1430]
    assert summarize(path).inputs["in to out"].figures["mean"] == 37.5


def test_durations_and_their_units(tmp_path):
    path = log(tmp_path, "talk,wait (s),hold\n0:01:30,30,1:30\n1 day 0:00:00,90,2:00\n")
    assert Recorded(f"{path}#talk").values.tolist() == [1.5, 1440]
    assert Recorded.read(path, "wait (s)", unit="min").values.tolist() == [0.5, 1.5]
    with pytest.raises(InputError, match="could be hours or minutes"):
        Recorded.read(path, "hold")


def test_an_empty_duration_at_the_end_of_the_log_has_not_ended(tmp_path):
    rows = "".join(f"2026-03-{day:02},{'' if day == 18 else 2}\n" for day in range(1, 21))
    path = log(tmp_path, "admitted,stay\n" + rows)
    with pytest.raises(InputError, match=r"row 19.*name the unit"):
        Recorded.read(path, "stay")
    stays = Recorded.read(path, "stay", unit="d")
    assert (len(stays.values), stays.ended.sum()) == (20, 19)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("stay\n", {}, "no rows|no column"),
        ("stay\n1\n-2\n", {}, "row 3.*below zero"),
        ("a,b\n1,2\n", {}, "several columns of numbers"),
        ("a,b\n2026-03-02,2026-03-01\n", {"start": "a", "end": "b"}, "row 2.*below zero"),
    ],
)
def test_bad_logs_are_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        Recorded.read(log(tmp_path, text), **options)


MOMENT = st.datetimes(datetime.datetime(2026, 1, 1), datetime.datetime(2026, 3, 1))


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(MOMENT, min_size=1, max_size=40), st.sampled_from(SPELLINGS))
def test_any_moments_survive_any_spelling(moments, spelling):
    moments = pd.DatetimeIndex(moments).floor("min")
    assert read(list(moments.strftime(spelling)), spelling[:2] != "%m") == list(moments)
    arrivals = Arrivals(moments)
    times = arrivals.sample(np.random.default_rng(0), cycles=9)
    minutes = set(60 * moments.hour + moments.minute)
    assert set(times % 1440) <= minutes or minutes == {0}
    assert np.isfinite(arrivals._doubt.worlds(np.random.default_rng(0), 2)).all()


CELL = st.one_of(
    st.text("0123456789/:-.+ TZapm", max_size=20),
    st.sampled_from(
        ["", "n/a", "1e999", "45000.5", "-1", "0", "7", "1:30:00", "9:15", "9999-12-31"]
    ),
    st.builds(datetime.datetime.strftime, MOMENT, st.sampled_from(SPELLINGS)),
)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(CELL, CELL), max_size=6))
def test_any_log_is_summarized_or_refused(tmp_path_factory, rows):
    text = "start\tend\n" + "".join(f"{a}\t{b}\n" for a, b in rows)
    path = log(tmp_path_factory.getbasetemp(), text)
    for options in ({}, {"start": "start", "end": "end"}):
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                assert str(summarize(path, **options))
        except InputError as error:
            assert str(error)


def visits():
    rng = np.random.default_rng(1)
    minutes = np.sort(1440 * rng.integers(0, 21, 300) + rng.integers(480, 1020, 300))
    return pd.Series(pd.Timestamp("2026-03-02") + pd.to_timedelta(minutes, unit="min"))


@pytest.mark.parametrize("clock", ["%H:%M", "%H%M", "%H.%M", "%Hh%M"])
@pytest.mark.parametrize("order", ["Date Time", "Time Date", "Date Day Time"])
def test_a_date_written_once_a_day_finds_its_time_in_any_column(tmp_path, clock, order):
    came = visits()
    dates = came.dt.strftime("%d/%m/%Y")
    table = {"Date": dates.mask(dates.duplicated(), ""), "Time": came.dt.strftime(clock)}
    frame = pd.DataFrame(table | {"Day": came.dt.strftime("%a")})[order.split()]
    frame.to_csv(tmp_path / "log.csv", index=False)
    (one,) = summarize(tmp_path / "log.csv").inputs.values()
    assert one.input._cycles.times.tolist() == (60 * came.dt.hour + came.dt.minute).tolist()


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_lengths_under_the_heading_time_are_no_times_of_day(tmp_path, decimals):
    lengths = np.random.default_rng(0).gamma(4, 2, 300).round(decimals)
    pd.DataFrame({"date": visits().dt.date, "time": lengths}).to_csv(tmp_path / "log.csv")
    found = summarize(tmp_path / "log.csv").inputs
    assert found["time"].figures["mean"] == pytest.approx(lengths.mean())


@pytest.mark.parametrize(("interval", "minutes"), [("30min", 30), ("D", 1440)])
def test_a_row_may_count_an_intervals_arrivals(tmp_path, interval, minutes):
    counts = visits().dt.floor(interval).value_counts().sort_index()
    counts.rename("calls offered").rename_axis("from").to_csv(path := tmp_path / "log.csv")
    (one,) = summarize(path).inputs.values()
    for calls in (one.input, Arrivals(f"{path}#calls offered")):
        assert (calls.mean, calls._cycles.spread) == (pytest.approx(300 / 21), minutes)
    assert "If 'calls offered' counts them" in " ".join(Arrivals.read(path, "from").notes)
    with pytest.raises(InputError, match=r"row 2, column n: 1\.5 is neither"):
        Arrivals.read(log(tmp_path, "day,n\n2026-03-02,1.5\n"), "n")
    with pytest.raises(InputError, match="count by the day"):
        Arrivals.read(log(tmp_path, "week,n\n2026-03-02,90\n2026-03-09,80\n"), "n")


def test_durations_in_words_and_an_end_that_stands_for_none(tmp_path):
    path = log(tmp_path, "id,talk\na,3.5 min\nb,1h 5m 30s\nc,PT2M15S\nd,2 days\n")
    assert Recorded.read(path, "talk").values.tolist() == [3.5, 65.5, 2.25, 2880]
    path = log(tmp_path, "in,out\n2026-03-02,2026-03-05\n2026-03-03,9999-12-31\n")
    stays = Recorded.read(path, start="in", end="out", unit="d")
    assert (stays.values.tolist(), stays.ended.tolist()) == ([3, 2], [True, False])
