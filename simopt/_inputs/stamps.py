"""Dates, times and durations, in the ways that people write them."""

import datetime
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError

DAY = 1440
MINUTES_IN = {"s": 1 / 60, "min": 1.0, "h": 60.0, "d": 1440.0, "w": 10080.0}
SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
    "d": ("d", "day", "days"),
    "w": ("w", "wk", "wks", "week", "weeks"),
}
UNITS = {spelling: unit for unit, spellings in SPELLINGS.items() for spelling in spellings}
SERIALS, COMPACT_DATES = (20_000, 80_000), (19_000_101, 22_001_231)
SERIAL_ORIGIN = "1899-12-30"
UNIX_TIMES = {"s": (3e8, 5e9), "ms": (3e11, 5e12)}
"""The ranges in which numbers are spreadsheet dates, dates like 20260131, and Unix times."""
YEARS = np.datetime64("1900-01-02"), np.datetime64("2200-01-01")
NO_DATES = np.array(["1753-01-01", "1899-12-30", "1900-01-01", "9999-12-31"], "datetime64[D]")
"""What databases write where there is no date."""
BLANKS = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "-", "?", "#n/a"})
CLOCK = re.compile(
    r"(?:^|[ T,]+|(?<=\d{4}):)(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?)"
    r" ?(Z|UTC|GMT|[A-Z]{1,3}[SDE]T|[+-]\d\d(?::?\d\d)?)?(?=$| )",
    re.IGNORECASE,
)
DOTTED_CLOCK = re.compile(r"(?<=\d) (\d\d?)\.(\d\d)(?:\.(\d\d))?(?:\.\d+)?(?=( ?[AaPp][Mm])?$)")
NUMERIC_DATE = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d\d|\d{4})\.?")
OTHER_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(T?\d{6}Z?)?|(?=.*[a-z]{3})\D*\d+\D+\d+\D*", re.IGNORECASE
)
SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
ORDERS = {True: "Dates have the day first.", False: "Dates have the month first."}
Where = Callable[[int], str]


class Stamps(NamedTuple):
    moments: Any
    """As on the local clock, in datetime64; NaT for a blank."""
    offsets: Any
    """Each one's time zone as timedelta64, to subtract before taking differences."""
    notes: tuple[str, ...] = ()


class AmbiguousDates(InputError):
    """No date shows whether the day or the month comes first."""


def unit_of(unit: str) -> str:
    if not isinstance(unit, str) or unit.lower() not in UNITS:
        raise InputError(f"unit must be s, min, h, d or w, not {unit!r}")
    return UNITS[unit.lower()]


def minutes_of(name: str, length: Any) -> float:
    """A length of time such as "5min" or "1D", or a timedelta."""
    minutes = 0.0
    if isinstance(length, datetime.timedelta | np.timedelta64):
        minutes = float(in_minutes([length])[0])
    elif match := re.fullmatch(r"(\d+\.?\d*)? ?([a-z]+)", str(length).strip().lower()):
        minutes = float(match[1] or 1) * MINUTES_IN.get(UNITS.get(match[2], ""), 0)
    if not 1 / 60 <= minutes <= 1e6:
        raise InputError(f"{name} must be a length of time like '5min' or '1D', not {length!r}")
    return minutes


def in_minutes(values: Any) -> Floats:
    """Numbers as they are, and timedeltas in minutes."""
    array = np.asarray(values)
    if array.dtype == object and array.size and isinstance(array.flat[0], datetime.timedelta):
        array = array.astype("timedelta64[us]")
    if array.dtype.kind in "Mc":
        raise TypeError("these are dates or complex numbers; for time stamps use Arrivals")
    if array.dtype.kind != "m":
        return np.array(array, dtype=np.float64)
    minutes: Floats = array / np.timedelta64(1, "m")
    if (below := np.flatnonzero(minutes < 0)).size:
        raise ValueError(f"duration {below[0] + 1} is below zero: it ends before it starts")
    return minutes


def are_offsets(stamps: Any) -> bool:
    """Whether these are numbers that begin too near to 0 to be dates."""
    import pandas as pd

    if pd.api.types.infer_dtype(stamps) not in ("integer", "floating", "mixed-integer-float"):
        return False
    numbers = np.asarray(stamps, dtype=np.float64)
    return bool(len(numbers) and 0 <= numbers.min() < SERIALS[0] and numbers.max() < 1e9)


def read_stamps(cells: Any, where: Where, dayfirst: bool | None = None) -> Stamps:
    """A column of dates and times. `where` names a row for a message."""
    import pandas as pd

    kind = pd.api.types.infer_dtype(cells)
    if kind in ("datetime64", "datetime", "date"):
        try:
            found = _from_index(pd.DatetimeIndex(cells))
        except (ValueError, TypeError):  # their time zones differ
            found = _from_texts([str(cell) for cell in cells], where, dayfirst)
    elif kind in ("integer", "floating", "mixed-integer-float"):
        found = _from_numbers(np.asarray(cells, dtype=np.float64), where)
    else:
        texts = [cell if type(cell) is str else _as_text(cell) for cell in cells]
        found = _from_texts(texts, where, dayfirst)
    odd = (found.moments < YEARS[0]) | (found.moments > YEARS[1])
    if not odd.any():
        return found
    days = found.moments.astype("datetime64[D]")
    if (wrong := np.flatnonzero(odd & (odd.all() | ~np.isin(days, NO_DATES)))).size:
        raise InputError(f"{where(wrong[0])}: {days[wrong[0]]} is no likely date; mend it")
    note = f"The date {days[odd][0]} was taken for an empty cell."
    moments = np.where(odd, np.datetime64("NaT", "us"), found.moments)
    return Stamps(moments, found.offsets, (*found.notes, note))


def _as_text(cell: Any) -> str:
    import pandas as pd

    return "" if pd.isna(cell) is True else str(cell).removesuffix(".0")


def _from_index(index: Any) -> Stamps:
    local = index.tz_localize(None).to_numpy().astype("datetime64[us]")
    if index.tz is None:
        return Stamps(local, np.timedelta64(0, "us"))
    offsets = local - index.tz_convert(None).to_numpy().astype("datetime64[us]")
    return Stamps(local, offsets, (f"Times of day are as written, in {index.tz}.",))


def _from_numbers(numbers: Floats, where: Where) -> Stamps:
    import pandas as pd

    filled = np.isfinite(numbers)
    middle = float(np.median(numbers[filled])) if filled.any() else SERIALS[0]
    kinds = {"serial": SERIALS, "compact": COMPACT_DATES} | UNIX_TIMES
    kind = next((k for k, (low, high) in kinds.items() if low <= middle <= high), "serial")
    low, high = kinds[kind]
    if (odd := np.flatnonzero((numbers < low) | (numbers > high))).size:
        raise InputError(f"{where(odd[0])}: {numbers[odd[0]]:g} is not a date")
    if kind == "compact":
        return _from_dates([f"{n:.0f}" if n == n else "" for n in numbers.tolist()], where, None)
    if kind == "serial":
        index = pd.to_datetime(np.rint(numbers * 86_400), unit="s", origin=SERIAL_ORIGIN)
        note = "The numbers were read as spreadsheet dates."
    else:
        index, note = (
            pd.to_datetime(numbers, unit=kind),
            "The numbers were read as Unix times, in UTC.",
        )
    return _from_index(index)._replace(notes=(note,))


def _from_texts(texts: list[str], where: Where, dayfirst: bool | None) -> Stamps:
    import pandas as pd

    first = next((text for text in texts if text.strip().lower() not in BLANKS), "")
    if re.fullmatch(r"\d{1,13}([.,]\d+)?", first):
        numbers = pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
        if _first_unread(~np.isfinite(numbers), texts) is None:
            return _from_numbers(np.asarray(numbers, dtype=np.float64), where)
    if DOTTED_CLOCK.search(first):
        texts = [DOTTED_CLOCK.sub(lambda m: " " + ":".join(m.groups("00")[:3]), t) for t in texts]
    if ISO_DATE.match(first) and all(len(text) > 9 or not text for text in texts):
        try:
            with warnings.catch_warnings(action="error"):
                return _from_index(pd.to_datetime(texts, format="ISO8601"))
        except (ValueError, Warning):  # several time zones, or other spellings among them
            pass
    return _from_dates(texts, where, dayfirst)


def _from_dates(texts: list[str], where: Where, dayfirst: bool | None) -> Stamps:
    """A log has few different dates, times and zones, so each is parsed once."""
    import pandas as pd

    cuts = [text.rfind(" ", 0, max(text.find(":"), 0)) + 1 for text in texts]
    of_head, heads = _numbered([text[:cut] for text, cut in zip(texts, cuts, strict=True)])
    of_tail, tails = _numbered([text[cut:] for text, cut in zip(texts, cuts, strict=True)])
    rests, clocks, zones = zip(*map(_split_clock, tails), strict=True) if texts else ((), (), ())
    of_rest, rests = _numbered(rests)
    of_date, pairs = _numbered(of_head * len(rests) + of_rest[of_tail])
    dates = [heads[pair // len(rests)] + rests[pair % len(rests)] for pair in pairs]
    dates = [" ".join(date.split()).removesuffix(" at").rstrip(",") for date in dates]
    of_zone, zones = _numbered(zones)
    spelled, notes = _in_one_order(dates, lambda k: where(int(np.argmax(of_date == k))), dayfirst)
    with warnings.catch_warnings(action="ignore"):
        days = pd.to_datetime(spelled, format="mixed", errors="coerce", utc=True).tz_localize(None)
    seconds = np.array([_seconds(clock) for clock in clocks])
    days, endless = days.to_numpy().astype("datetime64[us]"), NO_DATES[-1]
    days[[date == str(endless) for date in spelled]] = endless  # pandas 2 stops at the year 2262
    moments = days[of_date] + _timedeltas(seconds)[of_tail]
    if (row := _first_unread(np.isnat(moments), texts)) is not None:
        raise InputError(
            f"{where(row)}: {texts[row][:40]!r} is not a date, or a date and time; write it like "
            "2026-01-31 14:05"
        )
    if len(zones) > 1 or any(zones):
        notes += ("Times of day are as written, whatever their time zone.",)
    return Stamps(
        moments, _timedeltas(np.array(list(map(_offset, zones))))[of_zone[of_tail]], notes
    )


def _numbered(items: Any) -> tuple[Any, Any]:
    """Each item's position among the different ones, and those."""
    import pandas as pd

    codes, different = pd.factorize(items if hasattr(items, "dtype") else np.array(items, object))
    return codes, different.tolist()


def _split_clock(text: str) -> tuple[str, str, str]:
    """What is not a time of day, the time, and its zone."""
    if match := CLOCK.search(text):
        return text[: match.start()] + text[match.end() :], match[1], match[2] or ""
    return text, "0:00", ""


def _in_one_order(
    dates: list[str], where: Where, dayfirst: bool | None
) -> tuple[list[str], tuple[str, ...]]:
    """The dates with the year first where they are all numbers; empty where they are no date."""
    matches = {k: match for k, date in enumerate(dates) if (match := NUMERIC_DATE.fullmatch(date))}
    spelled = [date if OTHER_DATE.fullmatch(date[:60]) and len(date) < 60 else "" for date in dates]
    for k, date in enumerate(dates):
        if SERIAL.fullmatch(date):  # a spreadsheet made some of the cells dates
            seconds = round(float(date.replace(",", ".")) * 86_400)
            spelled[k] = str(np.datetime64(SERIAL_ORIGIN) + np.timedelta64(seconds, "s"))
    if not matches:
        return spelled, ()
    if dayfirst is None:
        by_day = next((k for k, match in matches.items() if int(match[1]) > 12), None)
        by_month = next((k for k, match in matches.items() if int(match[3]) > 12), None)
        if by_day is not None and by_month is not None:
            raise InputError(
                f"{where(by_day)}: {dates[by_day]!r} has the day first, but {dates[by_month]!r} "
                f"({where(by_month)}) has the month first; write all dates like 2026-01-31"
            )
        open_ = [k for k, m in matches.items() if int(m[1]) != int(m[3]) and m[2] != "."]
        if by_day is None and by_month is None and open_:
            raise AmbiguousDates(
                f"{where(open_[0])}: the order of day and month in {dates[open_[0]]!r} is "
                "ambiguous, and no other date shows it. Write dates like 2026-01-31; or give "
                "dayfirst=True or False (--dayfirst, --no-dayfirst)"
            )
        dayfirst = by_month is None
    for k, match in matches.items():
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        year = int(match[4]) + (len(match[4]) == 2) * (2000 if int(match[4]) < 70 else 1900)
        spelled[k] = f"{year}-{month:0>2}-{day:0>2}" if int(month) <= 12 else ""
    return spelled, (ORDERS[dayfirst],)


def _seconds(clock: str) -> float:
    """Since midnight; NaN for a time that no clock shows."""
    digits = clock.lower().rstrip("apm. ")
    half = clock.lower()[len(digits) :].strip()[:1]
    hours, minutes, seconds = map(float, [*digits.replace(",", ".").split(":"), "0"][:3])
    if minutes > 59 or seconds > 60 or hours + (minutes + seconds > 0) > (13 if half else 24):
        return np.nan
    return 3600 * (hours % 12 + 12 * (half == "p") if half else hours) + 60 * minutes + seconds


def _offset(zone: str) -> float:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-60 if zone[:1] == "-" else 60) * (60 * int(digits[:2]) + int(digits[2:]))


def _timedeltas(seconds: Floats) -> Any:
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def _first_unread(unread: Any, texts: list[str]) -> int | None:
    rows = np.flatnonzero(unread).tolist()
    return next((row for row in rows if texts[row].strip().lower() not in BLANKS), None)
