"""A binary min-heap for kernels.

Which of two equal keys comes out first decides between equally good paths, and so must not change.
Positions are unsigned, which spares Numba's check for a negative index and a fifth of the time.
"""

import numpy as np

from odt_stream.model.kernel import Records, inline

_ENTRY = np.dtype([("key", "i8"), ("value", "i8")])
_ONE = np.uint64(1)


def new_heap(entries: int) -> Records:
    """Room for so many. The least is at position 0, and the caller keeps the size."""
    return np.empty(entries, _ENTRY)


@inline
def push(heap: Records, size: int, key: int, value: int) -> int:
    """Returns the new size."""
    at = np.uint64(size)
    while at and heap[(at - _ONE) >> _ONE].key > key:
        parent = (at - _ONE) >> _ONE
        heap[at], at = heap[parent], parent
    heap[at].key, heap[at].value = key, value
    return size + 1


@inline
def pop(heap: Records, size: int) -> tuple[int, int, int]:
    """Returns the least key, its value, and the new size."""
    key, value, last = heap[0].key, heap[0].value, np.uint64(size - 1)
    at, child, last_key = np.uint64(0), _ONE, heap[last].key
    while child < last:
        child += np.uint64(heap[child + _ONE].key < heap[child].key)
        if heap[child].key >= last_key:
            break
        heap[at], at, child = heap[child], child, child + child + _ONE
    heap[at] = heap[last]
    return key, value, size - 1
