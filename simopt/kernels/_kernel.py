"""A compiled function as a simulator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown, whole
from .._declarations import Layout
from .._simulators import SOLE_RESPONSE, Outputs, Request, Simulator
from ._loop import loop_for

KEPT_DRAWS = 2_000_000
"""For each thread, 16 MB."""
MOST_DRAWS = 20_000_000


@dataclass(frozen=True, eq=False)
class Kernel(Simulator):
    """A simulation that Numba compiles: `function(x, parameters, rng, out)`.

    A plain function is compiled with its indices checked; one under `@jit` is taken as it is.
    """

    function: Callable[..., None]
    _: KW_ONLY
    responses: Sequence[str] = (SOLE_RESPONSE,)
    """The names of `out`'s entries."""
    parameters: tuple[Any, ...] = ()
    """Numbers and arrays, handed to the function as they are. It must not change them.
    A problem with `inputs` adds one more at the end, for `recorded` and `arrivals`."""
    sources: int = 1
    """How many streams `rng` holds."""
    derivatives: Mapping[str, int] = field(default_factory=dict)
    """Gradient outputs and their lengths. With these the function takes a fifth argument: one
    zeroed array for all of them in order, or None when they are not wanted."""
    draw: Callable[..., None] | None = None
    """For random inputs that do not depend on x: `draw(parameters, rng, drawn)` fills an array,
    which the function then reads in place of `rng`. Points that share a replication share one
    call, so the function cannot change the array."""
    draws: int = 0
    """The length of `drawn`."""

    releases_gil = True

    def __post_init__(self) -> None:
        for part in (self.function, *([] if self.draw is None else [self.draw])):
            if not isinstance(getattr(part, "py_func", part), FunctionType):
                raise InputError(f"a kernel's code must be a function, not {part!r}")
        if not isinstance(self.parameters, tuple):
            raise InputError(f"a kernel's parameters must be a tuple, not {self.parameters!r}")
        whole("sources", self.sources)
        for name, length in self.derivatives.items():
            whole(f"the length of {name}", length)
        if self.draw is not None:
            whole("the number of draws in a replication", self.draws, most=MOST_DRAWS)
        names = self.responses
        if isinstance(names, str) or not names or len(set(names)) < len(names):
            raise InputError(f"a kernel's responses must be a list of distinct names: {names!r}")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _loop(self) -> Callable[..., bool]:
        return loop_for(self.function, self.draw, bool(self.derivatives))

    @cached_property
    def _idle(self) -> list[tuple[Any, Any]]:
        """Stores of draws. One in use is off the list, so that threads never share it."""
        return []

    def _store(self, request: Request) -> tuple[Any, Any]:
        if self.draw is None:
            return None, None
        if request.layout.records:  # draws that were kept may be another world's
            return np.empty((1, int(self.draws))), np.zeros((1, 4), dtype=np.uint64)
        try:
            return self._idle.pop()
        except IndexError:
            rows = max(KEPT_DRAWS // (int(self.draws) + 4), 1)
            return np.empty((rows, int(self.draws))), np.zeros((rows, 4), dtype=np.uint64)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.responses)}

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        vectors = tuple(self.derivatives) if gradients else ()
        self.simulate(Request(layout, layout.start[None], (0, 0), 0, 0, vectors=vectors))

    def simulate(self, request: Request) -> Outputs:
        shape = (len(request.points), request.n)
        results = np.empty((len(self.responses), *shape))
        wanted = request.vectors and self.derivatives
        slopes = np.zeros((*shape, sum(self.derivatives.values()))) if wanted else None
        address = [*request.key, request.first, self.sources, 0, 0, *request.salts()]
        words, store = np.array(address, dtype=np.uint64), self._store(request)
        points = np.array(request.points, order="C")  # one type of array, so one compilation
        records = request.layout.records
        parameters = (*self.parameters, records.arrays) if records else self.parameters
        try:
            finite = self._loop(points, words, parameters, results, slopes, *store)
        except NumbaError as error:
            raise InputError(f"the kernel does not compile: {error}") from error
        except Exception as error:
            point, offset = words[4:6].tolist()
            cause = f"raised {type(error).__name__}: {error}"
            raise request.failure(point, offset, cause) from error
        if self.draw is not None and not records:
            self._idle.append(store)
        if not finite:
            point, offset = words[4:6].tolist()
            row = results[:, point, offset]
            bad = int(np.argmin(np.isfinite(row)))
            raise request.failure(point, offset, f"returned {row[bad]} for {self.responses[bad]!r}")
        outputs = self._named(request, results)
        if slopes is not None:
            outputs |= self._split(request, slopes)
        for name in request.vectors:
            if name not in outputs:
                raise unknown("gradient output", name, self.derivatives)
        return outputs

    def _named(self, request: Request, results: Floats) -> Outputs:
        names = (*self.responses, *request.responses) if request.others else request.responses
        try:
            return {name: results[self._positions[name]] for name in names}
        except KeyError as error:
            raise unknown("response", error.args[0], self.responses) from None

    def _split(self, request: Request, slopes: Floats) -> Outputs:
        if not np.isfinite(slopes).all():
            point, offset, _ = np.argwhere(~np.isfinite(slopes))[0]
            raise request.failure(point, offset, "returned a derivative that is not finite")
        outputs, start = {}, 0
        for name, width in self.derivatives.items():
            outputs[name] = slopes[:, :, start : start + width]
            start += width
        return outputs
