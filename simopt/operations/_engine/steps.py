"""A step has a record only while it is under way. The one freed last is used next, so that the
records stay in the processor's cache however many tasks a job has yet to do."""

from typing import Any

from .arrays import BLOCKED, Record, State
from .machine import inlined


@inlined
def step_at(state: State, place: Any, other: Record) -> Any:
    """The step of the plan at `place`, made if need be. `other` is another of the same job."""
    plan = state.plans[place]
    if plan.step:
        return plan.step
    run = state.run[0]
    number = run.spare_step
    if number:
        run.spare_step = state.steps[number].behind
    else:
        number = run.steps
        run.steps += 1
    step, plan.step = state.steps[number], number
    step.task, step.place = other.task + place - other.place, place
    step.arrival, step.first, step.measured = other.arrival, other.first, other.measured
    step.source, step.number = other.source, other.number
    step.state, step.work, step.holds = BLOCKED, plan.work, 0
    return number


@inlined
def step_on(state: State, number: int) -> None:
    """A step that has ended, and holds nothing, becomes that of the next plan."""
    step = state.steps[number]
    step.task += 1
    step.place += 1
    plan = state.plans[step.place]
    plan.step, plan.blockers = number, 0
    step.state, step.work = BLOCKED, plan.work


@inlined
def free_step(state: State, number: int) -> None:
    """Its fields can still be read, until the next step is made."""
    run = state.run[0]
    state.steps[number].behind, run.spare_step = run.spare_step, number
