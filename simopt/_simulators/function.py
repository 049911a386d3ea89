"""A plain Python function as a simulator."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import Layout, Point
from ..stats._streams import ReplicationStream
from .answers import Failed, collect, collect_each
from .randomness import Habits, Seeded, Watcher, wants_a_seed
from .simulator import (
    Attempt,
    Outputs,
    Request,
    Simulator,
)

Replicate = Callable[[Point, np.random.Generator], Any]
LONG_GAP = 4
"""A model that is quick enough to go this many calls unwatched is watched once a point at most."""


class FunctionSimulator(Simulator):
    """Calls `function(x, rng)` once a replication."""

    def __init__(self, function: Replicate) -> None:
        self.function = function
        self._idle: list[tuple[Any, ReplicationStream]] = []
        self._watcher = Watcher(self._habits)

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
                fresh = partial(layout.copy, x) if layout.vectors else x.copy
                while watcher.unwatched < n and rest:
                    returned.append(self._watched(request, stream, x, rest[0], salt))
                    rest = rest[1:]
                    if watcher.unwatched > LONG_GAP:
                        break
                watcher.unwatched -= n
                for replication in rest:
                    answer = function(fresh(), at(replication, salt))
                    # A model may fill and return the same dict every time.
                    returned.append(answer.copy() if type(answer) is dict else answer)
                if habits.varies and not habits.uses_rng:  # it may draw at some points only
                    habits.uses_rng = stream.was_used()
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
            if isinstance(error, TypeError) and wants_a_seed(function):
                cause += " (it gets a NumPy Generator; for an integer seed, use simopt.Seeded)"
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
                    else:
                        answer = self._watched(request, stream, x, replication, salt)
                except Exception as error:
                    answer = Failed(f"raised {type(error).__name__}: {error}")
                returned.append(answer.copy() if type(answer) is dict else answer)
            self._habits.uses_rng = self._habits.uses_rng or stream.was_used()
        attempt = collect_each(request, returned)
        if not attempt.failures:
            self._compare(request, attempt.outputs)
        return attempt

    def _probe(self, layout: Layout, codes: Floats, n: int) -> None:
        if self._habits.compared and not (self._habits.varies or self._habits.watched):
            self.attempt(Request(layout, codes[None], (0, 0), 0, n))

    def _watched(
        self, request: Request, stream: ReplicationStream, x: Point, replication: int, salt: int
    ) -> Any:
        call = partial(self.function, request.layout.copy(x), stream.at(replication, salt))
        answer = self._watcher.call(call, (request.key, replication, salt), stream.was_used)
        return answer.copy() if type(answer) is dict else answer
