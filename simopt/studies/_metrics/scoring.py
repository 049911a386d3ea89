"""When a run counts as solved."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..._basics.errors import InputError, share, whole

Targets = float | Sequence[float]
TARGETS = (0.1, 0.01, 0.001)
MOST_TARGETS = 10


@dataclass(frozen=True)
class Scoring:
    """A run is solved from the time after which its gap stays under a target."""

    targets: tuple[float, ...] = TARGETS
    """The loosest first."""
    first_crossing: bool = False
    """Count from the first time instead, whatever the run recommends later."""

    @classmethod
    def of(cls, target: Targets, first_crossing: bool, name: str = "target") -> "Scoring":
        several = isinstance(target, Iterable) and not isinstance(target, str)
        targets = {share(name, one) for one in (target if several else [target])}  # type: ignore[union-attr]
        whole("the number of targets", len(targets), most=MOST_TARGETS)
        if not isinstance(first_crossing, bool):
            raise InputError(f"first_crossing must be True or False, not {first_crossing!r}")
        return cls(tuple(sorted(targets, reverse=True)), first_crossing)

    @property
    def keywords(self) -> dict[str, Any]:
        """As the functions of `simopt.reports` take it."""
        return {"target": self.targets, "first_crossing": self.first_crossing}
