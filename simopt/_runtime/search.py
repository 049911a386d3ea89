"""One search from start to finish, and the record it leaves."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import SimulationError
from .._modelling import Formulation
from .._simulators import Simulator, failure_note
from ..stats._streams import Purpose, generator, stream_key
from .batched import BatchedRun, batched_measures
from .opaque import ADVICE, START_TRIES, allowed_point, is_cramped, with_room
from .outward import narrow, search_outward
from .run import IDLE_REQUESTS, Journal, Run
from .sampler import BudgetSpent, Sampler
from .solver import Solver

FAILING_STARTS = 50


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


class Search:
    """The framework's side of one search. A solver sees only its `run`."""

    def __init__(
        self,
        problem: Formulation,
        budget: int,
        seed: int,
        macroreplication: int = 0,
        *,
        common: bool = True,
        simulator: Simulator | None = None,
        start: Floats | None = None,
        run_class: type[Run] = Run,
    ) -> None:
        """`simulator` stands in for the problem's own, to add workers or a checkpoint.
        `start` has the codes of another start than the problem's."""
        key = stream_key(seed, Purpose.SEARCH, macroreplication)
        self.problem = problem
        self.sampler = Sampler(problem, key, budget, common, simulator)
        start = self.sampler.points(problem.layout.start if start is None else start)
        self.start = self.sampler.space.snap(start)
        """It stays as it is, whatever a solver does with its own."""
        self.journal = Journal(history=[(0, start.copy())])
        rng = generator(seed, Purpose.SOLVER, macroreplication)
        self.missed_the_rules = False
        """Whether no allowed point was found, though one may exist."""
        self._feeler = np.random.default_rng(key) if problem.opaque else rng
        run_class = BatchedRun if batched_measures(problem) else run_class
        self.run = run_class(self.sampler, self.journal, start, rng)

    def conduct(self, solver: Solver) -> Trace:
        """Let the solver search to its end."""
        began = time.perf_counter()
        self._move_onto_linear_rules()
        if not solver._is_scale_free(self.run):
            narrow(self.run)
        if self.run.space.dimension == 0:
            reason = "every variable is fixed"
        elif not self._move_to_allowed_start():
            reason = f"none of {START_TRIES:,} points met the deterministic constraints"
        else:
            reason = "the budget was spent"
            with contextlib.suppress(BudgetSpent):
                if self.problem.opaque:
                    self._move_to_roomy_start()
                self._move_to_working_start()
                if isinstance(self.run, BatchedRun):
                    self.run.choose_size(limits=not solver._is_scale_free(self.run))
                search_outward(solver, self.run)
                reason = "the solver finished"
            if self.journal.idle >= IDLE_REQUESTS:
                reason = (
                    "the solver kept asking for points that it had seen or that are not allowed"
                )
        self.retract_failed()
        if self.problem.opaque and self.run.space.dimension:
            self._note_tight_rules()
        return self.trace(reason, time.perf_counter() - began)

    def begin_at(self, codes: Floats) -> None:
        """Let the solver begin elsewhere than at `start`: as near to these codes as is allowed."""
        with np.errstate(all="ignore"):
            self.run.start = self.run.space.snap(np.nan_to_num(self.sampler.points(codes)))
        self.run.recommend(self.run.start)

    def point_of(self, codes: Floats) -> Floats | None:
        """None where these codes lie outside the bounds, off the lattice, or at another setting."""
        with np.errstate(all="ignore"):
            x = self.sampler.space.snap(np.nan_to_num(self.sampler.points(codes)))
        return x if np.allclose(self.sampler.codes(x), codes, rtol=1e-12, atol=0) else None

    def extend(self, replications: int) -> Run:
        """The run, with a budget of this many replications more than have been spent."""
        self.sampler.budget, self.journal.idle = self.sampler.spent + replications, 0
        self.run._extend(replications)
        return self.run

    def retract_failed(self) -> None:
        """Replace a recommendation whose simulation has failed: by the one before it, if that ran,
        or else by the best-looking point that did."""
        sampler, history = self.sampler, self.journal.history
        if (
            not sampler.failed
            or not {self.run.recommended.tobytes(), history[-1][1].tobytes()} & sampler.failed
        ):
            return
        sound = {x: rank for x, rank in sampler.survivors.items() if x not in sampler.failed}
        if not sound:
            note = failure_note(sampler.tally.failures, "infeasible")
            raise SimulationError(f"every point that was tried failed. {note}")
        earlier = [x.tobytes() for _, x in history[1:] if x.tobytes() not in sampler.failed]
        best = (
            earlier[-1] if earlier and earlier[-1] in sound else min(sound, key=sound.__getitem__)
        )
        self.run.recommend(np.frombuffer(best))

    def trace(self, stop_reason: str, seconds: float) -> Trace:
        """The record of a run as it stands."""
        sampler, journal = self.sampler, self.journal
        failures = failure_note(sampler.tally.failures, sampler.problem.on_failure)
        return Trace(
            spent=np.array([spent for spent, _ in journal.history], dtype=np.int64),
            points=sampler.codes(np.array([point for _, point in journal.history])),
            replications=sampler.spent,
            distinct_points=len(sampler.visits),
            most_replications=max(sampler.visits.values(), default=0),
            solver_seconds=max(seconds - sampler.simulation_seconds, 0.0),
            simulation_seconds=sampler.simulation_seconds,
            stop_reason=stop_reason,
            notes=(*journal.notes, failures) if failures else tuple(journal.notes),
            details=dict(journal.details),
        )

    def _move_to_working_start(self) -> None:
        """Where a failure rules a point out, solvers still get a start that has run."""
        if (
            self.sampler.problem.on_failure != "infeasible"
            or self.run.sample(self.run.start).allowed
        ):
            return
        for _ in range(START_TRIES):
            x = self.run.space.random(self.run.rng)
            if self.run.allowed(x) and self.run.sample(x).allowed:
                self.run.start = x
                self.run.recommend(x)
                self.run.note("The simulation fails at the start, so the search began elsewhere.")
                return
            if len(self.sampler.failed) >= FAILING_STARTS:
                break
        raise BudgetSpent

    def _move_onto_linear_rules(self) -> None:
        run = self.run
        if breaks := not run.space.obeys(run.start):
            run.start = run.space.snap(run.start)
            run.recommend(run.start)
        if breaks or self.problem.start_was_moved:
            run.note("The start breaks a linear constraint, so the search began nearby.")

    def _move_to_allowed_start(self) -> bool:
        if self.run.allowed(self.run.start):
            return True
        if (x := allowed_point(self.run)) is None:
            self.missed_the_rules = self.sampler.space.size > START_TRIES
            return False
        self.run.start = x
        self.run.recommend(x)
        self.run.note("The start breaks a deterministic constraint, so the search began elsewhere.")
        return True

    def _move_to_roomy_start(self) -> None:
        run = self.run
        if (x := with_room(run, run.start, self._feeler)) is not run.start:
            run.start = x
            run.recommend(x)
            run.note("The rules leave no room around the start, so the search began further in.")

    def _note_tight_rules(self) -> None:
        run, names = self.run, " and ".join(dict.fromkeys(r.name for r in self.problem.opaque))
        if self.missed_the_rules:
            run.note(
                f"No point was found that meets the {names}, but one may exist: only random points "
                f"were tried. Give a start that meets it. {ADVICE}"
            )
        elif run.allowed(run.recommended) and is_cramped(run, run.recommended, self._feeler):
            run.note(
                f"The search may be stuck: the {names} forbids nearly every small move from "
                f"this design, and tells only yes or no. {ADVICE}"
            )
