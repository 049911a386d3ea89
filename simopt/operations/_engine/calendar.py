"""Rates that repeat every week: a team's size, or 1 in a row's hours and 0 outside them.

Each piece has its start in the week, its rate, and the area under the rate before it. A last
piece starts at the end of the week.
"""

import math

from .._parts import WEEK
from .arrays import ROUNDING, Array, Model, State
from .machine import inlined


@inlined
def area_by(pieces: Array, first: int, end: int, time: float) -> float:
    """The area under the rate from time 0."""
    weeks = math.floor(time / WEEK)
    rest, place = time - weeks * WEEK, first
    while place + 2 < end and pieces[place + 1].start <= rest:
        place += 1
    piece = pieces[place]
    area: float = weeks * pieces[end - 1].area + piece.area + piece.rate * (rest - piece.start)
    return area


@inlined
def time_of(pieces: Array, first: int, end: int, area: float, late: bool) -> float:
    """When the area is reached. Where the rate then drops to 0, that is before the gap or, if
    `late`, after it."""
    weekly = pieces[end - 1].area
    nudged = area + (area + weekly) * (ROUNDING if late else -ROUNDING)
    weeks = math.floor(nudged / weekly)
    rest, place = min(max(nudged - weeks * weekly, 0.0), weekly * (1 - 1e-15)), first
    while pieces[place + 1].area <= rest:
        place += 1
    piece = pieces[place]
    time: float = weeks * WEEK + piece.start + (area - weeks * weekly - piece.area) / piece.rate
    return time


@inlined
def size_teams(model: Model, state: State) -> None:
    """Set each team's rate to its number on duty in this design."""
    for shift in model.shifts:
        state.pieces[shift.piece].rate = 0.0
    for shift in model.shifts:
        state.pieces[shift.piece].rate += state.resources[shift.resource].count
    for pool in model.pools:
        for place in range(pool.pieces + 1, pool.pieces_end):
            before, piece = state.pieces[place - 1], state.pieces[place]
            piece.area = before.area + before.rate * (piece.start - before.start)
