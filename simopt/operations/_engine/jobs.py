"""The life of a job: it arrives, its steps become ready, begin and end, and it leaves."""

import numpy as np

from .agenda import add, remove
from .arrays import (
    BLOCKED,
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
from .steps import free_step, step_at, step_on
from .tallies import log_step, note, note_done, note_stranded


@inlined
def admit(model: Model, state: State, source: int, arrival: float) -> None:
    """A job that finds no room is written to the block from plan 1, and is stranded."""
    run, span, kind = state.run[0], model.span[0], model.sources[source].job
    job, first = model.jobs[kind], state.spare_jobs[kind]
    if first:
        state.spare_jobs[kind] = state.asides[first].next
    elif run.plans + job.size <= len(state.plans):
        first = run.plans
        run.plans += job.size
    measured = span.start <= arrival * (1 + ROUNDING) < span.end
    head, stream = state.steps[0], job_stream(model, state, source)
    head.first = head.place = first if first else 1
    head.task, head.source, head.number = job.tasks, source, state.flows[source].number
    head.arrival, head.measured = arrival, measured
    for offset in range(job.size):
        place, task = np.uint32(head.first + offset), model.tasks[np.uint32(job.tasks + offset)]
        plan = state.plans[place]
        plan.step, plan.blockers = 0, task.before if first else 1
        draw_step(model, state, stream, place, task)
        if not plan.blockers:
            _freshen(state, step_at(state, place, head))
    state.asides[head.first].left = job.last_tasks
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
    run, step = state.run[0], state.steps[number]
    task, now = model.tasks[step.task], run.now
    step.ready = now
    if step.work >= 0 and task.queue:
        step.slot = NO_SLOT
        step.state, step.queue = WAITING, task.queue + model.sources[step.source].level
        join(state, number)
        if task.patience:
            state.impatient[run.impatient] = number
            run.impatient += 1
    elif step.work >= 0:
        _begin(model, state, number, now + step.work)
    else:
        step.state, step.slot = RUNNING, add(state.ends, now, number)


@inlined
def _begin(model: Model, state: State, number: int, end: float) -> None:
    step, now = state.steps[number], state.run[0].now
    step.state, step.slot = RUNNING, add(state.ends, end, number)
    if len(state.step_log):
        state.asides[step.place].began = now
    prefetch(state.plans, step.place + 1)  # most often the next to be ready
    if step.measured:
        note(model, state, model.tasks[step.task], step.arrival, now - step.ready, SERVED)


@inlined
def serve(model: Model, state: State) -> None:
    """Begin the foremost step whose needs can all be met, until there is none."""
    run, steps, queues = state.run[0], state.steps, state.queues
    while run.woken > 1:
        best, best_way, kept = NONE, NONE, 0
        for place in range(run.woken):
            number = state.woken[place]
            queue = queues[number]
            way = open_way(state, queue) if queue.length else NONE
            queue.woken = way != 0
            state.woken[kept] = number
            kept += queue.woken
            if way and (not best or _goes_first(model, steps[queue.head], steps[best])):
                best, best_way = queue.head, way
        run.woken = kept
        if best:
            _serve_one(model, state, best, best_way)
    if run.woken:  # it has no rival
        queue = queues[state.woken[0]]
        run.woken = queue.woken = 0
        while queue.length:
            way = open_way(state, queue)
            if not way:
                return
            _serve_one(model, state, queue.head, way)


@inlined
def _serve_one(model: Model, state: State, number: int, way: int) -> None:
    leave(state, state.steps[number])
    _begin(model, state, number, take(state, state.steps[number], way))


@inlined
def _goes_first(model: Model, one: Record, other: Record) -> bool:
    mine, theirs = model.sources[one.source].level, model.sources[other.source].level
    return comes_before(one, other) if mine == theirs else bool(mine < theirs)


@inlined
def finish(model: Model, state: State, number: int) -> None:
    step = state.steps[number]
    task = model.tasks[step.task]
    remove(state.ends, step.slot)
    prefetch(state.steps, state.ends[1].item)
    state.plans[step.place].step = 0
    log_step(model, state, step, SKIPPED if step.work < 0 else SERVED)
    give_back(model, state, step, True)
    if task.leads and not state.plans[np.uint32(step.place + 1)].step:
        step_on(state, number)
        _freshen(state, number)
        return
    for successor in range(task.successors, task.successors_end):
        place = np.uint32(step.first + model.successors[successor])
        state.plans[place].blockers -= 1
        if not state.plans[place].blockers:
            _freshen(state, step_at(state, place, step))
    if task.successors == task.successors_end:
        state.asides[step.first].left -= 1
        if not state.asides[step.first].left:
            note_done(model, state, model.jobs[model.sources[step.source].job], step.arrival)
            _depart(model, state, step, SERVED)
    free_step(state, number)


@inlined
def lose(model: Model, state: State, of: Record) -> None:
    """A step's patience has run out. All of its job stops, and frees all that it holds."""
    for plan in state.plans[of.first : of.first + model.jobs[model.sources[of.source].job].size]:
        if not plan.step:
            continue
        step = state.steps[plan.step]
        if step.state == WAITING:
            leave(state, step)
            if step.measured:
                note(model, state, model.tasks[step.task], step.arrival, 0.0, GAVE_UP)
        if step.state == RUNNING:
            remove(state.ends, step.slot)
        if step.state != BLOCKED:
            log_step(model, state, step, GAVE_UP)
        give_back(model, state, step, False)
        free_step(state, plan.step)
        plan.step = 0
    _depart(model, state, of, GAVE_UP)


@inlined
def _depart(model: Model, state: State, of: Record, outcome: int) -> None:
    run, kind = state.run[0], model.sources[of.source].job
    if of.measured:
        run.measured -= 1
        note(model, state, model.jobs[kind], of.arrival, run.now - of.arrival, outcome)
    state.asides[of.first].next, state.spare_jobs[kind] = state.spare_jobs[kind], of.first
