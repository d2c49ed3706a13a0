"""A min-heap with four children to a parent, whose entries pack a key and a value into one word.

That suits durations, but not the times of day that `network.heap` holds. Equal keys come out in
order of value. The array needs four spare entries.
"""

from odt_stream.model.kernel import Ints, inline

_VALUE_BITS = 27
MAX_VALUE, MAX_KEY = 2**_VALUE_BITS, 2 ** (62 - _VALUE_BITS)
_LAST = 2**63 - 1


@inline
def top(heap: Ints) -> tuple[int, int]:
    return heap[0] >> _VALUE_BITS, heap[0] & (MAX_VALUE - 1)


@inline
def push(heap: Ints, size: int, key: int, value: int) -> int:
    """Returns the new size."""
    at, entry = size, key * MAX_VALUE + value
    while at and heap[(at - 1) >> 2] > entry:
        heap[at] = heap[(at - 1) >> 2]
        at = (at - 1) >> 2
    heap[at] = entry
    return size + 1


@inline
def pop(heap: Ints, size: int) -> int:
    """Drop the top entry, and return the new size."""
    size -= 1
    at, first, entry = 0, 1, heap[size]
    heap[size] = heap[size + 1] = heap[size + 2] = _LAST
    while first < size:
        a, b, c, d = heap[first], heap[first + 1], heap[first + 2], heap[first + 3]
        least = min(min(a, b), min(c, d))
        if least >= entry:
            break
        heap[at] = least
        at = first + (least != a) * (1 + (least != b) * (1 + (least != c)))
        first = 4 * at + 1
    heap[at] = entry
    return size
