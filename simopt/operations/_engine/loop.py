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
    ROUNDING,
    RUNNING,
    STRANDED,
    WAITING,
    Array,
    Model,
    State,
)
from .calendar import size_teams
from .draws import next_arrival
from .jobs import admit, finish, lose, make_ready, serve
from .machine import inlined
from .resources import change_shifts, give_back
from .tallies import log_step, note_queues, note_stranded


def replications(model: Model, state: State, designs: Array, words: Array, cells: Array) -> None:
    """Fill `cells[design, replication]`. `words` holds the key, the first replication, and each
    design's salt."""
    for design in range(len(designs)):
        for resource in range(len(state.crews)):
            state.crews[resource].count = designs[design, resource]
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
            finish(model, state, steps[ends[1].item])
        while arrivals[1].time <= instant:
            _arrive(model, state, stamps)
        while run.readied < run.fresh:
            make_ready(model, state, state.fresh[run.readied])
            run.readied += 1
        if ends[1].time <= instant:
            continue
        serve(model, state)
        for place in range(run.fresh):
            step = steps[state.fresh[place]]
            if step.patience < math.inf and step.state == WAITING:
                step.slot = add(leavings, now + step.patience, state.fresh[place])
        run.fresh = run.readied = 0
        if ends[1].time <= instant:
            continue
        if leavings[1].time <= instant:
            while leavings[1].time <= instant:
                lose(model, state, steps[leavings[1].item].first)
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
    run.change = run.waiting = run.measured = run.spare_hold = 0
    run.fresh = run.readied = run.woken = run.steps_logged = 0
    run.holds, run.steps = 1, model.span[0].first_step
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
    for pool in range(len(model.pools)):
        stock = state.stocks[pool]
        for place in range(stock.parked):
            state.is_parked[pool, state.parked[model.pools[pool].parked + place]] = False
        stock.free = stock.parked = 0
    for number in range(len(state.crews)):
        crew, resource = state.crews[number], model.resources[number]
        crew.busy, crew.on = 0, resource.on
        state.stocks[resource.pool].free += crew.on * crew.count
    for cell in state.cells:
        cell.entered = cell.served = cell.lost = cell.total = cell.timely = cell.done = 0.0


@inlined
def _close(model: Model, state: State) -> None:
    """Account for all that is still under way."""
    run, span = state.run[0], model.span[0]
    run.now = max(run.now, span.end)
    for number in range(span.first_step, run.steps):
        step = state.steps[number]
        if step.first == number and step.left and step.measured:
            note_stranded(model, state, number)
        if step.state in (WAITING, RUNNING):
            log_step(model, state, step, STRANDED)
        give_back(model, state, step, False)
