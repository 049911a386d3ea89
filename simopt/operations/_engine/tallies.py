"""What the loop counts. The measures are made from these counts outside it."""

import math

from .arrays import (
    GAVE_UP,
    ROUNDING,
    RUNNING,
    SERVED,
    STRANDED,
    WAITING,
    Model,
    Record,
    State,
)
from .calendar import area_by
from .machine import inlined

FEWEST_IN_A_PILE = 20
"""Fewer jobs than this show nothing of whether a queue settles."""


@inlined
def _cell(state: State, watch: Record, time: float) -> Record:
    if watch.cells == 1:
        return state.cells[watch.cell]
    return state.cells[watch.cell + int(time * (1 + ROUNDING) / watch.width) % watch.cells]


@inlined
def note(model: Model, state: State, of: Record, arrival: float, time: float, outcome: int) -> None:
    """A measured job has spent `time` waiting for the task `of`, or in all as the job `of`."""
    for place in range(of.watches, of.watches_end):
        watch = model.watches[place]
        cell = _cell(state, watch, arrival)
        cell.entered += 1
        cell.lost += outcome != SERVED
        if outcome != GAVE_UP:
            cell.served += 1
            cell.total += time
            cell.timely += outcome == SERVED and time <= watch.within + ROUNDING * (arrival + time)


@inlined
def note_done(model: Model, state: State, job: Record, arrival: float) -> None:
    """A job has ended. It counts as done in the horizon, whenever it arrived."""
    span, now = model.span[0], state.run[0].now * (1 - ROUNDING)
    if (span.start < now or span.start == 0) and now <= span.end:
        for place in range(job.watches, job.watches_end):
            _cell(state, model.watches[place], arrival).done += 1


@inlined
def note_busy(model: Model, state: State, hold: Record) -> None:
    """A hold ends. A team is busy only while on duty."""
    span, resource = model.span[0], state.resources[hold.resource]
    now = state.run[0].now
    first = hold.since if hold.since > span.start else span.start
    last = now if now < span.end else span.end
    if not resource.pieces:
        resource.worked += hold.amount * (last - first if first < last else 0.0)
        if not resource.by_period:
            return
    if len(state.hold_log) and first < last:
        _log_hold(state, hold, first, last)
    for place in range(resource.watches, resource.watches_end):
        watch, start = model.watches[place], first
        while start < last:
            end = last
            if watch.cells > 1:
                end = min((math.floor(start * (1 + ROUNDING) / watch.width) + 1) * watch.width, end)
            length = end - start
            if resource.pieces:
                length = area_by(state.pieces, resource.pieces, resource.pieces_end, end)
                length -= area_by(state.pieces, resource.pieces, resource.pieces_end, start)
            _cell(state, watch, start).total += hold.amount * length
            start = end


@inlined
def _log_hold(state: State, hold: Record, first: float, last: float) -> None:
    """One that finds no room is still counted."""
    run = state.run[0]
    if run.holds_logged < len(state.hold_log):
        entry = state.hold_log[run.holds_logged]
        entry.first, entry.last = first, last
        entry.resource, entry.amount = hold.resource, hold.amount
    run.holds_logged += 1


@inlined
def note_worked(model: Model, state: State) -> None:
    """Once all holds have ended. Until then the sum over a whole run is kept with the resource."""
    for resource in state.resources:
        for watch in model.watches[resource.watches : resource.watches_end]:
            if watch.cells == 1 and not resource.pieces:
                state.cells[watch.cell].total = resource.worked


@inlined
def log_step(model: Model, state: State, step: Record, outcome: int) -> None:
    run = state.run[0]
    if run.logged < len(state.step_log) and run.now * (1 + ROUNDING) >= model.span[0].start:
        entry = state.step_log[run.logged]
        entry.arrival, entry.ready = step.arrival, step.ready
        began = step.state == RUNNING and step.work >= 0
        entry.began, entry.ended = state.asides[step.place].began if began else math.nan, run.now
        entry.source, entry.number, entry.task = step.source, step.number, step.task
        entry.outcome = outcome
        run.logged += 1


@inlined
def note_queues(model: Model, state: State) -> None:
    """Look at the queues in the middle of the run, and again at the end of the horizon.

    One that has grown and was never empty in between has not settled. Cell 0 gets its growth as
    a share of those who joined it.
    """
    run, span = state.run[0], model.span[0]
    for number in range(len(state.queues)):
        queue = state.queues[number]
        if run.mark == span.middle:
            queue.earlier, queue.joined = queue.length, 0
        elif (
            queue.unbounded
            and queue.since < span.middle
            and queue.length > queue.earlier
            and queue.joined >= FEWEST_IN_A_PILE
        ):
            growth = (queue.length - queue.earlier) / queue.joined
            state.cells[0].total = max(state.cells[0].total, growth)
    run.mark = span.end if run.mark == span.middle else math.inf


@inlined
def note_stranded(model: Model, state: State, of: Record) -> None:
    """The measured job `of` a step will not end. Each task not begun waits until the deadline."""
    deadline, job = model.span[0].deadline, model.jobs[model.sources[of.source].job]
    for offset in range(job.size):
        plan, task = state.plans[of.first + offset], model.tasks[job.tasks + offset]
        step = state.steps[plan.step]
        if step.state != RUNNING if plan.step else plan.blockers > 0:
            since = step.ready if plan.step and step.state == WAITING else of.arrival
            note(model, state, task, of.arrival, deadline - since, STRANDED)
    note(model, state, job, of.arrival, deadline - of.arrival, STRANDED)
    state.cells[0].lost += 1
