"""Binary heaps of events. Entry 0 holds the size, and an empty heap's first time is infinite."""

import math

import numpy as np

from .arrays import Array, inlined


@inlined
def clear(heap: Array) -> None:
    heap[0].item, heap[0].time, heap[1].time = 0, -math.inf, math.inf


@inlined
def push(heap: Array, time: float, item: int) -> None:
    heap[0].item += 1
    place = heap[0].item
    heap[place + 1].time = math.inf  # so that every entry has two children to compare
    while heap[place >> 1].time > time:
        heap[place].time, heap[place].item = heap[place >> 1].time, heap[place >> 1].item
        place = np.uint32(place >> 1)
    heap[place].time, heap[place].item = time, item


@inlined
def pop(heap: Array) -> int:
    """Remove the earliest event, and give its item."""
    first: int = heap[1].item
    size = heap[0].item
    time, item = heap[size].time, heap[size].item
    heap[0].item, heap[size].time = size - 1, math.inf
    if size > 1:
        place = np.uint32(1)
        while 2 * place < size:
            child = np.uint32(2 * place + (heap[2 * place + 1].time < heap[2 * place].time))
            if heap[child].time >= time:
                break
            heap[place].time, heap[place].item = heap[child].time, heap[child].item
            place = child
        heap[place].time, heap[place].item = time, item
    return first


@inlined
def make_room(heap: Array, steps: Array, first: int, used: int, state: int) -> None:
    """An event that is called off stays in its heap, so a half-full heap is built afresh from the
    steps in `state`. That leaves room for every step to add one event."""
    if heap[0].item + len(steps) + 2 >= len(heap):
        clear(heap)
        for number in range(first, used):
            if steps[number].state == state and steps[number].due < math.inf:
                push(heap, steps[number].due, number)
