"""What all inputs share: items to draw by weight, in one world or another."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from .._basics.arrays import Floats, Ints
from .._display.text import Printable
from .doubt import Doubt
from .series import Trend


class Input(Printable, ABC):
    """Items, which are values or blocks of cycles, with a weight each.

    An input never changes. Another world, a scenario and a replay are each another input.
    """

    notes: tuple[str, ...] = ()
    """What was read, and what was left out."""
    _bins: Ints
    """Each item's bin."""
    _shares: Floats
    """Each item's share of its bin's weight."""
    _cumulative: Floats
    """Over items. It rises by 1 in each stratum."""
    _world: Floats | None = None
    """The bins' weights, where they are not as recorded."""
    _tally: Ints | None = None
    """If there is one, draws are counted in it by bin."""

    @abstractmethod
    def sample(self, rng: Any, count: Any = ..., /) -> Any:
        """Draw from `rng`."""

    @property
    @abstractmethod
    def _doubt(self) -> Doubt | None:
        """None for an input that is taken as exact."""

    @property
    @abstractmethod
    def _extent(self) -> tuple[int, int, str]:
        """How many records there are, how many a verdict needs at least, and what they are."""

    @property
    @abstractmethod
    def _trend(self) -> Trend | None:
        """How the records rise or fall over time, if they clearly do."""

    @abstractmethod
    def _scaled(self, factor: float) -> Self:
        """With values, or numbers of arrivals, that many times as large. The bins stay."""

    @abstractmethod
    def _identity(self) -> Any:
        """All that decides the draws."""

    def _in_world(self, weights: Floats) -> Self:
        other = copy.copy(self)
        other._world = weights
        other._cumulative = other._accumulated(weights[self._bins] * self._shares)
        return other

    def _accumulated(self, weights: Floats) -> Floats:
        cumulative = np.cumsum(weights)
        return cumulative / float(cumulative[-1])

    def _counted(self, tally: Ints) -> Self:
        other = copy.copy(self)
        other._tally = tally
        return other

    def _count(self, items: Any) -> None:
        if self._tally is not None:
            np.add.at(self._tally, self._bins[items], 1)
