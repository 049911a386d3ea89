"""Which heading means a name."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ..._basics.errors import NAMES_SHOWN, InputError
from .cells import name_key
from .units import split_heading

CHARACTERS_SHOWN = 40


def find_name(
    source: str, name: str, names: Collection[str], rivals: Collection[str] = ()
) -> str | None:
    """The one of `names` that means `name`.

    Where `rivals` are also looked for, a match must be the only one unless they tell it apart.
    """
    if name in names and not rivals:
        return name
    key = name_key(name)
    alike = [other for other in names if name_key(other) == key]
    if not alike:  # with a unit in brackets
        alike = [other for other in names if name_key(split_heading(other)[0]) == key]
    if sum(name_key(rival) == key for rival in set(rivals)) > 1:
        alike = [other for other in alike if name in (other, split_heading(other)[0])]
    if len(alike) > 1:
        raise InputError(f"{source}: the columns {alike[0]!r} and {alike[1]!r} both mean {name!r}")
    return alike[0] if alike else None


def missing_column(
    source: str, name: str, names: Collection[str], candidates: Iterable[str]
) -> InputError:
    keys = {name_key(candidate): candidate for candidate in candidates}
    if near := get_close_matches(name_key(name), keys, n=1):
        return InputError(f"{source} has no column {name!r}; the nearest is {keys[near[0]]!r}")
    shown = ", ".join(other[:CHARACTERS_SHOWN] for other in list(names)[:NAMES_SHOWN])
    more = ", ..." if len(names) > NAMES_SHOWN else ""
    return InputError(f"{source} has no column {name!r}; it has {shown}{more}")
