"""A plain Python function as a simulator."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._declarations import Layout, Point
from ..stats._streams import Key, ReplicationStream
from .answers import NUMBERS, Failed, collect, collect_each, detached
from .blame import FAULTS, raised
from .randomness import Habits, Seeded, Watcher, wants_a_seed
from .simulator import (
    Attempt,
    Outputs,
    Request,
    Simulator,
)

Replicate = Callable[[Point, np.random.Generator], Any]
SEED_ADVICE = " (it gets a NumPy Generator; for an integer seed, use simopt.Seeded)"
LONG_GAP = 4
"""A model that is quick enough to go this many calls unwatched is watched once a point at most."""


class FunctionSimulator(Simulator):
    """Calls `function(x, rng)` once a replication."""

    def __init__(self, function: Replicate) -> None:
        self.function = function
        self._idle: list[tuple[Any, ReplicationStream]] = []
        self._watcher = Watcher(self._habits)
        self._flat: type[dict[str, Any]] | None = dict
        """The kind of answer that `.copy()` detaches: none, once an answer has held an array."""
        self._first_address: tuple[Key, int, int] | None = None
        self._first_call: tuple[Layout, str, tuple[int, ...]] | None = None
        """Its inputs, and how much it drew."""

    @cached_property
    def _habits(self) -> Habits:
        return Habits(seeded=isinstance(self.function, Seeded))

    def _identity(self) -> Replicate:
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.function,)

    def simulate(self, request: Request) -> Outputs:
        # A stream in use is off the list, so that threads and nested calls never share one.
        try:
            key, stream = self._idle.pop()
        except IndexError:
            key = None
        if key != request.key:
            stream = ReplicationStream(request.key)
        function, at, layout = self.function, stream.at, request.layout
        replications, watcher = range(request.first, request.first + request.n), self._watcher
        habits, n = watcher.habits, request.n
        returned: list[Any] = []
        try:
            for row, salt in enumerate(request.salts()):
                x, rest = layout.given(request.points[row]), replications
                fresh = x.copy if layout.copy is dict.copy else partial(layout.copy, x)
                while watcher.unwatched < n and rest:
                    returned.append(self._watched(request, stream, x, rest[0], salt))
                    rest = rest[1:]
                    if watcher.unwatched > LONG_GAP:
                        break
                watcher.unwatched -= n
                flat = self._flat
                for replication in rest:
                    answer = function(fresh(), at(replication, salt))
                    # A model may fill and return the same container every time.
                    if type(answer) is flat:
                        answer = answer.copy()
                    elif type(answer) is not float and type(answer) not in NUMBERS:
                        answer = detached(answer, request)
                    returned.append(answer)
                if habits.varies and not habits.uses_rng:  # it may draw at some points only
                    habits.uses_rng = stream.was_used()
        except FAULTS as error:
            advice = SEED_ADVICE if isinstance(error, TypeError) and wants_a_seed(function) else ""
            cause = raised(error, advice)
            raise request.failure(*divmod(len(returned), request.n), cause) from error
        self._idle.append((request.key, stream))
        outputs = collect(request, returned, habits.gaps)
        if not habits.varies and request.n > 1:
            self._compare(request, outputs)
            if habits.varies and not habits.uses_rng:
                habits.uses_rng, watcher.unwatched = stream.was_used(), 0
        return outputs

    def attempt(self, request: Request) -> Attempt:
        stream, returned = ReplicationStream(request.key), list[Any]()
        for codes, salt in zip(request.points, request.salts(), strict=True):
            x = request.layout.given(codes)
            for replication in range(request.first, request.first + request.n):
                try:
                    if self._watcher.unwatched > 0:
                        self._watcher.unwatched -= 1
                        answer = self.function(request.layout.copy(x), stream.at(replication, salt))
                        self._count_draws((request.key, replication, salt), request, x, stream)
                        returned.append(detached(answer, request))
                    else:
                        returned.append(self._watched(request, stream, x, replication, salt))
                except FAULTS as error:
                    returned.append(Failed(raised(error)))
            self._habits.uses_rng = self._habits.uses_rng or stream.was_used()
        attempt = collect_each(request, returned)
        if not attempt.failures:
            self._compare(request, attempt.outputs)
        return attempt

    def _watched(
        self, request: Request, stream: ReplicationStream, x: Point, replication: int, salt: int
    ) -> Any:
        call = partial(self.function, request.layout.copy(x), stream.at(replication, salt))
        address = request.key, replication, salt
        answer = self._watcher.call(call, address, stream.was_used)
        if type(answer) is dict and not NUMBERS.issuperset(map(type, answer.values())):
            self._flat = None
        self._count_draws(address, request, x, stream)
        return detached(answer, request)

    def _count_draws(
        self, address: tuple[Key, int, int], request: Request, x: Point, stream: ReplicationStream
    ) -> None:
        """See whether the model's very first call, made again, draws as much as it did."""
        if self._first_address in (None, address):
            this = request.layout, repr(x), stream.position()
            self._first_address, self._first_call = address, (first := self._first_call or this)
            self._habits.keeps_draw |= this[:2] == first[:2] and this != first
