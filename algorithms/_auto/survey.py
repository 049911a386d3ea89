"""A look at the whole box, and the ranking of what it finds."""

import numpy as np

import simopt
from simopt.search import Floats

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


def distinct(points: Floats | list[Floats]) -> Floats:
    return np.array(list({x.tobytes(): x for x in points}.values()))


def halving(run: simopt.Run, points: Floats, replications: int) -> list[simopt.Sample]:
    """Rank points on common random numbers, giving the better ones more replications."""
    end, many = run.spent + min(replications, run.remaining), len(points) > 8
    run.refresh()
    n = max(1, replications // (len(points) * (2 if many else 1)))
    leaders = ranked(run.sample_many(points, n))
    dropped: list[simopt.Sample] = []
    for rounds_left in (2, 1) if many and leaders else ():
        kept = max(3, len(leaders) // 4)
        n += max(1, (end - run.spent) // (kept * rounds_left))
        dropped = leaders[kept:] + dropped
        leaders = leaders and ranked(run.sample_many([s.x for s in leaders[:kept]], n))
    return leaders + dropped


def scattered(run: simopt.Run, x: Floats, count: int) -> Floats:
    """A Latin hypercube, and as many points again that differ less from x.

    Some are drawn toward x, since bounds are often far wider than the region that matters. The
    others change one variable, which finds the edge of a plateau.
    """
    space, rng = run.space, run.rng
    far = max(1, round(count * max(0.25, 0.8 - 0.05 * space.dimension)))
    points = np.vstack([_hypercube(run, far), _hypercube(run, count - far)])
    for number, point in enumerate(points[far:]):
        pull = 0.5 ** rng.uniform(0, 4) if number % 4 else 1.0
        moved = np.where(space.categorical, point, x + pull * (point - x))
        alone = np.arange(space.dimension) == (number // 2) % space.dimension
        point[:] = moved if number % 2 else np.where(alone, moved, x)
    return space.snap([run.pull_back(point, x) for point in points])


def _hypercube(run: simopt.Run, count: int) -> Floats:
    order = run.rng.permuted(np.tile(np.arange(count), (run.space.dimension, 1)), axis=1).T
    return run.space.spread((order + run.rng.random(order.shape)) / max(count, 1))


def survey(run: simopt.Run, found: list[Floats], replications: int) -> list[simopt.Sample]:
    """Scattered points and those already found, best first."""
    count = min(max(int(0.65 * replications), FEWEST_POINTS), MOST_POINTS)
    count = min(count, max(run.remaining // 4, 1))
    return halving(run, distinct([*found, *scattered(run, found[0], count)]), replications)
