"""A first look at the whole box, to find where local searches should start."""

import math

import numpy as np

import simopt
from simopt.search import Floats

from .tune import P

FEWEST_POINTS, MOST_POINTS = 6, 200


def ranked(samples: list[simopt.Sample]) -> list[simopt.Sample]:
    """Best first: by estimated violation, then by objective. Points not allowed are left out."""
    samples = [sample for sample in samples if sample.allowed]
    if not samples:
        return []
    over = np.maximum([sample.excess for sample in samples], 0)
    beyond = np.maximum([sample.overshoot.mean(1) for sample in samples], 0) * (over > 0)
    violations = [(rows / (rows.max(0) + 1e-300)).sum(1) for rows in (beyond, over)]
    return [samples[at] for at in np.lexsort(([s.objective for s in samples], *violations))]


def halving(run: simopt.Run, points: Floats, replications: int) -> list[simopt.Sample]:
    """Rank points on common random numbers, giving the better ones more replications."""
    rounds = 3 if len(points) > 8 else 1
    end, dropped = run.spent + min(replications, run.remaining), []
    run.refresh()
    n = max(1, replications // (len(points) * (2 if rounds > 1 else 1)))
    leaders = ranked(run.sample_many(points, n))
    for rounds_left in range(rounds - 1, 0, -1):
        kept = max(3, len(leaders) // 4)
        n += max(1, (end - run.spent) // (kept * rounds_left))
        dropped = leaders[kept:] + dropped
        leaders = ranked(run.sample_many([s.x for s in leaders[:kept]], n)) if leaders else []
    return leaders + dropped


def scattered(run: simopt.Run, count: int) -> Floats:
    """A Latin hypercube. A third of it is drawn toward the best point so far, since bounds are
    often far wider than the region that matters."""
    space, rng, x = run.space, run.rng, run.recommended
    order = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
    points = space.spread((order + rng.random(order.shape)) / count)
    pull = np.where(np.arange(count) % 3 == 2, 0.5 ** rng.uniform(1, 4, count), 1.0)[:, None]
    points = np.where(space.categorical, points, x + pull * (points - x))
    return space.snap([run.pull_back(point, x) for point in points])


def survey(run: simopt.Run, replications: int) -> list[simopt.Sample]:
    """Scattered points and the best so far, best first."""
    count = min(max(replications // 2, FEWEST_POINTS), MOST_POINTS, max(run.remaining // 6, 1))
    points = np.vstack([run.recommended, scattered(run, count)])
    return halving(run, np.array(list({x.tobytes(): x for x in points}.values())), replications)


def other_basins(
    run: simopt.Run, leaders: list[simopt.Sample], found: list[Floats], n: int, tries: int
) -> Floats | None:
    """The best leader that a hill, or a different category, parts from every point found."""
    space = run.space
    for leader in leaders[:tries]:
        if all(_parted(run, leader.x, x, n) for x in found):
            return leader.x
    return None


def _parted(run: simopt.Run, a: Floats, b: Floats, n: int) -> bool:
    if (a != b)[run.space.categorical].any():
        return True
    if run.objective_is_known or np.abs((a - b) / run.space.span).max() < 0.1:
        return False
    end, other, *between = run.sample_many([a, b, *(a + s * (b - a) for s in (0.25, 0.55))], n)
    if not end.allowed or not other.allowed:
        return False
    worse = max(end, other, key=lambda sample: sample.objective)
    for sample in between:
        rise = sample.values[0] - worse.values[0] if sample.allowed else np.ones(n)
        if rise.mean() > 1.5 * rise.std() / math.sqrt(n - 1):
            return True
    return False
