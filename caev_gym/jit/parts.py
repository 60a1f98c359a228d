"""Compiling a kernel as a part of another, with as little of Numba's work as that takes.

Numba optimises each function, makes machine code of it and wraps it for Python, and then does all that again
in each caller. A part stops at LLVM's IR, so only the kernel that Python calls pays for the rest.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager
from numba.core.targetconfig import ConfigStack
from numba.extending import models, register_model

# This module leans on Numba's private methods, so any other version compiles in its usual, slower way.
_IS_TESTED_NUMBA = (0, 62) <= numba.version_info.short <= (0, 68)


def compile_part(function: Callable[..., Any], **options: Any) -> Any:
    """The type under which other compiled functions call this one."""
    compiler = _PartCompiler if _IS_TESTED_NUMBA else Compiler
    return _Part(numba.njit(no_cpython_wrapper=True, pipeline_class=compiler, **options)(function))


class _Part(types.Dispatcher):  # type: ignore[misc]
    """Compiled once for all integers, where Numba would compile it again for each literal."""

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


class _PartCompiler(Compiler):  # type: ignore[misc]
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


register_model(_Part)(models.OpaqueModel)
if _IS_TESTED_NUMBA:
    register_model(types.NamedTuple)(_tuple_model)
