"""Numba settings and the few operations that Numba lacks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import callconv, cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

Function = TypeVar("Function", bound=Callable[..., Any])
Operation = Callable[..., Any]
LARGEST_SCRATCH = 4096
INTERPRETED = bool(getattr(numba.config, "DISABLE_JIT", False))
"""Under NUMBA_DISABLE_JIT=1 kernels run as Python, for a debugger."""


class _IntegerErrors(callconv.NumpyErrorModel):  # type: ignore[misc]
    """A float divided by zero is infinite, as in NumPy. An integer raises, and does not give 0."""

    def fp_zero_division(self, builder: Any, exc_args: Any = None, loc: Any = None) -> bool:
        integer = bool(exc_args) and exc_args[0].startswith("integer")
        if integer:
            self.call_conv.return_user_exc(builder, ZeroDivisionError, exc_args, loc)
        return integer


class _ErrorModelName(str):
    """A worker that unpickles it imports this module, and so knows the model."""


callconv.error_models["simopt"] = _IntegerErrors
OPTIONS = {"nogil": True, "error_model": _ErrorModelName("simopt")}


def jit(function: Function) -> Function:
    """Compile a kernel, or a function that kernels call, without checks on indices."""
    return cast(Function, numba.njit(function, forceinline=True, no_cfunc_wrapper=True, **OPTIONS))


def _primitive(interpreted: Operation) -> Callable[[Operation], Operation]:
    """An operation written in machine instructions, with its equal in Python."""
    return lambda typer: interpreted if INTERPRETED else intrinsic(prefer_literal=True)(typer)


@_primitive(lambda a, b: tuple(map(np.uint64, divmod(int(a) * int(b), 2**64))))
def multiply_wide(typing_context: Any, a: Any, b: Any) -> Any:
    """The high and low words of the 128-bit product of two unsigned words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        halves = [
            builder.trunc(builder.lshr(product, wide(64)), word),
            builder.trunc(product, word),
        ]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@_primitive(np.zeros)
def scratch(typing_context: Any, size: Any) -> Any:
    """Zeroed floats on the stack, far cheaper than `np.zeros`. `size` is a constant, and the
    array must not outlive the function that made it."""
    if not isinstance(size, types.IntegerLiteral) or not 0 < size.literal_value <= LARGEST_SCRATCH:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=size.literal_value)
        length, step = (context.get_constant(types.intp, v) for v in (size.literal_value, 8))
        cgutils.memset(builder, data, builder.mul(length, step), 0)
        array = context.make_array(signature.return_type)(context, builder)
        populate_array(array, data, [length], [step], step, meminfo=None)
        return array._getvalue()

    return types.float64[::1](size), generate


def _as_records(value: Any) -> Any:
    return value.view(np.recarray) if isinstance(value, np.ndarray) and value.dtype.names else value


@_primitive(_as_records)
def borrowed(typing_context: Any, arrays: Any) -> Any:
    """A view of an array, or of those in a tuple, that skips reference counting. The caller keeps
    the originals alive."""

    def unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            return context.make_tuple(builder, kind, [unowned(context, builder, *i) for i in items])
        if not isinstance(kind, types.Array):
            context.nrt.incref(builder, kind, value)
            return value
        view = context.make_array(kind)(context, builder, value=value)
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        return view._getvalue()

    return arrays(arrays), lambda context, builder, _, given: unowned(
        context, builder, arrays, *given
    )


@_primitive(lambda array: np.broadcast_to(array, array.shape))
def read_only(typing_context: Any, array: Any) -> Any:
    """A borrowed array, typed so that code which writes to it does not compile."""
    return array.copy(readonly=True)(array), lambda context, builder, _, arguments: arguments[0]
