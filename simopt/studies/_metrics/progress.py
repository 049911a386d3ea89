"""Gaps, solve times and areas.

The recommendations of many runs lie end to end on the last axis, and `firsts` holds the position
of each run's first. Leading axes are bootstrap draws. Objectives are signed to be minimized.
"""

import numpy as np

from ..._basics.arrays import Flags, Floats, Ints

NO_PROGRESS = 1.0
ROUNDING = 1e-12
"""Values that differ by less than this share of their size are equal."""


def has_room(reference: Floats, best: Floats) -> Flags:
    """Whether there is any gap to close. False where either is NaN."""
    room: Flags = reference - best > ROUNDING * np.maximum(np.abs(reference), np.abs(best))
    return room


def gaps(objective: Floats, feasible: Flags, reference: Floats, best: Floats) -> Floats:
    """(f − f*)/(f₀ − f*), but never below 1 at an infeasible point.

    With no gap to close, a point is at 0 if it is as good as the reference, and else at 1.
    """
    room = has_room(reference, best)
    gap = (objective - best) / np.where(room, reference - best, 1.0)
    if not room.all():
        gap = np.where(room, gap, np.where(has_room(objective, reference), NO_PROGRESS, 0.0))
    return np.where(feasible, gap, np.fmax(gap, NO_PROGRESS))


def worst_first_feasible(objective: Floats, feasible: Flags, firsts: Ints) -> Floats:
    """The largest objective at which any run first became feasible; NaN if none did."""
    count = objective.shape[-1]
    first = np.minimum.reduceat(np.where(feasible, np.arange(count), count), firsts, axis=-1)
    values = np.take_along_axis(objective, np.minimum(first, count - 1), axis=-1)
    worst: Floats = np.fmax.reduce(np.where(first < count, values, np.nan), axis=-1)
    return worst


def first_crossings(gap: Floats, spent: Ints, firsts: Ints, target: float) -> Floats:
    """Each run's replications until its gap first fell under `target`; infinite if it never did."""
    times: Floats = np.minimum.reduceat(np.where(gap < target, spent, np.inf), firsts, axis=-1)
    return times


def solve_times(gap: Floats, spent: Ints, firsts: Ints, target: float) -> Floats:
    """Each run's replications after which its gap stayed under `target`; infinite if it ended
    above. So a lucky recommendation that the solver does not know to keep earns nothing."""
    replaced = np.append(spent[1:], np.inf)
    replaced[firsts[1:] - 1] = np.inf
    times: Floats = np.maximum.reduceat(np.where(gap < target, 0.0, replaced), firsts, axis=-1)
    return times


def areas(gap: Floats, spent: Ints, firsts: Ints, budget: int) -> Floats:
    """Each run's gap, integrated over the fraction of the budget."""
    until = np.append(spent[1:], budget)
    until[firsts[1:] - 1] = budget
    area: Floats = np.add.reduceat(gap * ((until - spent) / budget), firsts, axis=-1)
    return area


def standing(spent: Ints, firsts: Ints, moments: Floats) -> Ints:
    """Shape (runs, moments): the position of the recommendation in force at each moment."""
    reached = moments * (1 + ROUNDING)
    runs = zip(firsts, np.split(spent, firsts[1:]), strict=True)
    return np.array([first + np.searchsorted(run, reached, "right") - 1 for first, run in runs])


def shares_within(times: Floats, moments: Floats) -> Floats:
    """The share of `times` (last axis) that is at most each of the increasing `moments`."""
    rows, width = times.reshape(-1, times.shape[-1]), len(moments) + 1
    bins = np.searchsorted(moments * (1 + ROUNDING), rows) + width * np.arange(len(rows))[:, None]
    counts = np.bincount(bins.ravel(), minlength=width * len(rows)).reshape(-1, width)
    shares: Floats = counts[:, :-1].cumsum(axis=1) / times.shape[-1]
    return shares.reshape(*times.shape[:-1], len(moments))


def censored_quantile(times: Floats, quantile: float) -> float:
    """The least time by which that share of runs was solved; infinite if too few were.

    All runs are censored at the same budget, so this is the Kaplan-Meier quantile.
    """
    return float(np.quantile(times, quantile, method="inverted_cdf"))
