"""The replications that bear on one design, each with a weight for every response."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Flags, Floats, Ints
from ..._runtime import ObservedRows
from .._walls import JUMP, dividing_plane
from .outliers import LARGE, outliers, thresholds
from .scales import Scales
from .surface import Frame

BANDWIDTH = 2.0
"""In units: a row at this distance from the centre has half the weight."""
MOST_ROWS, ROWS_PER_VARIABLE = 900, 60
FEWEST_ROWS = 0.4
"""Times the square of the dimension: the bandwidth grows until it holds so many rows."""
NEAR_ROWS = 48
"""The nearest rows set the scales."""
WALL_ROWS, STRAYS = 120, 0.2
"""The rows of each kind that place a wall; and how many may lie astray, for each beyond it."""


def distances_from(frame: Frame, points: Floats, relevance: Floats, stepwise: Flags) -> Floats:
    """Shape (responses, points), squared. A variable counts by its `relevance` to a response.

    Where single steps of a lattice can be measured, longer ones only mislead, so each counts.
    """
    relevance = relevance / relevance.sum(1, keepdims=True) + 0.1 / frame.space.dimension
    squares = frame.offsets(points) ** 2
    distances: Floats = relevance @ squares.T + np.outer(stepwise, squares[:, frame.coarse].sum(1))
    return distances


class Neighbourhood:
    """The nearest rows of a table, on common scales."""

    def __init__(
        self,
        table: ObservedRows,
        frame: Frame,
        distances: Floats,
        probabilities: Sequence[float | None],
        known: Callable[[Floats], Floats] | None,
    ) -> None:
        """`known` gives the known part of an objective that is simulated."""
        most = max(
            MOST_ROWS, int(ROWS_PER_VARIABLE * table.points.shape[1] / len(distances) ** 0.25)
        )
        rows = np.argsort((distances.min(0) + 1) / table.counts**0.5, kind="stable")[:most]
        rows = rows[np.argsort(table.blocks[rows], kind="stable")]
        self.table = table = table.take(rows)
        self.distances = distances = distances[:, rows]
        enough = min(int(FEWEST_ROWS * table.points.shape[1] ** 2), len(rows) // 3)
        reach = np.maximum(BANDWIDTH**2, np.partition(distances, enough, 1)[:, [enough]])
        self.nearness: Floats = 1 / (1 + (distances / reach) ** 3)

        raw = table.values[1 : 1 + len(probabilities)]
        if known is not None:
            raw = np.vstack([raw, table.values[0] - table.each(known(table.points))])
        overall = distances.mean(0)
        radius = max(2.0, np.sort(overall)[:NEAR_ROWS][-1].clip(max=4 * overall.min() + 4))
        near = np.flatnonzero(table.each(overall <= radius))
        filled = _without_failures(raw, near, len(probabilities))
        self.scales = Scales(filled, probabilities, near, int((~frame.coarse).sum()))
        self._large = thresholds(self.scales.values[:, near])
        self.outliers = outliers(table, self.scales.values > self._large)
        self._means = table.sums(self.scales.values) / table.counts
        failed = table.sums(np.isnan(raw[0]).astype(np.int64)) > 0
        huge = (self._means > JUMP / LARGE * self._large) | failed
        self.wall = _wall(
            frame.offsets(table.points),
            overall,
            np.asarray(huge.any(0)),
            np.any(huge & self.outliers.hopeless, 0) | failed,
        )
        """The plane beyond which the simulation fails or returns a penalty, if there is one."""
        if self.wall is not None:
            beyond = frame.offsets(table.points) @ self.wall[0] + self.wall[1] > 0
            self.nearness[:, beyond & huge.any(0)] *= 1e-9

    def means(self, before: Floats) -> Floats:
        """Each row's mean. A hopeless design counts as large, or as its level `before`."""
        expected = np.minimum(np.exp(np.minimum(before, 30)), LARGE * self._large)
        capped = np.minimum(self._means, np.fmax(self._large, expected))
        return np.where(self.outliers.hopeless | self.outliers.pending, capped, self._means)

    def pending(self) -> Floats:
        """The nearby designs whose only value is large, nearest first."""
        distances = np.where(self.outliers.pending, self.distances, np.inf).min(0)
        rows = np.argsort(distances, kind="stable")
        return self.table.points[rows[: (distances < 2 * BANDWIDTH**2).sum()]]

    def cliffs(self, frame: Frame, levels: Floats, slopes: Floats) -> Floats:
        """How far along each variable lie hopeless designs that a fit cannot explain."""
        distances = np.full(len(frame.unit), np.inf)
        sudden = self.outliers.hopeless & (self._means > LARGE * np.exp(levels.clip(0, 30)))
        responses, rows = np.nonzero(sudden & (self.nearness > 0.2))
        offsets = frame.offsets(self.table.points[rows])
        culprits = (offsets * slopes[responses]).argmax(1)
        for axis in np.flatnonzero(np.bincount(culprits) > 2):
            distances[axis] = np.median(np.abs(offsets[culprits == axis, axis])) * frame.unit[axis]
        return distances


def _wall(
    offsets: Floats, distances: Floats, huge: Flags, sure: Flags
) -> tuple[Floats, float] | None:
    """A plane between the rows that are not `huge` and those that are `sure` to be hopeless."""
    if not (sure & (distances < 4 * BANDWIDTH**2)).any():
        return None
    nearest = np.argsort(distances, kind="stable")
    working, failing = (offsets[nearest[part[nearest]][:WALL_ROWS]] for part in (~huge, sure))
    if not len(working):
        return None
    normal, constant = dividing_plane(working, failing)
    wrong = (working @ normal + constant > 0).sum() + (failing @ normal + constant <= 0).sum()
    return (normal, constant) if wrong <= STRAYS * len(failing) else None


def _without_failures(raw: Floats, near: Ints, limits: int) -> Floats:
    """Where the simulation failed, every limit counts as clearly broken."""
    if not (failed := np.isnan(raw[0])).any():
        return raw
    usual = raw[:, near[~failed[near]]] if not failed[near].all() else raw[:, ~failed]
    stand_ins = np.ones(len(raw))
    if usual.size:
        stand_ins = 3 * np.quantile(np.abs(usual), 0.9, axis=1) + 1e-300
        stand_ins[limits:] = np.median(usual[limits:], axis=1)
    return np.where(failed, stand_ins[:, None], raw)
