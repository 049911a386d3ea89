"""The records that the loop reads and writes.

A *plan* is what was drawn for one task of one job, and a *step* is that task under way. A pair such
as `claims`, `claims_end` is a range of rows in the array of that name. Plans, steps, holds, queues
and claims are numbered from 1, so that 0 stands for none.
"""

from typing import Any, NamedTuple

import numpy as np

Record = Any
Array = Any

CACHE_LINE = 64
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
BLOCKED, WAITING, RUNNING = range(3)
"""A step's state. It is blocked until those before it have ended."""
SERVED, GAVE_UP, STRANDED, SKIPPED = range(4)
"""What became of a step or a job. One that is stranded would not end in any reasonable time."""
ROUNDING = 1e-12
"""Times that differ by this share are one instant."""


def _record(floats: str, counts: str = "", small: str = "") -> np.dtype[Any]:
    """Counts are unsigned, which spares each look-up the test for a negative index."""
    kinds = (floats, np.float64), (counts, np.uint32), (small, np.uint16)
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    packed = np.dtype(fields, align=True)
    if CACHE_LINE * 3 // 4 < packed.itemsize < CACHE_LINE:  # so that none lies across two lines
        names, formats = zip(*fields, strict=True)
        return np.dtype({"names": names, "formats": formats, "itemsize": CACHE_LINE}, align=True)
    return packed


SPAN = _record("start end closing deadline middle", "first_plan")
TIME = _record("a b c", "family records")
PIECE = _record("start rate area")
SHIFT = _record("", "piece resource")
CHANGE = _record("time", "resource on")
SOURCE = _record("", "job gap poisson recorded records level pieces pieces_end")
JOB = _record("", "tasks size last_tasks watches watches_end")
TASK = _record(
    "chance time_per_fault",
    "time patience faults faults_end before successors successors_end leads queue watches "
    "watches_end",
)
QUEUE = _record("since latest", "claims claims_end unbounded head tail length woken joined earlier")
CLAIM = _record("", "pool amount total until way_end queue parked next")
POOL = _record("", "resources resources_end team single pieces pieces_end free parked")
RESOURCE = _record(
    "worked", "pool starts_on pieces pieces_end watches watches_end by_period count busy on"
)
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
    """One `leads` if its only successor is the next row, and that waits for nothing else."""
    successors: Array
    """Positions among the job's tasks."""
    faults: Array
    """Cumulative Poisson probabilities."""
    queues: Array
    """Tasks with the same needs share one queue for each priority."""
    claims: Array
    """A queue's ways to meet its needs, one after another. `total` adds the way's earlier claims on
    the same pool, and `until` is a task, from 1."""
    pools: Array
    """A `single` one is one resource, and no team."""
    resources: Array
    watches: Array
    """Each tallies one task, job or resource in `cells` periods of a `width`, over and over."""


RUN = _record(
    "now next_change week mark",
    "change waiting measured plans steps spare_step holds spare_hold fresh impatient woken logged "
    "holds_logged",
)
EVENT = np.dtype(
    {
        "names": ["time", "order", "item", "spare"],
        "formats": [np.float64, np.int64, np.uint32, np.uint32],
        "offsets": [0, 0, 8, 12],
    },
    align=True,
)
"""`order` is the time's own bits. They sort as the times do, and are quicker to compare."""
PLAN = _record("work", "blockers step")
"""With neither blockers nor a step, its task has ended."""
ASIDE = _record("patience began", "left next")
STEP = _record(
    "arrival ready work",
    "place first number queue ahead behind holds slot",
    "state task source measured",
)
"""It fills one line of the processor's cache."""
HOLD = _record("since", "resource pool amount until next")
FLOW = _record("position", "number slot stamps stamps_end")
CELL = _record("entered served lost total timely done")
STEP_LOG = _record("arrival ready began ended", "source number task outcome")
HOLD_LOG = _record("first last", "resource amount")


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
    plans: Array
    """A job's plans are a block from its `first`. They are small, as a long job has many."""
    asides: Array
    """What is seldom needed of each plan. A block's first counts the job's last tasks `left`."""
    spare_jobs: Array
    """For each kind of job, a list of blocks that can be used again."""
    steps: Array
    """Step 0 stands for a job that is arriving."""
    fresh: Array
    """The steps that have just become ready."""
    impatient: Array
    """Those that joined a queue at this instant, and will not wait for ever."""
    holds: Array
    woken: Array
    """The queues whose head may now be able to begin."""
    queues: Array
    claims: Array
    pools: Array
    resources: Array
    pieces: Array
    """These five are copies of the model's, with this design's and this replication's counts."""
    cells: Array
    inputs: Any
    """The records, in the world that is asked for."""
    step_log: Array
    hold_log: Array
    """Both are empty unless the run is traced."""
