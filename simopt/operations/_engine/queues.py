"""Who waits, and who is next.

Only the head of a queue can begin, as all in it need the same. A queue whose head cannot begin is
parked at the pools that it lacks, and is woken when one of those gains something.
"""

from .agenda import remove
from .arrays import NO_SLOT, Record, State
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
    if step.ready == queue.latest:
        while step.ahead and comes_before(step, steps[step.ahead]):
            step.ahead, step.behind = steps[step.ahead].ahead, step.ahead
    queue.latest = step.ready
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
def park(state: State, number: int) -> None:
    """Each pool has a list of the claims on it that could not be met."""
    claim = state.claims[number]
    if not claim.parked:
        pool = state.pools[claim.pool]
        claim.parked, claim.next, pool.parked = 1, pool.parked, number


@inlined
def wake_parked(state: State, pool: Record) -> None:
    while pool.parked:
        claim = state.claims[pool.parked]
        pool.parked, claim.parked = claim.next, 0
        wake(state, claim.queue)
