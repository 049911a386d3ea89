"""An operation's tables, and all that can be had from them."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError
from .._files import as_text
from ._checking import check
from ._columns import COLUMNS
from ._description import facts_of
from ._mistakes import Mistake, MistakesError
from ._parts import Parts
from ._records import Records, is_file_name
from ._tables import Sheet, from_frame, read_sheets
from ._templates import figures, made_up_figures, read_template

if TYPE_CHECKING:
    import pandas as pd

    from .._inputs import Input
    from .._modelling import Problem

PathLike = str | os.PathLike[str]


class Operation:
    """Jobs that arrive, and go through tasks that need resources, as five tables.

        operation = Operation.read("clinic.xlsx")
        tables = operation.frames()
        tables["arrivals"].loc[0, "per_hour"] = "12"
        result = simopt.solve(Operation(tables).problem())

    Tables with mistakes can be read, changed and written too. Only `problem` compiles or simulates.

    Args:
        tables: A DataFrame, or anything that makes one, for each of settings, resources, arrivals,
            tasks and limits; and under other names, any records that their cells name.
        name: What results call it.
        folder: Where the files are that cells name.
        confined: Refuse any file outside that folder, as tables from a stranger call for.
    """

    def __init__(
        self,
        tables: Mapping[str, Any],
        *,
        name: str = "operation",
        folder: PathLike = ".",
        confined: bool = False,
    ) -> None:
        if not isinstance(tables, Mapping) or not all(isinstance(key, str) for key in tables):
            raise InputError("give a dict of tables by name; for a file, use Operation.read(path)")
        sheets = {
            key.casefold() if key.casefold() in COLUMNS else key: (
                table if isinstance(table, Sheet) else from_frame(table)
            )
            for key, table in tables.items()
        }
        self.name = name
        self._sheets = {key: sheets.pop(key, Sheet(fault="it is missing")) for key in COLUMNS}
        self._others = sheets
        self._records = Records(Path(folder), sheets, confined)

    @classmethod
    def read(cls, path: PathLike, *, confined: bool = False) -> "Operation":
        """From an xlsx workbook, or a folder with a CSV file for each sheet."""
        path = Path(path).expanduser()
        name = path.absolute().name if path.is_dir() else path.stem
        return cls(read_sheets(path), name=name, folder=path, confined=confined)

    @classmethod
    def template(cls, name: str) -> "Operation":
        """One of `TEMPLATES`."""
        return cls(read_template(name)[1], name=name)

    def edited(self, tables: Mapping[str, Any]) -> "Operation":
        """With other tables. Records that this one has read from files are not read again."""
        other = Operation(tables, name=self.name)
        other._records = self._records.anew(other._others)
        return other

    def __repr__(self) -> str:
        return f"<Operation {self.name}: {len(self._sheets['tasks'].lines)} tasks>"

    @cached_property
    def _checked(self) -> Parts | tuple[Mistake, ...]:
        return check(self._sheets, self._records)

    @property
    def mistakes(self) -> tuple[Mistake, ...]:
        """All that is wrong with the tables, in the order of sheets and rows."""
        return () if isinstance(self._checked, Parts) else self._checked

    @property
    def records(self) -> dict[str, "Input"]:
        """The records that cells name and that could be read, by their names as inputs."""
        _ = self._checked
        return dict(self._records.inputs)

    @property
    def made_up(self) -> frozenset[tuple[str, int]]:
        """The sheet and row of each cost, rate of arrival and time that is still a template's."""
        return frozenset(
            (name, line)
            for name, ours in made_up_figures().items()
            for line, row in zip(
                self._sheets[name].lines, figures(name, self._sheets[name]), strict=True
            )
            if row in ours
        )

    @property
    def _parts(self) -> Parts:
        if not isinstance(self._checked, Parts):
            raise MistakesError(self.name, self._checked)
        return self._checked

    def problem(self) -> "Problem":
        """The `Problem` of finding its cheapest design. A blank warm-up is found here."""
        from .._inputs import Inputs
        from ._problem import problem_of

        parts = self._parts
        inputs = Inputs({name: self._records.inputs[name] for name in parts.inputs})
        if parts.warm_up is not None:
            problem = problem_of(parts, self.name, inputs, parts.warm_up)
        else:
            from ._warm_up import find_warm_up

            problem = problem_of(parts, self.name, inputs, *find_warm_up(parts, inputs))
        vars(problem)["_sheets"] = self._sheets, self.made_up  # which a plan lists
        return problem

    @property
    def loads(self) -> dict[str, float]:
        """For each pool at its most, the work asked over the time on duty, if nobody waited or
        left and each task had its first choice."""
        loads = facts_of(self._parts)["loads"]
        return {load["resource"]: load["load_most"] or 0.0 for load in loads}

    def flow(self) -> str:
        """The flow of tasks as an SVG picture, in which the planner's text is only ever text."""
        from ._flow_picture import flow_svg

        return flow_svg(self._parts)

    def frames(self) -> dict[str, "pd.DataFrame"]:
        """The five tables as text, with every optional column, and the sheets of records."""
        import pandas as pd

        return {name: pd.DataFrame(cells, dtype=object) for name, cells in self._cells().items()}

    def write(self, path: PathLike) -> Path:
        """Write a workbook, with help for each column. It never replaces a file of the user's.

        Records in files are copied to sheets, unless the workbook is put beside those files.
        """
        from ._workbook import write_tables

        path = Path(path).expanduser()
        if path.suffix.lower() != ".xlsx":
            raise InputError(f"a workbook's name must end in .xlsx, unlike {path}")
        write_tables(path, self._cells(path.resolve().parent != self._records.folder.resolve()))
        return path

    def _cells(self, copy_files: bool = False) -> dict[str, dict[str, list[str]]]:
        _ = self._checked  # which reads the records
        tables = {name: sheet.with_columns(COLUMNS[name]) for name, sheet in self._sheets.items()}
        tables |= {name: sheet.columns for name, sheet in self._others.items()}
        for place, table in self._records.tables.items():
            taken = {name.casefold() for name in tables}
            if is_file_name(place.partition("#")[0]):
                if copy_files:
                    title = _title(place, taken)
                    _redirect(tables, place, title)
                    used = (column for column in table.columns if column in table._used)
                    tables[title] = {c: [*map(as_text, table.cells(c))] for c in used}
            elif place.casefold() not in taken:
                tables[place] = {c: [*map(as_text, table.cells(c))] for c in table.columns}
        return tables


def _title(place: str, taken: set[str]) -> str:
    """A new sheet's, from a file's name."""
    stem = re.sub(r"\W+", " ", Path(place).stem).strip()[:25] or "records"
    titles = (f"{stem} {k}" if k > 1 else stem for k in range(1, len(taken) + 3))
    return next(title for title in titles if title.casefold() not in {*taken, "help"})


def _redirect(tables: dict[str, dict[str, list[str]]], place: str, title: str) -> None:
    for cells in (*tables["arrivals"].values(), *tables["tasks"].values()):
        for row, text in enumerate(cells):
            before, _, column = text.rpartition("#")
            cells[row] = f"{title}#{column}" if before.strip() == place else text
