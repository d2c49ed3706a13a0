"""A binary min-heap for kernels, in an array whose rows are a key and a value."""

from odt_stream.model.kernel import Ints, inline


@inline
def push(heap: Ints, size: int, key: int, value: int) -> int:
    """Returns the new size."""
    at = size
    while at and heap[(at - 1) >> 1, 0] > key:
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = key, value
    return size + 1


@inline
def pop(heap: Ints, size: int) -> int:
    """Drop the top row, and return the new size."""
    size -= 1
    key, value = heap[size, 0], heap[size, 1]
    at, child = 0, 1
    while child < size:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= key:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at, child = child, 2 * child + 1
    heap[at, 0], heap[at, 1] = key, value
    return size
