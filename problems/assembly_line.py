"""A closed assembly loop that jams: choose its buffers and pallets (Glynn and Sanders, 5.1).

Time passes in machine cycles. An operation takes one, and with probability `jam_rate` a geometric
number more. A finished pallet moves on if the next station or its buffer has room, counting room
made in the same cycle, so a full loop moves in step. Maximize the assemblies a cycle, less the
cost of buffers and pallets.
"""

import math
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._parameters import require_count, require_nonnegative, require_probability

NEVER = 1e15
BEST_KNOWN = {10: 0.606, 100: 0.564}


@jit
def trials(stream: Any, chance: float) -> int:
    """How many trials it takes to reach the first success."""
    failures = exponential(stream, 1.0) / -math.log1p(-chance) if chance > 0 else NEVER
    return 1 + int(min(failures, NEVER))


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    stations, repair_cycles, warm_up, cycles = parameters
    pallets, jam_rate = int(x[stations]), x[stations + 1]
    state = np.zeros((5, stations), dtype=np.int64)
    room, held, repair, until_jam, moves = state[0], state[1], state[2], state[3], state[4]
    for i in range(stations):
        room[i] = 1 + int(x[i])
        until_jam[i] = trials(rng[i], jam_rate)
    places, counted = room.sum(), 0
    for i in range(stations):  # spread the pallets evenly over the places
        held[i] = (counted + room[i]) * pallets // places - counted * pallets // places
        counted += room[i]

    operations = 0
    for cycle in range(warm_up + cycles):
        # Blocking spreads backwards. Suppose at first that station 0 has room, or makes some.
        free = 1
        for back in range(stations):
            k = np.uint64(stations - 1 - back)  # unsigned, which indexes faster
            if until_jam[k] == 1 and held[k] > 0:  # the operation now starting jams
                repair[k] = trials(rng[k], 1 / repair_cycles)
                until_jam[k] = -1 - trials(rng[k], jam_rate)  # negative until that pallet has left
            moving = free & (held[k] > 0) & (repair[k] == 0)
            free = moving | (held[k] < room[k])
            moves[k], repair[k] = moving, repair[k] - (repair[k] > 0)
        last = stations - 1
        while not free and last >= 0 and moves[last]:  # it has none: the blocking goes on round
            moves[last], free = 0, held[last] < room[last]
            last -= 1
        arriving = moves[stations - 1]
        for i in range(stations):
            leaving, count = moves[i], until_jam[i]
            held[i] += arriving - leaving
            until_jam[i] = count + leaving * (abs(count) - 1 - count)
            operations += leaving * (cycle >= warm_up)
            arriving = leaving
    out[0] = operations / (stations * cycles)


def problem(
    stations: int = 10,
    jam_rate: float = 0.02,
    repair_cycles: float = 5.0,
    buffer_cost: float = 0.015,
    pallet_cost: float = 0.015,
    max_buffer: int = 12,
    warm_up: int = 100,
    cycles: int = 300,
    start_buffer: int = 0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        stations: How many stations the loop has.
        jam_rate: The chance that an operation jams; the uncontrollable parameter.
        repair_cycles: The mean length of a jam, at least 1.
        buffer_cost: The price of one more buffer place at every station, in assemblies a cycle.
        pallet_cost: The price of one more pallet for every station.
        max_buffer: The largest buffer.
        warm_up: Cycles before counting starts.
        cycles: Cycles counted.
        start_buffer: Each buffer at the start, when pallets fill half the buffers' places. With 0
            the start is the best line without jams.
    """
    require_count(2, 1000, stations=stations)
    require_count(0, max_buffer=max_buffer, warm_up=warm_up)
    require_count(cycles=cycles)
    require_count(0, max_buffer, start_buffer=start_buffer)
    require_probability(jam_rate=jam_rate)
    require_nonnegative(
        buffer_cost=buffer_cost, pallet_cost=pallet_cost, repair_cycles=repair_cycles
    )
    if repair_cycles < 1:
        raise simopt.InputError(f"repair_cycles must be at least 1, not {repair_cycles}")
    buffers = [f"buffer_{station + 1}" for station in range(stations)]
    pallets = stations + stations * start_buffer // 2
    lean = dict.fromkeys(buffers, 0) | {"pallets": stations}

    def places(x: dict[str, Any]) -> int:
        return sum(map(x.__getitem__, buffers))

    optimum = None
    others = (jam_rate, repair_cycles, buffer_cost, pallet_cost, max_buffer, warm_up, cycles)
    if jam_rate == 0 and pallet_cost < 1:
        optimum = simopt.Optimum(1 - pallet_cost, lean, source="a full loop moves in step")
    elif stations in BEST_KNOWN and others == (problem.__defaults__ or ())[1:-1]:
        source = "python -m benchmarks references assembly_line"
        design = [5] * stations + [30] if stations == 10 else None
        optimum = simopt.Optimum(BEST_KNOWN[stations], design, exact=False, source=source)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["throughput"],
            parameters=(stations, float(repair_cycles), warm_up, cycles),
            sources=stations,
        ),
        variables=dict.fromkeys(buffers, simopt.Integer(0, max_buffer, start=start_buffer))
        | {"pallets": simopt.Integer(1, stations * (1 + max_buffer), start=pallets)},
        maximize="throughput",
        known_term=lambda x: -(buffer_cost * places(x) + pallet_cost * x["pallets"]) / stations,
        constraints=[
            simopt.DeterministicConstraint(
                lambda x: x["pallets"] <= stations + places(x), name="the pallets fit on the line"
            )
        ],
        uncontrollable={"jam_rate": simopt.Uncontrollable(jam_rate, easy=0.0)},
        easy_optimum=lean,
        optimum=optimum,
        budget=200 * stations,
        postreplications=600,
        name="assembly_line",
    )
