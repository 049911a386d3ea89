"""Taking resources, giving them back, and their going on and off duty."""

from typing import Any

import numpy as np

from .._parts import WEEK
from .arrays import NONE, ROUNDING, Model, Record, State
from .calendar import area_by, time_of
from .machine import inlined
from .queues import park, wake_parked
from .steps import step_at
from .tallies import note_busy


@inlined
def open_way(state: State, queue: Record) -> Any:
    """The first claim of the first way in which a queue's needs can be met now. Without one it is
    parked."""
    way = place = queue.claims
    while True:
        claim = state.claims[place]
        if state.pools[claim.pool].free >= claim.total:
            place = np.uint32(place + 1)
            if place == claim.way_end:
                return way
        else:
            park(state, place)
            way = place = claim.way_end
            if way == queue.claims_end:
                return NONE


@inlined
def take(state: State, step: Record, way: int) -> float:
    """Give a step all that a way claims, and say when its work will end.

    A team is taken whole, with its shifts that are off duty.
    """
    run = state.run[0]
    end: float = run.now + step.work
    for place in range(way, state.claims[way].way_end):
        claim = state.claims[place]
        pool, wanted = state.pools[claim.pool], claim.amount
        if pool.single:
            _hold(state, step, claim, pool.resources, wanted)
            continue
        while wanted:
            resource = _idlest(state, pool)
            crew = state.resources[resource]
            if crew.busy == crew.count:
                break
            amount = crew.count if pool.team else min(wanted, crew.count - crew.busy)
            wanted = wanted if pool.team else np.uint32(wanted - amount)
            _hold(state, step, claim, resource, amount)
        if pool.team:
            work = step.work + area_by(state.pieces, pool.pieces, pool.pieces_end, run.now)
            end = max(time_of(state.pieces, pool.pieces, pool.pieces_end, work, False), run.now)
    return end


@inlined
def _idlest(state: State, pool: Record) -> Any:
    """Of a pool's shifts that can be taken, the first with the largest share of its people free."""
    best, most = pool.resources, 0.0
    if best + 1 < pool.resources_end:
        for resource in range(pool.resources, pool.resources_end):
            crew = state.resources[resource]
            if (crew.on or pool.team) and crew.count - crew.busy > most * crew.count + ROUNDING:
                best, most = np.uint32(resource), (crew.count - crew.busy) / crew.count
    return best


@inlined
def _hold(state: State, step: Record, claim: Record, resource: int, amount: int) -> None:
    run, crew = state.run[0], state.resources[resource]
    crew.busy += amount
    state.pools[claim.pool].free -= crew.on * amount
    number = run.spare_hold
    if number:
        run.spare_hold = state.holds[number].next
    else:
        number = run.holds
        run.holds += 1
    hold = state.holds[number]
    hold.next, step.holds = step.holds, number
    hold.since, hold.resource, hold.amount = run.now, resource, amount
    hold.pool, hold.until = claim.pool, claim.until


@inlined
def give_back(model: Model, state: State, step: Record, keep: bool) -> None:
    """Free what a step holds. With `keep`, what is claimed until a task that has yet to end
    passes to that task's step."""
    run = state.run[0]
    while step.holds:
        number = step.holds
        hold = state.holds[number]
        step.holds = hold.next
        if keep and hold.until:
            place = np.uint32(step.place + hold.until - 1 - step.task)
            if state.plans[place].step or state.plans[place].blockers:
                heir = state.steps[step_at(state, place, step)]
                hold.next, heir.holds = heir.holds, number
                continue
        note_busy(model, state, hold)
        crew, pool = state.resources[hold.resource], state.pools[hold.pool]
        crew.busy -= hold.amount
        pool.free += crew.on * hold.amount
        wake_parked(state, pool)
        hold.next, run.spare_hold = run.spare_hold, number


@inlined
def change_shifts(model: Model, state: State, until: float) -> None:
    """One that goes off duty takes no new task, and keeps the one that it has."""
    run = state.run[0]
    if until - run.next_change > WEEK:  # nobody has waited for that long
        skipped = (until - run.next_change) // WEEK * WEEK
        run.week += skipped
        run.next_change += skipped
    while run.next_change <= until:
        change = model.changes[run.change]
        crew = state.resources[change.resource]
        crew.on, pool = change.on, state.pools[crew.pool]
        if change.on:
            pool.free += crew.count - crew.busy
            wake_parked(state, pool)
        else:
            pool.free -= crew.count - crew.busy
        run.change += 1
        if run.change == len(model.changes):
            run.change, run.week = 0, run.week + WEEK
        run.next_change = run.week + model.changes[run.change].time
