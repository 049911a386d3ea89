"""Tables from the browser. Each is kept once, under a hash of its contents, for every job."""

import contextlib
import io
import os
import re
import zipfile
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
    if exceeded := _limit_exceeded(data):
        raise InputError(f"{name[:80]} is too large: a table may have at most {exceeded}")
    stem = re.sub(r"[^\w-]+", "_", stem).strip("_-")[:50] or "table"
    stem += "_" * bool(DEVICE.fullmatch(stem))
    reference = f"{sha256(data).hexdigest()[:12]}/{stem}{suffix.lower()}"
    write_whole(work / FOLDER / reference, data, private=True)
    return reference


def _limit_exceeded(data: bytes) -> str:
    """Judged without reading a cell, so that a refusal is quick."""
    if len(data) > limits.UPLOAD_BYTES:
        return f"{limits.UPLOAD_BYTES / 1e6:g} MB"
    # The table's reader will explain a damaged workbook.
    with contextlib.suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as workbook:
        large = sum(part.file_size for part in workbook.infolist()) > limits.UNPACKED_BYTES
        return f"{limits.UNPACKED_BYTES / 1e6:g} MB once unpacked" * large
    lines = max(data.count(b"\n"), data.count(b"\r"))
    return f"{limits.UPLOAD_LINES:,} lines" * (lines > limits.UPLOAD_LINES)


def locate(work: Path, reference: str) -> Path:
    path = work / FOLDER / reference
    if not REFERENCE.fullmatch(reference) or not os.path.isfile(path):
        raise InputError("this is not a table that was uploaded; choose the file again")
    return path


def without_folders(message: str, work: Path) -> str:
    """A message in which each uploaded table goes by its own name."""
    return re.sub(rf"{re.escape(str(work / FOLDER))}[/\\][0-9a-f]{{12}}[/\\]", "", message)
