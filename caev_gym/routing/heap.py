"""A binary min-heap of junctions in a fixed array, for kernels that may not allocate."""

import numpy as np

from ..arrays import Records, record_type
from ..jit import kernel

HEAP_ENTRY = record_type(key=np.float64, node=np.int64)


@kernel
def push(heap: Records, size: int, key: float, node: int) -> int:
    """Add an entry, and return the new size."""
    slot = size
    while slot > 0 and heap[(slot - 1) >> 1].key > key:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot].key, heap[slot].node = key, node
    return size + 1


@kernel
def pop(heap: Records, size: int) -> tuple[int, int]:
    """Remove the least entry, and return its junction and the new size."""
    least = heap[0].node
    size = size - 1
    slot, child = 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key  # heap[size] is still the entry that sinks
        if heap[child].key >= heap[size].key:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = heap[size]
    return least, size
