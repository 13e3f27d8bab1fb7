"""A four-way min-heap of nodes whose keys can be lowered. The caller keeps its size."""

from typing import NamedTuple

import numpy as np

from graphw1.runtime.jit import Array, int64, kernel, step, uint32


class Heap(NamedTuple):
    key: Array  # by slot
    node: Array  # by slot
    slot: Array  # by node; -1 for a node that is not in the heap


@kernel
def new_heap(n: int) -> Heap:
    """An empty heap for the nodes below n."""
    slot = np.empty(n, np.int32)
    for v in range(n):
        slot[v] = -1
    return Heap(np.empty(n), np.empty(n, np.int32), slot)


@step
def push(heap: Heap, size: int, v: int, key: float) -> int:
    """Insert v, or lower its key. Returns the new size."""
    i = int64(heap.slot[uint32(v)])
    if i < 0:
        i = size
        size += 1
    while i > 0 and heap.key[uint32(i - 1) >> 2] > key:
        above = (i - 1) >> 2
        _place(heap, i, heap.node[uint32(above)], heap.key[uint32(above)])
        i = above
    _place(heap, i, v, key)
    return size


@step
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the node of least key. Returns it and the new size."""
    top = heap.node[0]
    size -= 1
    v, key = heap.node[size], heap.key[size]
    i = int64(0)
    while 4 * i + 1 < size:
        least = 4 * i + 1
        least_key = heap.key[uint32(least)]
        for k in range(2, 5):
            child = min(4 * i + k, size - 1)
            least = child if heap.key[uint32(child)] < least_key else least
            least_key = min(least_key, heap.key[uint32(child)])
        if least_key >= key:
            break
        _place(heap, i, heap.node[uint32(least)], least_key)
        i = least
    _place(heap, i, v, key)
    heap.slot[top] = -1
    return top, size


@step
def _place(heap: Heap, i: int, v: int, key: float) -> None:
    heap.key[uint32(i)], heap.node[uint32(i)], heap.slot[uint32(v)] = key, v, i
