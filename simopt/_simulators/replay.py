"""Replications made again, to see whether the model is still the one that made them.

A replication is a function of its design and address. So a difference reveals kept state, a
setting that a worker lacks, or changed data. It may also be honest: some models draw on the clock
or on an unseeded generator. Those differ again when asked twice in a row, and change nothing in
their own data as they do so.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.errors import InputError
from .._display.text import format_point
from .._identity import survey_state
from .simulator import Attempt, Outputs, Piece, Request, Simulator

REPLAY_SHARE, FEWEST_REPLAYS, MOST_REPLAYS = 0.01, 3, 32
TOLERANCE = 1e-6
"""Of a value's size. Sums in another order, as on other hardware, differ by less."""
TRIES, TRIES_OF_COUNTS = 2, 20
"""Calls in a row that must agree for a model to count as repeatable. Counts agree by chance."""


def replays_for(replications: int) -> int:
    """How many of so many replications are made again."""
    return min(max(round(REPLAY_SHARE * replications), FEWEST_REPLAYS), MOST_REPLAYS)


class Witness(NamedTuple):
    """A few replications at one point, and the responses that they gave."""

    request: Request
    outputs: Outputs

    @classmethod
    def of(cls, request: Request, outputs: Outputs, piece: Piece) -> "Witness":
        """Of the responses that the request needs: another may be the time that a call took."""
        names = [name for name in request.responses if name in outputs]
        span = slice(piece.offset, piece.offset + piece.n)
        part = request.part(piece)._replace(responses=names, others=False)
        return cls(part, {name: outputs[name][piece.rows, span] for name in names})

    def head(self, n: int) -> "Witness":
        return self if n >= self.request.n else Witness.of(*self, Piece([0], 0, n))

    @property
    def is_telling(self) -> bool:
        """Whether another model is unlikely to give the same, as it may a count or a zero."""
        return bool(self.outputs) and all((v % 1).any() for v in self.outputs.values())

    def compared(self, again: Attempt) -> "Difference | None":
        """The first value that differs. A call that failed this time shows nothing."""
        for name, then in () if again.failures else self.outputs.items():
            now = again.outputs[name]
            differs = np.abs(now - then) > TOLERANCE * np.abs(then).max()
            if differs.any():
                offset = int(differs.argmax())
                one = Witness.of(*self, Piece([0], offset, 1))
                return Difference(one, name, then[0, offset].item(), now[0, offset].item())
        return None


class Difference(NamedTuple):
    """One replication that gave two values."""

    witness: Witness
    response: str
    then: float
    now: float

    def __str__(self) -> str:
        request = self.witness.request
        x = format_point(request.layout.inputs(request.points[0]))
        return (
            f"replication {request.first} at {x} gave {self.then:.7g} for {self.response!r}, "
            f"and {self.now:.7g} when it was made again"
        )


def different_on_workers(difference: Difference) -> str:
    return (
        f"a worker does not run the same model as this process: on the worker, {difference} here. "
        "Workers import installed modules afresh, so a setting that a script makes on one does not "
        "reach them: make it inside the model. Otherwise the model keeps state from one call to "
        "the next, or reads other files or environment variables there"
    )


class Replayer:
    """Makes replications again in this process, in at most `allowance` calls."""

    def __init__(self, simulator: Simulator, allowance: int) -> None:
        self._simulator, self.allowance = simulator, allowance
        self.calls = self.matched = 0
        self.unrepeatable = False
        """Whether the model has turned out to be honestly so."""
        self.holds_generator = False
        """Whether such a model keeps a generator among its own data."""

    @property
    def can_learn(self) -> bool:
        return self.calls < self.allowance and not self.unrepeatable

    def first_difference(
        self, witnesses: Sequence[Witness], made: Sequence[Attempt] | None = None
    ) -> Difference | None:
        """The first that is not honest. `made` has the replays, if they were made elsewhere."""
        self.calls += sum(witness.request.n for witness in witnesses) if made else 0
        for position, witness in enumerate(witnesses):
            if made is None and not self.can_learn:
                break
            witness = witness if made else witness.head(self.allowance - self.calls)
            again = made[position] if made else self._make(witness.request)
            if difference := witness.compared(again):
                self.unrepeatable = self._is_honest(difference.witness)
                return None if self.unrepeatable else difference
            self.matched += not again.failures
        return None

    def _make(self, request: Request) -> Attempt:
        self.calls += request.n
        try:
            return self._simulator.attempt(request)
        except InputError as error:  # such as a program that only the cluster has
            return Attempt({}, {(0, 0): str(error)})

    def _is_honest(self, witness: Witness) -> bool:
        """Whether the model's own randomness explains why this replication differed."""
        habits = self._simulator._habits
        if habits.ignores_rng and habits.varies:
            return True
        before, self.holds_generator = survey_state(self._simulator)
        has_source = self.holds_generator or habits.unseeded
        tries = min(TRIES if witness.is_telling else TRIES_OF_COUNTS, self.allowance - self.calls)
        if tries < TRIES:
            return has_source or habits.seeded or not (habits.uses_rng or habits.uses_global)
        first = self._make(witness.request)
        if first.failures:
            return True
        latest = Witness(witness.request, {name: first.outputs[name] for name in witness.outputs})
        attempts = (self._make(witness.request) for _ in range(tries - 1))
        if not any(again.failures or latest.compared(again) for again in attempts):
            return has_source and not witness.is_telling
        return has_source or survey_state(self._simulator)[0] == before
