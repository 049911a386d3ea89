"""A design with whatever responses are known for it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError, finite, unknown
from .._basics.writing import check_outputs, replacing, was_edited
from .._declarations import Variable
from .._display.text import Printable, format_table
from ._checks import column
from ._ranges_file import ENDING, write_ranges
from ._region import Domain, smallest_distance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Limits = Mapping[str, tuple[float | None, float | None]]
PHASE, REPLICATIONS, STDERR = "design_phase", "design_replications", "_stderr"
"""Columns of a saved design. The inputs are those before the first."""
ROWS_SHOWN = 60


class Means(NamedTuple):
    """One row for each distinct point that has been run."""

    x: Floats
    y: Floats
    variances: Floats
    """Of the means; NaN where nothing shows them."""
    replications: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Design(Printable):
    """Points, one a row, and the mean responses at those that have been run."""

    method: str
    responses: tuple[str, ...]
    x: Floats
    """One column a variable. A `Choice` is the position of its option."""
    y: Floats
    """One column a response; NaN at a point that is still to be run."""
    stderr: Floats
    """The standard errors of y; NaN where they are not known."""
    replications: Ints
    phase: Ints
    _region: Domain = field(repr=False)
    limits: Limits = field(default_factory=dict)
    """The constraints on Y: (least, greatest) by response, with None for an open end."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in self.responses:
            if name in self.variables:
                raise InputError(f"{name!r} cannot be both an input and a response")
            if self.responses.count(name) > 1:
                raise InputError(f"the response {name!r} is given twice")
        for name, ends in self.limits.items():
            if self.responses and name not in self.responses:
                raise InputError(
                    f"{name!r} has limits, so it must be among the design's responses: "
                    + ", ".join(self.responses)
                )
            if not isinstance(ends, Sequence) or len(ends) != 2:
                raise InputError(f"the limits of {name} must be (least, greatest), not {ends!r}")
            given = [finite(f"a limit of {name}", end) for end in ends if end is not None]
            if len(given) == 2 and given[0] >= given[1]:
                raise InputError(f"the lower limit of {name} must be below the upper")

    def __len__(self) -> int:
        return len(self.x)

    @property
    def variables(self) -> Mapping[str, Variable]:
        return self._region.variables

    @property
    def x_distance(self) -> float:
        """The least distance between two points, with each variable's range scaled to ±1."""
        return smallest_distance(self._region.features(self.x))

    @property
    def y_distance(self) -> float:
        """The same for the responses inside the limits, with their own ranges scaled to ±1."""
        y = self.y[self._done & self._within(self.y)]
        return smallest_distance(to_unit(y, y)) if len(y) else math.nan

    def with_responses(self, y: Mapping[str, Any]) -> "Design":
        """This design with responses that were found elsewhere: by name, one value a point."""
        if not isinstance(y, Mapping) or not y:
            raise InputError("give the responses as a dict: by name, one value a point")
        values = np.column_stack([column(name, y[name], len(self)) for name in y])
        unknowns, once = np.full(values.shape, np.nan), np.ones(len(self), dtype=np.int64)
        changes: dict[str, Any] = {"y": values, "stderr": unknowns, "replications": once}
        return replace(self, responses=tuple(y), notes=(), **changes)

    def __str__(self) -> str:
        header = [*self.variables, "phase", *self.responses]
        rows = [
            [*x, phase, *("" if math.isnan(value) else value for value in y)]
            for x, phase, y in zip(self._values(ROWS_SHOWN), self.phase, self.y, strict=False)
        ]
        text = f"{self.method}: {len(self):,} points"
        text += f", {self.replications.sum():,} replications" if self._done.any() else ""
        distances = {"X": self.x_distance, "Y": self.y_distance}
        shown = [f"{gap:.3g} in {space}" for space, gap in distances.items() if not math.isnan(gap)]
        text += f"\nsmallest distance, scaled to ±1: {', '.join(shown)}" if shown else ""
        text += "\n\n" + format_table(header, rows)
        return text + (f"\n... ({len(self):,} points)" if len(self) > ROWS_SHOWN else "")

    def to_frame(self) -> "pd.DataFrame":
        """One row a point, as `save` writes it and `read_design` reads it."""
        import pandas as pd

        frame = pd.DataFrame(self._values(), columns=list(self.variables))
        frame[PHASE] = self.phase
        frame[REPLICATIONS] = pd.Series(self.replications, dtype="Int64").where(self._done)
        frame[list(self.responses)] = self.y
        frame[[name + STDERR for name in self.responses]] = self.stderr
        return frame

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "variables": list(self.variables),
            "responses": list(self.responses),
            "x": self._values(),
            "y": self.y.tolist(),
            "stderr": self.stderr.tolist(),
            "replications": self.replications.tolist(),
            "phase": self.phase.tolist(),
            "x_distance": self.x_distance,
            "y_distance": self.y_distance,
            "notes": list(self.notes),
        }

    def plot(self) -> "Figure":
        """X space beside Y space, with the points numbered as in the table."""
        from ._pictures import spaces

        return spaces(self)

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write NAME.csv, NAME.variables.json, NAME.png and NAME.pdf, and return their paths.

        `path` is NAME.csv, or a folder in which NAME is "design". A table that was saved there
        before may hold results by now, so it is kept as NAME.1.csv, NAME.2.csv and so on, and
        comes last among the paths.
        """
        from .._display.plotting import save
        from .._files import csv_bytes

        table, content, kept = table_path(path), csv_bytes(self.to_frame()), []
        with replacing(table) as draft:
            draft.write_bytes(content)
            if table.exists() and table.read_bytes() != content:
                kept.append(_set_aside(table))
        if was_edited(ranges_file := table.with_suffix(ENDING)):
            kept.append(_set_aside(ranges_file))
        figure = self.plot()
        pictures = [save(figure, table.with_suffix(end)) for end in (".png", ".pdf")]
        return [table, write_ranges(self._region, table), *pictures, *kept]

    def _values(self, most: int | None = None) -> list[list[Any]]:
        return [list(self._region.layout.entries(row).values()) for row in self.x[:most]]

    @property
    def _done(self) -> Flags:
        return np.asarray(np.isfinite(self.y).all(axis=1) & bool(self.responses))

    def _within(self, y: Floats) -> Flags:
        inside = np.ones(len(y), dtype=bool)
        for position, name in enumerate(self.responses):
            least, most = self.limits.get(name, (None, None))
            inside &= True if least is None else y[:, position] >= least
            inside &= True if most is None else y[:, position] <= most
        return inside

    def _only(self, responses: Sequence[str]) -> "Design":
        """This design with just those responses."""
        for name in responses:
            if name not in self.responses:
                raise unknown("response", name, self.responses)
        at = [self.responses.index(name) for name in responses]
        limits = {name: ends for name, ends in self.limits.items() if name in responses}
        y, stderr = self.y[:, at], self.stderr[:, at]
        return replace(self, responses=tuple(responses), y=y, stderr=stderr, limits=limits)

    def _awaiting(self, responses: Sequence[str]) -> "Design":
        """This design with those responses, all still to be found."""
        blank = np.full((len(self), len(responses)), np.nan)
        return replace(self, responses=tuple(responses), y=blank, stderr=blank.copy())

    def _adding(self, points: Floats) -> "Design":
        """This design with a further phase of points that are still to be run."""
        count, phase = len(points), self.phase.max(initial=0) + 1
        blank = np.full((count, len(self.responses)), np.nan)
        return replace(
            self,
            x=np.vstack([self.x, points]),
            y=np.vstack([self.y, blank]),
            stderr=np.vstack([self.stderr, blank]),
            replications=np.append(self.replications, np.zeros(count, dtype=np.int64)),
            phase=np.append(self.phase, np.full(count, phase)),
        )

    def _noting(self, note: str) -> "Design":
        return replace(self, notes=(*self.notes, note))

    def _means(self, chosen: Flags) -> Means:
        """The `chosen` rows that have been run, with repeats of a point averaged."""
        rows = chosen & self._done
        y, errors = self.y[rows], self.stderr[rows]
        x, groups, repeats = np.unique(
            self.x[rows], axis=0, return_inverse=True, return_counts=True
        )
        weights = np.maximum(self.replications[rows], 1)[:, None].astype(np.float64)

        def total(values: Floats) -> Floats:
            return np.column_stack([np.bincount(groups, v, len(x)) for v in values.T])

        counts = total(weights)
        means = total(weights * y) / counts
        stated = total((weights * errors) ** 2) / counts**2
        spare = np.where(repeats > 1, repeats - 1, np.nan)[:, None]
        seen = total(weights * (y - means[groups]) ** 2) / spare / counts
        return Means(x, means, np.where(np.isnan(stated), seen, stated), counts[:, 0])


def blank_design(method: str, region: Domain, responses: Sequence[str]) -> Design:
    """A design without points."""
    y, counts = np.empty((0, len(responses))), np.empty(0, dtype=np.int64)
    x = np.empty((0, len(region.names)))
    return Design(method, tuple(responses), x, y, y, counts, counts, region)


def table_path(path: str | PathLike[str]) -> Path:
    """Where `Design.save` puts the table. Call it early: it refuses a place that cannot be used."""
    target = Path(path).expanduser()
    table = target if target.suffix.lower() == ".csv" else target / "design.csv"
    editable = [table, table.with_suffix(ENDING)]
    names = [file.name for file in editable if not was_edited(file)]
    check_outputs(table.parent, [*names, f"{table.stem}.png", f"{table.stem}.pdf"])
    return table


def _set_aside(file: Path) -> Path:
    names = (file.with_suffix(f".{number}{file.suffix}") for number in itertools.count(1))
    return file.rename(next(name for name in names if not name.exists()))


def ranges(y: Floats) -> Floats:
    """Each column's range; where it is constant, its size, or 1."""
    spans, sizes = np.ptp(y, axis=0), np.abs(y[0])
    return np.where(spans > 0, spans, np.where(sizes > 0, sizes, 1.0))


def to_unit(y: Floats, reference: Floats) -> Floats:
    """`y` in the coordinates in which each column of `reference` spans ±1."""
    return np.asarray(2 * (y - reference.min(axis=0)) / ranges(reference) - 1)
