"""What the model expects before it has data: its terms, their means and their deviations."""

from typing import TYPE_CHECKING

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .form import Frame, Resources, Surface, Terms
from .tuning import Tuning

if TYPE_CHECKING:
    from .model import Model

MOST_WORK = 4e7
"""Responses × rows × parameters², beyond which a fit goes without its least useful terms."""
LIMIT = {"constant": 5.0, "slopes": 0.05, "bowl": 0.3, "bends": 0.08, "interactions": 0.02}
OBJECTIVE = {
    "constant": 10.0,
    "slopes": 0.5,
    "bowl": 2.0,
    "bends": 0.3,
    "curves": 0.05,
    "interactions": 0.05,
}
"""The usual standard deviation of each group of terms."""

Prior = tuple[Surface, Floats]


def objective_prior(frame: Frame, rows: int) -> Prior:
    terms = _richest(frame, 1, rows, 0, [(3, True), (3, False), (1, False)])
    terms = terms or Terms(frame, 0, False)
    deviations = _deviations(terms, OBJECTIVE)[None]
    return Surface(terms, None, np.zeros_like(deviations)), deviations


def limits_prior(model: "Model", means: Floats, tuning: Tuning) -> Prior:
    """Money is expected to buy as much safety in one variable or option as in another. A variable
    with no price may do harm either way, so it has a term for each."""
    frame, (count, rows) = model.frame, means.shape
    dearer = model.dearer[frame.ordered]
    free = np.flatnonzero(np.abs(dearer) <= 1e-9 * np.abs(dearer).max(initial=0))
    choices = [(1, True)] * (frame.size <= tuning.crossed) + [(1, False)]
    terms = _richest(frame, count, rows, len(dearer) + len(free), choices)
    if terms is None or len(free) == len(dearer):
        terms = _richest(frame, count, rows, 0, choices) or Terms(frame, 0, False)
        deviations = np.tile(5 * _deviations(terms, LIMIT), (count, 1))
        return Surface(terms, None, np.zeros_like(deviations)), deviations

    summed = (np.arange(count) < model.count) & ~_dearer_is_worse(model, means, dearer)
    resources, money = _resources(model, dearer, free, summed, tuning)
    own, options = _deviations(terms, LIMIT), slice(1 + len(dearer), 1 + frame.size)
    own[terms.groups["slopes"]] = tuning.slopes
    own[terms.groups.get("bowl", slice(0))] = tuning.bowl
    own[1 + free], own[options] = tuning.free_slopes, tuning.option_deviation
    of_sum = [tuning.power * tuning.power_deviation, tuning.speed_deviation]
    of_sum += [tuning.share_deviation] * len(resources.columns)
    deviations = np.tile([*own, *of_sum], (count, 1))
    deviations[~summed, 1 : frame.size + 1], deviations[~summed, len(own)] = 1.0, 1e-9
    parameters = np.zeros_like(deviations)
    parameters[summed, len(own)] = tuning.power
    rises = model.prices(frame.other_options()) - model.prices(frame.centre[None])
    parameters[summed, options] = np.clip(-rises * tuning.power / money, -3, 3)
    return Surface(terms, resources, parameters), deviations


def _resources(
    model: "Model", dearer: Floats, free: Ints, summed: Flags, tuning: Tuning
) -> tuple[Resources, float]:
    """And the money that would lower the logarithm of their sum by 1."""
    frame, sizes = model.frame, model.region.sizes
    columns = np.concatenate([np.arange(len(dearer)), free])
    relative = (frame.unit / sizes)[frame.ordered][columns]
    counts = np.where(frame.space.integer, sizes / 5, 1.0)[frame.ordered][columns]
    rates = relative * counts ** (1 - tuning.rate_power)
    rates = tuning.elasticity * np.minimum(rates, tuning.steepest)
    shares = np.abs(dearer[columns]) / rates
    money = float(shares.sum())
    added = np.where(np.isin(columns, free), tuning.free_share, tuning.least_share)
    shares += shares[shares > 0].mean() * added
    signs = np.append(np.where(dearer > 0, -1.0, 1.0), -np.ones(len(free)))
    signs[free] = 1.0
    shares *= np.exp(-tuning.lag * (signs * rates * model.middle[columns]).clip(-2, 2))
    return Resources(columns, signs * rates, shares, summed), money


def _dearer_is_worse(model: "Model", means: Floats, dearer: Floats) -> Flags:
    """By how each response moves with the cost, among rows on the same random numbers. A price
    that is only simulated says less of safety, so less evidence overrules it."""
    seen = model.seen
    _, blocks, sizes = np.unique(seen.blocks, return_inverse=True, return_counts=True)
    costs = model.frame(seen.points)[:, : len(dearer)] @ dearer
    costs -= (np.bincount(blocks, costs) / sizes)[blocks]
    roots = np.sqrt(np.minimum(means, 5 * np.median(means, 1, keepdims=True) + 1))
    firsts = np.flatnonzero(np.diff(seen.blocks, prepend=-1))
    votes = np.add.reduceat(roots * costs, firsts, 1) * np.add.reduceat(model.nearness, firsts)
    scores = votes.sum(1) / (np.linalg.norm(votes, axis=1) + 1e-300)
    return np.asarray(scores > (2.0 if model.prices.along_rules.any() else 0.5))


def _richest(
    frame: Frame, responses: int, rows: int, extra: int, choices: list[tuple[int, bool]]
) -> Terms | None:
    """The first of these that a fit can afford, with `extra` further parameters."""
    for curves, crossed in choices:
        terms = Terms(frame, curves, crossed)
        size = [*terms.groups.values()][-1].stop + extra
        if responses * max(rows, size) * size**2 <= MOST_WORK:
            return terms
    return None


def _deviations(terms: Terms, usual: dict[str, float]) -> Floats:
    sizes = [usual[name] for name in terms.groups]
    return np.repeat(sizes, [part.stop - part.start for part in terms.groups.values()])
