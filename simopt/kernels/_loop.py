"""The compiled loop over points and replications, built and cached once for each model."""

import contextlib
import math
import random
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np

from .._identity import survey_code
from ._cache import LoopCache
from ._compile import INTERPRETED, OPTIONS, borrowed, jit, read_only
from ._draws import ONE, STREAM, uniform

# Each compiled copy of `_loop` has its own values under these names.
model: Any = None
draw: Any = None
DIFFERENTIABLE = SPLIT = GLOBAL_RANDOM = False
DRAW_SEEDS, MODEL_SEEDS = 2**62, 2**62 + 1  # sources that no model has
NO_ENTRIES = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@jit
def _seed_globals(stream: Any, source: int) -> None:
    """Seed `np.random` and `random` from a fresh stream's address, and leave it fresh.

    Compiled code has its own copy of both, in each thread.
    """
    own, stream.source, stream.block, stream.left = stream.source, source, 0, 0
    np.random.seed(int(uniform(stream) * 2**32))  # noqa: NPY002
    random.seed(int(uniform(stream) * 2**32))
    stream.source, stream.block, stream.left = own, 0, 0


def _loop(
    points: Any, words: Any, parameters: Any, results: Any, slopes: Any, kept: Any, tags: Any
) -> bool:
    """Fill `results` and `slopes`. False at the first output that is not finite.

    `words` holds the key, the first replication, the number of sources, room for the point and
    offset reached, and each point's salt. `kept` holds draws, and `tags` their addresses.
    """
    key0, key1, first, sources = words[0], words[1], words[2], np.int64(words[3])
    owned_streams, owned_out = np.zeros(sources, STREAM), np.empty(results.shape[0])
    owned_x = np.empty(points.shape[1])
    rng, out, x = borrowed(owned_streams), borrowed(owned_out), borrowed(owned_x)
    parameters = borrowed(parameters)
    for point in range(points.shape[0]):
        salt = words[6 + point]
        for source in range(sources):
            stream = rng[source]
            stream.key0, stream.key1, stream.source, stream.salt = key0, key1, source, salt
        for offset in range(results.shape[2]):
            words[4], words[5], replication = point, offset, first + np.uint64(offset)
            for source in range(sources):
                stream = rng[source]
                stream.replication, stream.block, stream.left = replication, 0, 0
            for axis in range(x.size):  # afresh, because a model may change it
                x[axis] = points[point, axis]
            for response in range(out.size):
                out[response] = math.nan
            if SPLIT:
                place = replication % np.uint64(len(kept))
                drawn, tag = borrowed(kept)[place], borrowed(tags)[place]
                mark = replication + ONE  # so that 0 marks a row that holds nothing
                if (tag[0], tag[1], tag[2], tag[3]) != (mark, key0, key1, salt):
                    tag[0], drawn[:] = 0, math.nan
                    if GLOBAL_RANDOM:
                        _seed_globals(rng[0], DRAW_SEEDS)
                    draw(parameters, rng, drawn)
                    tag[0], tag[1], tag[2], tag[3] = mark, key0, key1, salt
                chance = read_only(drawn)
            else:
                chance = rng
            if GLOBAL_RANDOM:
                _seed_globals(rng[0], MODEL_SEEDS)
            if not DIFFERENTIABLE:
                model(x, parameters, chance, out)
            elif slopes is None:
                model(x, parameters, chance, out, None)
            else:
                model(x, parameters, chance, out, borrowed(slopes)[point, offset])
            finite = True
            for response in range(out.size):
                results[response, point, offset] = out[response]
                finite &= math.isfinite(out[response])
            if not finite:
                return False
    return owned_streams.size + owned_out.size + owned_x.size > 0  # keeps them alive until here


@cache
def _support_code() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _for_the_loop(part: Any) -> Any:
    """A copy that only compiled code may call. An entry from Python would hold all of it again."""
    if not hasattr(part, "py_func"):
        return numba.njit(part, boundscheck=True, **NO_ENTRIES, **OPTIONS)
    if part.targetoptions.get("error_model") == OPTIONS["error_model"]:  # it is under `jit`
        return numba.njit(part.py_func, forceinline=True, **NO_ENTRIES, **OPTIONS)
    return part


_compiled: dict[str, Callable[..., bool]] = {}


def loop_for(
    function: Callable[..., None], draw: Callable[..., None] | None, differentiable: bool
) -> Callable[..., bool]:
    """`_loop` around one model.

    The copy's name holds a hash of everything the model calls, because Numba's disk cache alone
    would miss an edit in another file.
    """
    parts = {"model": function} | ({} if draw is None else {"draw": draw})
    plain = [role for role, part in parts.items() if not hasattr(part, "py_func")]
    key, global_random = survey_code(function, draw, differentiable, plain, _support_code())
    name = f"loop_{key}"
    if name not in _compiled:
        parts = {role: _for_the_loop(part) for role, part in parts.items()}
        flags = {"DIFFERENTIABLE": differentiable, "SPLIT": "draw" in parts}
        namespace = globals() | parts | flags | {"GLOBAL_RANDOM": global_random}
        copy = FunctionType(_loop.__code__, namespace, name)
        copy.__qualname__ = name
        if INTERPRETED:  # the generator's arithmetic wraps around by design
            return np.errstate(all="ignore")(copy)
        _compiled[name] = dispatcher = numba.njit(copy, no_cfunc_wrapper=True, **OPTIONS)
        with contextlib.suppress(Exception):  # no folder is writable: compile each time
            dispatcher._cache = LoopCache(copy)
    return _compiled[name]
