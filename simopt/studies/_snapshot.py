"""One store as it stood when it was opened, though its study may go on growing."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

from .._basics.errors import SimoptError
from ._changes import is_superseded, set_apart
from ._facts import ProblemFacts, Session, SolverFacts
from ._history import History, Packed, unpack
from ._store import RUN_COLUMNS, Record, read_facts, reading

PAGE = 2000
"""Runs read at once. A store with no more than this has its runs read as it is opened."""
COLUMNS = ", ".join(RUN_COLUMNS)
PAIR = "problem = ? AND solver = ? AND runs.id <= ?"


class Snapshot:
    """Holds no connection, so it never keeps a running study from committing."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._small: dict[tuple[int, int], list[Record]] | None = None
        with reading(path, thorough=True) as database:
            database.execute("BEGIN")
            self.sessions = list(read_facts(database, "sessions", Session).values())
            self.problems = read_facts(database, "problems", ProblemFacts)
            self.solvers = read_facts(database, "solvers", SolverFacts)
            count, self._last = database.execute("SELECT count(*), max(id) FROM runs").fetchone()
            query = "SELECT problem, solver, sum(status = 'done') FROM runs GROUP BY 1, 2"
            self._done = {(p, s): done for p, s, done in database.execute(query)}
            self._index()
            if count <= PAGE:
                self._small = {pair: self._page(database, pair, -1) for pair in self._done}

    def _index(self) -> None:
        self._pairs = {
            (self.problems[p].label, self.solvers[s].label): (p, s) for p, s in self._done
        }

    def make_way_for(self, other: "Snapshot") -> None:
        """Relabel the members of which `other` holds a later revision."""
        for kind in ("problems", "solvers"):
            later = {member.label: member for member in getattr(other, kind).values()}
            own = getattr(self, kind)
            for number, member in own.items():
                if is_superseded(member, later.get(member.label, member)):
                    own[number] = set_apart(member)
        self._index()

    def records(self, problem: str, solver: str) -> Iterator[Record]:
        """One pair's runs, by macroreplication."""
        if (pair := self._pairs.get((problem, solver))) is None:
            return
        if self._small is not None:
            yield from self._small[pair]
            return
        after, done = -1, 0
        while True:
            with reading(self.path) as database:
                page = self._page(database, pair, after)
            yield from page
            done += sum(record.status == "done" for record in page)
            if len(page) < PAGE:
                self._check(pair, done)
                return
            after = page[-1].macroreplication

    def histories(self, problem: str, solver: str) -> list[History]:
        if (pair := self._pairs.get((problem, solver))) is None:
            return []
        query = f"""SELECT macroreplication, {", ".join(Packed._fields)}
            FROM runs JOIN histories ON run = runs.id WHERE {PAIR}"""
        with reading(self.path) as database:
            rows = database.execute(query, (*pair, self._last)).fetchall()
            self._check(pair, len(rows))
            return [unpack(solver, number, Packed(*row)) for number, *row in rows]

    def _page(
        self, database: sqlite3.Connection, pair: tuple[int, int], after: int
    ) -> list[Record]:
        query = f"""SELECT {COLUMNS} FROM runs WHERE {PAIR} AND macroreplication > ?
            ORDER BY macroreplication LIMIT {PAGE}"""
        return [Record(*row) for row in database.execute(query, (*pair, self._last, after))]

    def _check(self, pair: tuple[int, int], done: int) -> None:
        if done != self._done[pair]:
            raise SimoptError(
                f"runs in {self.path} were replaced after it was loaded; load it again"
            )
