"""`simopt export`."""

import sys
from pathlib import Path
from typing import Literal

from .._basics.errors import InputError
from ._arguments import Flag


def command(
    *folders: Path,
    table: Literal["runs", "recommendations", "postreplications", "summary"] = "runs",
    out: Path | None = None,
    format: Literal["csv", "parquet", "ioh"] | None = None,
    reference: Flag = False,
) -> None:
    """Write a study's results as a tidy table.

    Args:
        folders: One study's folder, or several that are comparable.
        table: One row a run, a judged recommendation, a batch of its post-replications, or a
            problem and solver.
        out: The file to write. Without it, CSV goes to standard output.
        format: The default follows the file's name. With ioh, or a name ending in .zip, every
            run's gaps are written for IOHanalyzer.
        reference: Add the shipped results of the study's suite.
    """
    from .._files import csv_text
    from ..studies import load
    from ..studies._export import tidy, write_table

    results = load(*folders, reference=reference)
    if format == "ioh" or (format is None and out and out.suffix.lower() == ".zip"):
        from ..studies._ioh import write_ioh

        if out is None or not (out.is_dir() or out.suffix.lower() == ".zip"):
            raise InputError("IOHanalyzer's format needs a zip file: add --out FILE.zip")
        out = out / "ioh.zip" if out.is_dir() else out
        print(f"Wrote {write_ioh(results, out):,} runs to {out}", file=sys.stderr)
        return
    if out is None and format == "parquet":
        raise InputError("Parquet needs a file: add --out FILE.parquet")
    if out is None:
        text = csv_text(tidy(results, table))
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        return
    if out.is_dir():
        out /= f"{table}.{format or 'csv'}"
    frame = tidy(results, table)
    write_table(frame, out, format)
    print(f"Wrote {len(frame):,} rows to {out}", file=sys.stderr)
