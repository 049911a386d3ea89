"""What the loop counts. The measures are made from these counts outside it."""

import math

from .arrays import (
    BLOCKED,
    GAVE_UP,
    ROUNDING,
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
    span, resource = model.span[0], model.resources[hold.resource]
    first, last = max(hold.since, span.start), min(state.run[0].now, span.end)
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
def log_step(model: Model, state: State, step: Record, outcome: int) -> None:
    run = state.run[0]
    if run.steps_logged < len(state.step_log) and run.now * (1 + ROUNDING) >= model.span[0].start:
        entry = state.step_log[run.steps_logged]
        entry.arrival, entry.ready = step.arrival, step.ready
        entry.began, entry.ended = step.began, run.now
        entry.source, entry.number, entry.task = step.source, step.number, step.task
        entry.outcome = outcome
        run.steps_logged += 1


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
            model.needs[number].unbounded
            and queue.since < span.middle
            and queue.length > queue.earlier
            and queue.joined >= FEWEST_IN_A_PILE
        ):
            growth = (queue.length - queue.earlier) / queue.joined
            state.cells[0].total = max(state.cells[0].total, growth)
    run.mark = span.end if run.mark == span.middle else math.inf


@inlined
def note_stranded(model: Model, state: State, first: int) -> None:
    """A measured job will not end. Each task that it has not begun waits until the deadline."""
    head, deadline = state.steps[first], model.span[0].deadline
    job = model.jobs[model.sources[head.source].job]
    for step in state.steps[first : first + job.size]:
        if step.state in (WAITING, BLOCKED):
            since = step.ready if step.state == WAITING else step.arrival
            note(model, state, model.tasks[step.task], step.arrival, deadline - since, STRANDED)
    note(model, state, job, head.arrival, deadline - head.arrival, STRANDED)
    state.cells[0].lost += 1
