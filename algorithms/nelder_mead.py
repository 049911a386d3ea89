"""The Nelder-Mead simplex, with re-sampled vertices and restarts."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, Share

from ._classic import ON_A_LANDSCAPE, REPLICATIONS, Classic
from ._textbook import direct

REVISION = 2
EFFORT = 1.6
MOVES_A_VERTEX = 2
SMALLEST, SMALLEST_EXACT = 0.1, 1e-9
FLAT = 1e-3


@dataclass(frozen=True, kw_only=True)
class NelderMead(Classic):
    """Reflects, expands and contracts a simplex, with Gao and Han's coefficients.

    Each round re-samples every vertex. A simplex that has gone flat, as on a bound, or shrunk to
    where noise decides, is built afresh around its best vertex.
    """

    step: Share = 0.2
    """The first simplex's edge, as a share of each range."""
    replications: Count | None = None
    """At each point. By default they grow through the run, and as the simplex shrinks."""

    handles = simopt.Handles(categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "Gao and Han's coefficients, which depend on the dimension",
        "every vertex sampled again each round",
        "a simplex with random signs that is rebuilt when it goes flat or small",
    )
    _textbook_form = (
        "Nelder-Mead simplex with coefficients 1, 2, 1/2 and 1/2, by default on the mean of 10 "
        "fixed replications"
    )
    _textbook_integers = False

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            direct.nelder_mead(run, self.replications or REPLICATIONS, self.step)
            return
        land = Landscape(run, step=self.step, replications=self.replications)
        lattice = land.space.discrete
        simplex, size = _build(land, land.start, land.step), 1.0
        while True:
            n = land.size(EFFORT * max(size, SMALLEST) ** 0.2)
            before, values = simplex[0].copy(), land.values(simplex, n)
            for _ in range(MOVES_A_VERTEX * len(simplex)):
                _move(land, simplex, values, n)
                if values.argmin() != 0:
                    land.offer(simplex[values.argmin()])
            simplex = simplex[values.argsort(kind="stable")]
            land.renew(simplex[0])
            extent = np.ptp(simplex, axis=0) / land.step
            size = float(extent.max())
            smallest = SMALLEST_EXACT if land.exact else SMALLEST
            least = np.where(lattice, 1 / land.step, smallest)
            if (extent < least).all() or values.min() == values.max():
                travelled = float((np.abs(simplex[0] - before) / land.step).max())
                size = run.rng.uniform(1, 2) * (1 if land.exact else max(travelled, 2 * SMALLEST))
            elif extent.min() > FLAT * size:
                continue
            simplex = _build(land, simplex[0], np.maximum(size * land.step, lattice))


def _build(land: Landscape, best: Floats, edges: Floats) -> Floats:
    """A right-angled simplex at `best`, with random signs, whose vertices keep off the bounds."""
    space = land.space
    edges = np.minimum(edges, np.maximum(best - space.low, space.high - best))
    edges = edges * land.rng.choice([-1, 1], len(best))
    edges = np.where(space.clip(best + edges) == best + edges, edges, -edges)
    return space.clip(np.vstack([best, best + np.diag(edges)]))


def _move(land: Landscape, simplex: Floats, values: Floats, n: int) -> None:
    """One iteration, in place."""
    d = max(len(values) - 1, 2)
    order = values.argsort(kind="stable")
    best, next_worst, worst = order[0], order[-2], order[-1]
    centroid = (simplex.sum(0) - simplex[worst]) / (len(values) - 1)

    def along(multiple: float) -> tuple[float, Floats]:
        point = land.space.clip(centroid + multiple * (centroid - simplex[worst]))
        return land.value(point, n), point

    trial = along(1)
    if trial[0] < values[best]:
        trial = min(trial, along(1 + 2 / d), key=lambda pair: pair[0])
    elif trial[0] >= values[next_worst]:
        to_beat, contraction = min(trial[0], values[worst]), 0.75 - 1 / (2 * d)
        trial = along(contraction if trial[0] < values[worst] else -contraction)
        if not trial[0] < to_beat:
            simplex[:] = simplex[best] + (1 - 1 / d) * (simplex - simplex[best])
            values[:] = land.values(simplex, n)
            return
    values[worst], simplex[worst] = trial
