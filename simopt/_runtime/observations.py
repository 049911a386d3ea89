"""Every replication of a search, kept for the model of the limits."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._basics.arrays import Floats, Ints
from .._declarations import StochasticConstraint
from .._simulators import Request
from ..stats._moments import Moments
from .sample import Sample

MOST_VALUES, ROW_OVERHEAD = 4_000_000, 30
"""Beyond this the oldest half of the rows is dropped, which bounds the memory."""


class ObservedRows(NamedTuple):
    """Rows of replications. A row is one point, on the random numbers of one block."""

    points: Floats
    blocks: Ints
    counts: Ints
    values: Floats
    """A column for each replication, row after row: the objective, each overshoot, each band."""

    def sums(self, values: Floats) -> Floats:
        """Each row's sum of something that is given for every replication."""
        return np.add.reduceat(values, self.counts.cumsum() - self.counts, axis=-1)

    def each(self, values: NDArray[Any]) -> NDArray[Any]:
        """For every replication, something that is given for its row."""
        return np.repeat(values, self.counts, axis=-1)

    def designs(self) -> tuple[Ints, Ints]:
        """The first row at each distinct point, and which of those points each row is at."""
        marks = (self.points * np.sqrt(np.arange(2, self.points.shape[1] + 2) * np.pi)).sum(1)
        _, firsts, owners = np.unique(marks, return_index=True, return_inverse=True)
        return firsts, owners

    def take(self, rows: Ints) -> "ObservedRows":
        counts = self.counts[rows]
        shifts = (self.counts.cumsum() - self.counts)[rows] - (counts.cumsum() - counts)
        columns = np.arange(counts.sum()) + np.repeat(shifts, counts)
        return ObservedRows(self.points[rows], self.blocks[rows], counts, self.values[:, columns])


class Observations:
    """Collects what samplers draw. It guides the choice of designs, and can never pass one."""

    def __init__(self, constraints: Sequence[StochasticConstraint]) -> None:
        self._constraints = constraints
        self._middles = {
            place: (str(c.response), (c.at_least + c.at_most) / 2)
            for place, c in enumerate(constraints)
            if c.at_least is not None and c.at_most is not None
        }
        self.bands = {place: row for row, place in enumerate(self._middles, 1 + len(constraints))}
        """For each limit on a band, the row of values with its distance from the middle."""
        self._rows, self._count = 1 + len(constraints) + len(self.bands), 0
        self._table: ObservedRows | None = None
        self._pending: list[tuple[Floats, int, Floats]] = []
        self._blocks: dict[Hashable, int] = {}
        self._values = 0

    def watch(self, samples: Sequence[Sample], request: Request) -> None:
        """A sampler's watcher."""
        for sample, salt in zip(samples, request.salts(), strict=True):
            self.add(sample, (request.key, request.first, sample.n, salt))

    def add_failure(self, x: Floats) -> None:
        """A point that is ruled out because its simulation failed. Its values are NaN."""
        self._pending.append((x, self._block(object()), np.full((self._rows, 1), np.nan)))

    def _block(self, streams: Hashable) -> int:
        self._count += streams not in self._blocks
        return self._blocks.setdefault(streams, self._count)

    def add(self, sample: Sample, streams: Hashable) -> None:
        """Samples with equal `streams` had the same random numbers."""
        sides = [(sample.outputs[name] - middle)[None] for name, middle in self._middles.values()]
        values = np.concatenate([sample.values[:1], sample.overshoot, *sides])
        self._pending.append((sample.x, self._block(streams), values))
        self._values += values.size + sample.x.size + ROW_OVERHEAD
        if self._values > MOST_VALUES:
            table = self.table()
            assert table is not None
            self._table = table.take(np.arange(len(table.counts) // 2, len(table.counts)))
            self._values, self._blocks = self._table.values.size + self._table.points.size, {}

    def excesses_at(self, x: Floats) -> list[Moments]:
        """Each constraint's excess at one design: NaN if it failed, and none if it was not seen."""
        table = self.table()
        if table is None or not (at := table.each((table.points == x).all(1))).any():
            return []
        if np.isnan(values := table.values[1:, at]).any():
            return [Moments(mean=np.nan)] * len(self._constraints)
        return [Moments.of(c._excess(values[row])) for row, c in enumerate(self._constraints)]

    def table(self) -> ObservedRows | None:
        """None while nothing has been seen."""
        if self._pending:
            points, blocks, values = zip(*self._pending, strict=True)
            counts = np.array([row.shape[1] for row in values])
            new = ObservedRows(np.array(points), np.array(blocks), counts, np.hstack(values))
            if (old := self._table) is not None:
                joined = (np.concatenate(pair) for pair in zip(old[:3], new[:3], strict=True))
                new = ObservedRows(*joined, np.hstack([old.values, new.values]))  # type: ignore[call-arg]
            self._table, self._pending = new, []
        return self._table
