"""The readers of times, hours and needs."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simopt import InputError
from simopt.operations._cells import Reader
from simopt.operations._hours import is_on, read_hours, time_on
from simopt.operations._needs import Names, read_needs

POOLS = Names("resource", ["nurse", "ward A", "ward B", "OR", "OR 2", "main OR", "2 tonne truck"])
TASKS = Names("task", ["discharge", "wash or dry"])
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


@pytest.mark.parametrize(
    ("text", "family", "minutes"),
    [
        ("12", "fixed", (720,)),
        ("20 s", "fixed", (1 / 3,)),
        ("1,5 Days", "fixed", (2160,)),
        ("1h 15min", "fixed", (75,)),
        ("exp(2)", "exponential", (120,)),
        ("0:04:30", "fixed", (4.5,)),
        ("Exponential (90min)", "exponential", (90,)),
        ("lognormal(4, 3) min", "lognormal", (4, 3)),
        ("gamma(1,5; 0,5)", "gamma", (90, 30)),
        ("uniform(0, 30 min)", "uniform", (0, 30)),
        ("triangular(30 min, 1 h, 1 d)", "triangular", (30, 60, 1440)),
        ("lognormal(2, 0)", "fixed", (120,)),
    ],
)
def test_times(text, family, minutes):
    time = Reader("h").time(text)
    assert (time.family, time.numbers) == (family, pytest.approx(minutes))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("uniform(5, 10 min)", "mixes units"),
        ("10-20 min", r"is a range; write it like uniform\("),
        ("1h 15", "not a time"),
        ("5 kg", "not a unit of time"),
        ("5 m", "not a unit of time"),
        ("1:30", "hours or minutes"),
        ("1,200", "could be 1.2 or 1200"),
        ("-3", "below 0"),
        ("80%", "not a time"),
        ("exponential(4,5)", r"must be exponential\(mean\)"),
        ("lognormel(4, 3)", "did you mean 'lognormal'"),
        ("triangular(5, 20, 9)", "in the order"),
        ("normal(5, 4)", "below 0"),
        ("2*3", "not a time"),
        ("__import__('os').getpid()", "cannot read"),
    ],
)
def test_times_that_are_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Reader("h").time(text)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("8-16", "08:00-16:00"),
        ("8am to 4pm", "08:00-16:00"),
        ("08.00 – 16.00", "08:00-16:00"),
        ("Monday-Wednesday 6:00-14:00", "Mon, Tue, Wed 06:00-14:00"),
        ("Sun 22:00-06:00", "Mon 00:00-06:00; Sun 22:00-24:00"),
        ("Weekdays 8-16, weekend 9-12", "Mon-Fri 08:00-16:00, Sat-Sun 09:00-12:00"),
        ("16:00-00:00", "16:00-24:00"),
        ("Sat-Sun", "Sat 00:00-24:00, Sun 00:00-24:00"),
        ("Fri 08:00-12:00, 12:00-17:00", "Fri 08:00-17:00"),
        ("00:00-24:00", ""),
    ],
)
def test_spellings_of_hours(text, plain):
    assert read_hours(text) == read_hours(plain)


@pytest.mark.parametrize(
    "text", ["08:00-08:00", "9-5", "9-5pm", "25:00-26:00", "08:00", "Mom 8-9", "8-16 Mon", "8:75-9"]
)
def test_hours_that_are_refused(text):
    with pytest.raises(InputError):
        read_hours(text)


@given(*[st.integers(0, 6)] * 2, st.integers(0, 1439), st.integers(1, 1439), st.integers(0, 30_000))
def test_hours_hold_the_minutes_that_they_name(first, last, start, length, minute):
    end = (start + length) % 1440
    clocks = f"{start // 60:02}:{start % 60:02}-{end // 60:02}:{end % 60:02}"
    hours = read_hours(f"{DAYS[first]}-{DAYS[last]} {clocks}")
    days = [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    assert time_on(hours, minute, minute + 10_080) == len(days) * length
    assert is_on(hours, minute) == any((minute - d * 1440 - start) % 10_080 < length for d in days)


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        ("2 Nurse, WARD a", [[("nurse", 2, ""), ("ward A", 1, "")]]),
        ("ward A or 2 x ward B", [[("ward A", 1, "")], [("ward B", 2, "")]]),
        ("ward A OR ward B", [[("ward A", 1, "")], [("ward B", 1, "")]]),
        ("OR or nurse until discharge", [[("OR", 1, "discharge")], [("nurse", 1, "discharge")]]),
        ("OR until discharge or nurse", [[("OR", 1, "discharge")], [("nurse", 1, "")]]),
        ("main OR or OR 2", [[("main OR", 1, "")], [("OR 2", 1, "")]]),
        ("main OR until discharge", [[("main OR", 1, "discharge")]]),
        ("nurse until wash or dry", [[("nurse", 1, "wash or dry")]]),
        ("2 tonne truck", [[("2 tonne truck", 1, "")]]),
        ("3 2 tonne truck", [[("2 tonne truck", 3, "")]]),
    ],
)
def test_needs(text, ways):
    assert [list(way) for way in read_needs(text, POOLS, TASKS)] == ways


def scraps(*words):
    common = [*"0123456789 ,;.:-()%#", "1e9", "1e999", "nan", "٣", "²"]
    pieces = st.lists(st.sampled_from([*common, *words, *words]), max_size=9).map("".join)
    return st.one_of(pieces, pieces, st.text(max_size=30))


@settings(max_examples=200)
@given(
    scraps("gamma(", "uniform(", "triangular(", "normal(", "4, 2", ")", " min", "h"),
    scraps("Mon", "-Fri ", "08:00", "-16:00", "24:00", "pm", " to "),
    scraps("nurse", "ward A", " or ", " until ", "discharge", "2 ", "OR"),
    st.booleans(),
)
def test_any_text_gives_a_sound_value_or_a_message(time, hours, needs, commas):
    with contextlib.suppress(InputError):
        numbers = Reader("d", commas).time(time).numbers
        assert all(0 <= number < math.inf for number in numbers)
    with contextlib.suppress(InputError):
        ends = [end for stretch in read_hours(hours) for end in stretch]
        assert ends and ends == sorted(set(ends)) and 0 <= ends[0] < ends[-1] <= 10_080
    with contextlib.suppress(InputError):
        for pool, amount, until in (c for way in read_needs(needs, POOLS, TASKS) for c in way):
            assert pool in POOLS and amount >= 1 and (not until or until in TASKS)
