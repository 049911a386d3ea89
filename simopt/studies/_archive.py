"""The compact files of reference results: one for each solver, with a member for each problem.

A member has parts of a few runs each, after a line that gives their lengths.

Objectives are kept exactly. Excesses, standard errors and times are rounded, and a point is kept,
to seven digits, only where a report draws it or a run ends on it. Each post-replication batch is
rounded to half the spread of its point's batches. That spread is kept, with a correlation of 0.99.
"""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.writing import write_whole
from ._facts import ProblemFacts, SolverFacts, dump_facts, parse_facts
from ._history import History, is_feasible
from ._store import Record

STEPS = 2
"""To a standard deviation."""
SOLVER, VERSIONS = "solver.json", "versions.json"
TRUNCATED = "truncated"
COUNTS = ("replications", "distinct_points", "most_replications")
TIMES = ("solver_seconds", "simulation_seconds", "postreplication_seconds")


class Archive(NamedTuple):
    solver: SolverFacts
    versions: dict[str, str]
    """Of the latest runs."""
    parts: dict[str, list[bytes]]
    """Each problem's runs in order, by its stamp."""

    @classmethod
    def read(cls, path: Path) -> "Archive":
        with zipfile.ZipFile(path) as file:
            members = {name: file.read(name) for name in sorted(file.namelist())}
        solver, versions = (members.pop(name).decode() for name in (SOLVER, VERSIONS))
        parts: dict[str, list[bytes]] = {}
        for mark, member in members.items():
            data = io.BytesIO(member)
            parts[mark] = [data.read(length) for length in json.loads(data.readline())]
        return cls(parse_facts(SolverFacts, solver), json.loads(versions), parts)

    def write(self, path: Path) -> None:
        texts = {SOLVER: dump_facts(self.solver), VERSIONS: json.dumps(self.versions)}
        parts: dict[str, Any] = dict(texts)
        for mark, some in self.parts.items():
            if some:
                parts[mark] = f"{list(map(len, some))}\n".encode() + b"".join(some)
        with zipfile.ZipFile(whole := io.BytesIO(), "w") as file:
            for name in sorted(parts):  # with no date, so that equal results give equal files
                file.writestr(zipfile.ZipInfo(name), parts[name], zipfile.ZIP_LZMA)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, whole.getvalue(), private=True)


def pack_runs(facts: ProblemFacts, records: Sequence[Record], runs: Sequence[History]) -> bytes:
    """Consecutive runs of one solver on one problem. `runs` holds those done."""
    done = [record for record in records if record.status == "done"]
    arrays = _judged(facts, runs) if runs else {}
    arrays["counts"] = np.array([[getattr(r, name) for name in COUNTS] for r in done], "<i4")
    arrays["times"] = _rounded([[getattr(r, name) for name in TIMES] for r in done], 16)
    endings = list(map(_ending, records))
    shapes = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    # Byte by byte of each number, which compresses far better.
    planes = (a.ravel().view(np.uint8).reshape(-1, a.itemsize).T.tobytes() for a in arrays.values())
    return json.dumps([endings, shapes]).encode() + b"\n" + b"".join(planes)


def _ending(record: Record) -> list[str]:
    """Of a finished run's notes, only that the budget cut it short is kept."""
    if record.status != "done":
        return [record.status, record.message]
    return [record.status, TRUNCATED if json.loads(record.details).get(TRUNCATED) else ""]


def _record(number: int, status: str, message: str) -> Record:
    if status == "done" and message == TRUNCATED:
        return Record(number, status, details=json.dumps({TRUNCATED: True}))
    return Record(number, status, message)


def macroreplications(parts: Sequence[bytes]) -> int:
    return sum(len(json.loads(part.partition(b"\n")[0])[0]) for part in parts)


def unpack_runs(parts: Sequence[bytes], solver: str) -> tuple[list[Record], list[History]]:
    records: list[Record] = []
    runs: list[History] = []
    for part in parts:
        ended, judged = _unpack_part(part, solver, len(records))
        records, runs = records + ended, runs + judged
    return records, runs


def _unpack_part(part: bytes, solver: str, first: int) -> tuple[list[Record], list[History]]:
    heading, _, rest = part.partition(b"\n")
    (endings, shapes), arrays, data = json.loads(heading), {}, io.BytesIO(rest)
    for name, (kind, shape) in shapes.items():
        width = np.dtype(kind).itemsize
        planes = np.frombuffer(data.read(width * int(np.prod(shape))), np.uint8).reshape(width, -1)
        arrays[name] = planes.T.copy().view(kind).reshape(shape)
    records = [_record(number, *ending) for number, ending in enumerate(endings, first)]
    done = [record.macroreplication for record in records if record.status == "done"]
    runs = _histories(arrays, solver, done) if done else []
    for run, counts, times in zip(runs, arrays["counts"], arrays["times"], strict=True):
        place = run.macroreplication - first
        records[place] = records[place]._replace(
            objective=float(run.objective[-1]),
            stderr=float(run.stderr[-1]),
            feasible=bool(run.feasible[-1]),
            x=run.points[-1].astype("<f8").tobytes(),
            **dict(zip((*COUNTS, *TIMES), counts.tolist() + times.tolist(), strict=True)),
        )
    return records, runs


def _judged(facts: ProblemFacts, runs: Sequence[History]) -> dict[str, Any]:
    """A table of the distinct points, and each run as rows of it."""
    joined = {
        name: np.concatenate([getattr(run, name) for run in runs])
        for name in ("spent", "points", "objective", "stderr", "excess", "batches")
    }
    seen: dict[bytes, int] = {}
    rows = np.array([seen.setdefault(point.tobytes(), len(seen)) for point in joined["points"]])
    table = {name: joined[name][np.unique(rows, return_index=True)[1]] for name in joined}
    ends = np.cumsum([len(run.spent) for run in runs])
    if len(facts.variables) != 2 or runs[0].macroreplication:  # a report draws the first path
        kept = rows[[0, *ends[:-1], *(ends - 1)]]
        table["points"][np.setdiff1d(rows, kept)] = np.nan
    batches = np.where(np.isfinite(table["batches"]), table["batches"], 0.0)
    deviations = batches - batches.mean(axis=2, keepdims=True)
    # Gaps are measured from the best, so it is the difference from its batches that matters.
    base = deviations[np.argsort(facts.sign * table["objective"])[0], 0]
    base = base - base.mean()
    deviations[:, 0] -= base
    spreads = _spread(deviations)
    return {
        "ends": ends.astype("<i4"),
        "spent": joined["spent"].astype("<i4"),
        "rows": np.diff(rows, prepend=0).astype("<i4"),
        "points": table["points"].astype("<f4"),
        "objective": table["objective"].astype("<f8"),
        "stderr": _rounded(table["stderr"], 16),
        "excess": _rounded(table["excess"], 16),
        "base": base.astype("<f4"),
        "spreads": _rounded(spreads, 16),
        "steps": (STEPS * deviations / np.where(spreads > 0, spreads, 1)).round().astype("i1"),
    }


def _histories(arrays: Mapping[str, Any], solver: str, numbers: list[int]) -> list[History]:
    steps = arrays["steps"] - arrays["steps"].mean(axis=2, keepdims=True)
    deviations = steps * arrays["spreads"] / np.where(_spread(steps) > 0, _spread(steps), 1)
    deviations[:, 0] += arrays["base"]
    means = np.column_stack([arrays["objective"], arrays["excess"]])
    points, stderr = arrays["points"].astype(float), arrays["stderr"].astype(float)
    columns = (arrays["spent"].astype(np.int64), arrays["rows"].cumsum())
    pieces = (np.split(column, arrays["ends"][:-1]) for column in columns)
    return [
        History(
            solver=solver,
            macroreplication=number,
            spent=spent,
            points=points[rows],
            objective=means[rows, 0],
            stderr=stderr[rows],
            excess=means[rows, 1:],
            feasible=is_feasible(means[rows]),
            batches=means[rows, :, None] + deviations[rows],
            all_spent=spent,
            all_points=points[rows],
        )
        for number, spent, rows in zip(numbers, *pieces, strict=True)
    ]


def _spread(deviations: Floats) -> Floats:
    return np.asarray(deviations.std(axis=2, keepdims=True))


def _rounded(values: Any, bits: int) -> Any:
    """As 32-bit floats, of which only the first `bits` are not 0."""
    words, spare = np.array(values, "<f4").view("<u4"), 32 - bits
    return ((words + (1 << spare - 1)) >> spare << spare).astype("<u4").view("<f4")
