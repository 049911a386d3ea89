"""What every kind of simulation does: turn a request for replications into outputs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, SimulationError
from .._declarations import Layout, Point
from .._display.text import format_point
from ..stats._streams import Key, point_salt
from .randomness import Habits

Outputs = dict[str, Floats]
"""By name: shape (points, replications) for a response, with a third axis for a vector."""

SOLE_RESPONSE = "value"
"""The response's name where a simulation returns one bare number."""


class ReplicationError(SimulationError):
    """One replication's failure."""

    cause: str


def failure_message(cause: str, replication: int, x: Point) -> str:
    """`cause` continues "the simulation …". Its later lines are detail, and go last."""
    head, newline, detail = cause.partition("\n")
    place = f"in replication {replication} at {format_point(x)}"
    return f"the simulation {head}, {place}{newline}{detail}"


class Piece(NamedTuple):
    """Part of a request: `n` replications from `offset` on, at the points in `rows`."""

    rows: list[int]
    offset: int
    n: int

    @property
    def size(self) -> int:
        return len(self.rows) * self.n

    def split(self, size: int) -> "tuple[Piece, list[Piece]]":
        """A first piece of at most `size` replications, and the rest in order."""
        rows, offset, n = self
        if size >= n:
            rest = [Piece(rows[size // n :], offset, n)]
            head = Piece(rows[: size // n], offset, n)
        else:
            rest = [Piece(rows[:1], offset + size, n - size), Piece(rows[1:], offset, n)]
            head = Piece(rows[:1], offset, size)
        return head, [piece for piece in rest if piece.rows]


class Request(NamedTuple):
    """Replications `first` to `first + n − 1` at each row of `points`."""

    layout: Layout
    points: Floats
    key: Key
    first: int
    n: int
    responses: Sequence[str] = ()
    """The responses needed."""
    vectors: Sequence[str] = ()
    """The gradient outputs needed."""
    common: bool = True
    others: bool = False
    """Whether to return every other response too."""
    blocks: Sequence[int] = ()
    """If given, a number for each point. Only points of one block share their random numbers."""

    def salts(self) -> list[int]:
        """The last word of each point's stream address."""
        if self.blocks:  # even and not 0, so unlike any other salt
            return [2 * block + 2 for block in self.blocks]
        if self.common:
            return [0] * len(self.points)
        return [point_salt(point) for point in self.points]

    def failure(self, point: int, offset: int, cause: str) -> SimulationError:
        """The error for one replication, naming it and its point."""
        x = self.layout.inputs(self.points[point])
        error = ReplicationError(failure_message(cause, self.first + offset, x))
        error.cause = cause
        return error

    def whole(self) -> Piece:
        return Piece(list(range(len(self.points))), 0, self.n)

    def part(self, piece: Piece) -> "Request":
        points, first = self.points[piece.rows], self.first + piece.offset
        blocks = self.blocks and [self.blocks[row] for row in piece.rows]
        return self._replace(points=points, first=first, n=piece.n, blocks=blocks)


class Attempt(NamedTuple):
    """A request's replications, of which some may have failed."""

    outputs: Outputs
    """Meaningless where a replication failed, and empty where all did."""
    failures: dict[tuple[int, int], str]
    """Causes, by point and offset."""


class Sheet:
    """A request's outputs, put together from pieces in any order."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._blank = True
        self.outputs: Outputs = {}
        self.failures: dict[tuple[int, int], str] = {}

    def put(self, piece: Piece, attempt: Attempt) -> None:
        for (row, offset), cause in attempt.failures.items():
            self.failures[piece.rows[row], piece.offset + offset] = cause
        if len(attempt.failures) == piece.size:
            return
        if self._blank:
            shape, self._blank = (len(self._request.points), self._request.n), False
            self.outputs = {k: np.zeros(shape + v.shape[2:]) for k, v in attempt.outputs.items()}
        for name, target in list(self.outputs.items()):
            if (values := attempt.outputs.get(name)) is None:
                del self.outputs[name]  # some replications lack it, so it has no mean over all
            elif values.shape[2:] != target.shape[2:]:
                raise SimulationError(f"the simulation returned {name!r} with varying lengths")
            else:
                target[piece.rows, piece.offset : piece.offset + piece.n] = values

    def attempt(self) -> Attempt:
        return Attempt(self.outputs, self.failures)


class Simulator(ABC):
    """A simulation. A replication's outputs depend on its point and address alone."""

    releases_gil = False
    """Whether threads speed it up."""
    vectorized = False
    """Whether a call for few replications may take as long as one for many."""
    in_waves = True
    """Whether a request may go out in parts, so that a point that fails is spared the rest."""

    @property
    def _habits(self) -> Habits:
        """What has been seen of the model's random numbers. By default they are taken on trust."""
        return Habits(varies=True)

    def _compare(self, request: Request, outputs: Outputs) -> None:
        """See whether replications at one point differ, until some have."""
        if request.n > 1 and not self._habits.varies:
            self._habits.compare(outputs[k] for k in request.responses or outputs if k in outputs)

    def _event_size(self, response: str) -> float:
        """How far a rare event might move a response that has never varied, if the model knows."""
        return math.inf

    @abstractmethod
    def simulate(self, request: Request) -> Outputs:
        """Finite outputs, at least those requested; anything else raises `SimulationError`."""

    def attempt(self, request: Request) -> Attempt:
        """`simulate`, going on past replications that fail. Here they are found by halving."""
        sheet, waiting = Sheet(request), [request.whole()]
        while waiting:
            piece = waiting.pop()
            try:
                sheet.put(piece, Attempt(self.simulate(request.part(piece)), {}))
            except ReplicationError as error:
                if piece.size == 1:
                    sheet.put(piece, Attempt({}, {(0, 0): error.cause}))
                else:
                    head, rest = piece.split(piece.size // 2)
                    waiting += [*reversed(rest), head]
        return sheet.attempt()

    def prepare(self, layout: Layout, gradients: bool = False) -> None:  # noqa: B027
        """Do slow one-time work, such as compiling, ahead of the first request."""

    def close(self) -> None:  # noqa: B027
        """End any processes kept for later requests. The next request starts new ones."""


class NoModel(Simulator):
    """That of a problem whose model runs elsewhere."""

    @staticmethod
    def error() -> InputError:
        return InputError(
            "this problem has no model to run. Give it a simulation (in a TOML file, a command); "
            'or, if the model runs elsewhere, solve it with exchange="FOLDER" (--exchange FOLDER)'
        )

    def simulate(self, request: Request) -> Outputs:
        raise self.error()

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        raise self.error()
