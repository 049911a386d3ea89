"""Coming events, in a tournament tree: each event is a leaf, and each node the earlier of two.

So entry 1 is the next event. Unlike a heap, it changes with no branch that a processor could
mispredict, and an event can be called off by its slot. Entry 0 holds the number of leaves as its
`item`, and starts the list of `spare` slots, which is linked through them from 1.
"""

import math

import numpy as np

from .arrays import Array
from .machine import either, inlined

ONE = np.uint64(1)


@inlined
def clear(agenda: Array) -> None:
    agenda[0].item, agenda[0].spare = 1, 1
    agenda[1].time, agenda[1].item, agenda[1].spare = math.inf, 0, 0


@inlined
def add(agenda: Array, time: float, item: int) -> int:
    """Gives the event's slot."""
    if not agenda[0].spare:
        _double(agenda)
    slot: int = agenda[0].spare - 1
    agenda[0].spare = agenda[np.uint32(agenda[0].item + slot)].spare
    move(agenda, slot, time, item)
    return slot


@inlined
def remove(agenda: Array, slot: int) -> None:
    agenda[np.uint32(agenda[0].item + slot)].spare, agenda[0].spare = agenda[0].spare, slot + 1
    move(agenda, slot, math.inf, 0)


@inlined
def move(agenda: Array, slot: int, time: float, item: int) -> None:
    """Put another event in a slot."""
    place, winner = np.uint64(agenda[0].item + slot), np.uint32(item)
    agenda[place].time, agenda[place].item = time, winner
    order = agenda[place].order
    while place > ONE:
        rival = agenda[place ^ ONE]
        winner = either(rival.order < order, rival.item, winner)
        order, place = either(rival.order < order, rival.order, order), place >> ONE
        agenda[place].order, agenda[place].item = order, winner


@inlined
def _double(agenda: Array) -> None:
    """The tree becomes the left half of a new one, level by level from its leaves."""
    leaves = level = np.int64(agenda[0].item)
    while level:
        for k in range(level):
            agenda[2 * level + k] = agenda[level + k]
            agenda[3 * level + k].time, agenda[3 * level + k].spare = math.inf, level + k + 2
        level >>= 1
    agenda[4 * leaves - 1].spare = 0
    agenda[0].item, agenda[0].spare = 2 * leaves, leaves + 1
