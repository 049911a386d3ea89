"""Names, and the `needs` of a task: `2 nurse, ward A or ward B until discharge`."""

import itertools
import math
import re
from collections.abc import Iterable

from .._basics.errors import InputError, unknown
from ._cells import shown
from ._parts import Claim, Way

MOST_WAYS = 256
MOST_HINTS = 25
"""Looking for the nearest name is slow, and a long list of mistakes has one cause."""
AMOUNT = re.compile(r"([0-9]{1,9}) ?(?:[x×*] )?(.+)")
BOTH = re.compile(r"(.+?)(?: and | ?[+&] ?).+")
NOTHING = ("none", "nothing", "nobody", "no")
UNTIL = re.compile(r" until ", re.IGNORECASE)


class Names:
    """The names of one kind of thing, which match in any letter case."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind
        self._spelt = {name.casefold(): name for name in reversed(list(names)) if name}
        self._errors: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._spelt)

    def __contains__(self, text: str) -> bool:
        return text.casefold() in self._spelt

    def find(self, text: str) -> str:
        """The name as it was first spelt."""
        if text in self:
            return self._spelt[text.casefold()]
        if text.casefold() in NOTHING:
            raise InputError(f"there is no {self.kind} {shown(text)}; for none, leave it blank")
        if (both := BOTH.fullmatch(text)) and both[1] in self:
            raise InputError(f"for both of {shown(text)}, put a comma between them")
        if text not in self._errors and len(self._errors) < MOST_HINTS:
            self._errors[text] = str(unknown(self.kind, text[:60], reversed(self._spelt.values())))
        raise InputError(self._errors.get(text, f"unknown {self.kind} {shown(text)}"))

    def find_all(self, text: str) -> tuple[str, ...]:
        """Those of a list with commas."""
        return tuple(dict.fromkeys(map(self.find, [text] if text in self else _items(text))))


def _items(text: str) -> list[str]:
    return [item for part in re.split("[,;]", text) if (item := part.strip())]


def read_needs(text: str, pools: Names, tasks: Names) -> tuple[Way, ...]:
    """Every way to meet the needs, in order of preference."""
    needs = [_alternatives(need, pools, tasks) for need in _items(text)]
    if math.prod(map(len, needs)) > MOST_WAYS:
        raise InputError(f"the alternatives make more than the limit of {MOST_WAYS} combinations")
    return tuple(dict.fromkeys(itertools.product(*needs))) if needs else ()


def _alternatives(need: str, pools: Names, tasks: Names) -> list[Claim]:
    """An `until` after the last alternative alone is for them all."""
    claims = []
    for option in [need] if need in pools else _options(need, tasks):
        wanted, *until = [option] if option in pools else UNTIL.split(option, maxsplit=1)
        counted = None if wanted in pools else AMOUNT.fullmatch(wanted)
        amount, name = (int(counted[1]), counted[2]) if counted else (1, wanted)
        if amount == 0 or (counted and name[0] in ".-/"):
            raise InputError(f"{shown(option)} must ask for a whole number, 1 or more")
        claims.append(Claim(pools.find(name), amount, tasks.find(until[0]) if until else ""))
    if not any(claim.until for claim in claims[:-1]):
        return [claim._replace(until=claims[-1].until) for claim in claims]
    return claims


def _options(need: str, tasks: Names) -> list[str]:
    """Where both occur, "or" is the word and "OR" is part of a name, as in "main OR or OR 2"."""
    head, *until = UNTIL.split(need)
    if len(until) == 1 and (until[0] in tasks or " or " not in until[0]):
        *others, last = _options(head, tasks)
        return [*others, f"{last} until {until[0]}"]
    return need.split(" or ") if " or " in need else re.split("(?i) or ", need)
