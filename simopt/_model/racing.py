"""A race between the search's own region and rivals far from it, each with a search of its own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .explorer import ROUND, Explorer
from .model import Model
from .rivals import Rival, coarse_axes, dangers, rivals

SCREENING, RIVAL_ROUNDS = 4, 10
"""The fewest replications in a first look at a rival, and the most rounds of its search."""
CLEAR_DANGER = 2.0
"""A rival that breaks a limit by more first has its resources scaled until it does not."""


class Gap(NamedTuple):
    """By how much a rival is behind."""

    mean: float
    error: float


def wander(home: Explorer, replications: int) -> None:
    """Spend up to so many on the most promising rivals, and move to any that does better."""
    run, tuning = home.run, home.tuning
    end = run.spent + min(replications, run.remaining)
    if not run.limits or replications < 4 * ROUND or (model := home.model()) is None:
        return
    hold_coarse(home, replications)
    for found, danger in _screened(home, model, replications):
        if end - run.spent < 3 * ROUND:
            break
        rival = Explorer(run, found.x, tuning, found.held)
        rival.test_size = home.test_size
        gaps: list[Gap] = []
        if danger > CLEAR_DANGER:
            rival.open(min(5 * SCREENING, (end - run.spent) // 4), most=5)
        while len(gaps) < RIVAL_ROUNDS and end - run.spent >= ROUND:
            rival.round(min(rival.round_size(replications), end - run.spent))
            gaps.append(_gap(home, rival))
            # It goes on while its pace, or its error, could still close the gap.
            pace = max(gaps[-2].mean - gaps[-1].mean, 0) if len(gaps) > 1 else math.inf
            if not gaps[-1].mean < gaps[-1].error + tuning.patience * pace:
                break
        if gaps and gaps[-1].mean < -tuning.switch * gaps[-1].error:
            home.adopt(rival)
        elif gaps and gaps[-1].mean > gaps[-1].error:
            home.beaten.add(found.change)


def hold_coarse(home: Explorer, replications: int) -> None:
    """Leave the coarse variables to rivals, if so many replications can try them all. A step in
    one changes too much for the model of the others to foresee."""
    if model := home.model():
        _, coarse = coarse_axes(model, home.tuning.lumpy)
        if (model.dearer * ~coarse).any() and 8 * SCREENING * coarse.sum() <= replications:
            home.region = replace(home.region, held=home.region.held | coarse)


def _screened(home: Explorer, model: Model, replications: int) -> list[tuple[Rival, float]]:
    """The rivals that can be simulated, the most promising first."""
    run = home.run
    found = [r for r in rivals(run, model, home.tuning.lumpy) if r.change not in home.beaten]
    found = found[: replications // (4 * SCREENING)]
    if not found:
        return []
    n = min(max(replications // (4 * len(found)), SCREENING), 3 * ROUND)
    points = np.array([home.region.centre, *(rival.x for rival in found)])
    danger = dangers(run, run.sample_blocks(points, len(points), n))[1:]
    # To do without a lump takes another mix, so a first look says little of it.
    lumpy, centre = coarse_axes(model, home.tuning.lumpy)[0], home.region.centre
    leaner = [lumpy[r.axis] and (r.x - centre)[r.axis] * model.dearer[r.axis] < 0 for r in found]
    order = np.lexsort((danger, ~(np.array(leaner) | (danger < min(danger.min() + 1e-9, 0)))))
    return [(found[at], danger[at]) for at in order if danger[at] < np.inf]


def _gap(home: Explorer, rival: Explorer) -> Gap:
    (own, first), (other, second) = _worth(home), _worth(rival)
    return Gap(other - own, math.hypot(first, second))


def _worth(explorer: Explorer) -> Gap:
    """What its centre would cost once the other variables had put its levels right."""
    model, x = explorer.fitted, explorer.region.centre[None]
    if model is None or model.limits is None:
        return Gap(math.inf, 0.0)
    cost = float(explorer.run.known_many(x)[0] + model.simulated(x)[0])
    ordered, moving = model.frame.ordered, ~explorer.region.held[model.frame.ordered]
    slopes = model.limits.slope_sizes[:, : len(ordered)] * moving + 1e-100
    dearer = np.abs(model.dearer[ordered]) * moving
    prices = (
        slopes @ dearer / (slopes**2).sum(1)
        if dearer.any()
        else np.full(len(slopes), 10 * abs(cost) + 1)
    )
    beyond = (model.levels(x)[:, 0] - explorer.aims(model)) * prices
    at = int(np.argmax(beyond))
    cost += float(np.maximum(beyond, 0).sum() + min(beyond[at], 0) / 2)
    return Gap(cost, float(prices[at] * model.variances(x)[at, 0] ** 0.5))
