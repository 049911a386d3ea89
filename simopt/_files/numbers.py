"""The one reader of numbers as people write them: in a cell, an argument or a form's field."""

import math
import re
from functools import cache

from .._basics.errors import InputError

CURRENCIES = "$€£¥₹"
FULL_WIDTH = 0xFEE0
PLAIN_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None}
    | {chr(ord(sign) + FULL_WIDTH): sign for sign in "0123456789+-.,"}
)
PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
"""A number as a program writes it."""
GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*")
"""A whole number with its thousands set apart."""
SHOWN = 40


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a number."""
    if not text.isascii():
        text = text.translate(PLAIN_SIGNS)
    if text.startswith(('="', "'")):  # two ways to make a spreadsheet keep digits as text
        text = text.strip("=\"'")
    if owed := re.fullmatch(rf"([{CURRENCIES}]?) ?\(([^()+-]+)\)( ?[{CURRENCIES}]?)", text):
        text = "-" + "".join(owed.groups())  # as accountants write a loss
    if sign := currency(text):
        text = re.sub(rf"^([+-]?)[{sign}] ?| ?[{sign}]$", r"\1", text, count=1)
    values = {}
    for decimal in ".,":
        if match := _pattern(decimal).fullmatch(text):
            digits = text.replace(match["group"], "") if match["group"] else text
            values[decimal] = float(digits.replace(",", "."))
    return values


def currency(text: str) -> str:
    return next((sign for sign in CURRENCIES if sign in text), "")


def number(text: str) -> int | float:
    """A finite number that stands alone. A point is the decimal mark; a comma where it must be."""
    text = text.strip().translate(PLAIN_SIGNS)
    values = {float(text)} if PLAIN.fullmatch(text) else set(readings(text).values())
    if not values:
        raise InputError(f"{text[:SHOWN]!r} is not a number")
    if len(values) > 1:
        small, large = sorted(values, key=abs)
        raise InputError(f"{text!r} could be {small:g} or {large:g}; write one of those")
    if not math.isfinite(value := values.pop()):
        raise InputError(f"{text[:SHOWN]!r} is too large")
    return int(text) if re.fullmatch(r"[+-]?[0-9]{1,40}", text) else value


def share(text: str) -> float:
    """A number that may be written as a percentage."""
    if not text.rstrip().endswith("%"):
        return number(text)
    return float(f"{number(text.rstrip()[:-1]) / 100:.14g}")


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    point, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[ '{other}])(?:\d{{3}}(?P=group))*\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?|{grouped}(?:{point}\d*)?)"
    )
