"""Share waiting places among the rides of a park, so that few visitors are turned away.

Each ride serves one person at a time, for an Erlang time. Visitors move from ride to ride until
they go home, or find a queue full and are lost. Minimize the number lost in a day. After
Villén-Altamirano (2009).

The park is a Markov chain, simulated by uniformization: every ride's clock ticks whether it is busy
or not. So all designs see the same events, and one stream serves.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, jit, poisson_table

from ._alias import alias_table, pick_many
from ._best_known import best_known
from ._instances import numbered
from ._parameters import number_array, one_each, require_count, require_positive, require_work

COUNTS, EVENTS = 0, 1
MOST_RIDES = 100
EVENTS_A_SPELL, AT_ONCE = 1000, 256
GOES_ON = 0.8
SEVEN_RIDES = (
    *[(0.1, 0.1, 0.1, 0.1, 0.2, 0.2, 0.0)] * 4,
    (0.1, 0.1, 0.1, 0.1, 0.0, 0.1, 0.3),
    (0.1, 0.1, 0.1, 0.1, 0.1, 0.0, 0.3),
    (0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.2),
)
WORK, ROOM, LEFT, TURN, WORKED, INSIDE = range(6)
"""Of a ride, in phases: all its work, the most with which it admits a visitor, what is left of the
present turn, a whole turn, and the work done. INSIDE is 1 for a ride."""


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    spells, counts, events, origins, targets, phases, ticks = parameters
    rides = len(x)
    # One more row spares the loop its branches: the outside, which always has people and room.
    state, outside = np.zeros((rides + 1, 8), np.int64), rides
    for ride in range(rides):
        state[ride, ROOM], state[ride, INSIDE] = phases * int(x[ride]), 1
        state[ride, LEFT] = state[ride, TURN] = phases
    state[outside, WORK], state[outside, ROOM] = 2**61, 2**62
    state[outside, LEFT] = state[outside, TURN] = 1
    total = lost = present = visitor_steps = 0
    for _ in range(spells):
        total += discrete(rng[COUNTS], counts)
    coming = np.empty(AT_ONCE, np.uint64)
    for first in range(0, total, AT_ONCE):
        pick_many(rng[EVENTS], events, coming)
        for step in range(min(AT_ONCE, total - first)):
            origin, target = state[origins[coming[step]]], state[targets[coming[step]]]
            busy = min(origin[WORK], 1)
            moves = int(origin[LEFT] == busy)
            origin[LEFT] += moves * origin[TURN] - busy
            origin[WORK] -= busy
            origin[WORKED] += busy
            admitted = moves & int(target[WORK] <= target[ROOM])
            target[WORK] += admitted * phases
            lost += moves - admitted
            present += (admitted & target[INSIDE]) - (moves & origin[INSIDE])
            visitor_steps += present
    out[0], out[1] = lost, lost / max(state[outside, WORKED], 1)
    out[2] = visitor_steps / (total + 1)  # the events cut the day into parts of equal mean
    for ride in range(rides):
        out[3 + ride] = state[ride, WORKED] / ticks[ride]


def problem(
    rides: int = 7,
    places: int | None = None,
    arrival_rates: float | Sequence[float] = 1.0,
    ride_minutes: float | Sequence[float] = 2 / 9,
    phases: int = 2,
    transitions: Sequence[Sequence[float]] | None = None,
    minutes: float = 480.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        rides: How many rides there are.
        places: The waiting places to share. By default, 50 for each ride.
        arrival_rates: Newcomers a minute: one number, or one for each ride.
        ride_minutes: The mean length of a turn, likewise.
        phases: The shape of its Erlang law.
        transitions: The chance of going from each ride to each; the rest go home. The default
            for other than seven rides sends 80% on, the later rides drawing up to half as many
            again as the first.
        minutes: How long the park is open.
    """
    require_count(2, MOST_RIDES, rides=rides)
    total = 50 * rides if places is None else places
    require_count(rides, places=total)
    require_count(1, 100, phases=phases)
    require_positive(minutes=minutes)
    arrivals = one_each("arrival_rates", arrival_rates, rides)
    speeds = phases / one_each("ride_minutes", ride_minutes, rides, least=1e-9)
    appeal = np.linspace(1, 1.5, rides)
    usual = SEVEN_RIDES if rides == 7 else [GOES_ON * appeal / appeal.sum()] * rides
    onward = number_array(
        "transitions", usual if transitions is None else transitions, rides, rides
    )
    if onward.min() < 0 or onward.sum(1).max() > 1 + 1e-9:
        raise simopt.InputError("each row of transitions must be chances that sum to at most 1")
    rates = np.zeros((rides + 1, rides + 1))
    rates[:rides, :rides], rates[rides, :rides] = speeds[:, None] * onward, arrivals
    rates[:rides, -1] = speeds * (1 - onward.sum(1)).round(9).clip(0)
    origins, targets = (index.astype(np.uint64) for index in rates.nonzero())
    require_work("events", expected := rates.sum() * minutes)
    spells = math.ceil(expected / EVENTS_A_SPELL)
    chance = spells, poisson_table(expected / spells), alias_table(rates[origins, targets])
    start = [total - rides + 1] + [1] * (rides - 1)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["lost", "lost_share", "in_park", *numbered("busy", rides)],
            parameters=(*chance, origins, targets, int(phases), speeds * minutes),
            sources=2,
        ),
        variables={"places": simopt.Vector(simopt.Integer(0, total), range(1, rides + 1), start)},
        minimize="lost",
        constraints=[simopt.LinearConstraint({"places": 1}, at_most=total, name="all places")],
        optimum=best_known(problem, locals()),
        budget=100,
        postreplications=100,
        name="amusement_park",
    )
