"""The life of a job: it arrives, its steps become ready, begin and end, and it leaves."""

import math

from .agenda import add, remove
from .arrays import (
    BLOCKED,
    ENDED,
    GAVE_UP,
    NO_SLOT,
    NONE,
    ROUNDING,
    RUNNING,
    SERVED,
    SKIPPED,
    WAITING,
    Model,
    Record,
    State,
)
from .draws import draw_step, job_stream
from .machine import inlined, prefetch
from .queues import comes_before, join, leave
from .resources import give_back, open_way, take
from .tallies import log_step, note, note_done, note_stranded


@inlined
def admit(model: Model, state: State, source: int, arrival: float) -> None:
    """A job that finds no room is written to the block from step 1, and is stranded."""
    run, span, kind = state.run[0], model.span[0], model.sources[source].job
    job, first = model.jobs[kind], state.spare_jobs[kind]
    if first:
        state.spare_jobs[kind] = state.steps[first].behind
    elif run.steps + job.size <= len(state.steps):
        first = run.steps
        run.steps += job.size
    measured = span.start <= arrival * (1 + ROUNDING) < span.end
    head, stream = first if first else 1, job_stream(model, state, source)
    for offset in range(job.size):
        step = state.steps[head + offset]
        step.task, step.first, step.state = job.tasks + offset, head, BLOCKED
        step.source, step.number = source, state.flows[source].number
        step.arrival, step.measured, step.holds = arrival, measured, 0
        step.blockers = model.tasks[step.task].before
        draw_step(model, state, stream, step, model.tasks[step.task])
        if first and not step.blockers:
            _freshen(state, head + offset)
    state.steps[head].left = job.size
    state.cells[0].entered += measured
    if first:
        run.measured += measured
    elif measured:
        note_stranded(model, state, head)


@inlined
def _freshen(state: State, number: int) -> None:
    run = state.run[0]
    state.fresh[run.fresh] = number
    run.fresh += 1


@inlined
def make_ready(model: Model, state: State, number: int) -> None:
    step, now = state.steps[number], state.run[0].now
    task = model.tasks[step.task]
    step.ready, step.began = now, math.nan
    if step.work >= 0 and task.queue:
        step.slot = NO_SLOT
        step.state, step.queue = WAITING, task.queue + model.sources[step.source].level
        join(state, number)
    elif step.work >= 0:
        _begin(model, state, number, now + step.work)
    else:
        step.state, step.slot = RUNNING, add(state.ends, now, number)


@inlined
def _begin(model: Model, state: State, number: int, end: float) -> None:
    step, now = state.steps[number], state.run[0].now
    step.state, step.began, step.slot = RUNNING, now, add(state.ends, end, number)
    prefetch(state.steps, number + 1)  # most often the next to be ready
    if step.measured:
        note(model, state, model.tasks[step.task], step.arrival, now - step.ready, SERVED)


@inlined
def serve(model: Model, state: State) -> None:
    """Begin the foremost step whose needs can all be met, until there is none."""
    run, steps, queues = state.run[0], state.steps, state.queues
    while run.woken:
        best, best_way, kept = NONE, NONE, 0
        for place in range(run.woken):
            number = state.woken[place]
            queue = queues[number]
            way = open_way(model, state, number) if queue.length else NONE
            queue.woken = way != 0
            state.woken[kept] = number
            kept += queue.woken
            if way and (not best or _goes_first(model, steps[queue.head], steps[best])):
                best, best_way = queue.head, way
        run.woken = kept
        if best:
            leave(state, steps[best])
            _begin(model, state, best, take(model, state, steps[best], model.ways[best_way]))


@inlined
def _goes_first(model: Model, one: Record, other: Record) -> bool:
    mine, theirs = model.sources[one.source].level, model.sources[other.source].level
    return comes_before(one, other) if mine == theirs else bool(mine < theirs)


@inlined
def finish(model: Model, state: State, step: Record) -> None:
    task, head = model.tasks[step.task], state.steps[step.first]
    remove(state.ends, step.slot)
    step.state = ENDED
    log_step(model, state, step, SKIPPED if math.isnan(step.began) else SERVED)
    give_back(model, state, step, True)
    for place in range(task.successors, task.successors_end):
        number = step.first + model.successors[place]
        state.steps[number].blockers -= 1
        if not state.steps[number].blockers:
            _freshen(state, number)
    head.left -= 1
    if not head.left:
        note_done(model, state, model.jobs[model.sources[step.source].job], step.arrival)
        _depart(model, state, head, SERVED)


@inlined
def lose(model: Model, state: State, first: int) -> None:
    """A job's patience has run out. Its other steps stop too, and it frees all that it holds."""
    head = state.steps[first]
    for number in range(first, first + model.jobs[model.sources[head.source].job].size):
        step = state.steps[number]
        if step.state == WAITING:
            leave(state, step)
            if step.measured:
                note(model, state, model.tasks[step.task], step.arrival, 0.0, GAVE_UP)
        if step.state == RUNNING:
            remove(state.ends, step.slot)
        if step.state in (WAITING, RUNNING):
            log_step(model, state, step, GAVE_UP)
        step.state = ENDED
        give_back(model, state, step, False)
    head.left = 0
    _depart(model, state, head, GAVE_UP)


@inlined
def _depart(model: Model, state: State, head: Record, outcome: int) -> None:
    run, kind = state.run[0], model.sources[head.source].job
    if head.measured:
        run.measured -= 1
        note(model, state, model.jobs[kind], head.arrival, run.now - head.arrival, outcome)
    head.behind, state.spare_jobs[kind] = state.spare_jobs[kind], head.first
