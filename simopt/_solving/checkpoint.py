"""A solve's replications on disk, so that a second solve need not repeat them.

The file is text, and only ever grows. Its first line is a JSON header with the format's version,
the problem's "fingerprint", that of its "simulation" alone, and for a "built_in" problem that of
its name, revision and parameters. The first release wrote only the first of these. Every other line
is a CRC-32 in hex, a space, and JSON for some replications at one point:

    {"key": [k0, k1], "common": true, "x": [codes], "vectors": [names], "first": 0, "n": 2,
     "outputs": {"wait": [1.5, 2.5]}, "failures": [[offset, cause]]}

A line also has "block" where its point shared random numbers only within that block.
"""

import contextlib
import dataclasses
import json
import os
import time
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.errors import InputError, SimoptError
from .._files.locks import exclusive
from .._modelling import Formulation
from .._registry.identity import (
    first_solve_identity,
    origin_identity,
    simulation_identity,
    solve_identity,
)
from .._simulators import Attempt, Outputs, Piece, Request, Sheet

FORMAT, VERSION = "simopt-checkpoint", 1
OPENING = f'{{"format": "{FORMAT}"'.encode()
LONGEST_HEADER = 10_000
SYNC_SECONDS = 1.0
ADDRESS = ("key", "common", "x", "vectors", "block")
ADVICE = "It was left as it is; name another file"
Header = dict[str, Any]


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
        """`header` is that of an earlier opening for the same problem. Since then the model may
        have filled a cache or a counter, which would change its fingerprint."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be a file's name, not {path!r}")
        self._path, self._policy = Path(path).expanduser(), problem.on_failure
        self._problem, self._retries = problem, problem.retries
        self._stored: dict[str, Stored] = {}
        self._synced = time.monotonic()
        self.held = self.replayed = 0
        """Replications in the file when it was opened, and those of them that have been used."""
        self.is_first_release = False
        self.header = header = header or {
            "format": FORMAT,
            "version": VERSION,
            "fingerprint": solve_identity(problem),
            "simulation": simulation_identity(problem),
            "built_in": origin_identity(problem),
        }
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
            self._load(header | {"problem": problem.name[:200]})
            self._held = held.pop_all()

    def replay(self, request: Request, sheet: Sheet) -> list[Piece]:
        """Put what is stored on the sheet; the pieces that remain to be simulated."""
        if not self._stored:
            return [request.whole()]
        missing: dict[tuple[int, int], list[int]] = {}
        for row in range(len(request.points)):
            stored = self._stored.get(json.dumps(_address(request, row)))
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
            record = _address(request, row) | {"first": request.first, "n": request.n}
            text = json.dumps(record | {"outputs": outputs, "failures": failures}).encode()
            lines.append(b"%08x %s\n" % (zlib.crc32(text), text))
        self._append(b"".join(lines))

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

    def _load(self, header: dict[str, Any]) -> None:
        opening = json.dumps(header).encode() + b"\n"
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            last = file.readline(LONGEST_HEADER)
            if opening.startswith(last) and last != opening:  # new, or killed as it began
                self._append(opening[len(last) :])
                return
            self._check(last, header)
            damaged = 0
            for last in file:
                # A blank line follows one that was cut short, as the last may be.
                damaged += -1 if last == b"\n" else not self._read(last) and last.endswith(b"\n")
        if not last.endswith(b"\n"):
            self._append(b"\n" if _intact(last) else b"\n\n")
        if damaged > 0:
            warnings.warn(
                f"{self._path} has {damaged:,} damaged line(s); their replications are made again",
                stacklevel=2,
            )

    def _check(self, line: bytes, expected: dict[str, Any]) -> None:
        header = _header(line, self._path)
        found = header.get("fingerprint")
        self.is_first_release = "simulation" not in header
        if "simulation" not in header:
            same = found == first_solve_identity(self._problem)
        else:
            built_in = expected["built_in"]
            same = found == expected["fingerprint"] or (built_in == header.get("built_in") != "")
        if not same:
            raise InputError(
                f"{self._path} holds replications of another problem, or of "
                f"{header.get('problem')!r} before its code, its data or the version of Python "
                f"changed. {ADVICE}. If only limits, costs or bounds have changed, give this one "
                "as earlier (--earlier)"
            )

    def _read(self, line: bytes) -> bool:
        if (record := _record(line, self._problem.needed)) is None:
            return False
        address = {name: record[name] for name in ADDRESS if name in record}
        first, n, outputs, failures = (record[k] for k in ("first", "n", "outputs", "failures"))
        self.held += n
        stored, block = self._stored.setdefault(json.dumps(address), Stored()), (first, outputs)
        stored.blocks.update((first + k, block) for k in range(n) if k not in failures)
        for offset, cause in failures.items():
            stored.failures.setdefault(first + offset, []).append(cause)
        return True


def read_records(path: Path, problem: Formulation) -> Iterator[dict[str, Any]]:
    """The intact lines of a checkpoint of the same simulation, whatever else its problem had."""
    try:
        with path.open("rb") as file:
            advice = "Name the file that the earlier solve was given as its checkpoint"
            header = _header(file.readline(LONGEST_HEADER), path, advice)
            if "simulation" in header:
                same = header["simulation"] == simulation_identity(problem)
            else:
                same = header.get("fingerprint") == first_solve_identity(problem)
            if not same:
                raise InputError(
                    f"{path} holds replications of another simulation, or of "
                    f"{header.get('problem')!r} before its code, its data or its variables changed"
                )
            yield from filter(None, map(_record, file))
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None


def _header(line: bytes, path: Path, advice: str = ADVICE) -> dict[str, Any]:
    if not line.startswith(OPENING):
        raise InputError(f"{path} is not a checkpoint, or its first line is damaged. {advice}")
    try:
        header: dict[str, Any] = json.loads(line)
        newer = header["version"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"the first line of {path} is damaged. {ADVICE}") from None
    if newer:
        raise InputError(f"{path} comes from a newer version of simopt; upgrade to resume it")
    return header


def _intact(line: bytes) -> bool:
    mark, _, text = line.rstrip().partition(b" ")
    return mark == b"%08x" % zlib.crc32(text)


def _record(line: bytes, needed: Sequence[str] = ()) -> dict[str, Any] | None:
    """A line's JSON, with arrays for its outputs; None where it is damaged."""
    if not _intact(line):
        return None
    try:
        record: dict[str, Any] = json.loads(line.partition(b" ")[2])
        record["failures"] = dict(record["failures"])
        record["outputs"] = {k: np.array(v, dtype=np.float64) for k, v in record["outputs"].items()}
        return record if _is_sound(record, needed) else None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _is_sound(record: dict[str, Any], needed: Sequence[str]) -> bool:
    """Whether a line holds what a simulation with these responses could have given."""
    first, n, outputs, failures = (record[k] for k in ("first", "n", "outputs", "failures"))
    if type(first) is not int or type(n) is not int or first < 0 or {*ADDRESS[:4]} - record.keys():
        return False
    if not all(type(k) is int and 0 <= k < n and type(v) is str for k, v in failures.items()):
        return False
    if any(len(v) != n or v.ndim != 1 + (k in record["vectors"]) for k, v in outputs.items()):
        return False
    if len(failures) == n:
        return True
    kept = (np.delete(outputs[name], list(failures)) for name in needed)
    return bool(outputs) and all(np.isfinite(values).all() for values in kept)


def _address(request: Request, row: int) -> dict[str, Any]:
    x, vectors = request.points[row].tolist(), list(request.vectors)
    address = {"key": list(request.key), "common": bool(request.common), "x": x, "vectors": vectors}
    return address | ({"block": request.blocks[row]} if request.blocks else {})
