"""Which columns of an output file `simopt analyze` takes, where it is not told."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._files import Table, name_key, split_heading
from ._experiment import CLOCKS


def output_columns(table: Table, marks: Sequence[str], wide: bool) -> list[str]:
    """The numeric columns that neither mark runs or cycles nor merely number the rows."""
    taken = {table.name(name) for name in marks}
    names = [name for name in table.columns if name not in taken and table.resembles_numbers(name)]
    names = [name for name in names if len(table.columns) == 1 or not _counts(table, name)]
    if len(names) > 1 and not wide:
        varied = [name for name in names if len(set(table.cells(name))) > 1]
        names = [name for name in varied if name_key(name) not in ("step", "tick")] or names
    if not names:
        raise InputError(f"{table.source} has no column of numbers to analyze; try --column")
    if len(names) > 1 and not wide:
        raise InputError(
            f"{table.source} has several columns of numbers ({', '.join(names[:12])}); choose one "
            "with --column, or say --wide if each is a replication"
        )
    return _replications(table, names) if wide else names


def filled(table: Table, name: str) -> Floats:
    """A column that may end before the others do, but has no gaps."""
    values = table.numbers(name, blank=np.nan, percent=True)
    count = int(np.isfinite(values).sum())
    if not count or np.isnan(values[:count]).any():
        raise InputError(f"{table.where(int(np.isnan(values).argmax()), name)}: the cell is empty")
    return values[:count]


def _counts(table: Table, name: str) -> bool:
    """Whether a column goes up by one from 0 or 1, perhaps beginning again for each run."""
    if table.cells(name)[0] not in (0, 1, "0", "1", "0.0", "1.0", "0,0", "1,0"):
        return False
    if (values := table.glance(name)) is None:
        return False
    rises = values[1:] == values[:-1] + 1
    return bool(rises[:3].all() and (rises | (values[1:] == values[0])).all())


def _replications(table: Table, names: list[str]) -> list[str]:
    """Without a column of times, or a last one with each row's sum or mean."""
    names = [name for name in names if not _is_clock(table, name, name == names[0])] or names
    values = [table.glance(name) for name in names]
    if len(names) > 2 and len(table) > 2 and all(column is not None for column in values):
        *others, last = np.array(values)
        step = 10.0 ** -max(len(f"{v:.10g}".partition(".")[2]) for v in last[:100].tolist())
        fits = (
            np.abs(last - sums(others, axis=0)) <= step / 2 + 1e-9 for sums in (np.sum, np.mean)
        )
        unlike = _stem(names[-1]) != _stem(names[-2]) or (not table.has_header and step < 0.01)
        if unlike and any(fit.all() for fit in fits):
            names = names[:-1]
    stem, count = Counter(map(_stem, names)).most_common(1)[0]
    if count > max(len(names) / 2, 1) and (odd := [name for name in names if _stem(name) != stem]):
        raise InputError(
            f"{table.source}: {odd[0]!r} is named unlike the other columns; name each replication "
            "with --column"
        )
    return names


def _is_clock(table: Table, name: str, first: bool) -> bool:
    values = table.glance(name)
    if values is None or not ((steps := np.diff(values)) > 0).all():
        return False
    even = len(steps) > 3 and bool(np.allclose(steps, steps[0]))
    alike = _stem(name) == _stem(table.columns[-1]) != "column"
    return name_key(split_heading(name)[0]) in CLOCKS or (first and even and not alike)


def _stem(name: str) -> str:
    """What r1, r2 and r3 share."""
    return re.sub(r"\d+", "", name_key(name))
