"""The designs worth a test: from bold to very safe, each the cheapest found for its safety."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._basics.arrays import Flags, Floats
from .._model import Explorer, Forecast, Line, Model, along
from .._runtime import Run

DRAWS, MOST = 64, 28
ALONG = np.array([-0.5, -0.3, -0.15, 0.12, 0.25, 0.4, 0.55, 0.75, 1.3, 1.7, 2.3, 3.2])
"""Further designs lie on the line from the boldest to the safest, at these shares of the way."""
SCALED = 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.6, 4.0
"""Others have all resources scaled together, to lower the level by about so much."""
CHECKED = 100
"""So many replications of one design show whether the model is right."""


class Candidates(NamedTuple):
    points: Floats
    costs: Floats
    levels: Floats
    """Shape (limits, draws, designs): joint draws."""
    roots: tuple[Floats, Floats]
    """The same, as a `Forecast` wants them."""
    scale: float
    """The change in cost across the region."""


def candidates(
    explorer: Explorer,
    model: Model,
    forecast: Forecast,
    given: Sequence[Floats],
    left: int,
    stake: float,
    ceiling: float,
) -> Candidates:
    """The `given` designs come first. Others cost less than `ceiling`, and suit a test on up to
    `left` replications with this `stake`."""
    assert model.limits is not None
    run, space, x = explorer.run, model.frame.space, model.region.centre
    cheapest = explorer.cheapest(model, explorer.tuning.ladder_reach)
    long, short = (forecast.line(n, max(stake, 1e-6)) for n in (left, left // 4))
    short = short if short.possible else long
    found = []
    for line, score, errors in ((long, 0.0, 0.0), (long, 1.5, 0.7), (short, 2.0, 1.5)):
        if line is long and score and not space.discrete.any():
            continue
        margins = errors * np.sqrt(model.variances(x[None])[:, 0])
        x = cheapest.find(forecast.aims(line, score) - margins, x) if run.allowed(x) else x
        found.append(x)
    between = space.snap(found[0] + ALONG[:, None] * (found[-1] - found[0]))
    between = np.where(space.categorical, found[-1], between)
    held = model.region.held & (ceiling < np.inf)  # a first pass may need more of anything
    sure = np.vstack([found, between, *_scaled(run, model, held), model.seen.points[model.anchors]])
    pool = np.unique(np.vstack([sure, *cheapest.visited]), axis=0)
    pool = pool[space.obeys(pool) & (space.clip(pool) == pool).all(1)]
    pool = pool[(pool == model.region.centre)[:, held].all(1)]
    pool = space.snap(pool) if space.orders else pool
    pool = pool[model.costs(pool) < ceiling + 0.1 * cheapest.scale]
    chosen = (x for x in pool[_efficient(model, forecast, pool, (long, short))] if run.allowed(x))
    points = np.array(list({x.tobytes(): x for x in (*given, *chosen)}.values()) or found[:1])
    draws = _errors(model, points, explorer.tuning.tails, run.rng)
    draws *= explorer.tuning.untested if model.totals.max(initial=0) < CHECKED else 1
    levels = model.limits.levels(model.frame(points))[:, None] + draws
    costs = run.known_many(points) + model.simulated(points)
    return Candidates(points, costs, levels, forecast.roots(levels), cheapest.scale)


def _scaled(run: Run, model: Model, held: Flags) -> list[Floats]:
    assert model.limits is not None
    region, ordered = model.region, model.frame.ordered
    slopes = np.abs(model.limits.slopes[:, : len(ordered)])
    elasticity = max((slopes @ (region.sizes / region.unit)[ordered]).max(), 1)
    dearer = np.sign(model.dearer) * ~held
    return [along(run, region.centre, dearer, fall / elasticity) for fall in SCALED]


def _efficient(model: Model, forecast: Forecast, pool: Floats, lines: Sequence[Line]) -> list[int]:
    """The places of designs that no cheaper one surpasses in its chance of passing; then those
    that only these surpass, which may well be right where the model is wrong."""
    assert model.limits is not None
    if len(pool) <= MOST // 2:
        return list(range(len(pool)))
    order = np.argsort(model.costs(pool), kind="stable")
    spreads = (
        ndtri(np.linspace(0.1, 0.9, 5))[:, None] * np.sqrt(model.variances(pool[order]))[:, None]
    )
    roots = forecast.roots(model.limits.levels(model.frame(pool[order]))[:, None] + 1.3 * spreads)
    chances = np.array([forecast.chances(line, roots).mean(0) for line in lines])
    odds = ndtri(chances.clip(1e-3, 1 - 1e-6)).sum(0)
    chosen: list[int] = []
    for most in (2 * MOST // 3, MOST):
        best = np.maximum.accumulate(np.append(2 * ndtri(0.004), odds))[:-1]
        front = np.flatnonzero(odds > best + 1e-3)
        room = min(most - len(chosen), len(front))
        chosen += front[np.linspace(0, len(front) - 1, room).round().astype(int)].tolist()
        odds[front] = -np.inf
    return order[chosen].tolist() or [int(np.argmin(model.levels(pool).max(0)))]


def _errors(model: Model, points: Floats, tails: float, rng: np.random.Generator) -> Floats:
    """In opposite pairs, with Student's tails, since a model is now and then far wrong."""
    assert model.limits is not None
    sizes, axes = np.linalg.eigh(model.limits.covariance(model.frame(points)))
    normals = rng.standard_normal((len(sizes), DRAWS // 2, len(points)))
    normals /= np.sqrt(rng.chisquare(tails, (DRAWS // 2, 1)) / tails)
    errors = normals * np.sqrt(sizes.clip(0))[:, None] @ axes.swapaxes(1, 2)
    return np.concatenate([errors, -errors], 1)
