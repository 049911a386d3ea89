"""Fetching what the next task to end will read, while the present event is still being handled.

Each of those records is found from another, so they would otherwise arrive one after another. The
event is only a guess, and a wrong one changes nothing.
"""

from .arrays import Model, State
from .machine import inlined, prefetch

FEW_QUEUES = 64
"""The records of so many stay in the processor's first cache without help."""


@inlined
def fetch_near(model: Model, state: State) -> None:
    if len(state.queues) > FEW_QUEUES:
        step = state.steps[state.ends[1].item]
        prefetch(state.holds, step.holds)
        prefetch(state.queues, step.queue)
        prefetch(state.plans, step.place + 1)
        prefetch(model.tasks, step.task)


@inlined
def fetch_far(state: State) -> None:
    """What is found from the records of `fetch_near`."""
    if len(state.queues) > FEW_QUEUES:
        step = state.steps[state.ends[1].item]
        hold, queue = state.holds[step.holds], state.queues[step.queue]
        prefetch(state.resources, hold.resource)
        prefetch(state.pools, hold.pool)
        prefetch(state.claims, queue.claims)
        prefetch(state.steps, queue.head)
