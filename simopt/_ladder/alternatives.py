"""The best design found with one more, or one fewer, of something dear."""

import math

import numpy as np

from .._basics.arrays import Flags, Floats
from .._display.text import format_point
from .._model import Explorer, Model, coarse_axes
from ..stats._estimate import Estimate, from_stderr, known
from .ladder import Ladder
from .outcome import Alternative

FEWEST_SEEN, MOST_MIXES, LATEST = 16, 3, 8
"""The replications that a mix of the coarse variables needs to be judged; the most mixes judged
for one value; and the rows whose middle is taken for the end of a mix's search."""


def alternatives(
    ladder: Ladder, model: Model, x: Floats, objective: Estimate
) -> tuple[Alternative, ...]:
    """They come from the ledger alone, and have passed no test."""
    found = []
    dear, coarse = coarse_axes(model, ladder.explorer.tuning.coarse)
    layout, codes = ladder.search.problem.layout, ladder.search.sampler.codes
    for axis in np.flatnonzero(dear).tolist():
        name = layout.names[int(ladder.search.problem.coding.free[axis])]
        for value in x[axis] + np.array([-1, 1]):
            tried = [_best(ladder, centre, coarse) for centre in _ends(ladder, coarse, axis, value)]
            if tried:
                broken, cost, best = min(tried, key=lambda end: end[:2])
                other = estimate_beside(
                    ladder, model, objective, best, cost - ladder.cost(model, x)
                )
                point = layout.decode(codes(best))
                found.append(Alternative(point, other, None, name, not broken))
    return tuple(found)


def alternative_note(alternative: Alternative, value: object) -> str:
    given = f"With {alternative.variable} at {value}"
    if not alternative.looks_feasible:
        return f"{given}, the search found no design that keeps the limits, with any other changes."
    return (
        f"{given}, the best design found has objective {alternative.objective.mean:.6g}, and is "
        f"not confirmed: {format_point(alternative.x)}."
    )


def estimate_beside(
    ladder: Ladder, model: Model, objective: Estimate, x: Floats, rise: float
) -> Estimate:
    """The objective at x, which the model puts `rise` above that of the confirmed design."""
    sign = ladder.search.problem.sign
    if model.objective is None:
        return known(sign * ladder.search.run.known(x))
    error = model.size * math.sqrt(model.objective.variances(model.frame(x[None]))[0, 0])
    return from_stderr(
        objective.mean + sign * rise, math.hypot(error, objective.stderr), objective.n
    )


def _ends(ladder: Ladder, coarse: Flags, axis: int, value: float) -> list[Floats]:
    """Where the search last was, for the mixes with this value that it spent most on."""
    run = ladder.search.run
    seen = run.observations()
    rows = np.flatnonzero(seen.points[:, axis] == value)
    if not len(rows):
        return []
    _, mixes = np.unique(seen.points[rows][:, coarse], axis=0, return_inverse=True)
    totals = np.bincount(mixes, seen.counts[rows])
    chosen = [mix for mix in np.argsort(-totals)[:MOST_MIXES] if totals[mix] >= FEWEST_SEEN]
    latest = (seen.points[rows[mixes == mix][-LATEST:]] for mix in chosen)
    ends = (run.space.snap(run.pull_back(points.mean(0), points[-1])) for points in latest)
    return [x for x in ends if x[axis] == value and run.allowed(x)]


def _best(ladder: Ladder, centre: Floats, coarse: Flags) -> tuple[float, float, Floats]:
    """By how much the best design near `centre` breaks a limit, its cost, and the design."""
    explorer = Explorer(ladder.search.run, centre, ladder.explorer.tuning, coarse)
    model = explorer.model()
    assert model is not None
    margins = -np.sqrt(model.variances(centre[None])[:, 0])
    x = explorer.cheapest(model, explorer.tuning.reach).find(margins, centre)
    return float(model.levels(x[None]).max(initial=0)), ladder.cost(model, x), x
