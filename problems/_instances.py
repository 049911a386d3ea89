"""The made-up numbers, box and start of one instance of a planning family."""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt

from ._parameters import require_count

LEAST_SIZE, MOST_SIZE = 3, 60
STARTS = ("safe", "infeasible", "default")
TIGHT_REACH, LOOSE_REACH = 1.25, 2.5
"""How far the box goes beyond the safe design."""


class Instance:
    """Instances 0, 1 and 2 have a tight box, and 3, 4 and 5 a loose one. In each three, the start
    is safe, then infeasible, then the middle of the box. The pattern repeats with new numbers."""

    def __init__(self, family: str, size: int, instance: int) -> None:
        require_count(LEAST_SIZE, MOST_SIZE, size=size)
        require_count(0, 10**9, instance=instance)
        self.size = int(size)
        self.budget = 2000 if size <= 12 else 10_000
        self.start = STARTS[instance % 3]
        self.loose = instance % 6 >= 3
        # Python promises this sequence in every version; NumPy makes no such promise.
        self._uniform = random.Random(f"{family} {size} {instance}").random

    def number(self, low: float, high: float) -> float:
        """Log-uniform, to three digits."""
        return float(f"{low * (high / low) ** self._uniform():.3g}")

    def numbers(self, low: float, high: float, count: int | None = None) -> Any:
        """One number for each variable, or `count` of them."""
        return np.array([self.number(low, high) for _ in range(count or self.size)])

    def pick(self, *options: float) -> float:
        return options[int(len(options) * self._uniform())]

    def integers(
        self, names: Sequence[str], lean: Any, safe: Any, least: int = 0, from_least: bool = False
    ) -> dict[str, simopt.Integer]:
        """Counts, from a design that has too few and one that has plenty.

        A loose box has one range for all the variables, as a planner in a hurry writes it. A
        tight one starts at half the lean design, unless `from_least`.
        """
        lean, safe = np.maximum(np.floor(lean), least), np.ceil(safe)
        variables = {}
        for name, few, many in zip(names, lean.tolist(), safe.tolist(), strict=True):
            low = least if self.loose or from_least else max(int(few) // 2, least)
            high = math.ceil(LOOSE_REACH * safe.max() if self.loose else TIGHT_REACH * many)
            start = {"safe": int(many), "infeasible": int(few)}.get(self.start)
            variables[name] = simopt.Integer(low, high, start=start)
        return variables

    def reals(
        self, names: Sequence[str], low: Any, high: Any, lean: Any, safe: Any
    ) -> dict[str, simopt.Real]:
        """Amounts in the given box, with every number rounded to three digits."""
        starts = {"safe": safe, "infeasible": lean}.get(self.start)
        variables = {}
        for k, name in enumerate(names):
            start = None if starts is None else _rounded(starts[k])
            variables[name] = simopt.Real(_rounded(low[k]), _rounded(high[k]), start=start)
        return variables


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}_{k + 1}" for k in range(count)]


def values(x: Any, names: Sequence[str]) -> Any:
    return np.array([x[name] for name in names])


def priced(names: Sequence[str], prices: Any) -> Any:
    """The cost of a design, as a function of x."""
    listed = list(zip(names, prices.tolist(), strict=True))
    return lambda x: sum(price * x[name] for name, price in listed)
