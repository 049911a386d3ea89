"""The limits of a curve, where the user gives none."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import responses_of, values_of
from .._ladder import smallest_test
from .._solving import SEARCH, Campaign
from .axis import Axis
from .sweep import searched

COUNT = 5
PROBABILITIES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999)
PILOT_SHARE = 0.1
"""Of the budget, for each search that finds the range."""
FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
"""Of the distance from the best value seen to the problem's own limit."""


def choose_limits(
    axis: Axis, campaign: Campaign, begin: Floats | None
) -> tuple[list[float], Floats | None]:
    """The limits in rising order, and the design from which to search for the loosest."""
    if axis.field == "probability":
        return _probabilities(axis, campaign.left), begin
    campaign.announce("search for the range")
    replications = max(int(PILOT_SHARE * campaign.left), 1)
    if axis.is_new:
        return _between_optima(axis, campaign, replications, begin)
    own = float(getattr(axis.constraints[0], axis.field))
    answer = searched(campaign, axis.at(own), replications, campaign.left // COUNT, begin)
    seen = axis.looser * _seen(axis, campaign)
    room = (axis.looser * own - seen.min(initial=math.inf)) * axis.looser
    if not room * axis.looser > 0:  # no replication met the limit
        room = axis.looser * (abs(own) or 1.0)
    limits = _rounded([own + (factor - 1) * room for factor in FACTORS], own)
    return [limit for limit in limits if _is_allowed(axis, limit)], answer


def _probabilities(axis: Axis, budget: int) -> list[float]:
    """Round ones about the problem's own, of those that a share of the budget could prove."""
    own = float(getattr(axis.constraints[0], axis.field))
    provable = (
        p for p in PROBABILITIES if 4 * smallest_test(axis.at(p), 1 / COUNT) <= 2 * budget / COUNT
    )
    ladder = sorted({own, *provable})
    first = max(min(ladder.index(own) - COUNT // 2, len(ladder) - COUNT), 0)
    return ladder[first : first + COUNT]


def _between_optima(
    axis: Axis, campaign: Campaign, replications: int, begin: Floats | None
) -> tuple[list[float], Floats]:
    """From near a second objective's own best to its value where the first is best."""
    others = [c for k, c in enumerate(axis.problem.stochastic) if k not in axis.places]
    first = axis.problem.with_limits(others)
    second = copy.copy(first)
    second.measured = axis.constraints[0].response
    second.response, second.sign, second.formula = str(second.measured), axis.looser, None
    second.differentiable = first.differentiable = False
    ends, answers = [], []
    for problem in (second, first):
        answers.append(searched(campaign, problem, replications * 3 // 4 + 1, 0, begin))
        sample = campaign.measure(answers[-1], replications // 4 + 2, SEARCH)
        if sample is None:
            raise InputError("no design could be simulated to choose the limits; give them")
        ends.append(axis.service(0.0, sample.outputs))
    best, worst = (end.mean for end in ends)
    step = axis.looser * max(axis.looser * (worst - best), ends[0].high - ends[0].low) / COUNT
    step = step or axis.looser * (abs(best) or 1.0) / COUNT
    return _rounded([best + step * k for k in range(1, COUNT + 1)]), answers[-1]


def _seen(axis: Axis, campaign: Campaign) -> Floats:
    """Every value of the response so far."""
    response = axis.constraints[0].response
    names = responses_of(response)
    draws = [d.outputs for d in campaign.ledger if all(name in d.outputs for name in names)]
    if not draws:
        return np.empty(0)
    if not isinstance(response, str) and len(names) == 2:
        above, below = (np.concatenate([d[name] for d in draws]) for name in names)
        return np.asarray(above[below > 0] / below[below > 0])
    return np.concatenate([values_of(names[0], d) for d in draws])


def _rounded(limits: Sequence[float], keep: float | None = None) -> list[float]:
    """Each to about a fifth of the distance to the nearest other."""
    rounded = []
    for limit in limits:
        gap = min((abs(limit - other) for other in limits if other != limit), default=1.0)
        digits = -math.floor(math.log10(gap / 2))
        rounded.append(limit if limit == keep else round(limit, digits) + 0.0)
    return sorted(set(rounded))


def _is_allowed(axis: Axis, limit: float) -> bool:
    try:
        axis.at(limit)
    except InputError:
        return False
    return True
