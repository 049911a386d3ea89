"""Handing a study's missing runs to workers, and storing what comes back."""

import dataclasses
import math
import os
import sys
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Protocol

from .._basics.arrays import Ints
from .._identity import FILE_MODULE_PREFIX, running
from .._modelling import formulate
from .._registry import problem_identity
from .._runtime import refusal
from ._facts import Session
from ._jobs import Job, JobResult
from ._plan import Plan, PlannedProblem, PlannedSolver, movable
from ._progress import StudyProgress
from ._store import Record
from ._witness import vouched
from ._writer import COMMIT_SECONDS, Writer

JOB_SECONDS = 0.25
"""Short runs travel in groups of about this much work."""
LARGEST_JOB = 250
JOBS_A_SLOT = 2
"""One under way and one waiting, so that a worker never waits for the coordinator."""


class Workers(Protocol):
    def slots(self) -> int: ...
    def submit(self, job: Job) -> "Future[JobResult]": ...
    def close(self) -> None: ...


@dataclass
class Pair:
    """The runs of one solver on one problem that no worker has yet been given."""

    problem: PlannedProblem
    solver: PlannedSolver
    left: Ints
    seconds_a_run: float = math.inf


class Coordinator:
    """Holds only the jobs under way, so its memory does not grow with the study."""

    def __init__(
        self, plan: Plan, writer: Writer, workers: Workers, progress: StudyProgress
    ) -> None:
        self._plan, self._writer, self._workers, self._progress = plan, writer, workers, progress
        self._finished: SimpleQueue[tuple[Pair | PlannedProblem, Future[JobResult]]] = SimpleQueue()
        self._ready: deque[Pair] = deque()
        self._compiling: dict[str, list[Pair]] = {}
        self._under_way = self._unsent = 0
        files = [
            m.__file__ for n, m in list(sys.modules.items()) if n.startswith(FILE_MODULE_PREFIX)
        ]
        self._folders = sorted({os.path.dirname(file) for file in files if file})

    def take_testimony(self) -> None:
        """Add to the plan's facts what a few replications show of each model that is not built in.

        A worker makes them first, so a model that crashes or hangs does so there.
        """
        problems, folder = self._plan.problems, movable(self._plan.study)
        asked = {
            place: self._workers.submit(self._job(posed)._replace(testify=True))
            for place, posed in enumerate(problems)
            if not posed.facts.revision
        }
        said = {place: found for place, job in asked.items() if (found := job.result().findings)}

        def marks() -> list[str]:
            heard = (problems[place] for place in said)
            return [problem_identity(p.problem, p.contents, folder)["fingerprint"] for p in heard]

        with running(marks):
            for place, testimony in said.items():
                posed = problems[place]
                facts = vouched(formulate(posed.problem), posed.facts, testimony)
                problems[place] = dataclasses.replace(posed, facts=facts)

    def complete(self, session: Session) -> None:
        """Run whatever the store lacks."""
        plan, writer = self._plan, self._writer
        work: list[tuple[PlannedProblem, list[Pair]]] = []
        skipped, stored = [], 0
        for problem in plan.problems:
            pairs, runnable = [], False
            for solver in plan.solvers:
                reason = refusal(solver.solver, formulate(problem.problem))
                wanted = plan.study.macroreplications, "skipped" if reason else "done"
                left = writer.missing(problem.facts, solver.facts, *wanted)
                if reason:
                    skipped += [(problem.facts, solver.facts, left, reason)] if len(left) else []
                    continue
                runnable, stored = True, stored + plan.study.macroreplications - len(left)
                pairs += [Pair(problem, solver, left)] if len(left) else []
            if pairs or (runnable and not self._surveyed(problem)):
                work.append((problem, pairs))
        self._unsent = sum(len(pair.left) for _, pairs in work for pair in pairs)
        if work or skipped:
            writer.begin(session)
        for problem_facts, solver_facts, left, reason in skipped:
            self._progress.note(
                f"Skipping {solver_facts.label} on {problem_facts.label}: {reason}."
            )
            records = (Record(int(number), "skipped", reason) for number in left)
            writer.add(problem_facts, solver_facts, records)
        with self._progress.showing(stored, self._unsent):
            for problem, pairs in work:
                self._prepare(problem, pairs)
            while self._under_way or self._ready:
                self._hand_out()
                self._collect()

    def _surveyed(self, problem: PlannedProblem) -> bool:
        return bool(self._writer.stored["problem"][problem.facts.label].surveyed)

    def _prepare(self, problem: PlannedProblem, pairs: list[Pair]) -> None:
        """A kernel's runs wait for one worker to compile it; the others then load it from disk."""
        compiled = formulate(problem.problem).simulator.releases_gil
        survey = not self._surveyed(problem)
        if compiled or survey:
            self._submit(problem, self._job(problem)._replace(survey=survey))
        if compiled:
            self._compiling[problem.facts.label] = pairs
        else:
            self._ready += pairs

    def _hand_out(self) -> None:
        slots = self._workers.slots()
        self._progress.waiting_for_workers(slots == 0)
        room = JOBS_A_SLOT * max(slots, 1)
        while self._ready and self._under_way < room:
            pair = self._ready[0]
            fits = JOB_SECONDS / pair.seconds_a_run
            size = max(1, int(min(fits, LARGEST_JOB, self._unsent / room)))
            numbers, pair.left = pair.left[:size].tolist(), pair.left[size:]
            if not len(pair.left):
                self._ready.popleft()
            self._unsent -= len(numbers)
            job = self._job(pair.problem)
            self._submit(pair, job._replace(solver=pair.solver.packed, macroreplications=numbers))

    def _submit(self, owner: Pair | PlannedProblem, job: Job) -> None:
        self._under_way += 1
        self._workers.submit(job).add_done_callback(lambda done: self._finished.put((owner, done)))

    def _collect(self) -> None:
        try:
            owner, done = self._finished.get(timeout=COMMIT_SECONDS)
        except Empty:
            self._progress.advance([])
        else:
            self._under_way -= 1
            self._store(owner, done.result())
        self._writer.commit_if_due()

    def _store(self, owner: Pair | PlannedProblem, outcome: JobResult) -> None:
        if isinstance(owner, PlannedProblem):
            if outcome.findings:
                self._writer.amend(owner.facts, outcome.findings)
            self._ready += self._compiling.pop(owner.facts.label, [])
            return
        owner.seconds_a_run = outcome.seconds / len(outcome.records) or math.inf
        self._writer.add(owner.problem.facts, owner.solver.facts, outcome.records)
        self._progress.advance(outcome.records, owner.problem.facts.label, owner.solver.facts.label)

    def _job(self, problem: PlannedProblem) -> Job:
        facts = problem.facts
        return Job(
            problem=problem.packed,
            solver=None,
            macroreplications=[],
            budget=facts.budget,
            seed=facts.seed,
            postreplications=facts.postreplications,
            checkpoints=facts.checkpoints,
            common_random_numbers=facts.common_random_numbers,
            time_limit=self._plan.study.time_limit,
            folders=self._folders,
            witness=facts.witness,
            whole_solves=facts.whole_solves,
        )
