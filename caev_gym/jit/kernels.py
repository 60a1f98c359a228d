"""A kernel, which is compiled in one way for Python's calls and in another for those of other kernels.

Numba drops a cached function when its own file changes, but not when a function or a constant from another
file does. So each module's kernels are cached in a folder that is named after all that it imports.
"""

import threading
import traceback
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np

from ..caches import cache_dir, cache_key
from . import notice

if (0, 62) <= numba.version_info.short <= (0, 68):  # the versions on which its private parts are tested
    from . import internals as _backend
else:
    from . import fallback as _backend  # type: ignore[no-redef]

prefetch = _backend.prefetch
add_product = _backend.add_product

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


def formula(function: Function) -> Function:
    """Compile a line of arithmetic for other kernels only. Python runs it as it is, on arrays too."""
    return cast(Function, _Formula(function, counts_references=False))


def for_fixed_types(function: Function) -> Function:
    """A kernel for a caller whose arguments always have the types, dtypes and layouts of its first call.

    Numba otherwise works them out at every call, which for our tuples of arrays takes as long as a step.
    """
    whole = cast(_Kernel, function)
    compiled = None

    def call(*args: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = whole.compiled_for(args)
        return compiled(*args)

    return cast(Function, call)


class _Kernel:
    """A function that is compiled at its first call, from Python or from another kernel."""

    def __init__(self, function: Callable[..., Any], counts_references: bool) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self._key = cache_key(function.__module__)  # now, while the files are still those that were loaded
        # No fastmath: results are the same on every processor.
        self._options = {"error_model": "numpy", "_nrt": counts_references, "no_cfunc_wrapper": True}

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._despite_cache(self._whole, *args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def compiled_for(self, args: tuple[Any, ...]) -> Any:
        return self._despite_cache(self._whole.compile, tuple(map(numba.typeof, args)))

    def _despite_cache(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Call a function that may compile. If a cached file is damaged or cannot be saved, do without it."""
        for _ in range(2):  # reading may fail, and then writing
            try:
                return function(*args, **kwargs)
            except Exception as error:
                frames = traceback.walk_tb(error.__traceback__)
                if all(frame.f_globals.get("__name__") != "numba.core.caching" for frame, _ in frames):
                    raise
                if folder := cache_dir("kernels", self._key):
                    for file in folder.glob(f"*/*.{self.py_func.__name__}-*.nb[ic]"):
                        file.unlink(missing_ok=True)
        return function(*args, **kwargs)

    @cached_property
    def _numba_type_(self) -> Any:
        """What Numba sees when another kernel names this one."""
        is_inlined = not self.py_func.__module__.startswith(_NOT_INLINED)
        return _backend.compile_part(self.py_func, forceinline=is_inlined, **self._options)

    @cached_property
    def _whole(self) -> Any:
        notice.listen()
        folder = cache_dir("kernels", self._key)
        with _choosing_folder:
            previous = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(folder)
            try:
                return _backend.compile_whole(self.py_func, bool(folder), nogil=True, **self._options)
            finally:
                numba.config.CACHE_DIR = previous


class _Formula(_Kernel):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)
