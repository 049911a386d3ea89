"""An exchange's folder: which rows of its tables answer which requests, and which are wanted.

A row is known by its seed and its design, so neither its place nor its table matters.
"""

import os
import re
from collections import defaultdict

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._basics.writing import check_outputs
from .._files import name_key
from .._modelling import Formulation
from .._simulators import Attempt
from .record import NAME, Asked, Record
from .rows import SEED, Row, misfits, read_rows, shortened, write_rows

TABLE = re.compile(r"round-(\d+)\.(csv|xlsx)", re.IGNORECASE)


class Folder:
    def __init__(self, path: str | os.PathLike[str], problem: Formulation) -> None:
        self.path, self._problem, self._layout = check_outputs(path), problem, problem.layout
        names = [*problem.layout.names, *problem.needed]
        if any(name_key(name) == SEED for name in names) or len({*names}) < len(names):
            raise InputError(
                "an exchange has a column for each variable, each response and seed, so their "
                f"names must differ: {', '.join(names)}"
            )
        self.record = Record.read(self.path, problem.layout)
        files = sorted(self.path.iterdir()) if self.path.exists() else []
        numbers = {file: int(found[1]) for file in files if (found := TABLE.fullmatch(file.name))}
        self._next = max(numbers.values(), default=0) + 1
        self._unclaimed: dict[int, list[Row]] = defaultdict(list)
        for file in numbers:
            for row in read_rows(file, problem.layout, problem.needed):
                self._unclaimed[row.seed].append(row)
        self._asked: dict[int, list[tuple[int, int, Floats]]] = defaultdict(list)
        """By seed: the request, the place in it and the design of each row that was asked for."""
        self._rows: list[list[Row | None]] = []
        for asked in self.record.requests:
            self._claim(asked)

    def add(self, asked: Asked) -> None:
        self.record.requests.append(asked)
        self._claim(asked)

    def answer(self, request: int) -> Attempt | None:
        """None until every row of that request is filled."""
        asked, problem = self.record.requests[request], self._problem
        rows = [row for row in self._rows[request] if row and row.filled]
        failed = {divmod(k, asked.n): row for k, row in enumerate(rows) if row.failure}
        if failed and problem.on_failure != "infeasible":
            raise InputError(
                f"{next(iter(failed.values())).where()}: the run failed. Make it again with the "
                "same seed, and fill in what it gives. If that design cannot be run, set on_failure"
                ' to "infeasible" (--on-failure infeasible), which rules it out'
            )
        if len(rows) < asked.size:
            return None
        values = np.array([row.values for row in rows]).T.reshape(-1, len(asked.codes), asked.n)
        causes = {place: f"failed ({row.where()})" for place, row in failed.items()}
        return Attempt(dict(zip(problem.needed, np.nan_to_num(values), strict=True)), causes)

    def settle(self) -> str:
        """Keep the record, and write a table of any rows that are in none. Says what to fill."""
        self._refuse_strays()
        self.record.write(self.path)
        absent = [
            (request, place, codes, seed)
            for seed, wanted in self._asked.items()
            for request, place, codes in wanted
            if self._rows[request][place] is None
        ]
        empty: dict[str, list[Row]] = defaultdict(list)
        for row in (row for rows in self._rows for row in rows if row and not row.filled):
            empty[row.table.source].append(row)
        tasks = [_task(rows) for rows in empty.values()]
        if absent:
            absent.sort(key=lambda row: row[:2])
            path = self.path / f"round-{self._next:02}.csv"
            write_rows(path, self._layout, [row[2:] for row in absent], self._problem.needed)
            tasks.append(f"{path} ({_count(len(absent))})")
        return " and ".join(tasks)

    def _claim(self, asked: Asked) -> None:
        """Give each of its rows the nearest in the tables; a filled one before an empty one."""
        request = len(self._rows)
        designs = [shortened(self._layout, np.array(x)) for x in asked.codes]
        rows: list[Row | None] = [None] * asked.size
        self._rows.append(rows)
        places: dict[int, list[int]] = defaultdict(list)
        for place, seed in enumerate(asked.seeds()):
            places[seed].append(place)
            self._asked[seed].append((request, place, designs[place // asked.n]))
        for seed, own in places.items():
            found = dict(enumerate(self._unclaimed[seed]))
            pairs = (
                (not row.filled, self._misfit(row, designs[place // asked.n]), place, k)
                for place in own
                for k, row in found.items()
            )
            for _, misfit, place, k in sorted(pairs):
                if misfit <= 1 and rows[place] is None and k in found:
                    rows[place] = found.pop(k)
            self._unclaimed[seed] = list(found.values())

    def _misfit(self, row: Row, codes: Floats) -> float:
        return max(misfits(self._layout, row.design, codes))

    def _refuse_strays(self) -> None:
        """A second copy of a row is harmless, unless its responses differ."""
        for row in (row for rows in self._unclaimed.values() for row in rows):
            if not (wanted := self._asked.get(row.seed)):
                raise InputError(self._unknown(row))
            twins = [self._rows[r][k] for r, k, x in wanted if self._misfit(row, x) <= 1]
            if not twins:
                absent = [x for r, k, x in wanted if self._rows[r][k] is None]
                raise InputError(self._edited(row, absent or [x for *_, x in wanted]))
            others = [twin for twin in twins if twin]
            if row.filled and not any(np.allclose(t.values, row.values, 1e-6, 0) for t in others):
                raise InputError(
                    f"{row.where()} has the design and seed of {others[0].where()}, but other "
                    "responses. Delete one of them"
                )

    def _unknown(self, row: Row) -> str:
        if not (self.path / NAME).exists():
            return (
                f"{row.where()} is not a row that this solve asks for, and {self.path / NAME} is "
                "missing. Restore that file, make the same call as at first, or name a new folder"
            )
        return (
            f"{row.where(SEED)}: no row with the seed {row.seed} was asked for. Put the seed back "
            "as it was, or delete the row: one that is missing is asked for again"
        )

    def _edited(self, row: Row, designs: list[Floats]) -> str:
        gaps = np.array([misfits(self._layout, row.design, codes) for codes in designs])
        nearest = int(np.lexsort((gaps.min(1), (gaps > 1).sum(1)))[0])
        name = self._layout.names[column := int(gaps[nearest].argmax())]
        return (
            f"{row.where(name)}: the design was changed from "
            f"{self._layout.entries(designs[nearest])[name]} to {row.design[column]}. Run each row "
            "as it was written: put the value back and make that run again, or delete the row to "
            "have it asked for again"
        )


def _task(rows: list[Row]) -> str:
    table, first = rows[0].table, min(rows, key=lambda row: row.place)
    if len(rows) == len(table):
        return f"{table.source} ({_count(len(rows))})"
    return f"{table.source} ({_count(len(rows))} left, from{first.where().rpartition(',')[2]})"


def _count(rows: int) -> str:
    return f"{rows:,} row{'s' * (rows != 1)}"
