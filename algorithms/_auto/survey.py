"""A look at the whole box, and the ranking of what it finds."""

import numpy as np

import simopt
from simopt.search import Floats, race

FEWEST_POINTS, MOST_POINTS, FINALISTS = 6, 200, 4


def distinct(points: Floats | list[Floats]) -> Floats:
    return np.array(list({x.tobytes(): x for x in points}.values()))


def ranked(run: simopt.Run, points: Floats, replications: int) -> Floats:
    """The points that work, best first: one look at all, then a race among the leaders."""
    end = run.spent + min(replications, run.remaining)
    run.refresh()
    n = max(1, replications // (2 * len(points)))
    samples = [sample for sample in run.sample_many(points, n) if sample.allowed]
    order = [sample.x for sample in sorted(samples, key=lambda sample: sample.objective)]
    if leaders := order[:FINALISTS]:
        order.insert(0, order.pop(race(run, leaders, n + max(end - run.spent, 0) // len(leaders))))
    return np.array(order)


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


def survey(run: simopt.Run, found: list[Floats], replications: int) -> Floats:
    """Scattered points and those already found, best first."""
    count = min(max(int(0.65 * replications), FEWEST_POINTS), MOST_POINTS)
    count = min(count, max(run.remaining // 4, 1))
    return ranked(run, distinct([*found, *scattered(run, found[0], count)]), replications)
