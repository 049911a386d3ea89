"""A plain Python function as a simulator."""

import contextlib
import reprlib
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import unknown
from ..stats._streams import ReplicationStream
from .layout import Point
from .simulator import (
    SOLE_RESPONSE,
    Attempt,
    Outputs,
    Piece,
    ReplicationError,
    Request,
    Sheet,
    Simulator,
)

Replicate = Callable[[Point, np.random.Generator], Any]
NUMERIC_KINDS = "biuf"


class Failed(NamedTuple):
    """Stands for what a failed replication did not return."""

    cause: str


class FunctionSimulator(Simulator):
    """Calls `function(x, rng)` once a replication."""

    def __init__(self, function: Replicate) -> None:
        self.function = function
        self._idle: list[tuple[Any, ReplicationStream]] = []

    def _identity(self) -> Replicate:
        return self.function

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function, "_idle": []}

    def simulate(self, request: Request) -> Outputs:
        # A stream in use is off the list, so that threads and nested calls never share one.
        try:
            key, stream = self._idle.pop()
        except IndexError:
            key = None
        if key != request.key:
            stream = ReplicationStream(request.key)
        function, at, copy = self.function, stream.at, request.layout.copy
        replications = range(request.first, request.first + request.n)
        returned: list[Any] = []
        try:
            for row, salt in enumerate(request.salts()):
                x = request.layout.inputs(request.points[row])
                for replication in replications:
                    answer = function(copy(x), at(replication, salt))
                    # A model may fill and return the same dict every time.
                    returned.append(answer.copy() if type(answer) is dict else answer)
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
            raise request.failure(*divmod(len(returned), request.n), cause) from error
        self._idle.append((request.key, stream))
        return collect(request, returned)

    def attempt(self, request: Request) -> Attempt:
        at, returned = ReplicationStream(request.key).at, list[Any]()
        for codes, salt in zip(request.points, request.salts(), strict=True):
            x = request.layout.inputs(codes)
            for replication in range(request.first, request.first + request.n):
                try:
                    answer = self.function(request.layout.copy(x), at(replication, salt))
                except Exception as error:
                    answer = Failed(f"raised {type(error).__name__}: {error}")
                returned.append(answer.copy() if type(answer) is dict else answer)
        return collect_each(request, returned)


def collect_each(request: Request, returned: Sequence[Any]) -> Attempt:
    """`collect`, where an unusable answer spoils only its own replication."""
    with contextlib.suppress(ReplicationError):
        if not any(isinstance(answer, Failed) for answer in returned):
            return Attempt(collect(request, returned), {})
    sheet = Sheet(request)
    for position, answer in enumerate(returned):
        piece = Piece([position // request.n], position % request.n, 1)
        if not isinstance(answer, Failed):
            try:
                sheet.put(piece, Attempt(collect(request.part(piece), [answer]), {}))
                continue
            except ReplicationError as error:
                answer = Failed(error.cause)
        sheet.put(piece, Attempt({}, {(0, 0): answer.cause}))
    return sheet.attempt()


def collect(request: Request, returned: Sequence[Any]) -> Outputs:
    """Check and stack what the replications returned: each a number or a mapping, in order."""
    if type(returned[0]) is float or not isinstance(returned[0], Mapping):
        # One bare number answers to whichever single name the problem uses for it.
        wanted = [*(request.responses or [SOLE_RESPONSE]), *request.vectors]
        if len(wanted) > 1:
            cause = f"returned {reprlib.repr(returned[0])}, not a dict with {', '.join(wanted)}"
            raise request.failure(0, 0, cause)
        return {wanted[0]: _stack(request, wanted[0], returned, vector=False)}
    outputs = _others(request, returned) if request.others else {}
    for name in (*request.responses, *request.vectors):
        if name in outputs:
            continue
        column: list[Any] = []
        try:
            for answer in returned:
                column.append(answer[name])
        except (KeyError, TypeError, IndexError):
            hint = unknown("response", name, answer if isinstance(answer, Mapping) else ())
            cause = f"returned no such response ({hint})"
            if name == SOLE_RESPONSE:
                cause = "returned a dict, so the problem must name a response to minimize"
            raise request.failure(*divmod(len(column), request.n), cause) from None
        outputs[name] = _stack(request, name, column, vector=name in request.vectors)
    return outputs


def _others(request: Request, returned: Sequence[Any]) -> Outputs:
    """Every entry that is a single number in the first replication, and that none leaves out."""
    names = [name for name, value in returned[0].items() if isinstance(value, Real | np.bool_)]
    names = [name for name in names if isinstance(name, str) and name not in request.vectors]
    if all(type(answer) is dict for answer in returned):
        names = [name for name in names if all(name in answer for answer in returned)]
    return collect(request._replace(responses=names, vectors=(), others=False), returned)


def _stack(request: Request, name: str, column: Sequence[Any], vector: bool) -> Floats:
    values = _numbers(column)
    if values is not None and (vector or values.size == len(column)):
        shape = (len(request.points), request.n)
        return values.reshape((*shape, -1) if vector else shape)
    for position, value in enumerate(column):
        one = _numbers(value)
        if one is None or one.shape != np.shape(column[0]) or (one.size != 1 and not vector):
            cause = f"returned {reprlib.repr(value)} for {name!r}, which needs a finite number"
            raise request.failure(*divmod(position, request.n), cause)
    raise request.failure(0, 0, f"returned values for {name!r} that cannot be combined")


def _numbers(values: Any) -> Floats | None:
    """`values` as finite floats, or None. Text is not a number, even where it spells one."""
    try:
        array = np.array(values)
        if array.dtype.kind not in NUMERIC_KINDS and not all(
            isinstance(value, Real) for value in array.flat
        ):
            return None
        floats = array.astype(np.float64, copy=False)
    except (ValueError, TypeError, OverflowError):
        return None
    return floats if np.count_nonzero(np.isfinite(floats)) == floats.size else None
