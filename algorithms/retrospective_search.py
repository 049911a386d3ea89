"""Retrospective search on an integer lattice, in the manner of R-SPLINE."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, neighbours

from ._classic import ON_A_LANDSCAPE

REVISION = 2
EFFORT = 2.0
PERTURBATION, FIRST_STEP, MOST_STEPS = 0.3, 2.0, 30
ROUNDS_A_SAMPLE = 2


@dataclass(frozen=True, kw_only=True)
class RetrospectiveSearch(simopt.Solver):
    """Solves one sample's problem after another, each larger and begun at the last answer.

    It alternates a line search along the gradient of a piecewise linear interpolation (SPLI) with
    a look at every nearest neighbour (NE). Where neither moves, it tries some farther points.
    """

    replications: Count | None = None
    """At each point. By default they grow through the run."""

    handles = simopt.Handles(real=False, categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "in place of R-SPLINE's schedule, two rounds a sample",
        "strides along all improving axes, and random farther points where no neighbour is better",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        u = land.start
        while True:
            n = land.size(EFFORT)
            for _ in range(ROUNDS_A_SAMPLE):
                origin, u = u, _follow_interpolation(land, u, n)
                u = _enumerate_neighbours(land, u, n)
                if (u == origin).all():
                    u = _best(land, np.vstack([u, neighbours(land, u, 1.0, len(u) + 1)]), n)
                    break
                land.offer(u)
            land.renew(u)


def _best(land: Landscape, points: Floats, n: int) -> Floats:
    return land.space.snap(points[land.values(points, n).argmin()])


def _follow_interpolation(land: Landscape, u: Floats, n: int) -> Floats:
    """Take the gradient on the simplex around a point near u, and follow it in doubling steps."""
    space, d = land.space, len(u)
    near = u + land.rng.uniform(-PERTURBATION, PERTURBATION, d)
    corner = np.clip(np.floor(near), space.low, space.high - 1)
    order = np.argsort(corner - near)  # Freudenthal's simplex: the largest fraction rises first
    vertices = corner + np.vstack([np.zeros(d), np.eye(d)[order].cumsum(0)])
    values = land.values(vertices, n)
    best = _best(land, np.vstack([u, vertices]), n)
    known = np.isfinite(values)
    slope = np.zeros(d)
    slope[order] = np.diff(np.where(known, values, 0)) * (known[1:] & known[:-1])
    slope[(best <= space.low) & (slope > 0) | (best >= space.high) & (slope < 0)] = 0
    return _stride(land, best, -slope / np.linalg.norm(slope), n) if slope.any() else best


def _enumerate_neighbours(land: Landscape, u: Floats, n: int) -> Floats:
    """The best nearest neighbour, or a stride along all the axes that improve on their own."""
    moves = np.vstack([np.zeros(len(u)), np.eye(len(u)), -np.eye(len(u))])
    values = land.values(u + moves, n)
    together = moves[values < values[0]].sum(0)
    nearest = u + moves[values.argmin()]
    return _best(land, np.array([nearest, _stride(land, u, together / FIRST_STEP, n)]), n)


def _stride(land: Landscape, origin: Floats, direction: Floats, n: int) -> Floats:
    """Steps that double, for as long as each is better than the last."""
    best = origin
    for doubling in range(MOST_STEPS if direction.any() else 0):
        trial = land.space.snap(origin + FIRST_STEP * 2**doubling * direction)
        if (trial != best).any():
            if land.value(trial, n) >= land.value(best, n):
                break
            best = trial
    return best
