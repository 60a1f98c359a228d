"""Asking the processor to load what a kernel will soon need. Numba has no function for it."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.extending import intrinsic

_FOR_READING, _INTO_EVERY_CACHE, _AS_DATA = int32_t(0), int32_t(3), int32_t(1)


def _define_prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Callable[..., None]]:
    """`prefetch(array, index)` changes no result, and an index outside the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        entry = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, int32_t, int32_t, int32_t])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(entry, voidptr_t), _FOR_READING, _INTO_EVERY_CACHE, _AS_DATA])

    return types.void(array, types.intp), generate


prefetch = intrinsic(_define_prefetch)
