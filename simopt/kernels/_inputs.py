"""Draws from a problem's inputs inside kernels. They equal `sample` on the same uniforms."""

from typing import Any

import numpy as np

from ._compile import jit
from ._draws import Stream, uniform


@jit
def _item(inputs: Any, k: int, u: float) -> int:
    """The first item of input k whose cumulative weight is above u, counted for its bin."""
    head, cumulative = inputs.heads[k], inputs.cumulative
    first, tally = head["item"], inputs.tally
    step = min(int(u * head["items"] / head["strata"]), head["items"] - 1)
    item: int = inputs.guide[first + step]
    while cumulative[first + item] <= u:
        item += 1
    if len(tally):
        tally[head["bin"] + inputs.bins[first + item]] += 1
    return item


@jit
def recorded(stream: Stream, inputs: Any, k: int) -> float:
    """One value of the problem's input number k; NaN if there is none, or it is `Arrivals`."""
    heads, value = inputs.heads, np.nan
    if 0 <= k < len(heads) and heads[k]["cycle"] == 0:
        value = inputs.values[heads[k]["value"] + _item(inputs, k, uniform(stream))]
    return value


@jit
def arrivals(stream: Stream, inputs: Any, k: int, cycles: int, monday: bool = False) -> Any:
    """The sorted times, in minutes, of some cycles of input number k, an `Arrivals`.

    Several days begin on a Monday. So does a single one with `monday`; otherwise it is any day.
    """
    if not 0 <= k < len(inputs.heads) or inputs.heads[k]["cycle"] == 0:
        raise IndexError("arrivals() needs the position of an Arrivals among the inputs")
    head, u = inputs.heads[k], uniform(stream)
    if cycles == 1 and not monday:
        first = inputs.starts[head["single"] + int(u * head["singles"])]
    else:
        first = inputs.starts[head["several"] + int(u * head["severals"])]
    chosen, block, total = np.empty(cycles, np.int64), 0, 0
    for step in range(cycles):
        turn, place = divmod(first + step, head["length"])
        if place == 0 or step == 0:
            stratum = turn % head["strata"]
            block = _item(inputs, k, min(stratum + uniform(stream), stratum + 1 - 2e-15))
        chosen[step] = head["edge"] + block * head["length"] + place
        total += inputs.edges[chosen[step] + 1] - inputs.edges[chosen[step]]
    times, filled = np.empty(total), 0
    for step in range(cycles):
        began = filled
        for row in range(inputs.edges[chosen[step]], inputs.edges[chosen[step] + 1]):
            time = inputs.values[head["value"] + row] + step * head["cycle"]
            if head["spread"]:
                time += head["spread"] * uniform(stream)
            times[filled] = time
            filled += 1
        if head["spread"]:
            times[began:filled].sort()
    return times
