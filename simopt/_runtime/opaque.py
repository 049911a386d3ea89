"""Searching under rules of which only a yes or no is known. None of this simulates."""

import itertools

import numpy as np

from .._basics.arrays import Floats
from .run import Run

START_TRIES = 20_000
LOOKS, LOOK_REACH, CRAMPED = 100, 0.01, 0.1
"""So many random moves, of this share of the range, feel for room; fewer allowed is too few."""
SWEEPS = 30
ADVICE = (
    "If the rule limits a sum, fixes a total or orders variables, write it as a "
    "simopt.LinearConstraint, which the search can move along."
)


def allowed_point(run: Run) -> Floats | None:
    """One from random tries. A small lattice is then gone through, so that none is missed."""
    space = run.space
    for attempt in range(START_TRIES):
        x = space.random(run.rng)
        if attempt % 2:  # a limit on a sum leaves only a corner, which uniform points miss
            corner = space.low if attempt % 4 == 1 else space.high
            x = space.snap(corner + run.rng.random() * (x - corner))
        if run.allowed(x):
            return x
    for attempt in range(LOOKS):  # as an order leaves only a sliver
        unit = np.sort(run.rng.random(space.dimension))
        if run.allowed(x := space.snap(space.spread(unit if attempt % 2 else unit[::-1]))):
            return x
    if space.size <= START_TRIES:
        grid = itertools.product(*map(np.arange, space.low, space.high + 1))
        return next((space.snap(x) for x in grid if run.allowed(x)), None)
    return None


def is_cramped(run: Run, x: Floats, rng: np.random.Generator) -> bool:
    """Whether the rules forbid nearly every small move of the reals, or every step of 1."""
    space = run.space
    if space.discrete.all():
        steps = np.eye(space.dimension)[rng.permutation(space.dimension)[:LOOKS]]
        near = space.snap(x + np.vstack([steps, -steps]))
        return not any(run.allowed(point) for point in near if (point != x).any())
    reach = LOOK_REACH * space.span * ~space.discrete
    near = x + reach * rng.standard_normal((LOOKS, space.dimension))
    return sum(map(run.allowed, near)) < CRAMPED * LOOKS


def with_room(run: Run, x: Floats, rng: np.random.Generator) -> Floats:
    """A point well inside the rules, if x has no room: the mean of a walk along single axes."""
    space = run.space
    if space.discrete.all() or not is_cramped(run, x, rng):
        return x
    here, visited = x, []
    for _ in range(SWEEPS):
        for axis in np.flatnonzero(~space.discrete):
            there = here.copy()
            there[axis] += rng.standard_normal() * space.span[axis] / 2 ** rng.integers(1, 6)
            if space.low[axis] <= there[axis] <= space.high[axis] and run.allowed(there):
                here = space.snap(there)
        visited.append(here)
    centre = space.snap(np.mean(visited, 0))
    return centre if run.allowed(centre) and not is_cramped(run, centre, rng) else x
