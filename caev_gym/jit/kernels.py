"""A kernel, which is compiled in one way for Python's calls and in another for those of other kernels.

Numba drops a cached function when its own file changes, but not when a function that it calls
does. So the cache folder is named after all files that hold kernels.
"""

import gc
import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler

from ..files import cache_dir
from . import notice
from .parts import compile_part

Function = TypeVar("Function", bound=Callable[..., Any])

# For an index in a tight loop. Numba tests each signed one for being negative, which can be half the loop.
unsigned: Callable[[Any], Any] = np.uint64

# A step passes many arrays down a few calls, and gains by inlining. The searches in these packages
# call the same moves from many places, and would take twice as long to compile.
_NOT_INLINED = "caev_baselines.", "caev_gym.bound."
_choosing_folder = threading.Lock()  # Numba's setting is one for the whole process


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays.

    It does without reference counts, which would cost more than the physics. It may return views to another
    `kernel`, and may call an `allocating_kernel` that returns no array.
    """
    return cast(Function, _Kernel(function, counts_references=False))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays. It may return them to Python or to another of its kind."""
    return cast(Function, _Kernel(function, counts_references=True))


def for_fixed_types(function: Function) -> Function:
    """A kernel for a caller whose arguments always have the types, dtypes and layouts of its first call.

    Numba otherwise works them out at every call, which for our tuples of arrays takes as long as a step.
    """
    whole, compiled = cast(_Kernel, function), None

    def call(*args: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = whole.compiled_for(args)
        return compiled(*args)

    return cast(Function, call)


class _Kernel:
    def __init__(self, function: Callable[..., Any], counts_references: bool) -> None:
        update_wrapper(self, function)
        self.py_func = function
        # Now, while the package's files are still those that were loaded.
        self._digest = _digest_of(function.__module__.partition(".")[0])
        # No fastmath: results are the same on every processor.
        self._options = {"error_model": "numpy", "_nrt": counts_references, "no_cfunc_wrapper": True}

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._whole(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def compiled_for(self, args: tuple[Any, ...]) -> Any:
        return self._whole.compile(tuple(map(numba.typeof, args)))

    @cached_property
    def _numba_type_(self) -> Any:
        """What Numba sees when another kernel names this one."""
        is_inlined = not self.py_func.__module__.startswith(_NOT_INLINED)
        return compile_part(self.py_func, forceinline=is_inlined, **self._options)

    @cached_property
    def _whole(self) -> Any:
        notice.listen()
        folder = cache_dir("kernels", self._digest)
        with _choosing_folder:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                jit = numba.njit(cache=bool(folder), nogil=True, pipeline_class=_Compiler, **self._options)
                return jit(self.py_func)
            finally:
                numba.config.CACHE_DIR = previous


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Numba makes millions of objects, and would spend a twentieth of its time in collecting them."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


@cache
def _digest_of(package: str) -> str:
    digest = hashlib.sha256()
    for name in sorted({"caev_gym", package}):
        for folder in getattr(sys.modules[name], "__path__", []):
            for path in sorted(Path(folder).rglob("*.py")):
                source = path.read_bytes().replace(b"\r", b"")
                if b"kernel\ndef " in source or path.parent == Path(__file__).parent:
                    digest.update(source)
    return digest.hexdigest()[:16]
