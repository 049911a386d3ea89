"""One replication, from an empty operation to the end of its last measured job.

At each instant shifts change, tasks end and jobs arrive. Then those who wait are served, and only
then do those leave whose patience has run out.
"""

import math

import numpy as np

from ... import kernels
from .._parts import WEEK
from .agenda import add, clear, move
from .arrays import (
    BLOCKED,
    NONE,
    ROUNDING,
    STRANDED,
    WAITING,
    Array,
    Model,
    State,
)
from .calendar import size_teams
from .draws import next_arrival
from .foresight import fetch_far, fetch_near
from .jobs import admit, finish, lose, make_ready, serve
from .machine import inlined
from .resources import change_shifts, give_back
from .tallies import log_step, note_queues, note_stranded, note_worked


def replications(model: Model, state: State, designs: Array, words: Array, cells: Array) -> None:
    """Fill `cells[design, replication]`. `words` holds the key, the first replication, and each
    design's salt."""
    for design in range(len(designs)):
        for resource in range(len(state.resources)):
            state.resources[resource].count = designs[design, resource]
        size_teams(model, state)
        for offset in range(cells.shape[1]):
            for number in range(len(state.streams)):
                stream = state.streams[number]
                stream.key0, stream.key1, stream.salt = words[0], words[1], words[3 + design]
                stream.replication, stream.source = words[2], number
                stream.replication += offset
                stream.block, stream.left = 0, 0
            _empty(model, state)
            _run(model, state, _stamps(model, state))
            _close(model, state)
            for number in range(len(state.cells)):
                cells[design, offset, number] = state.cells[number]


@kernels.jit
def _stamps(model: Model, state: State) -> Array:
    """The arrivals that are drawn from records, source after source."""
    stamps = np.empty(0)
    for number in range(len(model.sources)):
        source, flow = model.sources[number], state.flows[number]
        if source.recorded:
            days = math.ceil(model.span[0].closing / state.inputs.heads[source.records].cycle)
            stream = state.streams[number]
            drawn = kernels.arrivals(stream, state.inputs, source.records, days, True)
            flow.stamps, flow.stamps_end = len(stamps), len(stamps) + len(drawn)
            stamps = np.concatenate((stamps, drawn))
    return stamps


@inlined
def _run(model: Model, state: State, stamps: Array) -> None:
    run, span, steps = state.run[0], model.span[0], state.steps
    arrivals, ends, leavings = state.arrivals, state.ends, state.leavings
    now = active = 0.0
    while True:
        run.now, instant = now, now * (1 + ROUNDING)
        if run.next_change <= instant:
            change_shifts(model, state, instant)
        while ends[1].time <= instant:
            finish(model, state, ends[1].item)
        while arrivals[1].time <= instant:
            _arrive(model, state, stamps)
        fetch_near(model, state)
        for place in range(run.fresh):
            make_ready(model, state, state.fresh[place])
        run.fresh = 0
        if ends[1].time <= instant:
            continue
        fetch_far(state)
        serve(model, state)
        for place in range(run.impatient):
            step = steps[state.impatient[place]]
            if step.state == WAITING:
                patience = state.asides[step.place].patience
                step.slot = add(leavings, now + patience, state.impatient[place])
        run.impatient = 0
        if ends[1].time <= instant:
            continue
        if leavings[1].time <= instant:
            while leavings[1].time <= instant:
                lose(model, state, steps[leavings[1].item])
            continue

        now = min(arrivals[1].time, ends[1].time, leavings[1].time)
        if run.next_change >= now or not run.waiting:
            active = now
        elif now < math.inf or run.next_change <= active + WEEK:  # or else it is a deadlock
            now = run.next_change
        while now >= run.mark and run.mark < math.inf:
            note_queues(model, state)
        if now * (1 - ROUNDING) > span.end and (now > span.deadline or not run.measured):
            return


@inlined
def _arrive(model: Model, state: State, stamps: Array) -> None:
    """Each source has an event before time 0, which only draws its first arrival."""
    source = state.arrivals[1].item
    flow = state.flows[source]
    if state.arrivals[1].time >= 0:
        admit(model, state, source, state.run[0].now)
        flow.number += 1
    following = max(next_arrival(model, state, stamps, source), 0.0)
    following = following if following < model.span[0].closing else math.inf
    move(state.arrivals, flow.slot, following, source)


@inlined
def _empty(model: Model, state: State) -> None:
    run = state.run[0]
    run.now = run.week = 0.0
    run.mark, run.next_change = model.span[0].middle, model.changes[0].time
    run.change = run.waiting = run.measured = run.spare_step = run.spare_hold = 0
    run.fresh = run.impatient = run.woken = run.logged = run.holds_logged = 0
    run.steps, run.holds, run.plans = 1, 1, model.span[0].first_plan
    clear(state.arrivals)
    clear(state.ends)
    clear(state.leavings)
    for number in range(len(model.sources)):
        state.flows[number].position, state.flows[number].number = 0.0, 0
        state.flows[number].slot = add(state.arrivals, -1.0, number)
    for kind in range(len(model.jobs)):
        state.spare_jobs[kind] = 0
    for queue in state.queues:
        queue.head = queue.tail = queue.length = queue.woken = queue.joined = 0
    for pool in state.pools:
        while pool.parked:
            claim = state.claims[pool.parked]
            pool.parked, claim.parked = claim.next, 0
        pool.free = 0
    for resource in state.resources:
        resource.worked, resource.busy, resource.on = 0.0, 0, resource.starts_on
        state.pools[resource.pool].free += resource.on * resource.count
    for cell in state.cells:
        cell.entered = cell.served = cell.lost = cell.total = cell.timely = cell.done = 0.0


@inlined
def _close(model: Model, state: State) -> None:
    """Account for all that is still under way."""
    run, span = state.run[0], model.span[0]
    run.now = max(run.now, span.end)
    last = NONE
    for plan in state.plans[span.first_plan : run.plans]:
        if plan.step:
            step = state.steps[plan.step]
            if step.first != last and step.measured:
                note_stranded(model, state, step)
            last = step.first
            if step.state != BLOCKED:
                log_step(model, state, step, STRANDED)
            give_back(model, state, step, False)
    note_worked(model, state)
