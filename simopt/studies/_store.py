"""The SQLite file of a study: its format, and reading it."""

import contextlib
import os
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import quote

from .._basics.errors import InputError, SimoptError
from .._files import has_record_locks
from ._facts import Facts, parse_facts
from ._history import Packed

FILE_NAME = "study.sqlite"
APPLICATION_ID = int.from_bytes(b"SOpt")
FORMAT = 1
"""Raised only for a change that an older release would misread. Every older format must open."""
BUSY_SECONDS = 120

SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE sessions (id INTEGER PRIMARY KEY, facts TEXT NOT NULL);
CREATE TABLE problems (id INTEGER PRIMARY KEY, label TEXT NOT NULL UNIQUE, facts TEXT NOT NULL);
CREATE TABLE solvers (id INTEGER PRIMARY KEY, label TEXT NOT NULL UNIQUE, facts TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    session INTEGER NOT NULL REFERENCES sessions,
    problem INTEGER NOT NULL REFERENCES problems ON DELETE CASCADE,
    solver INTEGER NOT NULL REFERENCES solvers ON DELETE CASCADE,
    macroreplication INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('done', 'failed', 'skipped')),
    message TEXT NOT NULL,
    replications INTEGER NOT NULL,
    objective REAL,
    stderr REAL,
    feasible INTEGER NOT NULL,
    x BLOB,
    distinct_points INTEGER NOT NULL,
    most_replications INTEGER NOT NULL,
    solver_seconds REAL,
    simulation_seconds REAL,
    postreplication_seconds REAL,
    stop_reason TEXT NOT NULL,
    details TEXT NOT NULL,
    UNIQUE (problem, solver, macroreplication)
);
CREATE TABLE histories (
    run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    spent BLOB NOT NULL,
    points BLOB NOT NULL,
    judged BLOB NOT NULL,
    means BLOB NOT NULL,
    stderrs BLOB NOT NULL,
    deviations BLOB NOT NULL,
    checksum INTEGER NOT NULL
);
COMMIT;
"""


class Record(NamedTuple):
    """How one run ended: its columns of the `runs` table, then its row of `histories`."""

    macroreplication: int
    status: str
    message: str = ""
    replications: int = 0
    objective: float | None = None
    stderr: float | None = None
    feasible: bool = False
    x: bytes | None = None
    distinct_points: int = 0
    most_replications: int = 0
    solver_seconds: float | None = None
    simulation_seconds: float | None = None
    postreplication_seconds: float | None = None
    stop_reason: str = ""
    details: str = "{}"
    history: Packed | None = None


RUN_COLUMNS = Record._fields[:-1]


def store_path(folder: Path) -> Path:
    """The store of a folder, which may also be named directly."""
    path = folder if folder.is_file() else folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no study: `simopt run STUDY --out {folder}` makes one")
    return path


def connect(path: Path, create: bool = False) -> sqlite3.Connection:
    # Even a reader asks to write: it may have to roll back what a killed writer left half done.
    path = path.resolve()
    options = f"mode={'rwc' if create else 'rw'}"
    if not has_record_locks(path.parent):  # SQLite then locks by making a folder, NAME.lock
        options += "&vfs=unix-dotfile" if os.access(path.parent, os.W_OK) else "&nolock=1"
    return sqlite3.connect(f"{file_address(path)}?{options}", uri=True, timeout=BUSY_SECONDS)


def file_address(path: PurePath) -> str:
    """SQLite takes no host in an address, so a network drive's server goes into the path."""
    text = re.sub(r"^//\?/UNC/", "//", path.as_posix()).removeprefix("//?/")
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def is_blank(database: sqlite3.Connection) -> bool:
    """Whether nothing was ever committed."""
    return database.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def check_format(database: sqlite3.Connection, path: Path, thorough: bool) -> None:
    """Refuse a file that is not a store that this release can read."""
    if is_blank(database):
        raise InputError(f"{path} is empty: run the study again")
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path} is not a study's store; it was left as it is")
    if (found := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise InputError(
            f"{path} was written by a newer version of simopt (store format {found}; this one "
            f"reads up to {FORMAT}). Upgrade simopt-bench; the store was left as it is"
        )
    if thorough and (fault := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise damaged(path, fault.splitlines()[-1])


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is damaged ({cause}) and was left as it is. Restore a copy, or run the study "
        "into another folder: the same seed gives the same results"
    )


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into messages that say what to do."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
            raise InputError(f"the file system cannot lock {path}; use another folder") from error
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise SimoptError(
                f"the disk that holds {path} is full or failing ({error}). The runs stored so far "
                "are safe: make room, and the same command goes on from there"
            ) from error
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            left = f", or if none does, delete {path}.lock" * os.path.isdir(f"{path}.lock")
            raise SimoptError(f"another program keeps {path} locked; close it{left}") from error
        if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            raise InputError(f"cannot use {path} ({error}); check its permissions") from error
        raise damaged(path, error) from error


@contextlib.contextmanager
def reading(path: Path, thorough: bool = False) -> Iterator[sqlite3.Connection]:
    """A store, open for queries."""
    with explained(path), contextlib.closing(connect(path)) as database:
        database.execute("PRAGMA query_only = ON")
        check_format(database, path, thorough)
        try:
            yield database
        except SimoptError:
            raise
        except (ValueError, TypeError, LookupError) as error:  # contents that do not decode
            raise damaged(path, error) from error


def read_facts(database: sqlite3.Connection, table: str, kind: type[Facts]) -> dict[int, Facts]:
    """A table's facts by row id, oldest first."""
    rows: list[Any] = database.execute(f"SELECT id, facts FROM {table} ORDER BY id").fetchall()
    return {number: parse_facts(kind, text) for number, text in rows}
