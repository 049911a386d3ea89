"""Every replication of a solve, as the simulation returned it. It only ever grows.

A ledger knows no limits and no costs, so one can serve a solve with others.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from .._basics.arrays import Floats
from .._simulators import Outputs, Request
from ..stats._streams import Key

MOST_VALUES, ENTRY_OVERHEAD = 4_000_000, 100
"""Beyond about this many values the oldest entries are forgotten, which bounds the memory."""


class Draw(NamedTuple):
    """Replications `first` onward at one point, whose codes are those of all the inputs.
    Without outputs, it says that the simulation fails there."""

    codes: Floats
    key: Key
    first: int
    salt: int
    outputs: Outputs

    @property
    def n(self) -> int:
        return len(next(iter(self.outputs.values()), ()))


class Entry(NamedTuple):
    """The same for rows of points, with a salt and a row of each output for every one."""

    codes: Floats
    key: Key
    first: int
    salts: Sequence[int]
    outputs: Outputs


class Ledger:
    def __init__(self, draws: Iterable[Draw] = ()) -> None:
        self._entries: deque[Entry] = deque()
        self._values = 0
        self.count = 0
        """Of all entries, forgotten or not."""
        for codes, key, first, salt, outputs in draws:
            rows = {name: values[None] for name, values in outputs.items()}
            self._append(Entry(codes[None], key, first, [salt], rows))

    def add(self, request: Request, outputs: Outputs) -> None:
        responses = {name: values for name, values in outputs.items() if values.ndim == 2}
        self._append(Entry(request.points, request.key, request.first, request.salts(), responses))

    def since(self, count: int) -> list[Entry]:
        """The entries that followed the first `count`."""
        return list(islice(reversed(self._entries), self.count - count))[::-1]

    def __iter__(self) -> Iterator[Draw]:
        for codes, key, first, salts, outputs in self._entries:
            for row, salt in enumerate(salts):
                yield Draw(codes[row], key, first, salt, {k: v[row] for k, v in outputs.items()})

    def _append(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.count += 1
        self._values += _size(entry)
        while self._values > MOST_VALUES and len(self._entries) > 1:
            self._values -= _size(self._entries.popleft())


def _size(entry: Entry) -> int:
    return ENTRY_OVERHEAD + entry.codes.size + sum(v.size for v in entry.outputs.values())
