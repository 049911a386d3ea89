"""The compiled loop over points and replications, built and cached once for each model."""

import contextlib
import math
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .._fingerprint import fingerprint
from ._compile import OPTIONS, borrowed
from ._draws import STREAM

model: Any = None
"""Each compiled copy of `_loop` has its own model under this name."""
DIFFERENTIABLE = False


def _loop(
    points: Any, salts: Any, address: Any, parameters: Any, results: Any, slopes: Any, at: Any
) -> bool:
    """Fill `results` and `slopes`. False at the first non-finite output, with its place in `at`."""
    key0, key1, first, sources = address[0], address[1], address[2], np.int64(address[3])
    owned_streams, owned_out = np.zeros(sources, STREAM), np.empty(results.shape[0])
    rng, out = borrowed(owned_streams), borrowed(owned_out)
    for point in range(points.shape[0]):
        x = borrowed(points)[point]
        for source in range(sources):
            stream = rng[source]
            stream.key0, stream.key1, stream.source = key0, key1, source
            stream.salt = salts[point]
        for offset in range(results.shape[2]):
            at[0], at[1] = point, offset
            for source in range(sources):
                stream = rng[source]
                stream.replication, stream.block, stream.left = first + np.uint64(offset), 0, 0
            for response in range(out.size):
                out[response] = math.nan
            if not DIFFERENTIABLE:
                model(x, parameters, rng, out)
            elif slopes is None:
                model(x, parameters, rng, out, None)
            else:
                model(x, parameters, rng, out, borrowed(slopes)[point, offset])
            finite = True
            for response in range(out.size):
                results[response, point, offset] = out[response]
                finite &= math.isfinite(out[response])
            if not finite:
                return False
    return owned_streams.size + owned_out.size > 0  # keeps both alive until here


@cache
def _support_code() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, without the half second that it spends readying the compiler."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # These two register the only symbols that the skipped step would give cached code.
        import numba.cpython.hashing  # noqa: F401

        rtsys.initialize(context)
        with contextlib.suppress(AttributeError, OSError):  # another Numba: take its own way
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


_compiled: dict[str, Callable[..., bool]] = {}


def loop_for(function: Callable[..., None], differentiable: bool) -> Callable[..., bool]:
    """`_loop` around one model.

    The copy's name holds a hash of everything the model calls, because Numba's disk cache alone
    would miss an edit in another file.
    """
    checked = not hasattr(function, "py_func")
    name = f"loop_{fingerprint(function, differentiable, checked, _support_code())}"
    if name not in _compiled:
        inner = numba.njit(function, boundscheck=True, **OPTIONS) if checked else function
        namespace = {**globals(), "model": inner, "DIFFERENTIABLE": differentiable}
        copy = FunctionType(_loop.__code__, namespace, name)
        copy.__qualname__ = name
        _compiled[name] = dispatcher = numba.njit(copy, no_cfunc_wrapper=True, **OPTIONS)
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile each time
            dispatcher._cache = _QuickCache(copy)
    return _compiled[name]
