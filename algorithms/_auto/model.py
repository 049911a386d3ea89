"""The objective's surface around one centre, and the wall beside it if there is one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import simopt
from simopt.search import Floats

from .._walls import dividing_plane, highest_real
from .regression import QuadraticFit
from .subspace import Subspace

FEWEST_ROWS, ROWS_PER_AXIS, MOST_ROWS = 100, 16, 320
NEAR = 2.2  # radii
TAME_WIDTH = 3.0  # times the spread of the better values


@dataclass(frozen=True)
class Block:
    """Points simulated on the same `n` replications."""

    z: Floats
    means: Floats
    """Without the objective's known term; infinite where the simulation failed."""
    n: int


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads the library whose threads are to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> Any:
    """Small matrices are faster on one thread, and their results do not vary with the cores."""
    return _thread_pools().limit(limits=1)


class ObjectiveModel:
    """Predicts the objective at rows of coordinates, from the latest points near the centre."""

    def __init__(
        self,
        run: simopt.Run,
        axes: Subspace,
        blocks: list[Block],
        centre: Floats,
        radius: Floats,
        last: "ObjectiveModel | None",
        tame: bool,
    ) -> None:
        """`tame` pulls in values far above the rest, such as those of an unstable queue."""
        self._axes, self.centre, self.radius = axes, centre, radius
        recent = blocks[::-1]
        t = (np.vstack([block.z for block in recent]) - centre) / radius
        y = np.concatenate([block.means for block in recent])
        number = np.repeat(np.arange(len(recent)), [len(block.z) for block in recent])
        n = np.array([block.n for block in recent])[number]
        near = ((t * t).mean(1) <= NEAR**2) & (np.abs(t).max(1) <= 2 * NEAR)
        most = min(FEWEST_ROWS + ROWS_PER_AXIS * axes.size, MOST_ROWS)
        rows = np.flatnonzero(near | (number == 0))[:most]
        real = y[rows] <= highest_real(y[rows])
        latest = real[number[rows] == 0]
        self.hemmed_in = bool(latest[2:].sum() < len(latest[2:]) / 3)
        """Whether walls stop most new points. A single one would stop half at the most."""
        rows, beyond = rows[real], rows[~real]
        self.walls: list[tuple[Floats, float]] = []
        """Planes that a step must not cross: `normal @ z <= limit`."""
        if len(beyond):
            # Halfway from the dividing plane to the nearest working points.
            w, b = dividing_plane(t[rows], t[beyond])
            self.walls.append((w / radius, float(w / radius @ centre) + max(-b - 0.5, 0.0)))
        y = _tamed(y[rows]) if tame else y[rows]
        earlier = last.fit if last else None
        self.fit: QuadraticFit = QuadraticFit(t[rows], y, number[rows], n[rows] / n[0], earlier)
        self._known = _known_part(run, axes, centre, radius)
        probes = axes.snap(centre + np.vstack([np.diag(radius), -np.diag(radius)]))
        self.rises = (self(probes) - self(centre[None])).reshape(2, axes.size)
        """From the centre to one radius up each axis, and to one radius down."""
        self.cramped = (np.abs(probes - centre).sum(1).reshape(2, -1) < 0.3 * radius).any(0)
        """The axes on which a bound cuts one of those steps short."""

    def __call__(self, z: Floats) -> Floats:
        t = (z - self.centre) / self.radius
        return self.fit(t) + self._known(z)


def _known_part(
    run: simopt.Run, axes: Subspace, centre: Floats, radius: Floats
) -> Callable[[Floats], Floats | float]:
    """The known term itself; or, as it exists only on the lattice, a curve along each axis."""
    here = run.known(axes.points(centre))
    reach = np.where(axes.integer, np.ceil(radius), radius)
    ends = axes.snap(centre + np.vstack([np.diag(reach), -np.diag(reach)]))
    rises = np.array([run.known(x) - here for x in axes.points(ends)]).reshape(2, -1)
    if not rises.any():
        return lambda z: here
    if not axes.integer.any():
        return lambda z: np.array([run.known(x) for x in axes.points(z)])
    up, down = (ends - centre).reshape(2, axes.size, -1).diagonal(0, 1, 2)
    slopes = rises / np.where([up, down], [up, down], 1.0)
    ahead, behind = np.where(up, *slopes), np.where(down, *slopes[::-1])
    bend = (ahead - behind) / (up - down)
    return lambda z: here + ((z - centre) * (ahead + bend * (z - centre - up))).sum(1)


def _tamed(y: Floats) -> Floats:
    low, middle = np.quantile(y, [0.1, 0.6])
    width = TAME_WIDTH * (middle - low)
    if width <= 0:
        return y
    knee = middle + width
    return np.where(y > knee, knee + width * np.log1p(np.maximum(y - knee, 0) / width), y)
