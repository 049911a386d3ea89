"""Taking resources, giving them back, and their going on and off duty."""

from typing import Any

import numpy as np

from .._parts import WEEK
from .arrays import NONE, ROUNDING, Model, Record, State
from .calendar import area_by, time_of
from .machine import inlined
from .queues import park, wake_parked
from .tallies import note_busy


@inlined
def open_way(model: Model, state: State, queue: int) -> Any:
    """The first way in which a queue's needs can be met now. Without one it is parked."""
    need = model.needs[queue]
    for number in range(need.ways, need.ways_end):
        way, met = model.ways[number], True
        for place in range(way.claims, way.claims_end):
            claim = model.claims[place]
            if state.stocks[claim.pool].free < claim.total:
                park(model, state, queue, claim.pool)
                met = False
                break
        if met:
            return number
    return NONE


@inlined
def take(model: Model, state: State, step: Record, way: Record) -> float:
    """Give a step all that a way claims, and say when its work will end.

    A team is taken whole, with its shifts that are off duty.
    """
    run = state.run[0]
    end: float = run.now + step.work
    for place in range(way.claims, way.claims_end):
        claim = model.claims[place]
        pool, wanted = model.pools[claim.pool], claim.amount
        while wanted:
            resource = _idlest(state, pool)
            crew = state.crews[resource]
            if crew.busy == crew.count:
                break
            amount = crew.count if pool.team else min(wanted, crew.count - crew.busy)
            crew.busy += amount
            state.stocks[claim.pool].free -= crew.on * amount
            wanted = wanted if pool.team else np.uint32(wanted - amount)
            hold = _new_hold(state, step)
            hold.since, hold.resource, hold.amount = run.now, resource, amount
            hold.until = claim.until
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
            crew = state.crews[resource]
            if (crew.on or pool.team) and crew.count - crew.busy > most * crew.count + ROUNDING:
                best, most = np.uint32(resource), (crew.count - crew.busy) / crew.count
    return best


@inlined
def _new_hold(state: State, step: Record) -> Record:
    run = state.run[0]
    number = run.spare_hold
    if number:
        run.spare_hold = state.holds[number].next
    else:
        number = run.holds
        run.holds += 1
    hold = state.holds[number]
    hold.next, step.holds = step.holds, number
    return hold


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
            heir = state.steps[step.first + hold.until - 1 - state.steps[step.first].task]
            if heir.state:
                hold.next, heir.holds = heir.holds, number
                continue
        note_busy(model, state, hold)
        crew, pool = state.crews[hold.resource], model.resources[hold.resource].pool
        crew.busy -= hold.amount
        state.stocks[pool].free += crew.on * hold.amount
        wake_parked(model, state, pool)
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
        crew, pool = state.crews[change.resource], model.resources[change.resource].pool
        crew.on = change.on
        if change.on:
            state.stocks[pool].free += crew.count - crew.busy
            wake_parked(model, state, pool)
        else:
            state.stocks[pool].free -= crew.count - crew.busy
        run.change += 1
        if run.change == len(model.changes):
            run.change, run.week = 0, run.week + WEEK
        run.next_change = run.week + model.changes[run.change].time
