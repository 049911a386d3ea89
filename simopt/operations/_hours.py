"""Hours of the week: reading `Mon-Fri 06:00-14:00`, and sums over such stretches."""

import re
from collections.abc import Iterable

from .._basics.errors import InputError
from ._parts import ALWAYS, DAY, HOUR, WEEK, Hours

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SPANS = {"weekday": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
EXAMPLE = "write hours like 08:00-16:00, 22:00-06:00 or Mon-Fri 06:00-14:00"
_TO = r" ?(?:[-‐‑–—−]|\bto\b) ?"
_CLOCK = r"([0-9]{1,2})(?:[:.]([0-9]{2})(?::00)?)? ?([ap]m\b)?"
CLOCKS = re.compile(f"{_CLOCK}{_TO}{_CLOCK}(?![0-9:])")
WEEKDAYS = re.compile(rf"([a-z]+)\.?(?:{_TO}([a-z]+)\.?)?")
BETWEEN = re.compile(r"(?:[ ,;&]|and\b)*")


def read_hours(text: str) -> Hours:
    """Days apply to all the times after them, and a night belongs to the day that it starts on."""
    text = re.sub(r"\b(weekday|weekend|daily)s?\b", lambda word: SPANS[word[1]], text.casefold())
    if text in ("", "always", "24/7", "24h", "24 h", "24 hours"):
        return ALWAYS
    groups: list[tuple[list[int], list[tuple[float, float]]]] = [([], [])]
    place = 0
    while place < len(text):
        if match := CLOCKS.match(text, place):
            groups[-1][1].append(_stretch(match))
        elif match := WEEKDAYS.match(text, place):
            if groups[-1][1]:
                if not groups[-1][0]:
                    raise InputError(f"the days must come before their times; {EXAMPLE}")
                groups.append(([], []))
            first, last = _day(match[1]), _day(match[2] or match[1])
            groups[-1][0].extend((first + k) % 7 for k in range((last - first) % 7 + 1))
        else:
            raise InputError(f"cannot read {text[place : place + 20]!r}; {EXAMPLE}")
        gap = BETWEEN.match(text, match.end())
        place = gap.end() if gap else match.end()
    return merged(
        (day * DAY + start, day * DAY + end)
        for days, stretches in groups
        for day in days or range(7)
        for start, end in stretches or [(0.0, DAY)]
    )


def _day(word: str) -> int:
    for number, day in enumerate(DAYS):
        if len(word) > 1 and day.startswith(word):
            return number
    raise InputError(f"{word[:20]!r} is not a day of the week; {EXAMPLE}")


def _stretch(match: re.Match[str]) -> tuple[float, float]:
    first, second = match.groups()[:3], match.groups()[3:]
    start, end = _minute(*first), _minute(*second)
    if bool(first[2]) != bool(second[2]) or (end < start <= 12 * HOUR and not second[1]):
        raise InputError(f"{match[0].strip()!r} can be read in two ways; {EXAMPLE}")
    if start == end or start - end == DAY:
        raise InputError(
            f"{match[0].strip()!r} ends as it starts, so it is never on; for all day, "
            "write 00:00-24:00 or nothing"
        )
    return start, end if end > start else end + DAY


def _minute(hour: str, minute: str | None, half: str | None) -> float:
    hours, minutes = int(hour), int(minute or 0)
    if minutes >= HOUR or hours * HOUR + minutes > DAY or (half and not 1 <= hours <= 12):
        raise InputError(f"{hour}:{minute or '00'}{half or ''} is not a time of day")
    if half:
        hours = hours % 12 + 12 * (half == "pm")
    return hours * HOUR + minutes


def merged(stretches: Iterable[tuple[float, float]]) -> Hours:
    """Their union, with what runs past Sunday night moved to Monday morning."""
    inside = []
    for start, end in stretches:
        inside += [(start, min(end, WEEK)), (max(start - WEEK, 0.0), end - WEEK)]
    union: list[tuple[float, float]] = []
    for start, end in sorted(pair for pair in inside if pair[0] < pair[1]):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        else:
            union.append((start, end))
    return tuple(union)


def is_on(hours: Hours, time: float) -> bool:
    return any(start <= time % WEEK < end for start, end in hours)


def time_on(hours: Hours, start: float, end: float) -> float:
    """How much of the time from `start` to `end` lies in `hours`."""

    def by(time: float) -> float:
        weeks, rest = divmod(time, WEEK)
        return sum(weeks * (b - a) + min(max(rest - a, 0.0), b - a) for a, b in hours)

    return by(end) - by(start)


def open_days(hours: Hours) -> int:
    """The days of the week that have hours. A night counts for the day on which it starts."""
    return sum(
        time_on(hours, day * DAY, (day + 1) * DAY) == DAY
        or any(start // DAY == day and not is_on(hours, start - 0.5) for start, _ in hours)
        for day in range(7)
    )


def in_period(hours: Hours, start: float, end: float) -> Hours:
    """The part of `hours` that lies between two times of each day."""
    cuts = ((max(a, k * DAY + start), min(b, k * DAY + end)) for a, b in hours for k in range(7))
    return merged(cuts)


def cycle_of(every: Iterable[Hours]) -> float:
    """A day or a week, whichever they all repeat after; 0 where all are always on."""
    varying = {hours for hours in every if hours != ALWAYS}
    daily = all(merged((a + DAY, b + DAY) for a, b in hours) == hours for hours in varying)
    return 0.0 if not varying else DAY if daily else WEEK


def clock(minutes: float) -> str:
    return f"{int(minutes // HOUR):02}:{int(minutes % HOUR):02}"
