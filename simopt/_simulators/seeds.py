"""The seeds of the generators that a model makes during one call, seen through a profile hook.

The same seed in two replications means that part of the model is one sample, drawn over and over.
"""

import random
import sys
from collections.abc import Callable, Hashable
from types import CodeType, FrameType
from typing import Any

import numpy as np

from .blame import is_users

MAKERS = frozenset({"default_rng", "RandomState", "Random", "SeedSequence", "PCG64", "MT19937"})
MOST_EVENTS = 20_000
"""A hook slows a model severalfold, so it may see only the beginning of a long call."""
ENTROPY, LARGEST_SEED = "entropy", 2**100
"""With no seed, NumPy takes 128 bits from the system."""
UNDRAWN = 624
"""The position of a Mersenne Twister that has been seeded and not drawn from."""


class Trace:
    """What one call did."""

    def __init__(self, whole: bool) -> None:
        self._most = sys.maxsize if whole else MOST_EVENTS
        self.seeds: set[Hashable] = set()
        """Of the generators that the user's code made."""
        self.unseeded = False
        """Whether it made one from the system's entropy."""
        self.global_states: set[Hashable] = set()
        """Of the global generators that it drew from. A state changes only every 624 draws."""
        self._ran: set[CodeType] = set()
        self._events = 0

    @property
    def names_a_maker(self) -> bool:
        """Whether any code that ran, a library's included, names a maker of generators."""
        return any(not MAKERS.isdisjoint(code.co_names) for code in self._ran)

    def call(self, model: Callable[[], Any]) -> Any:
        if sys.getprofile() is not None:  # a profiler is at work
            return model()
        sys.setprofile(self._record)
        try:
            return model()
        finally:
            sys.setprofile(None)
            *python, position = random.getstate()[1]
            numpy = _twister(np.random.get_state(legacy=False))  # noqa: NPY002
            states = ((python[1], position), numpy)
            self.global_states = {word for word, position in states if position != UNDRAWN}

    def _record(self, frame: FrameType, event: str, argument: Any) -> None:
        code = frame.f_code
        self._events += 1
        if self._events > self._most:
            sys.setprofile(None)
        if event == "call":
            self._ran.add(code)
            seed = _seed_given(frame) if code.co_name in ("inner", "__init__", "rvs") else None
            if seed is not None and frame.f_back and is_users(frame.f_back):
                self.unseeded |= seed == ENTROPY
                self.seeds |= {seed} - {ENTROPY}
        elif event == "return" and "RandomState" in code.co_names and is_users(frame):
            made = (v for v in frame.f_locals.values() if isinstance(v, np.random.RandomState))
            self.seeds.update(_twister(one.get_state(legacy=False)) for one in made)


def _seed_given(frame: FrameType) -> Hashable | None:
    """The seed with which this call makes a generator, if that is what it does."""
    given = frame.f_locals
    if frame.f_code.co_name == "rvs":  # a SciPy distribution
        options = given["kwds"] if isinstance(given.get("kwds"), dict) else given
        seed = options.get("random_state")
        return int(seed) if isinstance(seed, int | np.integer) else None
    if frame.f_code is random.Random.__init__.__code__:
        return repr(given["x"]) if given["x"] is not None else ENTROPY
    # NumPy's generators are compiled, but each passes its seed through a wrapper in Python.
    arguments = given.get("args")
    sequence = arguments[0] if isinstance(arguments, tuple) and arguments else None
    if isinstance(sequence, np.random.SeedSequence):
        drawn = isinstance(sequence.entropy, int) and sequence.entropy > LARGEST_SEED
        return ENTROPY if drawn else repr((sequence.entropy, sequence.spawn_key))
    return None


def _twister(state: Any) -> tuple[int, int]:
    """One word of a Mersenne Twister's state, and its position."""
    if state["bit_generator"] != "MT19937":
        return hash(repr(state)), 0
    return int(state["state"]["key"][1]), state["state"]["pos"]
