"""Decorators that compile a function with Numba and cache it on disk."""

from .kernels import allocating_kernel, for_fixed_types, kernel, unsigned
from .prefetch import prefetch

__all__ = ["allocating_kernel", "for_fixed_types", "kernel", "prefetch", "unsigned"]
