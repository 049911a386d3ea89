"""Writing to a store, which one process does at a time."""

import contextlib
import dataclasses
import errno
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.arrays import Ints
from .._basics.errors import InputError, SimoptError
from .._files import locked
from . import _store
from ._changes import difference, is_superseded, python_hint, set_apart
from ._facts import ProblemFacts, Session, SolverFacts, dump_facts
from ._history import History, Packed, unpack
from ._store import RUN_COLUMNS, Record

LOCK_NAME = "study.lock"
COMMIT_SECONDS = 0.5
COMMIT_RUNS = 2_000
SURVEYED = (
    *("surveyed", "start_objective", "start_feasible"),
    *("optimum_objective", "optimum_batches", "contour"),
)
ADD_RUN = f"""INSERT INTO runs (session, problem, solver, {", ".join(RUN_COLUMNS)})
    VALUES (?, ?, ?{", ?" * len(RUN_COLUMNS)})"""
ADD_HISTORY = f"""INSERT INTO histories (run, {", ".join(Packed._fields)})
    VALUES (?{", ?" * len(Packed._fields)})"""
DROP_UNDONE = """DELETE FROM runs
    WHERE problem = ? AND solver = ? AND macroreplication = ? AND status != 'done'"""

Member = ProblemFacts | SolverFacts


@contextlib.contextmanager
def writing(folder: Path) -> Iterator["Writer"]:
    """The folder's store, made if need be. Runs that were added are committed on any exit."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        kind = SimoptError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot make the folder {folder}: {error.strerror}") from error
    path = folder / _store.FILE_NAME
    with (
        _locked(folder),
        _store.explained(path),
        contextlib.closing(_store.connect(path, create=True)) as database,
    ):
        if _store.is_blank(database):
            database.executescript(_store.SCHEMA)
        _store.check_format(database, path, thorough=True)
        database.execute("PRAGMA foreign_keys = ON")
        writer = Writer(database, path)
        try:
            yield writer
        finally:
            writer.commit()


def _locked(folder: Path) -> contextlib.AbstractContextManager[None]:
    busy = (
        f"another process is already running a study in {folder}; wait for it to end, "
        "or choose another folder"
    )
    return locked(folder / LOCK_NAME, busy)


class Writer:
    """Members go by their facts' labels."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self._path = database, path
        self._waiting: list[tuple[int, int, Record]] = []
        self._committed, self._session = time.monotonic(), 0
        self._ids: dict[str, dict[str, int]] = {}
        self.stored: dict[str, dict[str, Any]] = {}
        """The facts of each "problem" and "solver", by label."""
        try:
            self.sessions = list(_store.read_facts(database, "sessions", Session).values())
            self._read("problem", ProblemFacts)
            self._read("solver", SolverFacts)
        except (ValueError, TypeError) as error:
            raise _store.damaged(path, error) from error

    def _read(self, kind: str, facts: Any) -> None:
        rows = _store.read_facts(self._database, f"{kind}s", facts)
        self._ids[kind] = {member.label: number for number, member in rows.items()}
        self.stored[kind] = {member.label: member for member in rows.values()}

    def enrol(self, members: Sequence[Member], session: Session, replace: bool) -> list[str]:
        """Add new members. A changed one takes its old self's place, with the loss of its runs,
        only where none of them is done or `replace` allows it. An earlier revision of a built-in
        one keeps its runs under another label; the sentences returned say so."""
        changed, refused, superseded = set(), [], []
        for member in members:
            kind = _kind(member)
            old = self.stored[kind].get(member.label)
            if old is not None and (change := difference(old, member)):
                query = f"SELECT 1 FROM runs WHERE {kind} = ? AND status = 'done' LIMIT 1"
                done = self._database.execute(query, (self._id(member),)).fetchone()
                free = set_apart(old).label not in self.stored[kind]
                if done and free and is_superseded(old, member):
                    superseded.append(old)
                else:
                    changed.add((kind, member.label))
                    refused += [change] if done else []
        if refused and not replace:
            versions = {other.versions["python"] for other in (*self.sessions[-1:], session)}
            raise InputError(
                f"the study has changed since its results in {self._path.parent} were stored: "
                f"{_some(refused)}.{python_hint(versions)} Nothing was run. Use another folder "
                "or a new label to keep both, or --replace (in Python, replace=True) to discard "
                "the old runs of what changed"
            )
        with self._database:
            notes = [self._set_apart(old) for old in superseded]
            for member in members:
                kind = _kind(member)
                old = self.stored[kind].get(member.label)
                if (kind, member.label) in changed:
                    self._database.execute(f"DELETE FROM runs WHERE {kind}=?", (self._id(member),))
                elif isinstance(old, ProblemFacts) and isinstance(member, ProblemFacts):
                    member = _with_findings(member, old)
                if member != old:
                    self._save(member)
        return notes

    def rewrite(self, member: Member) -> None:
        """Replace a stored member's facts, and keep its runs."""
        with self._database:
            self._save(member)

    def histories(self, problem: ProblemFacts, most: int) -> list[History]:
        """Those of the problem's first stored runs."""
        query = f"""SELECT {", ".join(f"h.{name}" for name in Packed._fields)}
            FROM histories AS h JOIN runs ON h.run = runs.id WHERE problem = ? ORDER BY run"""
        rows = self._database.execute(query, (self._id(problem),)).fetchmany(most)
        try:
            return [unpack("", 0, Packed(*row)) for row in rows]
        except ValueError as error:
            raise _store.damaged(self._path, error) from error

    def _set_apart(self, old: Member) -> str:
        kind, kept = _kind(old), set_apart(old)
        del self.stored[kind][old.label]
        number = self._ids[kind][kept.label] = self._ids[kind].pop(old.label)
        self._database.execute(f"UPDATE {kind}s SET label = ? WHERE id = ?", (kept.label, number))
        self._save(kept)
        return (
            f"The {kind} {old.name} has changed in this version of simopt. Its stored runs stay, "
            f"as {kept.label}, and {old.label} is run anew."
        )

    def missing(
        self, problem: ProblemFacts, solver: SolverFacts, macroreplications: int, status: str
    ) -> Ints:
        """The macroreplications that are neither done nor stored with `status`."""
        wanted = np.ones(macroreplications, dtype=bool)
        query = """SELECT macroreplication FROM runs
            WHERE problem = ? AND solver = ? AND macroreplication < ? AND status IN ('done', ?)"""
        pair = (self._id(problem), self._id(solver))
        for (number,) in self._database.execute(query, (*pair, macroreplications, status)):
            wanted[number] = False
        return np.flatnonzero(wanted)

    def begin(self, session: Session) -> None:
        """Record the call that is about to add runs."""
        with self._database:
            query = "INSERT INTO sessions (facts) VALUES (?)"
            self._session = self._database.execute(query, (dump_facts(session),)).lastrowid or 0

    def amend(self, problem: ProblemFacts, findings: dict[str, Any]) -> None:
        with self._database:
            self._save(dataclasses.replace(problem, **findings))

    def add(self, problem: ProblemFacts, solver: SolverFacts, records: Iterable[Record]) -> None:
        pair = (self._id(problem), self._id(solver))
        for record in records:
            self._waiting.append((*pair, record))
            if len(self._waiting) >= COMMIT_RUNS:
                self.commit()

    def commit_if_due(self) -> None:
        if time.monotonic() - self._committed >= COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """One transaction for the runs added since the last."""
        waiting, self._waiting = self._waiting, []
        execute = self._database.execute
        with self._database:
            for problem, solver, record in waiting:
                execute(DROP_UNDONE, (problem, solver, record.macroreplication))
                run = execute(ADD_RUN, (self._session, problem, solver, *record[:-1])).lastrowid
                if record.history is not None:
                    execute(ADD_HISTORY, (run, *record.history))
        self._committed = time.monotonic()

    def _id(self, member: Member) -> int:
        return self._ids[_kind(member)][member.label]

    def _save(self, member: Member) -> None:
        kind, row = _kind(member), (dump_facts(member), member.label)
        if member.label in self._ids[kind]:
            self._database.execute(f"UPDATE {kind}s SET facts = ? WHERE label = ?", row)
        else:
            added = self._database.execute(f"INSERT INTO {kind}s (facts, label) VALUES (?, ?)", row)
            self._ids[kind][member.label] = added.lastrowid or 0
        self.stored[kind][member.label] = member


def _kind(member: Member) -> str:
    return "problem" if isinstance(member, ProblemFacts) else "solver"


def _with_findings(new: ProblemFacts, old: ProblemFacts) -> ProblemFacts:
    """A later release may know a better optimum of the same built-in problem, to be surveyed."""
    kept = {name: getattr(old, name) for name in SURVEYED if old.optimum_x == new.optimum_x}
    files, witness = old.files | new.files, old.witness or new.witness
    return dataclasses.replace(new, files=files, witness=witness, **kept)


def _some(changes: list[str], most: int = 5) -> str:
    more = f"; and {len(changes) - most} more" if len(changes) > most else ""
    return "; ".join(changes[:most]) + more
