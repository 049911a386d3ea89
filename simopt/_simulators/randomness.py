"""Where a model's random numbers come from, and what follows for its results.

Many models ignore `rng`. One that draws from the global generators is seeded from the
replication's address. One with a generator of its own cannot be helped, so it is noticed, from the
replications that are made anyway.
"""

import random
import struct
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import Point
from ..stats._streams import Key
from .seeds import Trace

SEEDS = 2**31
WATCH_SECONDS, WATCH_SHARE = 2e-4, 0.002
"""What watching one call costs, and the share of a model's own time that may go on it."""
FIRST_WATCHED, FEWEST_WATCHED = 16, 3
"""Calls that are watched regardless: of a model slower than that, and of one that ignores rng."""
LAST_TRACED = 64
"""After so many calls at one address, no second address is waited for."""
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
    unseeded: bool = False
    """It made a generator with no seed."""
    fixed_seed: bool = False
    """It made or reseeded a generator with the same seed at two addresses."""
    keeps_draw: bool = False
    """It drew more or fewer numbers when a replication was made again."""
    copies: bool = False
    """A batch function gave the same rows at two addresses."""
    compared: bool = False
    varies: bool = False
    """Whether replications at one point were compared, and whether any differed."""
    gaps: set[str] = field(default_factory=set)
    """Responses that the problem does not use, left out because they were not always finite."""

    @property
    def ignores_rng(self) -> bool:
        """Whether it has been seen to draw from none of the generators that follow the address."""
        return self.watched and not (self.uses_rng or self.uses_global)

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
        self._calls, self._skipped = 0, False
        self._traces: dict[tuple[Key, int, int], Trace] = {}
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
            # Not the first call, which may import, or make once what every later one uses.
            traced = self._calls > 0 and self._wants_trace and address not in self._traces
            return self._trace(model, address) if traced else model()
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
            if self._calls >= first and not (habits.uses_global or self._wants_trace):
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

    @property
    def _wants_trace(self) -> bool:
        """One call is traced, and a second at another address if the first used any seed."""
        if len(self._traces) != 1:
            return not self._traces
        (first,) = self._traces.values()
        return bool(first.seeds or first.global_states) and self._calls < LAST_TRACED

    def _trace(self, model: Callable[[], Any], address: tuple[Key, int, int]) -> Any:
        habits, earlier = self.habits, list(self._traces.values())
        trace = self._traces[address] = Trace(whole=habits.ignores_rng)
        try:
            return trace.call(model)
        finally:
            habits.makes_generator |= trace.names_a_maker
            habits.unseeded |= trace.unseeded
            habits.fixed_seed |= any(
                one.seeds & trace.seeds or one.global_states & trace.global_states
                for one in earlier
            )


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
    ignores_ours = habits.ignores_rng
    if habits.copies:
        cause = (
            "The batch function has a fixed seed: every call gives the same rows. Draw from rng."
        )
        return Review((cause,), independent=False)
    if habits.compared and not habits.varies:
        if habits.reseeds_global or habits.fixed_seed or (ignores_ours and habits.makes_generator):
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
    elif habits.fixed_seed:
        cause = (
            "The model makes or reseeds a generator with the same seed in every replication, so "
            f"that part of its noise is one sample, and the intervals leave it out. {REMEDY} What "
            "is meant to stay the same, such as a map, is best drawn once, outside the model."
        )
        return Review((cause,), independent=False)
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
