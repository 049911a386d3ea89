"""Powell's conjugate directions, by line searches on common random numbers."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Landscape, line_search

from ._classic import ON_A_LANDSCAPE

REVISION = 2
EFFORT = 2.0
SHORTEST, SHORTEST_EXACT = 0.15, 1e-8
DEGENERATE = 1e-4
"""The least singular value of the unit directions at which they still span the space."""


@dataclass(frozen=True, kw_only=True)
class ConjugateDirections(simopt.Solver):
    """Searches along each direction in turn; the sweep's net move then replaces one of them.

    Each direction keeps its own step, and each sweep has fresh replications.
    """

    replications: Count | None = None
    """At each point. By default they grow through the run."""

    handles = simopt.Handles(integer=False, categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "inexact line searches, each direction with its own step",
        "the direction that gained most replaced, and the axes restored when the directions "
        "degenerate",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        u, d = land.start, land.space.dimension
        directions, lengths = np.eye(d), np.ones(d)
        while True:
            n, origin, gains = land.size(EFFORT), u, np.zeros(d)
            for i in range(d):
                before = land.value(u, n)
                along = lengths[i] * directions[i] * land.step
                u, multiple = line_search(land, u, along, n, both_ways=True)
                land.offer(u)
                gains[i] = before - land.value(u, n) if multiple else 0
                shortest = SHORTEST_EXACT if land.exact else SHORTEST
                lengths[i] = np.clip(lengths[i] * max(abs(multiple), 0.3), shortest, 2)
            net = (u - origin) / land.step
            if d > 1 and net.any():
                u, multiple = line_search(land, u, u - origin, n)
                if multiple:  # drop the direction that gained most: the net move is mostly that one
                    i = int(gains.argmax())
                    lengths[i] = np.linalg.norm(net)
                    directions[i] = net / lengths[i]
            land.renew(u)
            if not net.any() and lengths.max() <= shortest:
                directions, lengths = np.eye(d), run.rng.uniform(0.5, 3, d)
            elif not net.any() or np.linalg.svd(directions, compute_uv=False)[-1] < DEGENERATE:
                directions = np.eye(d)
