"""Numbers, shares and times as a planner writes them. No cell is ever evaluated as code."""

import re
from dataclasses import dataclass

from .._basics.errors import InputError, unknown
from .._files import readings
from ._parts import DAY, HOUR, MINUTES, Time

LONGEST = 1000 * 365 * DAY
LARGEST = 1e15
SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "wk": "wk wks week weeks",
}
UNITS = {word: unit for unit, words in SPELLINGS.items() for word in words.split()}
FAMILIES = {
    "exponential": ("mean",),
    "lognormal": ("mean", "sd"),
    "normal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "uniform": ("least", "most"),
    "triangular": ("least", "mode", "most"),
}
SHORT = {"exp": "exponential", "expo": "exponential", "tri": "triangular", "tria": "triangular"}
LEAST_SPREAD, MOST_SPREAD = 1e-9, 100.0
"""Of a standard deviation over its mean."""
CALL = re.compile(r"([^\W\d]+) ?\(([^()]*)\) ?([^\W\d]*)")
WITH_UNIT = re.compile(r"(.*[\d.]) ?([^\W\d]+)\.?")
COMPOUND = re.compile(r"([0-9]{1,6} ?[a-z]+) ?([0-9]{1,6} ?[a-z]+)", re.IGNORECASE)
RANGE = re.compile(r"(\d[\d.,]{0,15}) ?(?:[-–]|to) ?(\d[\d.,]{0,15})( [a-z]{1,8}$)?")
STOPWATCH = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")


def shown(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def read_unit(text: str) -> str:
    if text.casefold() not in UNITS:
        raise InputError(f"{shown(text)} is not a unit of time; choose from {', '.join(MINUTES)}")
    return UNITS[text.casefold()]


def read_yes(text: str) -> bool:
    yes, no = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
    if text.casefold() not in (*yes, *no):
        raise InputError(f"{shown(text)} must be yes or no")
    return text.casefold() in yes


@dataclass(frozen=True)
class Reader:
    """Reads the cells of one column."""

    unit: str = "min"
    """Of a time that has none of its own."""
    commas: bool = False
    """Whether the tables show decimal commas, so that 1.234 may be over a thousand."""

    def number(self, text: str) -> float:
        """Zero or more."""
        found = readings(text)
        if text.startswith(("$", "£")) and "," in text and "." in found and not self.commas:
            found = {".": found["."]}  # $450,000: those who write so group digits with commas
        values = sorted(set(found.values()), key=abs)
        if not values:
            raise InputError(f"{shown(text)} is not a number")
        if len(values) > 1 and ("," in text or self.commas or text.endswith("0")):
            small, large = values
            either = f"{large:g} or {text}0" if small % 1 else "one of those"
            raise InputError(f"{shown(text)} could be {small:g} or {large:g}; write {either}")
        if not 0 <= values[0] <= LARGEST:
            raise InputError(f"{shown(text)} is {'below 0' if values[0] < 0 else 'too large'}")
        return values[0] + 0.0

    def count(self, text: str) -> int:
        if (number := self.number(text)) % 1:
            raise InputError(f"{shown(text)} must be a whole number")
        return int(number)

    def share(self, text: str) -> float:
        """80% or 0.8, which is what a workbook holds for it."""
        percent = text.endswith("%")
        if not readings(digits := text.removesuffix("%").strip()):
            raise InputError(f"{shown(text)} is not a share; write it like 80%")
        if (share := round(self.number(digits) / (100 if percent else 1), 14)) > 1:
            advice = "" if percent else f"; for a percentage write {text}%"
            raise InputError(f"{shown(text)} is more than 100%{advice}")
        return share

    def duration(self, text: str) -> float:
        """A fixed time, in minutes."""
        if watch := STOPWATCH.fullmatch(text):
            if watch[3] is None:
                raise InputError(
                    f"{shown(text)} could be hours or minutes; write a number with its unit, "
                    "like 90 min"
                )
            return int(watch[1]) * HOUR + int(watch[2]) + float(watch[3]) / 60
        if both := COMPOUND.fullmatch(text):
            return self.duration(both[1]) + self.duration(both[2])
        digits, unit = _split_unit(text)
        if not readings(digits):
            raise InputError(f"{shown(text)} is not a time; write it like 12, 20 s or 1.5 h")
        if (minutes := self.number(digits) * MINUTES[unit or self.unit]) > LONGEST:
            raise InputError(f"{shown(text)} is more than a thousand years")
        return minutes

    def time(self, text: str) -> Time:
        """A fixed time, or a family with its numbers."""
        if not (call := CALL.fullmatch(text)):
            if "(" in text or ")" in text or text.casefold() in FAMILIES:
                raise InputError(f"cannot read {shown(text)}; write it like lognormal(12, 4)")
            if span := RANGE.search(text):
                like = f"uniform({span[1]}{'; ' if ',' in span[0] else ', '}{span[2]})"
                raise InputError(f"{shown(text)} is a range; write it like {like}{span[3] or ''}")
            if "±" in text or "+/-" in text or text.casefold().startswith(("about", "approx", "~")):
                raise InputError(f"for {shown(text)}, write a mean and sd, like lognormal(12, 4)")
            return Time("fixed", (self.duration(text),))
        if (family := SHORT.get(call[1].casefold(), call[1].casefold())) not in FAMILIES:
            raise unknown("kind of time", call[1][:40], FAMILIES)
        given = [part.strip() for part in call[2].split(";" if ";" in call[2] else ",")]
        wanted = FAMILIES[family]
        if len(given) != len(wanted) and self.commas:
            given = [part.strip() for part in call[2].split(", ")]
        if len(given) != len(wanted) or "" in given:
            raise InputError(f"{shown(text)} must be {family}({', '.join(wanted)})")
        reader = Reader(read_unit(call[3]), self.commas) if call[3] else self
        units = {_split_unit(part)[1] for part in given if part != "0"}
        if "" in units and units - {"", reader.unit}:
            raise InputError(
                f"{shown(text)} mixes units, as a bare number is in {reader.unit}; "
                "give each number its unit"
            )
        return _checked(Time(family, tuple(map(reader.duration, given))), text)


def _split_unit(text: str) -> tuple[str, str]:
    match = WITH_UNIT.fullmatch(text)
    return (match[1], read_unit(match[2])) if match and readings(match[1]) else (text, "")


def _checked(time: Time, text: str) -> Time:
    """The time, as a fixed one where it has no spread."""
    family, numbers = time.family, time.numbers
    if family in ("uniform", "triangular"):
        if list(numbers) != sorted(numbers):
            raise InputError(f"{shown(text)} must be in the order {', '.join(FAMILIES[family])}")
        spread = numbers[-1] - numbers[0]
    elif (spread := numbers[-1]) > MOST_SPREAD * numbers[0]:
        raise InputError(f"the sd of {shown(text)} is over {MOST_SPREAD:g} times its mean")
    elif family == "normal" and 3 * spread > numbers[0]:
        raise InputError(f"{shown(text)} would often be below 0; use lognormal or gamma")
    return time if spread > LEAST_SPREAD * time.mean else Time("fixed", numbers[:1])
