"""What the coordinator asks of a worker, and what it gets back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # it brings NumPy, and workers are started before that is loaded
    from ._store import Record


class Job(NamedTuple):
    """Some runs of one solver on one problem or, without a solver, the problem's preparation."""

    problem: bytes
    solver: bytes | None
    macroreplications: Sequence[int]
    budget: int
    seed: int
    postreplications: int
    checkpoints: int
    common_random_numbers: bool
    time_limit: float | None
    folders: Sequence[str]
    """Of the user's files, whose neighbours a model may import as it runs."""
    survey: bool = False
    """Whether the preparation also judges the start and the optimum, and draws the contour."""
    testify: bool = False
    """Whether it makes the few replications by which the problem is known."""
    witness: dict[str, list[float]] | None = None
    """Those, which a worker must repeat before its first run."""
    whole_solves: bool = False


class JobResult(NamedTuple):
    records: list["Record"]
    seconds: float = 0.0
    """That the runs took in the worker."""
    findings: dict[str, Any] | None = None
    """A survey's or a testimony's fields of `ProblemFacts`."""


def failed(job: Job, message: str) -> JobResult:
    from ._store import Record

    return JobResult([Record(number, "failed", message) for number in job.macroreplications])
