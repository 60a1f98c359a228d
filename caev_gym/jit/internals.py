"""Quicker compiling and quicker code, through Numba's private parts. `fallback` does the same without them.

Numba optimises each function, makes machine code of it and wraps it for Python, and then does all that again
in each caller. A part stops at LLVM's IR, so only the kernel that Python calls, a whole, pays for the rest.
"""

import gc
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.caching import FunctionCache
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.extending import intrinsic, models, register_model

# They take a twentieth of the time, for closures, comprehensions and sums of arrays, which no kernel has.
_NEEDLESS_PASSES = "inline_closure_likes", "nopython_rewrites"


def compile_whole(function: Callable[..., Any], is_cached: bool, **options: Any) -> Any:
    """The dispatcher through which Python calls this function."""
    dispatcher = numba.njit(pipeline_class=_WholeCompiler, **options)(function)
    if is_cached:
        dispatcher._cache = _QuickCache(function)
    return dispatcher


def compile_part(function: Callable[..., Any], **options: Any) -> Any:
    """The type under which other compiled functions call this one."""
    return _Part(numba.njit(no_cpython_wrapper=True, pipeline_class=_PartCompiler, **options)(function))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all that Numba can compile, a sixth of a short run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _LeanCompiler(Compiler):  # type: ignore[misc]
    """Leaves out the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _NEEDLESS_PASSES]
        return [pipeline]


class _WholeCompiler(_LeanCompiler):
    """Pauses the garbage collector, in which Numba would spend a twentieth of its time."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _Part(types.Dispatcher):  # type: ignore[misc]
    """A kernel that another calls. It is compiled once for all integers, and not for each literal."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher)
        self._kept = dispatcher  # Numba's own reference is weak

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        signature = super().get_call_type(context, tuple(map(types.unliteral, args)), kws)
        is_counted_alike = ConfigStack().top().nrt == self._kept.targetoptions["_nrt"]
        if not is_counted_alike and default_manager[signature.return_type].contains_nrt_meminfo():
            raise TypeError(  # one of the two would free an array early, or never
                f"{self._kept.__name__} returns arrays, so it needs the same decorator as its caller."
            )
        return signature


class _PartCompiler(_LeanCompiler):
    """Stops at LLVM's IR."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A function's IR, which is linked into its callers and never run by itself."""

    codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to write to

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        defined = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=defined))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InOnePiece(models.TupleModel):  # type: ignore[misc]
    """A tuple that is passed as one argument. Numba would spread a `World` over a hundred, in every call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _tuple_model(manager: Any, kind: Any) -> Any:
    is_ours = kind.instance_class.__module__.startswith(("caev_gym.", "caev_baselines."))
    return (_InOnePiece if is_ours else models.TupleModel)(manager, kind)


def _define_prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Callable[..., None]]:
    for_reading, into_every_cache, as_data = int32_t(0), int32_t(3), int32_t(1)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        entry = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, int32_t, int32_t, int32_t])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(entry, voidptr_t), for_reading, into_every_cache, as_data])

    return types.void(array, types.intp), generate


def _define_add_product(
    _: Any, out: Any, first: Any, vector: Any, matrix: Any
) -> tuple[Any, Callable[..., None]]:
    """`add_product` in LLVM's vectors, since Numba would multiply one number at a time."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        lanes = ir.VectorType(context.get_value_type(out.dtype), len(vector))
        target = builder.gep(context.make_array(out)(context, builder, args[0]).data, [args[1]])
        target = builder.bitcast(target, lanes.as_pointer())
        rows = builder.bitcast(context.make_array(matrix)(context, builder, args[3]).data, lanes.as_pointer())
        total = builder.load(target, align=4)
        for row in range(len(vector)):
            factor = ir.Constant(lanes, None)
            for lane in range(len(vector)):
                factor = builder.insert_element(factor, builder.extract_value(args[2], row), int32_t(lane))
            shares = builder.load(builder.gep(rows, [int32_t(row)]), align=4)
            total = builder.fadd(total, builder.fmul(factor, shares))
        builder.store(total, target, align=4)

    assert out.dtype == vector.dtype == matrix.dtype
    return types.void(out, types.intp, vector, matrix), generate


prefetch = intrinsic(_define_prefetch)
add_product = intrinsic(_define_add_product)
register_model(_Part)(models.OpaqueModel)
register_model(types.NamedTuple)(_tuple_model)
