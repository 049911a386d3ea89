"""What a worker does with a job."""

import contextlib
import math
import sys
import time
import traceback
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from .._basics.errors import SimoptError
from .._files import to_json
from .._modelling import Formulation, formulate
from .._parallel import unpack
from .._runtime import Search, Trace
from .._simulators import review
from ..stats._streams import Purpose, generator
from ._history import is_feasible, pack
from ._jobs import Job, JobResult
from ._postreplication import PostReplicator, at_checkpoints, contour, reference_point
from ._store import Record
from ._witness import check_worker, testimony

LONGEST_MESSAGE = 10_000
PROBLEMS_KEPT = 8

_checked: WeakSet[Formulation] = WeakSet()


def perform(job: Job) -> JobResult:
    """A run that raises is recorded as failed."""
    sys.path += [folder for folder in job.folders if folder not in sys.path]
    if job.testify:
        warm(job)
        with contextlib.suppress(Exception, SystemExit):  # its runs will fail, and say why
            return JobResult([], findings=testimony(_judge(job).problem, job.budget))
    if job.solver is None:
        warm(job)
        return JobResult([], findings=_survey(job) if job.survey else None)
    began = time.perf_counter()
    records = [_attempt(job, number) for number in job.macroreplications]
    return JobResult(records, time.perf_counter() - began)


def warm(job: Job) -> None:
    """Load and compile. What goes wrong here goes wrong again in a run, which records it."""
    sys.path += [folder for folder in job.folders if folder not in sys.path]
    with contextlib.suppress(Exception, SystemExit):
        if job.solver is not None:
            unpack(job.solver)
        problem = _judge(job).problem
        problem.simulator.prepare(problem.layout)
        if problem.differentiable:
            problem.simulator.prepare(problem.layout, gradients=True)


def _judge(job: Job) -> PostReplicator:
    return _kept_judge(job.problem, job.seed, job.postreplications)


@lru_cache(maxsize=PROBLEMS_KEPT)
def _kept_judge(problem: bytes, seed: int, replications: int) -> PostReplicator:
    return PostReplicator(formulate(unpack(problem)), seed, replications)


def _attempt(job: Job, macroreplication: int) -> Record:
    try:
        return _run(job, macroreplication)
    except BaseException as error:  # a model may even call sys.exit
        return Record(macroreplication, "failed", _explain(error))


def _run(job: Job, macroreplication: int) -> Record:
    judge = _judge(job)
    problem, common = judge.problem, job.common_random_numbers
    if job.witness and problem not in _checked:
        check_worker(problem, job.witness)
        _checked.add(problem)
    if job.whole_solves:
        trace = _whole_solve(problem, job, macroreplication)
    else:
        search = Search(problem, job.budget, job.seed, macroreplication, common=common)
        trace = search.conduct(unpack(job.solver))

    began = time.perf_counter()
    judged = at_checkpoints(trace.spent, job.budget, job.checkpoints)
    try:
        judgement = judge(trace.points[judged])
    except SimoptError as error:
        raise SimoptError(f"in post-replication, {error}") from error
    points = trace.points[:, : problem.layout.size]
    # Each worker has its own copy of the model, whatever their number.
    randomness = review(problem.simulator._habits, limits=False, workers=2).notes
    return Record(
        macroreplication,
        "done",
        message=_storable(
            " ".join([*randomness, *trace.notes, *judge.failure_notes(trace.points[judged])])
        ),
        replications=int(trace.replications),
        objective=float(judgement.means[-1, 0]),
        stderr=float(judgement.stderrs[-1]),
        feasible=bool(is_feasible(judgement.means)[-1]),
        x=points[-1].astype("<f8").tobytes(),
        distinct_points=trace.distinct_points,
        most_replications=int(trace.most_replications),
        solver_seconds=trace.solver_seconds,
        simulation_seconds=trace.simulation_seconds,
        postreplication_seconds=time.perf_counter() - began,
        stop_reason=trace.stop_reason,
        details=to_json(trace.details),
        history=pack(trace.spent, points, judged, *judgement),
    )


def _whole_solve(problem: Formulation, job: Job, macroreplication: int) -> Trace:
    """Its recommendations are the designs that it confirmed. Without one, it ends at the start."""
    from .._solving.solve import solve

    result = solve(
        problem.declared,
        unpack(job.solver),
        budget=job.budget,
        seed=int(generator(job.seed, Purpose.SOLVER, macroreplication).integers(2**62)),
        common_random_numbers=job.common_random_numbers,
        progress=False,
    )
    steps = [(0, problem.layout.start)]
    if result.verdict == "feasible":
        designs = [(rung.replications, rung.x) for rung in result.ladder]
        designs.append((result.replications, result.x))
        steps += [(spent, problem.layout.encode(x)) for spent, x in designs]
    spent, points = map(np.array, zip(*steps, strict=True))
    return replace(
        result._trace,
        spent=spent,
        points=points,
        replications=result.replications,
        notes=result.notes,
        details={**result.details, "verdict": result.verdict},
    )


def _explain(error: BaseException) -> str:
    if isinstance(error, SimoptError):
        return _storable(str(error))
    frame = traceback.extract_tb(error.__traceback__)[-1]
    # Code that came by value has lost its file's name.
    file = "" if frame.filename.startswith("<") else f" of {Path(frame.filename).name}"
    place = f"in {frame.name}, line {frame.lineno}{file}"
    return _storable(f"{type(error).__name__}: {error} ({place})")


def _storable(text: str) -> str:
    return text[:LONGEST_MESSAGE].encode(errors="backslashreplace").decode()


def _survey(job: Job) -> dict[str, Any]:
    """A part that fails is left out: the runs do not depend on it."""
    findings: dict[str, Any] = {}
    with contextlib.suppress(Exception, SystemExit):
        judge = _judge(job)
        problem, layout = judge.problem, judge.problem.layout
        means = judge(layout.start[None]).means
        findings["start_objective"] = None if math.isnan(means[0, 0]) else float(means[0, 0])
        findings["start_feasible"] = bool(is_feasible(means)[0])
        findings["surveyed"] = True
        if (best := reference_point(problem)) is not None:
            means, _, deviations = judge(best[None])
            if np.isfinite(means[0, 0]):
                findings["optimum_objective"] = float(means[0, 0])
                findings["optimum_batches"] = (means[0, 0] + deviations[0, 0]).tolist()
        findings["contour"] = contour(problem, job.seed)
    return findings
