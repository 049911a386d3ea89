"""Who waits, and who is next.

Only the head of a queue can begin, as all in it need the same. A queue whose head cannot begin is
parked at the pools that it lacks, and is woken when one of those gains something.
"""

from .agenda import remove
from .arrays import NO_SLOT, Model, Record, State
from .machine import inlined


@inlined
def comes_before(one: Record, other: Record) -> bool:
    """First come, first served. Of two that came at once, the older job goes first."""
    if one.ready != other.ready:
        return bool(one.ready < other.ready)
    if one.arrival != other.arrival:
        return bool(one.arrival < other.arrival)
    if one.source != other.source:
        return bool(one.source < other.source)
    return bool(one.number < other.number if one.number != other.number else one.task < other.task)


@inlined
def wake(state: State, number: int) -> None:
    run, queue = state.run[0], state.queues[number]
    if not queue.woken:
        queue.woken = 1
        state.woken[run.woken] = number
        run.woken += 1


@inlined
def join(state: State, number: int) -> None:
    steps = state.steps
    step = steps[number]
    queue = state.queues[step.queue]
    if queue.length == 0:
        queue.since = step.ready
        wake(state, step.queue)
    step.ahead, step.behind = queue.tail, 0
    while step.ahead and comes_before(step, steps[step.ahead]):
        step.ahead, step.behind = steps[step.ahead].ahead, step.ahead
    if step.ahead:
        steps[step.ahead].behind = number
    else:
        queue.head = number
    if step.behind:
        steps[step.behind].ahead = number
    else:
        queue.tail = number
    queue.length += 1
    queue.joined += 1
    state.run[0].waiting += 1


@inlined
def leave(state: State, step: Record) -> None:
    queue = state.queues[step.queue]
    if step.slot != NO_SLOT:
        remove(state.leavings, step.slot)
    if step.ahead:
        state.steps[step.ahead].behind = step.behind
    else:
        queue.head = step.behind
    if step.behind:
        state.steps[step.behind].ahead = step.ahead
    else:
        queue.tail = step.ahead
    queue.length -= 1
    state.run[0].waiting -= 1


@inlined
def park(model: Model, state: State, queue: int, pool: int) -> None:
    if not state.is_parked[pool, queue]:
        state.is_parked[pool, queue] = True
        stock = state.stocks[pool]
        state.parked[model.pools[pool].parked + stock.parked] = queue
        stock.parked += 1


@inlined
def wake_parked(model: Model, state: State, pool: int) -> None:
    stock = state.stocks[pool]
    while stock.parked:
        stock.parked -= 1
        queue = state.parked[model.pools[pool].parked + stock.parked]
        state.is_parked[pool, queue] = False
        wake(state, queue)
