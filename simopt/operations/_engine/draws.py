"""Random times. Each step has its own address: its row of `arrivals`, its job's number in that
row, and its task. So a job needs the same work under every design."""

import math

import numpy as np

from ...kernels import discrete, exponential, gamma, normal, recorded, triangular, uniform
from .arrays import (
    EXPONENTIAL,
    FIXED,
    GAMMA,
    LOGNORMAL,
    RECORDS,
    TRIANGULAR,
    Array,
    Model,
    Record,
    State,
    inlined,
)
from .calendar import time_of

HALF_WORD = 32
_recorded = inlined(recorded.py_func)  # type: ignore[attr-defined]


@inlined
def draw_time(model: Model, state: State, stream: Record, number: int) -> float:
    time = model.times[number]
    drawn: float
    if time.family == FIXED:
        drawn = time.a
    elif time.family == EXPONENTIAL:
        drawn = exponential(stream, time.a)
    elif time.family == LOGNORMAL:
        drawn = math.exp(time.a + time.b * normal(stream))
    elif time.family == GAMMA:
        drawn = time.b * gamma(stream, time.a)
    elif time.family == RECORDS:
        drawn = time.b * _recorded(stream, state.inputs, time.records)
    elif time.family == TRIANGULAR:
        drawn = triangular(stream, time.a, time.b, time.c)
    else:
        drawn = time.a + (time.b - time.a) * uniform(stream)
    return drawn


@inlined
def draw_step(model: Model, state: State, step: Record, task: Record) -> bool:
    """Whether the job needs the task. If so, set its work, and when its patience runs out."""
    stream = state.streams[len(model.sources)]
    stream.source = (np.int64(step.task) + 1 << HALF_WORD) + step.source
    stream.block, stream.left = np.int64(step.number) << HALF_WORD, 0
    if task.chance < 1 and uniform(stream) >= task.chance:
        return False
    step.work = draw_time(model, state, stream, task.time)
    step.due = math.inf
    if task.patience:
        step.due = step.ready + draw_time(model, state, stream, task.patience)
    if task.faults_end:
        faults = discrete(stream, model.faults[task.faults : task.faults_end])
        step.work += task.time_per_fault * gamma(stream, faults)
    return True


@inlined
def next_arrival(model: Model, state: State, stamps: Array, number: int) -> float:
    """When a source's next job comes. Gaps are counted in the source's hours only."""
    source, flow = model.sources[number], state.flows[number]
    if source.recorded:
        place = flow.stamps + flow.number
        return float(stamps[place]) if place < flow.stamps_end else math.inf
    gap = model.times[source.gap]
    if source.poisson:
        flow.position += exponential(state.streams[number], gap.a)
    elif gap.family == FIXED:
        flow.position = flow.number * gap.a
    elif flow.number:
        flow.position += draw_time(model, state, state.streams[number], source.gap)
    if source.pieces:
        return time_of(state.pieces, source.pieces, source.pieces_end, flow.position, True)
    return float(flow.position)
