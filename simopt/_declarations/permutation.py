"""A variable that puts items in order."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._basics.arrays import Floats
from .._basics.errors import InputError, whole
from .variables import Choice, as_tuple, has_repeats, is_sequence
from .vector import Vector

MOST_ITEMS = 500


@dataclass(frozen=True, init=False, repr=False)
class Permutation(Vector):
    """An order of some items, which the simulation gets as one NumPy array with each of them once.

    `Permutation(8)` orders 0 to 7, and `Permutation(["cut", "weld", "paint"])` those labels. The
    entry `name[0]` is the item that comes first. It starts in the order given, unless told.
    """

    kind: Choice

    def __init__(self, items: int | Iterable[Any], start: Iterable[Any] | None = None) -> None:
        if not is_sequence(items):
            items = range(whole("a Permutation's length", items, least=2, most=MOST_ITEMS))
        labels = as_tuple(items, "a Permutation")
        if not 2 <= len(labels) <= MOST_ITEMS:
            raise InputError(f"a Permutation orders 2 to {MOST_ITEMS} items, not {len(labels):,}")
        if has_repeats(labels):
            raise InputError(f"a Permutation's items must differ: {list(labels)}")
        super().__init__(Choice(list(labels)), len(labels), labels if start is None else start)
        self._require_each_once("start", [self.kind._encode("start", item) for item in self.start])

    def __repr__(self) -> str:
        start = "" if self.start == self.kind.options else f", start={list(self.start)}"
        return f"Permutation({list(self.kind.options)}{start})"

    def _require_each_once(self, name: str, codes: Floats | list[float]) -> None:
        if missing := set(range(len(codes))) - set(codes):
            raise InputError(
                f"{name} must hold each of its {len(codes)} items once, but lacks "
                f"{self.kind.options[min(missing)]!r}"
            )
