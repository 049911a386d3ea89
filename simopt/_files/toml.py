"""TOML as people write it."""

import re
import tomllib
from typing import Any

from .._basics.errors import InputError

LONGEST_QUOTE, DEEPEST = 80, 30
QUOTED = re.compile(r""""(?:[^"\\]|\\.)*+"?|'[^']*+'?|#.*""")
LONG_KEY = re.compile(rf"(?:\.\s*+[\w-]++\s*+){{{DEEPEST}}}")
ESCAPED_PATH = re.compile(r"(?:[^\n]*[^\s,;.]|\.{1,2})?[\b\t\n\f\r]\S*\.[A-Za-z]{1,5}(?:[:#]\w+)?")
"""What becomes of "tables\\new.csv"."""
PATH_ADVICE = (
    "Between double quotes a backslash begins an escape: write a Windows path in single quotes, "
    "as 'tables\\new.csv', or with /"
)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The table in the text of the file `name`, or a message that quotes the line at fault."""
    _refuse_deep_keys(text, name)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name} is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        lines, place = text.split("\n"), re.search(r"at line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1] if place else ""
        # As `ascii` shows it, a no-break space or a curly quote can be seen.
        quote = f" in {line[:LONGEST_QUOTE]!a}" if place else ""
        hint = f". {PATH_ADVICE}" if "\\" in line else ""
        raise InputError(f"{name} is not valid TOML: {error}{quote}{hint}") from None
    _check(table, name, 0)
    return table


def _refuse_deep_keys(text: str, name: str) -> None:
    """Before parsing, whose time and memory grow with the square of a key's parts."""
    for line in text.split("\n"):
        if line.count(".") > DEEPEST and LONG_KEY.search(QUOTED.sub("q", line)):
            raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested too deeply: the limit is {DEEPEST} levels")


def _check(value: Any, name: str, depth: int) -> None:
    if depth > DEEPEST:
        raise _too_deep(name)
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check(item, name, depth + 1)
    elif isinstance(value, str) and ("\0" in value or ESCAPED_PATH.fullmatch(value[:1000])):
        raise InputError(
            f"{name}: {value[:LONGEST_QUOTE]!r} holds a control character. {PATH_ADVICE}"
        )
