"""The records that the loop reads and writes.

A *step* is one task of one job. A pair such as `claims`, `claims_end` is a range of rows in the
array of that name. Steps and holds are numbered from 1, so that 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

Record = Any
Array = Any

NONE: Any = np.uint32(0)
NO_SLOT = np.uint32(2**32 - 1)
FAMILIES = (
    "fixed",
    "exponential",
    "lognormal",
    "normal",
    "gamma",
    "uniform",
    "triangular",
    "records",
)
FIXED, EXPONENTIAL, LOGNORMAL, NORMAL, GAMMA, UNIFORM, TRIANGULAR, RECORDS = range(len(FAMILIES))
ENDED, BLOCKED, WAITING, RUNNING = range(4)
"""A step's state. It is blocked until those before it have ended."""
SERVED, GAVE_UP, STRANDED, SKIPPED = range(4)
"""What became of a step or a job. One that is stranded would not end in any reasonable time."""
ROUNDING = 1e-12
"""Times that differ by this share are one instant."""


def _record(floats: str, counts: str = "") -> np.dtype[Any]:
    """Counts are unsigned, which spares each look-up the test for a negative index."""
    fields = [(name, np.float64) for name in floats.split()]
    return np.dtype([*fields, *((name, np.uint32) for name in counts.split())], align=True)


SPAN = _record("start end closing deadline middle", "first_step")
TIME = _record("a b c", "family records")
PIECE = _record("start rate area")
SHIFT = _record("", "piece resource")
CHANGE = _record("time", "resource on")
SOURCE = _record("", "job gap poisson recorded records level pieces pieces_end")
JOB = _record("", "tasks size watches watches_end")
TASK = _record(
    "chance time_per_fault",
    "time patience faults faults_end before successors successors_end queue watches watches_end",
)
NEED = _record("", "ways ways_end unbounded")
WAY = _record("", "claims claims_end")
CLAIM = _record("", "pool amount total until")
POOL = _record("", "resources resources_end team pieces pieces_end parked")
RESOURCE = _record("", "pool on pieces pieces_end watches watches_end")
WATCH = _record("within width", "cell cells")


class Model(NamedTuple):
    """An operation, whatever the design."""

    span: Array
    """Jobs are measured from `start` to `end`, and go on arriving until `closing`."""
    times: Array
    pieces: Array
    """Rates that are constant over pieces of the week; see `calendar`."""
    shifts: Array
    """Which resources are on duty in each piece of a team's week."""
    changes: Array
    """Resources going on and off duty, in the order of the week."""
    sources: Array
    jobs: Array
    tasks: Array
    successors: Array
    """Positions among the job's tasks."""
    faults: Array
    """Cumulative Poisson probabilities."""
    needs: Array
    """For each queue. Tasks with the same needs share one queue for each priority."""
    ways: Array
    claims: Array
    """`total` adds the way's earlier claims on the same pool, and `until` is a task, from 1."""
    pools: Array
    resources: Array
    watches: Array
    """Each tallies one task, job or resource in `cells` periods of a `width`, over and over."""


RUN = _record(
    "now next_change week mark",
    "change waiting measured steps holds spare_hold fresh readied woken steps_logged",
)
EVENT = _record("time", "item spare")
STEP = _record(
    "arrival ready began work patience",
    "state task first source number blockers left measured queue ahead behind holds slot",
)
HOLD = _record("since", "resource amount until next")
QUEUE = _record("since", "head tail length woken joined earlier")
STOCK = _record("", "free parked")
CREW = _record("", "count busy on")
FLOW = _record("position", "number slot stamps stamps_end")
CELL = _record("entered served lost total timely done")
STEP_LOG = _record("arrival ready began ended", "source number task outcome")


class State(NamedTuple):
    """One replication in progress."""

    run: Array
    streams: Array
    """One for each source of jobs, and a last one that moves to each job's address."""
    flows: Array
    """How far each source has come."""
    arrivals: Array
    ends: Array
    leavings: Array
    """Three agendas: jobs arrive, tasks end, and patience runs out."""
    steps: Array
    """A job's steps lie side by side from `first`, which counts those `left`."""
    spare_jobs: Array
    """For each kind of job, a list of blocks of steps that can be used again."""
    fresh: Array
    """The steps that became ready at this instant."""
    holds: Array
    queues: Array
    woken: Array
    """The queues whose head may now be able to begin."""
    stocks: Array
    """For each pool."""
    parked: Array
    """For each pool, the queues that wait for it."""
    is_parked: Array
    crews: Array
    """For each resource."""
    pieces: Array
    """The model's, with this design's teams."""
    cells: Array
    inputs: Any
    """The records, in the world that is asked for."""
    step_log: Array
    """Empty unless the run is traced."""
