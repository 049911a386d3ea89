"""Random times. Each job has its own address, from its row of `arrivals` and its number in that
row, and all its tasks are drawn as it arrives. So it needs the same work under every design."""

import math
from typing import Any

import numpy as np

from ...kernels import discrete, exponential, gamma, normal, recorded, triangular, uniform
from .arrays import (
    EXPONENTIAL,
    FIXED,
    GAMMA,
    LOGNORMAL,
    NORMAL,
    RECORDS,
    TRIANGULAR,
    Array,
    Model,
    Record,
    State,
)
from .calendar import time_of
from .machine import inlined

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
    elif time.family in (LOGNORMAL, NORMAL):
        drawn = time.a + time.b * normal(stream)
        drawn = math.exp(drawn) if time.family == LOGNORMAL else max(drawn, 0.0)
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
def job_stream(model: Model, state: State, source: int) -> Record:
    """At the first number of the job that comes next from a source."""
    stream = state.streams[len(model.sources)]
    stream.source = (1 << HALF_WORD) + source
    stream.block, stream.left = np.int64(state.flows[source].number) << HALF_WORD, 0
    return stream


@inlined
def draw_step(model: Model, state: State, stream: Record, place: Any, task: Record) -> None:
    """Set a plan's work, which is negative if the job does not need the task, and its patience."""
    plan = state.plans[place]
    if task.chance < 1 and uniform(stream) >= task.chance:
        plan.work = -1.0
        return
    plan.work = draw_time(model, state, stream, task.time)
    if task.patience:
        state.asides[place].patience = draw_time(model, state, stream, task.patience)
    if task.faults_end:
        faults = discrete(stream, model.faults[task.faults : task.faults_end])
        plan.work += task.time_per_fault * gamma(stream, faults)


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
