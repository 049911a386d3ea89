"""The open file: what it gives back, and what is added to it."""

import contextlib
import dataclasses
import json
import os
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..._basics.errors import InputError, SimoptError
from ..._files import exclusive
from ..._identity import digests, running
from ..._modelling import Formulation
from ..._simulators import Attempt, Outputs, Piece, Request, Sheet
from . import checks
from .lines import (
    ADDRESS,
    ADVICE,
    LONGEST_HEADER,
    Header,
    Record,
    address_of,
    is_intact,
    line_of,
    read_header,
    read_record,
)

SYNC_SECONDS = 1.0


@dataclasses.dataclass
class Stored:
    """What the file holds for one point and stream, by replication."""

    blocks: dict[int, tuple[int, Outputs]] = dataclasses.field(default_factory=dict)
    """The first replication of the line that holds it, and that line's outputs."""
    failures: dict[int, list[str]] = dataclasses.field(default_factory=dict)


class Checkpoint:
    """The open file, locked against a second process."""

    def __init__(
        self, path: str | os.PathLike[str], problem: Formulation, header: Header | None = None
    ) -> None:
        """`header` is that of an earlier opening for the same problem in this process, which has
        checked the file already."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be a file's name, not {path!r}")
        self._path, self._policy = Path(path).expanduser(), problem.on_failure
        self._problem, self._retries = problem, problem.retries
        self._stored: dict[str, Stored] = {}
        self._synced = time.monotonic()
        self.held = self.replayed = 0
        """Replications in the file when it was opened, and those of them that have been used."""
        self.records: list[Record] = []
        """The lines of replications that it had when it was opened."""
        self.lines = 0
        """How many it has now."""
        self.facts: dict[str, Any] = {}
        """What has been told to `remember`, by this solve or an earlier one."""
        self.header = header or checks.header_of(problem)
        self._opened, self._files_seen = time.time(), set[str]()
        try:
            if self._path.exists() and not self._path.is_file():
                raise InputError(f"the checkpoint {path} must be a file")
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot use the checkpoint {path}: {error.strerror}") from None
        with contextlib.ExitStack() as held:
            held.enter_context(self._file)
            busy = f"another solve is using the checkpoint {self._path}"
            held.enter_context(exclusive(self._file.fileno(), self._path, busy))
            held.enter_context(running(lambda: _marks(problem)))
            self._load(self.header | {"problem": problem.name[:200]}, checked=header is not None)
            self._held = held.pop_all()

    def replay(self, request: Request, sheet: Sheet) -> list[Piece]:
        """Put what is stored on the sheet; the pieces that remain to be simulated."""
        if not self._stored:
            return [request.whole()]
        missing: dict[tuple[int, int], list[int]] = {}
        for row in range(len(request.points)):
            stored = self._stored.get(json.dumps(address_of(request, row)))
            runs = self._runs(stored, request) if stored else [(0, request.n, None)]
            for offset, n, attempt in runs:
                if attempt is None:
                    missing.setdefault((offset, n), []).append(row)
                else:
                    sheet.put(Piece([row], offset, n), attempt)
                    self.replayed += n
        return [Piece(rows, *span) for span, rows in missing.items()]

    def _runs(self, stored: Stored, request: Request) -> Iterator[tuple[int, int, Attempt | None]]:
        """Stretches of replications that come from one line, or from none."""
        offset = 0
        while offset < request.n:
            at, end = request.first + offset, request.first + request.n
            if cause := self._failure(stored, at):
                yield offset, 1, Attempt({}, {(0, 0): cause})
                offset += 1
                continue
            block, n = stored.blocks.get(at), 1
            while at + n < end and stored.blocks.get(at + n) is block:
                if at + n in stored.failures:
                    break
                n += 1
            if block is None:
                yield offset, n, None
            else:
                span = slice(at - block[0], at - block[0] + n)
                yield offset, n, Attempt({k: v[None, span] for k, v in block[1].items()}, {})
            offset += n

    def _failure(self, stored: Stored, replication: int) -> str | None:
        """A failure is replayed where the solve went on past it; one that stopped it is not."""
        causes, mended = stored.failures.get(replication), replication in stored.blocks
        if causes and self._policy == "retry" and mended:
            del causes[: -self._retries]  # earlier rounds of retries ended earlier solves
            return causes.pop(0)
        return causes[-1] if causes and self._policy == "infeasible" and not mended else None

    def save(self, request: Request, attempt: Attempt) -> None:
        lines = []
        for row in range(len(request.points)):
            failures = [[k, cause] for (at, k), cause in attempt.failures.items() if at == row]
            outputs = {name: values[row].tolist() for name, values in attempt.outputs.items()}
            record = address_of(request, row) | {"first": request.first, "n": request.n}
            lines.append(line_of(record | {"outputs": outputs, "failures": failures}))
        self._append(b"".join(lines))
        self.lines += len(lines)

    def remember(self, **facts: Any) -> None:
        """Keep values that JSON can hold. They are in `facts` whenever the file is opened."""
        if any(self.facts.get(name) != value for name, value in facts.items()):
            self.facts |= facts
            self._append(line_of({"facts": facts}))

    def note_files(self, paths: set[str]) -> None:
        """Record the data files that the model has read."""
        new, self._files_seen = paths - self._files_seen, self._files_seen | paths
        if found := digests(new, self._opened):
            self.remember(files=found | self.facts.get("files", {}))

    def close(self) -> None:
        with self._held:
            os.fsync(self._file.fileno())

    def _append(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise SimoptError(
                f"cannot write to the checkpoint {self._path}: {error.strerror}. "
                "What it holds is intact, and the same solve will resume from it"
            ) from None

    def _load(self, header: Header, checked: bool) -> None:
        opening = json.dumps(header).encode() + b"\n"
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            last = file.readline(LONGEST_HEADER)
            if opening.startswith(last) and last != opening:  # new, or killed as it began
                self._append(opening[len(last) :])
                return
            known = self._recognize(read_header(last, self._path))
            damaged, records = 0, []
            for last in file:
                if record := read_record(last, self._problem.needed):
                    records.append(record)
                # A blank line follows one that was cut short, as the last may be.
                damaged += -1 if last == b"\n" else not record and last.endswith(b"\n")
        self.facts, records = _parted(records)
        if not checked:
            checks.refuse_changed_files(self._path, self.facts.get("files", {}))
            checks.replay(self._path, records, self._problem, known)
        self.records, self.lines = records, len(records)
        for record in records:
            self._hold(record)
        if not last.endswith(b"\n"):
            self._append(b"\n" if is_intact(last) else b"\n\n")
        if damaged > 0:
            warnings.warn(
                f"{self._path} has {damaged:,} damaged line(s); their replications are made again",
                stacklevel=2,
            )

    def _recognize(self, header: Header) -> bool:
        """Refuse another problem's file. False where its fingerprint cannot tell."""
        if (same := checks.is_same_solve(header, self.header, self._problem)) is False:
            raise InputError(
                f"{self._path} holds replications of another problem, or of "
                f"{header.get('problem')!r} before its code, its data or the version of Python "
                f"changed. {ADVICE}. If only limits, costs or bounds have changed, give this one "
                "as earlier (--earlier)"
            )
        return bool(same)

    def _hold(self, record: Record) -> None:
        address = {name: record[name] for name in ADDRESS if name in record}
        first, n, outputs, failures = (record[k] for k in ("first", "n", "outputs", "failures"))
        self.held += n
        stored, block = self._stored.setdefault(json.dumps(address), Stored()), (first, outputs)
        stored.blocks.update((first + k, block) for k in range(n) if k not in failures)
        for offset, cause in failures.items():
            stored.failures.setdefault(first + offset, []).append(cause)


def read_records(
    path: Path, problem: Formulation, facts: dict[str, Any] | None = None
) -> list[Record]:
    """The replications in a checkpoint of the same simulation, whatever else its problem had.

    `facts` gains what the file was told to remember.
    """
    try:
        with path.open("rb") as file:
            advice = "Name the file that the earlier solve was given as its checkpoint"
            header = read_header(file.readline(LONGEST_HEADER), path, advice)
            if (same := checks.is_same_simulation(header, problem)) is False:
                raise InputError(
                    f"{path} holds replications of another simulation, or of "
                    f"{header.get('problem')!r} before its code, its data or its variables changed"
                )
            found, records = _parted(filter(None, map(read_record, file)))
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    checks.refuse_changed_files(path, found.get("files", {}))
    with running(lambda: _marks(problem)):
        checks.replay(path, records, problem, known=bool(same))
    if facts is not None:
        facts |= found
    return records


def _parted(lines: Iterable[Record]) -> tuple[dict[str, Any], list[Record]]:
    """The facts, and the replications."""
    facts: dict[str, Any] = {}
    records = []
    for line in lines:
        if "facts" in line:
            facts |= line["facts"]
        else:
            records.append(line)
    return facts, records


def _marks(problem: Formulation) -> list[str]:
    header = checks.header_of(problem)
    return [header["fingerprint"], header["simulation"]]
