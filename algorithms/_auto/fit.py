"""The surfaces of the objective and every constraint around one centre."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import simopt
from simopt.search import Floats

from .surface import Layout, Surface
from .view import View

FEWEST_ROWS, ROWS_PER_AXIS, MOST_ROWS = 100, 16, 320
NEAR = 2.2  # radii
TAME_WIDTH = 3.0  # times the spread of the better values


@dataclass(frozen=True)
class Block:
    """Points simulated on the same replications. The first is the centre at the time."""

    z: Floats
    values: Floats
    """Shape (points, 1 + constraints, replications), without the objective's known term."""

    @property
    def n(self) -> int:
        return int(self.values.shape[2])


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads the library whose threads are to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> Any:
    """Small matrices are faster on one thread, and their results do not vary with the cores."""
    return _thread_pools().limit(limits=1)


class Fit:
    """Predicts (objective, excesses) at rows of coordinates."""

    def __init__(
        self,
        run: simopt.Run,
        view: View,
        blocks: list[Block],
        centre: Floats,
        radius: Floats,
        last: "Fit | None",
        tame: bool,
    ) -> None:
        """`tame` pulls in values far above the rest, such as those of an unstable queue."""
        self._run, self._view, self.centre, self.radius = run, view, centre, radius
        recent = blocks[::-1]
        t = (np.vstack([block.z for block in recent]) - centre) / radius
        number = np.repeat(np.arange(len(recent)), [len(block.z) for block in recent])
        near = ((t * t).mean(1) <= NEAR**2) & (np.abs(t).max(1) <= 2 * NEAR)
        most = min(FEWEST_ROWS + ROWS_PER_AXIS * view.size, MOST_ROWS)
        rows = np.flatnonzero(near | (number == 0))[:most]
        sizes = np.array([block.n for block in recent], dtype=np.float64)
        means = np.vstack([block.values.mean(2) for block in recent])[rows]
        self.seeds = float(sizes[np.unique(number[rows])].sum())
        """How many different replications lie behind the fit."""
        self.replications = float(sizes[number[rows]].sum())
        layout = Layout(t[rows], number[rows], sizes[number[rows]] / sizes[0])
        self.surfaces: list[Surface | None] = []
        for row, y in enumerate(means.T):
            if row == 0 and run.objective_is_known:
                self.surfaces.append(None)
                continue
            before = last.surfaces[row] if last else None
            y = _tamed(y, floor=0.0 if row else -np.inf) if tame else y
            self.surfaces.append(Surface(layout, y, before.sizes if before else None))
        self.shift = np.zeros(len(self.surfaces))
        self.tilt = np.zeros((len(self.surfaces), view.size))
        self._known = self._known_part()
        probes = view.snap(centre + np.vstack([np.diag(radius), -np.diag(radius)]))
        self.around = self(np.vstack([centre, probes]))
        """Predictions at the centre, one radius up each axis, then one radius down."""
        self.reach = (probes - centre).reshape(2, view.size, -1).diagonal(0, 1, 2) / radius
        spread = np.sqrt(((self.around - self.around[0]) ** 2).mean(0))
        self.scales = np.where(spread > 1e-12 * np.abs(self.around[0]), spread, 0.0)
        self.scales[self.scales == 0] = np.abs(self.around[0])[self.scales == 0] + 1e-100

    def __call__(self, z: Floats) -> Floats:
        t = (z - self.centre) / self.radius
        values = self.shift + t @ self.tilt.T
        for row, surface in enumerate(self.surfaces):
            if surface is not None:
                values[:, row] += surface(t)
        values[:, 0] += self._known(z)
        return values

    def slopes(self, z: Floats) -> Floats:
        """Shape (1 + constraints, axes): derivatives for a step of one radius."""
        moves = np.diag(1e-4 * self.radius)
        up, down = np.minimum(z + moves, self._view.high), np.maximum(z - moves, self._view.low)
        slopes: Floats = (self(up) - self(down)).T * self.radius / (up - down).diagonal()
        return slopes

    def curvature(self) -> Floats:
        """The objective's second differences across the region, for steps of one radius."""
        moves = np.diag(self.radius / 2)
        sums, gaps = (moves[:, None] + sign * moves for sign in (1, -1))
        corners = self.centre + np.array([sums, -sums, gaps, -gaps])
        values = self(corners.reshape(-1, len(moves)))[:, 0].reshape(4, len(moves), -1)
        differences: Floats = values[0] + values[1] - values[2] - values[3]
        return differences

    def _known_part(self) -> Any:
        """The known term itself; or, as it exists only on the lattice, a curve along each axis."""
        run, view, centre = self._run, self._view, self.centre
        here = run.known(view.points(centre))
        reach = np.where(view.integer, np.ceil(self.radius), self.radius)
        ends = view.snap(centre + np.vstack([np.diag(reach), -np.diag(reach)]))
        rises = np.array([run.known(x) - here for x in view.points(ends)]).reshape(2, -1)
        if not rises.any():
            return lambda z: here
        if not view.integer.any():
            return lambda z: [run.known(x) for x in view.points(z)]
        up, down = (ends - centre).reshape(2, view.size, -1).diagonal(0, 1, 2)
        slopes = rises / np.where([up, down], [up, down], 1.0)
        ahead, behind = np.where(up, *slopes), np.where(down, *slopes[::-1])
        bend = (ahead - behind) / (up - down)
        return lambda z: here + ((z - centre) * (ahead + bend * (z - centre - up))).sum(1)


def _tamed(y: Floats, floor: float) -> Floats:
    low, middle = np.quantile(y, [0.1, 0.6])
    width = TAME_WIDTH * max(middle - low, floor - middle)
    if width <= 0:
        return y
    knee = max(middle, floor) + width
    return np.where(y > knee, knee + width * np.log1p(np.maximum(y - knee, 0) / width), y)
