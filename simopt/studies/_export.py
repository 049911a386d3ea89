"""Results as flat tables for other programs."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from .._basics.errors import InputError
from .._basics.writing import replacing
from .._files import to_json, write_csv
from ._results import Results
from ._store import FILE_NAME

FORMATS = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet"}


def tidy(results: Results, table: str) -> pd.DataFrame:
    """A table whose cells are all numbers, flags or text."""
    if table == "summary":
        return results.to_frame()
    if table == "recommendations":
        return results.recommendations()
    if table == "postreplications":
        return _postreplications(results)
    runs = results.runs
    points = pd.DataFrame([x or {} for x in runs["x"]], index=runs.index).add_prefix("x.")
    return runs.drop(columns="x").assign(details=runs["details"].map(to_json)).join(points)


def write_table(frame: pd.DataFrame, path: Path, format: str | None) -> None:
    """Write the whole file or nothing."""
    format = format or FORMATS.get(path.suffix.lower())
    if format is None or path.name == FILE_NAME:
        raise InputError(f"cannot export to {path}: end its name in .csv, .parquet or .zip")
    if format == "parquet" and find_spec("pyarrow") is None:
        raise InputError("Parquet needs pyarrow: pip install 'simopt-bench[parquet]'")
    if format == "csv":
        write_csv(frame, path)
        return
    # A variable's name may hold numbers in one problem and text in another.
    mixed = [name for name in frame if frame[name].dtype == object]
    with replacing(path) as draft:
        frame.astype(dict.fromkeys(mixed, "string")).to_parquet(draft, index=False)


def _postreplications(results: Results) -> pd.DataFrame:
    keys = ["problem", "solver", "macroreplication", "recommendation", "replications", "batch"]
    frames = []
    for label, facts in results.problems.items():
        names = ["objective", *(f"excess.{name}" for name in facts.constraints)]
        for history in results.histories(label):
            count, _, batches = history.batches.shape
            position, batch = np.divmod(np.arange(count * batches), batches)
            run = (label, history.solver, history.macroreplication)
            values = history.batches.transpose(1, 0, 2).reshape(len(names), -1)
            columns = (*run, position, history.spent[position], batch, *values)
            frames.append(pd.DataFrame(dict(zip(keys + names, columns, strict=True))))
    if not frames:
        return pd.DataFrame(columns=[*keys, "objective"])
    return pd.concat(frames, ignore_index=True)
