"""Where a model's random numbers come from, and what follows for its results.

Many models ignore `rng`. One that draws from the global generators is seeded from the
replication's address. One with a generator of its own cannot be helped, so it is noticed, from the
replications that are made anyway.
"""

import random
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from hashlib import blake2b
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import Point
from ..stats._streams import Key

SEEDS = 2**31
WATCH_SECONDS, WATCH_SHARE = 2e-4, 0.002
"""What watching one call costs, and the share of a model's own time that may go on it."""
FIRST_WATCHED, FEWEST_WATCHED = 16, 3
"""Calls that are watched regardless: of a model slower than that, and of one that ignores rng."""
MAKERS = frozenset({"default_rng", "RandomState", "Random", "SeedSequence", "PCG64", "MT19937"})
ENDS_KEPT, ROWS_COMPARED = 1000, 16
REMEDY = (
    "Draw from rng; or, if the model takes an integer seed, write it as model(x, seed) and give "
    "simopt.Seeded(model)."
)
GLOBAL = (
    "The model draws from the global random or np.random in place of rng, so those were seeded "
    "for each replication."
)

_GLOBAL_GENERATORS = threading.RLock()


@dataclass(frozen=True)
class Seeded:
    """A simulation `model(x, seed)` that takes an integer seed, from 0 to 2³¹ − 1.

    The seed comes from the replication's address, so results repeat and designs are compared on
    common random numbers.
    """

    model: Callable[[Point, int], Any]

    def __post_init__(self) -> None:
        if not callable(self.model):
            raise InputError(f"Seeded needs a function model(x, seed), not {self.model!r}")

    @property
    def __name__(self) -> str:
        return str(getattr(self.model, "__name__", "problem"))

    def __call__(self, x: Point, rng: np.random.Generator) -> Any:
        return self.model(x, int(rng.integers(SEEDS)))


def wants_a_seed(function: Callable[..., Any]) -> bool:
    """Whether its second argument is named as one."""
    names: tuple[str, ...] = getattr(getattr(function, "__code__", None), "co_varnames", ())
    return len(names) > 1 and "seed" in names[1].lower()


@dataclass
class Habits:
    """What a model has been seen to do. Each turns true once, and stays so."""

    watched: bool = False
    uses_rng: bool = False
    seeded: bool = False
    """It is given a seed, and may or may not use it."""
    uses_global: bool = False
    seeded_late: bool = False
    """It first drew from them after some calls had gone by unwatched."""
    reseeds_global: bool = False
    """It left a global generator in the same state at two addresses."""
    makes_generator: bool = False
    """Code that it ran names a maker of generators."""
    copies: bool = False
    """A batch function gave the same rows at two addresses."""
    compared: bool = False
    varies: bool = False
    """Whether replications at one point were compared, and whether any differed."""
    gaps: set[str] = field(default_factory=set)
    """Responses that the problem does not use, left out because they were not always finite."""

    def add(self, other: "Habits") -> None:
        """Take in what a worker has seen."""
        for item in fields(self):
            setattr(self, item.name, getattr(self, item.name) | getattr(other, item.name))

    def compare(self, responses: Iterable[Floats]) -> None:
        """Look at responses of shape (points, replications)."""
        for values in responses:
            if values.shape[1] > 1:
                self.compared = True
                self.varies = self.varies or bool(np.count_nonzero(values != values[:, :1]))


class Watcher:
    """Makes some of a model's calls with the global generators seeded, and sees what it used."""

    def __init__(self, habits: Habits) -> None:
        self.habits = habits
        self.unwatched = 0
        """How many more calls may go by without a look."""
        self._calls, self._traced, self._skipped = 0, False, False
        self._ends: dict[float, bytes] = {}
        self._rows: dict[bytes, tuple[Key, int, int]] = {}

    def call(
        self, model: Callable[[], Any], address: tuple[Key, int, int], used: Callable[[], bool]
    ) -> Any:
        """`model()`, with the caller's global state kept. `used` tells whether it drew from rng."""
        habits, (key, replication, salt) = self.habits, address
        if not _GLOBAL_GENERATORS.acquire(blocking=habits.uses_global):
            return model()
        seed = blake2b(struct.pack("<4Q", *key, replication, salt), digest_size=32).digest()
        python, numpy = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
        _seed_globals(seed)
        known, began = habits.uses_global, time.perf_counter()
        try:
            trace = self._calls > 0 and not (self._traced or habits.uses_rng or habits.uses_global)
            return self._trace(model) if trace else model()
        finally:
            seconds = time.perf_counter() - began
            self._note_ends(seed)
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
            _GLOBAL_GENERATORS.release()
            habits.watched, habits.uses_rng = True, habits.uses_rng or used()
            habits.seeded_late |= habits.uses_global and not known and self._skipped
            self._calls, self.unwatched = self._calls + 1, 0
            first = 1 if habits.uses_rng else FEWEST_WATCHED
            first = FIRST_WATCHED if seconds > WATCH_SECONDS else first
            if self._calls >= first and not habits.uses_global:
                self.unwatched = int(WATCH_SECONDS / WATCH_SHARE / max(seconds, 1e-6))
                self._skipped |= self.unwatched > 0

    def compare_rows(self, x: bytes, rows: Floats, address: tuple[Key, int, int]) -> None:
        """See whether a batch function's first rows at x are those of another address."""
        if len(self._rows) > ENDS_KEPT:
            self._rows.clear()
        if len(set((head := rows[:ROWS_COMPARED]).tolist())) > ROWS_COMPARED // 2:
            self.habits.copies |= self._rows.setdefault(x + head.tobytes(), address) != address

    def _note_ends(self, seed: bytes) -> None:
        """The next number of each global generator shows whether it was drawn from or reseeded."""
        habits, ends = self.habits, _next_globals()
        if not habits.uses_global:
            _seed_globals(seed)
            habits.uses_global = ends != _next_globals()
        if habits.uses_global and not habits.varies:
            if len(self._ends) > ENDS_KEPT:
                self._ends.clear()
            habits.reseeds_global |= any(self._ends.setdefault(end, seed) != seed for end in ends)

    def _trace(self, model: Callable[[], Any]) -> Any:
        """One call with a list of the code that it runs. Not the first, which may import."""
        self._traced, ran = True, set[CodeType]()
        if sys.getprofile() is not None:
            return model()

        def record(frame: FrameType, event: str, argument: Any) -> None:
            ran.add(frame.f_code)

        sys.setprofile(record)
        try:
            return model()
        finally:
            sys.setprofile(None)
            self.habits.makes_generator = any(not MAKERS.isdisjoint(c.co_names) for c in ran)


def _seed_globals(seed: bytes) -> None:
    """With different halves, as the two are one algorithm and would give the same numbers."""
    random.seed(int.from_bytes(seed[:16], "little"))
    np.random.seed(np.frombuffer(seed, "<u4", offset=16))  # noqa: NPY002


def _next_globals() -> tuple[float, float]:
    return random.random(), np.random.random()  # noqa: NPY002


class Review(NamedTuple):
    """What to tell the user of a model's random numbers."""

    notes: tuple[str, ...] = ()
    independent: bool = True
    """False where replications are, or may be, copies of each other: they prove no verdict."""


def review(habits: Habits, *, limits: bool, workers: int = 1) -> Review:
    """`limits` says whether a verdict on stochastic constraints rests on the replications."""
    ignores_ours = habits.watched and not (habits.uses_rng or habits.uses_global)
    if habits.copies:
        cause = (
            "The batch function has a fixed seed: every call gives the same rows. Draw from rng."
        )
        return Review((cause,), independent=False)
    if habits.compared and not habits.varies:
        if habits.reseeds_global or (ignores_ours and habits.makes_generator):
            how = "reseeds the global generator" if habits.reseeds_global else "makes a generator"
            cause = (
                f"The model {how} with a fixed seed, it seems: its replications are identical, so "
                f"they are one sample and show nothing of its noise. {REMEDY}"
            )
            return Review((cause,), independent=False)
        if limits and (ignores_ours or habits.seeded or not habits.watched):
            doubt = (
                "Replications at one design were identical, so the verdict takes the model to be "
                "free of noise. If it has a fixed seed instead, the verdict holds for that one "
                "sample only: use the rng or seed that each replication is given."
            )
            return Review((doubt,))
    elif habits.varies and ignores_ours:
        cause = (
            "The model ignores rng and draws from a generator of its own, so results do not "
            "repeat, and designs are not compared on common random numbers. "
        )
        if copied := workers > 1 and not habits.makes_generator:
            cause += (
                "Each worker has a copy of that generator, so workers may repeat each other's "
                "draws, and intervals are too narrow. "
            )
        return Review((cause + REMEDY,), independent=not copied)
    if habits.seeded_late:
        return Review((f"{GLOBAL} It was noticed late, so this result may not repeat. {REMEDY}",))
    return Review((GLOBAL,) if habits.uses_global and not habits.uses_rng else ())
