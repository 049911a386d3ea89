"""Units in headings, and times written as on a clock."""

import re

from ..numbers import readings
from .cells import Clock

TIME_UNITS = {
    "seconds": ("s", "sec", "secs", "second", "seconds"),
    "minutes": ("min", "mins", "minute", "minutes"),
    "hours": ("h", "hr", "hrs", "hour", "hours", "std", "manhours", "personhours"),
    "days": ("d", "day", "days"),
    "weeks": ("wk", "wks", "week", "weeks"),
}
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
BRACKETED = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?(\.\d+)?")
SCALE = re.compile(r"%|000|\b(k|m|mn|thousands?|millions?|percent)\b", re.IGNORECASE)
HARMLESS = {"avg", "average", "mean", "est", "estimate", "estimated", "approx", "total"}


def split_heading(heading: str) -> tuple[str, str]:
    """The name, and what stands in brackets after it."""
    match = BRACKETED.fullmatch(heading[:200])
    return (match[1], match[2]) if match else (heading, "")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def time_unit(text: str) -> str | None:
    """The unit that a bracket names, before any "per"."""
    words = _words(re.split(r"/|\bper\b", text.replace("_", " "))[0])
    return next((unit for unit, forms in TIME_UNITS.items() if set(words) & set(forms)), None)


def named_unit(name: str) -> str | None:
    """The unit of a name such as scheduled_hours; jobs_per_hour has none."""
    words = _words(name)
    words = words[: words.index("per")] if "per" in words else words
    return next((word for word in words if word in TIME_UNITS), None)


def disagrees(name: str, bracket: str) -> bool:
    """Whether a heading's bracket may give another unit than the one in the name wanted."""
    unit = named_unit(name)
    if unit is None or (set(_words(bracket)) <= HARMLESS | {name} and "%" not in bracket):
        return False
    return time_unit(bracket) != unit or bool(SCALE.search(bracket))


def in_unit(cell: str, unit: str | None) -> str | float | None:
    """1:30 as 1.5 hours or minutes; "72 h" without its unit, where that is the column's."""
    if (match := CLOCK.fullmatch(cell)) and unit in SECONDS:
        first, second, third, fraction = (float(part or 0) for part in match.groups())
        if isinstance(cell, Clock) and (cell.leading == "hours") != (unit == "hours"):
            return None
        if match[3] or (unit == "hours" and not match[4]):
            return (3600 * first + 60 * second + third + fraction) / SECONDS[unit]
        if match[4] or unit == "minutes":
            return (60 * first + second + fraction) / SECONDS[unit]
    match = re.fullmatch(r"(.*\d) ?([A-Za-z]+)\.?", cell[:60])
    return match[1] if match and match[2].casefold() in TIME_UNITS.get(unit or "", ()) else None


def advice(cell: str) -> str:
    """What to type in place of a cell that is nearly a number."""
    if isinstance(cell, Clock):
        return (
            ": it is shown with two parts, which may be hours and minutes or minutes and seconds. "
            "Name the unit in the heading and format the cells as h:mm:ss, or type plain numbers"
        )
    if (match := CLOCK.fullmatch(cell)) and not match[3]:
        return f"; write {int(match[1]) + int(match[2]) / 60:g} for that many hours or minutes"
    for ending, factor in (("%", 0.01), ("k", 1e3), ("K", 1e3)):
        if cell.endswith(ending) and (values := readings(cell[:-1].strip())):
            return f"; write {next(iter(values.values())) * factor:g}"
    return ""
