"""The format of a checkpoint.

The file is text, and only ever grows. Its first line is a JSON header with the format's version,
the problem's "fingerprint", that of its "simulation" alone, and for a "built_in" problem that of
its name, revision and parameters. The first release wrote only the first of these. Every other line
is a CRC-32 in hex, a space, and JSON for some replications at one point:

    {"key": [k0, k1], "common": true, "x": [codes], "vectors": [names], "first": 0, "n": 2,
     "outputs": {"wait": [1.5, 2.5]}, "failures": [[offset, cause]]}

A line also has "block" where its point shared random numbers only within that block.
A line {"facts": {name: value}} holds no replications, and a later one replaces the names that it
gives. Under "files" is a hash of each data file that the model has read, by its path.
A name that begins with "standing" has a call's account and confirmed design; see standings.py.
"""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._basics.errors import InputError
from ..._simulators import Request

FORMAT, VERSION = "simopt-checkpoint", 1
OPENING = f'{{"format": "{FORMAT}"'.encode()
LONGEST_HEADER = 10_000
ADDRESS = ("key", "common", "x", "vectors", "block")
ADVICE = "It was left as it is; name another file"
Header = dict[str, Any]
Record = dict[str, Any]


def line_of(record: Record) -> bytes:
    text = json.dumps(record).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def read_header(line: bytes, path: Path, advice: str = ADVICE) -> dict[str, Any]:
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


def is_intact(line: bytes) -> bool:
    mark, _, text = line.rstrip().partition(b" ")
    return mark == b"%08x" % zlib.crc32(text)


def read_record(line: bytes, needed: Sequence[str] = ()) -> dict[str, Any] | None:
    """A line's JSON, with arrays for its outputs; None where it is damaged."""
    if not is_intact(line):
        return None
    try:
        record: dict[str, Any] = json.loads(line.partition(b" ")[2])
        if "facts" in record:
            return record if isinstance(record["facts"].get("files", {}), dict) else None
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


def address_of(request: Request, row: int) -> dict[str, Any]:
    x, vectors = request.points[row].tolist(), list(request.vectors)
    address = {"key": list(request.key), "common": bool(request.common), "x": x, "vectors": vectors}
    return address | ({"block": request.blocks[row]} if request.blocks else {})
