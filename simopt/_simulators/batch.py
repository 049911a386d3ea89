"""A NumPy function that makes many replications in one call."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._basics.errors import InputError, unknown, whole
from .._declarations import Point
from ..stats._streams import Key
from .answers import NUMERIC_KINDS, not_finite
from .batch_draws import BatchGenerator
from .blame import FAULTS, raised
from .randomness import Habits, Watcher
from .simulator import SOLE_RESPONSE, Attempt, Outputs, Piece, Request, Sheet, Simulator


@dataclass(frozen=True, eq=False)
class Batch(Simulator):
    """A simulation `function(x, rng, n)` that returns `n` replications, as an array or a dict.

    def profit(x, rng, n):
        demand = rng.exponential(100, size=n)
        return 3 * np.minimum(demand, x["stock"]) - x["stock"]

    problem = simopt.Problem(simopt.Batch(profit), {"stock": simopt.Real(0, 300)}, maximize="value")

    Every draw from `rng` has `n` rows, and row i depends on its replication alone, so results do
    not depend on how replications are grouped into calls.
    """

    function: Callable[[Point, BatchGenerator, int], Any]
    _: KW_ONLY
    rows: int = field(default=4096, compare=False)
    """The largest `n`, which bounds the function's memory."""

    vectorized = True

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"a Batch needs a function f(x, rng, n), not {self.function!r}")
        object.__setattr__(self, "rows", whole("rows", self.rows))

    @property
    def __name__(self) -> str:
        return str(getattr(self.function, "__name__", "problem"))

    def simulate(self, request: Request) -> Outputs:
        return self._run(request, stop=True).outputs

    def attempt(self, request: Request) -> Attempt:
        return self._run(request, stop=False)

    def _run(self, request: Request, stop: bool) -> Attempt:
        sheet = Sheet(request)
        for row, salt in enumerate(request.salts()):
            x = request.layout.given(request.points[row])
            for offset in range(0, request.n, self.rows):
                piece = Piece([row], offset, min(self.rows, request.n - offset))
                rng = BatchGenerator(request.key, request.first + offset, piece.n, salt)
                address = request.key, request.first + offset, salt
                try:
                    call = partial(self.function, request.layout.copy(x), rng, piece.n)
                    answer = self._call(call, address, rng)
                except InputError:
                    raise
                except FAULTS as error:
                    cause = raised(error)
                    if stop:
                        raise request.failure(row, offset, cause) from error
                    # No row came back, so each has failed.
                    attempt = Attempt({}, {(0, k): cause for k in range(piece.n)})
                else:
                    attempt = _checked(request, answer, piece.n)
                    for name in () if self._habits.uses_rng else request.responses:
                        place = name.encode() + request.points[row].tobytes()
                        self._watcher.compare_rows(place, attempt.outputs[name][0], address)
                sheet.put(piece, attempt)
                if stop and sheet.failures:
                    place, cause = min(sheet.failures.items())
                    raise request.failure(*place, cause)
        if not sheet.failures:
            self._compare(request, sheet.outputs)
        return sheet.attempt()

    def _call(
        self, call: Callable[[], Any], address: tuple[Key, int, int], rng: BatchGenerator
    ) -> Any:
        watcher = self._watcher
        if watcher.unwatched > 0:
            watcher.unwatched -= 1
            answer = call()
            self._habits.uses_rng |= bool(rng._calls or rng._children)
            return answer
        return watcher.call(call, address, lambda: bool(rng._calls or rng._children))

    @cached_property
    def _habits(self) -> Habits:
        return Habits()

    @cached_property
    def _watcher(self) -> Watcher:
        return Watcher(self._habits)


def _checked(request: Request, answer: Any, n: int) -> Attempt:
    """One call's outputs. A row that is not finite is a failed replication."""
    wanted = [*request.responses, *request.vectors]
    if hasattr(answer, "columns"):
        answer = dict(answer.items())
    if not isinstance(answer, Mapping):
        if len(wanted) > 1:
            raise InputError(f"the batch function must return a dict with {', '.join(wanted)}")
        answer = {wanted[0] if wanted else SOLE_RESPONSE: answer}
    for name in wanted:
        if name not in answer:
            raise unknown("response", name, answer)
    outputs, failures = {}, dict[tuple[int, int], str]()
    for name in answer if request.others else wanted:
        values = _rows(answer[name], n, vector=name in request.vectors)
        if values is None and name in wanted:
            raise InputError(
                f"the batch function must return a number for each of its n = {n} replications, "
                f"but {name!r} is {reprlib.repr(answer[name])}"
            )
        spare = wanted and name not in wanted
        if values is not None and not (spare and not np.isfinite(values).all()):
            outputs[name] = values[None]
            for k in np.flatnonzero(~np.isfinite(values).reshape(n, -1).all(1)).tolist():
                cause = not_finite(name, values[k], str(values[k]))
                failures.setdefault((0, k), cause)
    return Attempt(outputs, failures)


def _rows(values: Any, n: int, vector: bool) -> Any:
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        array = np.asarray(array)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in NUMERIC_KINDS or array.shape[:1] != (n,):
        return None
    if vector:
        return array.reshape(n, -1)
    return array.reshape(n) if array.size == n else None
