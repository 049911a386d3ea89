"""Tables from the browser. Each is kept once, under a hash of its contents, for every job."""

import os
import re
from hashlib import sha256
from pathlib import Path

from .._basics.errors import InputError
from .._basics.writing import write_whole
from . import limits

FOLDER = "tables"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
REFERENCE = re.compile(r"[0-9a-f]{12}/\w[\w-]{0,59}\.(csv|tsv|txt|xlsx)")
DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
"""Windows takes a file of such a name for a device."""


def keep(work: Path, name: str, data: bytes) -> str:
    """Store a table, and give the reference by which a form names it."""
    stem, suffix = os.path.splitext(re.split(r"[/\\]", name)[-1])
    if suffix.lower() not in SUFFIXES:
        raise InputError(f"{name[:80]} is not a table that can be read; save it as xlsx or CSV")
    if len(data) > limits.UPLOAD_BYTES:
        raise InputError(f"a table may have at most {limits.UPLOAD_BYTES / 1e6:g} MB")
    stem = re.sub(r"[^\w-]+", "_", stem).strip("_-")[:50] or "table"
    stem += "_" * bool(DEVICE.fullmatch(stem))
    reference = f"{sha256(data).hexdigest()[:12]}/{stem}{suffix.lower()}"
    write_whole(work / FOLDER / reference, data)
    return reference


def locate(work: Path, reference: str) -> Path:
    path = work / FOLDER / reference
    if not REFERENCE.fullmatch(reference) or not os.path.isfile(path):
        raise InputError("this is not a table that was uploaded; choose the file again")
    return path


def without_folders(message: str, work: Path) -> str:
    """A message in which each uploaded table goes by its own name."""
    return re.sub(rf"{re.escape(str(work / FOLDER))}[/\\][0-9a-f]{{12}}[/\\]", "", message)
