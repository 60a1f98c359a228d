"""Decorators that compile a function with Numba and cache it on disk, and helpers for such functions."""

from .batches import batch_item
from .kernels import add_product, allocating_kernel, for_fixed_types, formula, kernel, prefetch, unsigned

__all__ = [
    "add_product",
    "allocating_kernel",
    "batch_item",
    "for_fixed_types",
    "formula",
    "kernel",
    "prefetch",
    "unsigned",
]
