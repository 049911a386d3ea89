"""A ledger as one problem sees it: for a model, which guides a search but passes no design."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.arrays import Floats, Ints
from .._declarations import (
    ProbabilityConstraint,
    StochasticConstraint,
    TailMean,
    responses_of,
    values_of,
)
from .._modelling import Formulation
from ..stats._tails import tail_values
from .ledger import MOST_VALUES, Entry, Ledger

LONGEST_ROW = 20_000


@dataclass(frozen=True)
class Observations:
    """Rows of replications. A row is one point, on the random numbers of one block."""

    points: Floats
    blocks: Ints
    counts: Ints
    values: Floats
    """A column for each replication, row after row: each limit's overshoot, and then the
    simulated part of the objective if it has one. They are NaN where the simulation fails."""
    chances: tuple[float | None, ...]
    """Each limit's probability; None for a mean."""
    bands: tuple[int, ...] = ()
    """The limits that have two sides. The lower side of each counts as a further limit."""
    tails: tuple[tuple[int, float], ...] = ()
    """The limits on a tail mean, each with the tail's share. Their values are the response's."""

    @property
    def simulated(self) -> bool:
        return len(self.values) > len(self.chances)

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

    def at(self, x: Floats) -> Floats:
        """The overshoots of the problem's own limits at one design."""
        return self.take(np.flatnonzero((self.points == x).all(1))).overshoots()

    def overshoots(self) -> Floats:
        """Those of the problem's own limits, as if all the rows were one sample."""
        count = len(self.chances) - len(self.bands)
        values = self.values[:count].copy()
        for side, row in enumerate(self.bands, count):
            values[row] = np.maximum(values[row], self.values[side])
        for row, share in self.tails if values.size else ():
            values[row] = tail_values(values[row], 1 - share)
        return values

    def take(self, rows: Ints) -> "Observations":
        counts = self.counts[rows]
        shifts = (self.counts.cumsum() - self.counts)[rows] - (counts.cumsum() - counts)
        values = self.values[:, np.arange(counts.sum()) + np.repeat(shifts, counts)]
        return replace(
            self, points=self.points[rows], blocks=self.blocks[rows], counts=counts, values=values
        )


class Reader:
    """Follows a ledger as it grows."""

    def __init__(self, ledger: Ledger, problem: Formulation) -> None:
        self._ledger, self._problem, self._read = ledger, problem, 0
        self._blocks: dict[tuple[Any, ...], int] = {}
        chances = tuple(
            c.probability if isinstance(c, ProbabilityConstraint) else None
            for c in problem.stochastic
        )
        limits = list(enumerate(problem.stochastic))
        bands = tuple(k for k, c in limits if None not in (c.at_least, c.at_most))
        tails = tuple((k, share) for k, c in limits if (share := _tail_share(c)))
        chances += tuple(chances[k] for k in bands)
        none, size = np.zeros(0, np.int64), len(chances) + (problem.measured is not None)
        points = np.zeros((0, len(problem.coding.free)))
        self._seen = Observations(points, none, none, np.zeros((size, 0)), chances, bands, tails)

    def __call__(self) -> Observations:
        old, entries = self._seen, self._ledger.since(self._read)
        self._read = self._ledger.count
        if parts := [part for entry in entries if (part := self._rows(entry))]:
            points, blocks, counts, values = zip(*parts, strict=True)
            self._seen = seen = replace(
                old,
                points=np.concatenate([old.points, *points]),
                blocks=np.concatenate([old.blocks, *blocks]),
                counts=np.concatenate([old.counts, *counts]),
                values=np.concatenate([old.values, *values], axis=1),
            )
            if seen.values.size + seen.points.size > MOST_VALUES:
                self._seen = seen.take(np.arange(len(seen.counts) // 2, len(seen.counts)))
        return self._seen

    def usable(self) -> int:
        """How many of the ledger's replications bear on the problem."""
        seen = self()
        return int(np.count_nonzero(~np.isnan(seen.values).any(0)))

    def _rows(self, entry: Entry) -> tuple[Floats, list[int], list[int], Floats] | None:
        """None for replications that lack a response, or differ in an input that is held fixed."""
        problem, coding, size = self._problem, self._problem.coding, len(self._seen.values)
        with np.errstate(all="ignore"):
            points = coding.points(entry.codes)
            usable = np.isfinite(points).all(1)
            again = coding.codes(np.nan_to_num(points))
            usable &= (np.abs(again - entry.codes) <= 1e-9 * np.abs(entry.codes)).all(1)
        if not usable.any() or (entry.outputs and not entry.outputs.keys() >= {*problem.needed}):
            return None
        values = np.full((size, usable.sum(), 1), np.nan)
        if entry.outputs and size:
            outputs = {k: entry.outputs[k][usable, :LONGEST_ROW] for k in problem.needed}
            rows = [constraint._overshoot(outputs) for constraint in problem.stochastic]
            for k in self._seen.bands:
                limit = problem.stochastic[k]
                rows[k] = outputs[str(limit.response)] - (limit.at_most or 0.0)
                rows.append((limit.at_least or 0.0) - outputs[str(limit.response)])
            for k, _ in self._seen.tails:
                (name,), (most, sign) = (
                    responses_of(problem.stochastic[k].response),
                    problem.stochastic[k]._target(),
                )
                rows[k] = sign * (outputs[name] - most)
            if problem.measured is not None:
                rows.append(problem.sign * values_of(problem.measured, outputs))
            values = np.array(rows)
        _, count, n = values.shape
        addresses = (
            (entry.key, entry.first, n, entry.salts[k]) for k in np.flatnonzero(usable).tolist()
        )
        blocks = [self._blocks.setdefault(address, len(self._blocks)) for address in addresses]
        return points[usable], blocks, [n] * count, values.reshape(size, count * n)


def _tail_share(limit: StochasticConstraint) -> float:
    """0 unless the limit is on the mean of the tail that lies toward it."""
    if not isinstance(tail := limit.response, TailMean):
        return 0.0
    share = 1 - tail.level if limit.at_least is None else tail.level
    return share if share < 0.5 else 0.0
