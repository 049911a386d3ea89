"""Calling the loop from Python: its compilation, its memory, and its results."""

import contextlib
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np

from ... import kernels
from ..._basics.arrays import Floats
from ..._inputs import Inputs
from ...kernels._cache import LoopCache
from ...kernels._compile import OPTIONS
from ...kernels._draws import STREAM
from .._parts import Parts
from . import arrays, loop
from .arrays import CACHE_LINE, State
from .encoding import Encoding, Watch

MOST_STEPS = 1_000_000
"""In progress at once, which is at most 170 MB. Only the part in use takes memory."""
MOST_LOGGED = 400_000


class Trace(NamedTuple):
    """One replication."""

    steps: Any
    """Those that end after the warm-up, as far as `MOST_LOGGED`."""
    holds: Any
    """Within the horizon, of the resources that are watched by period. Each names its resource by
    its place among the operation's."""
    cells: Any


@cache
def _compiled() -> Callable[..., None]:
    """Numba's cache would miss an edit to a callee, so the name holds a hash of all their files."""
    folders = Path(__file__).parent, Path(kernels.__file__).parent
    files = sorted(file for folder in folders for file in folder.glob("*.py"))
    files = [file for file in files if file.stem not in ("encoding", "running")]
    name = "replications_" + sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16]
    copy = FunctionType(loop.replications.__code__, vars(loop), name)
    copy.__qualname__ = name
    dispatcher: Any = numba.njit(copy, no_cfunc_wrapper=True, **OPTIONS)
    with contextlib.suppress(Exception):  # no folder is writable: compile each time
        dispatcher._cache = LoopCache(copy)
    return dispatcher  # type: ignore[no-any-return]


def _aligned(size: int, dtype: np.dtype[Any]) -> Any:
    """Zeros that begin on a line of the processor's cache."""
    raw = np.zeros(size * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(size, dtype, raw, -raw.ctypes.data % CACHE_LINE)


def _copied(array: Any) -> Any:
    copy = _aligned(len(array), array.dtype)
    copy[:] = array
    return copy


class Engine:
    """Replications of one operation. A design holds a number for each of its resources."""

    def __init__(self, parts: Parts, warm_up: float, watches: Sequence[Watch] = ()) -> None:
        self._encoding = encoding = Encoding(parts, warm_up, watches)
        self.cells = encoding.cells
        """Where each watch's tallies are, along the last axis of what `run` gives."""
        self.size = encoding.size
        places = {row.name: place for place, row in enumerate(parts.resources)}
        self._order = np.array([places[row.name] for row in encoding.resources], np.int64)
        span = encoding.model.span[0]
        jobs = 4 * parts.tasks_a_minute * span["closing"] + 100 * len(parts.tasks)
        self._room = int(span["first_plan"] + min(jobs + 10_000, MOST_STEPS))
        self._most_holds = 1 + sum(row.most for row in parts.resources)
        self._idle: list[State] = []

    def run(self, designs: Floats, words: Sequence[int], n: int, inputs: Inputs) -> Any:
        """The tallies, by design, replication and cell. `words` holds the key's two, the first
        replication, and a salt for each design."""
        try:
            state = self._idle.pop()  # one in use is off the list, so that threads never share it
        except IndexError:
            state = self._state(0)
        cells = self._call(state._replace(inputs=inputs.arrays), designs, words, n)
        self._idle.append(state)
        return cells

    def trace(self, design: Floats, words: Sequence[int], inputs: Inputs) -> Trace:
        state = self._state(MOST_LOGGED)._replace(inputs=inputs.arrays)
        cells = self._call(state, design[None], words, 1)
        if (held := state.run[0]["holds_logged"]) > len(state.hold_log):
            state = state._replace(hold_log=np.empty(held, arrays.HOLD_LOG))
            self._call(state, design[None], words, 1)
        holds = state.hold_log[:held].copy()
        holds["resource"] = self._order[holds["resource"]]
        return Trace(state.step_log[: state.run[0]["logged"]].copy(), holds, cells[0, 0])

    def _call(self, state: State, designs: Floats, words: Sequence[int], n: int) -> Any:
        cells = np.empty((len(designs), n, self.size), arrays.CELL)
        counts = np.array(designs[:, self._order], np.uint32, order="C")
        if (needed := 1 + int(counts.sum(1).max(initial=0))) > len(state.holds):
            state = state._replace(holds=np.empty(needed, arrays.HOLD))
        _compiled()(self._encoding.model, state, counts, np.array(words, np.uint64), cells)
        return cells

    def _state(self, logged: int) -> State:
        model, room = self._encoding.model, self._room
        sources = len(model.sources)
        return State(
            run=np.zeros(1, arrays.RUN),
            streams=np.zeros(sources + 1, STREAM),
            flows=np.zeros(sources, arrays.FLOW),
            arrivals=np.empty(4 * sources, arrays.EVENT),
            ends=_aligned(4 * room, arrays.EVENT),
            leavings=_aligned(4 * room, arrays.EVENT),
            plans=_aligned(room, arrays.PLAN),
            asides=np.zeros(room, arrays.ASIDE),
            spare_jobs=np.zeros(len(model.jobs), np.uint32),
            steps=_aligned(room, arrays.STEP),
            fresh=np.empty(room, np.uint32),
            impatient=np.empty(room, np.uint32),
            holds=np.empty(self._most_holds, arrays.HOLD),
            woken=np.empty(len(model.queues), np.uint32),
            queues=_copied(model.queues),
            claims=_copied(model.claims),
            pools=_copied(model.pools),
            resources=model.resources.copy(),
            pieces=model.pieces.copy(),
            cells=np.zeros(self.size, arrays.CELL),
            inputs=None,
            step_log=np.empty(logged, arrays.STEP_LOG),
            hold_log=np.empty(logged, arrays.HOLD_LOG),
        )
