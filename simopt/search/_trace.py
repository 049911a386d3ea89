"""One search from start to finish, and the record it leaves."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._streams import Purpose, generator, stream_key
from ..modelling.problem import Problem
from ._run import IDLE_REQUESTS, Run
from ._sampler import BudgetSpent, Sampler
from ._solver import Solver

START_TRIES = 20_000


@dataclass(frozen=True)
class Trace:
    """What a search did."""

    spent: Ints
    """Replications spent at each recommendation. The first is 0."""
    points: Floats
    """The codes of all the problem's inputs at each recommendation. The first is the start."""
    replications: int
    distinct_points: int
    most_replications: int
    """At any one point."""
    solver_seconds: float
    simulation_seconds: float
    stop_reason: str
    notes: tuple[str, ...]
    details: dict[str, Any]


def open_run(
    problem: Problem, budget: int, seed: int, macroreplication: int = 0, common: bool = True
) -> Run:
    """A run that has spent nothing yet."""
    key = stream_key(seed, Purpose.SEARCH, macroreplication)
    sampler = Sampler(problem, key, budget, common)
    rng = generator(seed, Purpose.SOLVER, macroreplication)
    return Run(sampler, problem._layout.start[sampler.free], rng)


def conduct(run: Run, solver: Solver) -> Trace:
    """Let the solver search to its end."""
    began = time.perf_counter()
    if run.space.dimension == 0:
        reason = "every variable is fixed"
    elif not _move_to_allowed_start(run):
        reason = f"none of {START_TRIES:,} points met the deterministic constraints"
    else:
        reason = "the budget was spent"
        with contextlib.suppress(BudgetSpent):
            solver.search(run)
            reason = "the solver finished"
        if run._journal.idle >= IDLE_REQUESTS:
            reason = "the solver kept asking for points that it had seen or that are not allowed"
    return trace_of(run, reason, time.perf_counter() - began)


def trace_of(run: Run, stop_reason: str, seconds: float) -> Trace:
    """The record of a run as it stands."""
    sampler, journal = run._sampler, run._journal
    return Trace(
        spent=np.array([spent for spent, _ in journal.history], dtype=np.int64),
        points=sampler.codes(np.array([point for _, point in journal.history])),
        replications=sampler.spent,
        distinct_points=len(sampler.visits),
        most_replications=max(sampler.visits.values(), default=0),
        solver_seconds=max(seconds - sampler.simulation_seconds, 0.0),
        simulation_seconds=sampler.simulation_seconds,
        stop_reason=stop_reason,
        notes=tuple(journal.notes),
        details=dict(journal.details),
    )


def _move_to_allowed_start(run: Run) -> bool:
    if run.allowed(run.start):
        return True
    space = run.space
    for attempt in range(START_TRIES):
        x = space.random(run.rng)
        if attempt % 2:  # a limit on a sum leaves only a corner, which uniform points miss
            corner = space.low if attempt % 4 == 1 else space.high
            x = space.snap(corner + run.rng.random() * (x - corner))
        if run.allowed(x):
            run.start = x
            run.recommend(x)
            run.note("The start breaks a deterministic constraint, so the search began elsewhere.")
            return True
    return False
