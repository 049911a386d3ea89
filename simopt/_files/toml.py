"""TOML as people write it."""

import re
import tomllib
from typing import Any

from .._basics.errors import InputError

LONGEST_QUOTE = 80


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The table in the text of the file `name`, or a message that quotes the line at fault."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name} is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        lines, place = text.split("\n"), re.search(r"at line (\d+)", str(error))
        # As `ascii` shows it, a no-break space or a curly quote can be seen.
        line = f" in {lines[int(place[1]) - 1][:LONGEST_QUOTE]!a}" if place else ""
        raise InputError(f"{name} is not valid TOML: {error}{line}") from None
