"""What replications returned, checked and stacked into outputs."""

import contextlib
import copy
import inspect
import math
import reprlib
from collections.abc import Mapping, Sequence
from itertools import repeat
from numbers import Real
from operator import contains, itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import unknown
from .simulator import (
    SOLE_RESPONSE,
    Attempt,
    Outputs,
    Piece,
    ReplicationError,
    Request,
    Sheet,
)

ASYNC_ADVICE = (
    "an async model has to be run to its end: give lambda x, rng: asyncio.run(model(x, rng)) as "
    "the simulation"
)
NUMERIC_KINDS = "biuf"
FLOATS, SHORT_COLUMN = frozenset({float, np.float64}), 30
NUMBERS = frozenset({float, int, bool, str, np.float64, np.float32, np.int64, np.int32, np.bool_})
"""And text: what a model cannot change after it has returned it."""


class Failed(NamedTuple):
    """Stands for what a failed replication did not return."""

    cause: str


def detached(answer: Any, request: Request) -> Any:
    """A copy of what a replication returned, which the model's next call cannot change."""
    if type(answer) in NUMBERS:
        return answer
    if inspect.iscoroutine(answer):
        answer.close()
        raise TypeError(ASYNC_ADVICE)
    if not isinstance(answer, Mapping):
        return answer.copy() if hasattr(answer, "copy") else answer
    answer = copy.copy(answer) if isinstance(answer, dict) else dict(answer)
    for name in (*request.responses, *request.vectors):
        if hasattr(value := answer.get(name), "copy") and type(value) not in NUMBERS:
            answer[name] = value.copy()
    return answer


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


def collect(request: Request, returned: Sequence[Any], gaps: set[str] | None = None) -> Outputs:
    """Check and stack what the replications returned: each a number or a mapping, in order.

    `gaps` gains the responses that are not needed and are left out for a value that is not finite.
    """
    if (
        (kind := type(returned[0])) is not float
        and kind is not dict
        and _is_labelled(request, returned[0])
    ):
        returned = [_from_pandas(request, *item) for item in enumerate(returned)]
    if type(returned[0]) is float or not isinstance(returned[0], Mapping):
        # One bare number answers to whichever single name the problem uses for it.
        wanted = [*(request.responses or [SOLE_RESPONSE]), *request.vectors]
        if len(wanted) > 1:
            cause = f"returned {reprlib.repr(returned[0])}, not a dict with {', '.join(wanted)}"
            raise request.failure(0, 0, cause)
        return {wanted[0]: _stack(request, wanted[0], returned, vector=False)}
    outputs = _others(request, returned, gaps) if request.others else {}
    for name in (*request.responses, *request.vectors):
        if name in outputs:
            continue
        column: list[Any] = []
        try:
            column += map(itemgetter(name), returned)
        except (KeyError, TypeError, IndexError):
            answer = returned[len(column)]
            hint = unknown("response", name, answer if isinstance(answer, Mapping) else ())
            cause = f"returned no such response ({hint})"
            if name == SOLE_RESPONSE:
                cause = "returned a dict, so the problem must name a response to minimize"
            raise request.failure(*divmod(len(column), request.n), cause) from None
        outputs[name] = _stack(request, name, column, vector=name in request.vectors)
    return outputs


def _is_labelled(request: Request, answer: Any) -> bool:
    """Whether it is a pandas Series or DataFrame, other than one that holds a bare number."""
    if not hasattr(answer, "iloc"):
        return False
    return bool(answer.size != 1 or answer.keys()[0] in request.responses)


def _from_pandas(request: Request, position: int, answer: Any) -> Any:
    if not hasattr(answer, "iloc"):
        return answer
    if answer.ndim == 2 and len(answer) != 1:
        cause = f"returned a table of {len(answer)} rows, not one row, a Series or a dict"
        raise request.failure(*divmod(position, request.n), cause)
    if not answer.keys().is_unique:
        twice = answer.keys()[answer.keys().duplicated()][0]
        raise request.failure(*divmod(position, request.n), f"returned {twice!r} twice")
    return answer.to_dict() if answer.ndim == 1 else answer.to_dict("records")[0]


def _others(request: Request, returned: Sequence[Any], gaps: set[str] | None) -> Outputs:
    """Every entry that is a single number in the first replication, and that none leaves out."""
    names = [name for name, value in returned[0].items() if isinstance(value, Real | np.bool_)]
    names = [name for name in names if isinstance(name, str) and name not in request.vectors]
    if set(map(type, returned)) == {dict}:
        names = [name for name in names if all(map(contains, returned, repeat(name)))]
    outputs: Outputs = {}
    for name in names:
        try:
            outputs |= collect(
                request._replace(responses=[name], vectors=(), others=False), returned
            )
        except ReplicationError:
            if name in request.responses or not request.responses:
                raise
            if gaps is not None:
                gaps.add(name)
    return outputs


def not_finite(name: str, value: Any, shown: str) -> str:
    """The cause of a failure. NaN is most often a mean over nothing."""
    cause = f"returned {shown} for {name!r}, which needs a finite number"
    if isinstance(value, list | tuple) or np.ndim(value) > 0:
        return (
            f"{cause} (a series has to become one number a replication: return its mean, its "
            "maximum or its share past a threshold, such as np.mean(series))"
        )
    if not (isinstance(value, float | np.floating) and np.isnan(value)):
        return cause
    total = f"total_{name.removeprefix('mean_')}"
    return (
        f"{cause} (for a mean over a count that can be 0, return the sum and the count, and "
        f'write simopt.Ratio("{total}", "count") in its place)'
    )


def _stack(request: Request, name: str, column: Sequence[Any], vector: bool) -> Floats:
    # Solvers ask for a few replications at a time, where NumPy's checks cost more than Python's.
    if (
        len(column) <= SHORT_COLUMN
        and not vector
        and FLOATS.issuperset(map(type, column))
        and all(map(math.isfinite, column))
    ):
        return np.array(column).reshape(-1, request.n)
    values = _numbers(column)
    if values is not None and (vector or values.size == len(column)):
        shape = (len(request.points), request.n)
        return values.reshape((*shape, -1) if vector else shape)
    for position, value in enumerate(column):
        one = _numbers(value)
        if one is None or one.shape != np.shape(column[0]) or (one.size != 1 and not vector):
            cause = not_finite(name, value, reprlib.repr(value))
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
