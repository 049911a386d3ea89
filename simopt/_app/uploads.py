"""Files from the browser. A model's table is kept once, under a hash of its contents."""

import contextlib
import io
import os
import re
import zipfile
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from .._basics.errors import InputError
from .._basics.writing import write_whole
from . import limits

FOLDER = "tables"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
REFERENCE = re.compile(r"[0-9a-f]{12}/\w[\w ()-]{0,59}\.(csv|tsv|txt|xlsx)")
DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
"""Windows takes a file of such a name for a device."""


class File(NamedTuple):
    """As a browser sent it."""

    name: str
    data: bytes

    def accepted(self) -> str:
        """The name to keep it under, if it is a table of a size that is allowed."""
        stem, suffix = os.path.splitext(re.split(r"[/\\]", self.name)[-1])
        if suffix.lower() not in SUFFIXES:
            raise InputError(
                f"{self.name[:80]} is not a table that can be read; save it as xlsx or CSV"
            )
        if exceeded := _limit_exceeded(self.data):
            raise InputError(f"{self.name[:80]} is too large: a table may have at most {exceeded}")
        return plain_name(stem) + suffix.lower()


def plain_name(text: str) -> str:
    """Any text as the name of a file, on any system."""
    name = re.sub(r"[^\w ()-]+", "_", text).lstrip("_ ()-")[:50].rstrip("_ ") or "table"
    return name + "_" * bool(DEVICE.fullmatch(name))


def keep(work: Path, file: File) -> str:
    """Store a table, and give the reference by which a form names it."""
    reference = f"{sha256(file.data).hexdigest()[:12]}/{file.accepted()}"
    write_whole(work / FOLDER / reference, file.data, private=True)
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
