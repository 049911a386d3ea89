"""How the loop's parts are compiled, and two hints to the processor that Numba lacks."""

from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from ...kernels._compile import OPTIONS, Function


def inlined(function: Function) -> Function:
    """Part of the loop. Python owns every array, so nothing counts references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(function, forceinline=True, **options, **OPTIONS))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring a record's beginning into the processor's cache. The index need not be in
    the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, value=arguments[0]).data
        word, address = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(builder.gep(data, [arguments[1]]), address)
        builder.call(function, [start, word(1), word(3), word(1)])

    return numba.void(array, numba.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def either(typing_context: Any, condition: Any, first: Any, second: Any) -> Any:
    """`first if condition else second`, which must not become a branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return first(condition, first, first), generate
