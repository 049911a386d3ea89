"""What the search saw. It guides the choice of designs to confirm, and never a verdict."""

from collections.abc import Sequence

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Sample, Sampler
from .._simulators import Request
from ..stats._moments import Moments

PENDING_VALUES = 1_000_000


class Evidence:
    """Moments of a search's replications, by point. Rows are as in `Sample.values`."""

    def __init__(self, sampler: Sampler) -> None:
        self._dimension = sampler.space.dimension
        self._places: dict[bytes, int] = {}
        self._pending: list[tuple[int, Floats]] = []
        self._pending_values = 0
        rows = 1 + len(sampler.problem.stochastic)
        self._origins = np.zeros((rows, 0))
        self._sums = np.zeros((4, rows, 0))  # of powers 0 to 3, measured from the origins
        sampler.watchers.append(self._add)

    def _add(self, samples: Sequence[Sample], request: Request) -> None:
        places = self._places
        for sample in samples:
            if sample.n:
                place = places.setdefault(sample.x.tobytes(), len(places))
                self._pending.append((place, sample.values))
                self._pending_values += sample.values.size
        if self._pending_values > PENDING_VALUES:
            self._fold()

    def _fold(self) -> None:
        if not self._pending:
            return
        places, blocks = zip(*self._pending, strict=True)
        self._pending, self._pending_values = [], 0
        owner = np.repeat(places, [block.shape[1] for block in blocks])
        values, old, size = np.hstack(blocks), self._origins.shape[1], len(self._places)
        distinct, firsts = np.unique(owner, return_index=True)
        self._origins = np.hstack([self._origins, values[:, firsts[distinct >= old]]])
        self._sums = np.pad(self._sums, ((0, 0), (0, 0), (0, size - old)))
        deviations, power = values - self._origins[:, owner], np.ones_like(values)
        for sums in self._sums:
            sums += [np.bincount(owner, row, size) for row in power]
            power *= deviations

    def table(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Points (m, dimension), counts (m), means and summed squared deviations (rows, m)."""
        self._fold()
        flat = np.frombuffer(b"".join(self._places), dtype=np.float64)
        points = flat.reshape(len(self._places), self._dimension)
        n, first, second, _ = self._sums
        return points, n[0], self._origins + first / n, np.maximum(second - first**2 / n, 0.0)

    def moments(self, place: int) -> list[Moments]:
        """Each row's moments at the point in that position of the table."""
        self._fold()
        result = []
        for origin, sums in zip(self._origins[:, place], self._sums[:, :, place].T, strict=True):
            n, first, second, third = sums.tolist()
            shift = first / n
            cubes = third - 3 * shift * second + 2 * n * shift * shift * shift
            squares = max(second - shift * first, 0.0)
            result.append(Moments(int(n), float(origin + shift), squares, cubes))
        return result
