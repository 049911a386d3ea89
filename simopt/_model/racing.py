"""A race between the search's own region and rivals far from it, each with a search of its own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .explorer import ROUND, Explorer
from .model import Model
from .rivals import Rival, coarse_axes, dangers, rivals
from .worth import Worth

SCREENING, RIVAL_ROUNDS = 4, 10
"""The fewest replications in a first look at a rival, and the most rounds of its search."""
LEANER_ROUNDS, CLEAR_WIN = 4, 3
"""The fewest rounds of a leaner rival. One that leads by so many standard errors, for as many
rounds, has won."""
MOST_TRIES, HOPELESS = 4, 1.0
"""Of a leaner rival; and the gap, as a share of the objective, at which it gets no more."""
CLEAR_DANGER = 2.0
"""A rival that breaks a limit by more first has its resources scaled until it does not."""


class Entrant(NamedTuple):
    rival: Rival
    danger: float
    leaner: bool
    """Whether it does without one of something dear. That takes another mix, so a first look says
    little of it, and it is tried again, for longer, whenever there are replications to spare."""


def wander(home: Explorer, replications: int) -> None:
    """Spend up to so many on the most promising rivals, and move to any that does better. The
    winner's own rivals come next."""
    run = home.run
    end, moved = run.spent + min(replications, run.remaining), bool(run.limits)
    while moved and end - run.spent >= 4 * ROUND and (model := home.model()):
        hold_coarse(home, replications)
        entrants = _screened(home, model, end - run.spent)
        moved = any(_race(home, entrant, end, replications) for entrant in entrants)


def _race(home: Explorer, entrant: Entrant, end: int, replications: int) -> bool:
    """Whether the rival won. It goes on while its pace, or its error, could close the gap."""
    run, tuning, (found, danger, leaner) = home.run, home.tuning, entrant
    if end - run.spent < 2 * ROUND:
        return False
    rival, tries = Explorer(run, found.x, tuning, found.held), 1 + home.beaten[found.change]
    rival.test_size = home.test_size
    if danger > CLEAR_DANGER:
        rival.open(min(5 * SCREENING, (end - run.spent) // 4), most=5)
    elif not leaner:
        rival.narrow_to(home.region)
    gaps: list[Worth] = []
    while len(gaps) < RIVAL_ROUNDS * tries and end - run.spent >= ROUND:
        rival.round(min(rival.round_size(replications), end - run.spent))
        gaps.append(gap := _gap(home, rival))
        pace = max(gaps[-2].mean - gap.mean, 0) if len(gaps) > 1 else math.inf
        lost = not gap.mean < gap.error + tuning.patience * pace
        if lost and gap.mean > HOPELESS * abs(home.worth().mean):
            home.beaten[found.change] = MOST_TRIES
            break
        if lost and len(gaps) >= LEANER_ROUNDS * tries * leaner:
            break
        if len(gaps) >= CLEAR_WIN and all(g.mean < -CLEAR_WIN * g.error for g in gaps[-CLEAR_WIN:]):
            break
    if gaps and gaps[-1].mean < -tuning.switch * gaps[-1].error:
        home.adopt(rival, found.change)
        return True
    home.beaten[found.change] += bool(gaps and gaps[-1].mean > gaps[-1].error)
    return False


def hold_coarse(home: Explorer, replications: int) -> None:
    """Leave the coarse variables to rivals, if so many replications can try them all. A step in
    one changes too much for the model of the others to foresee."""
    if model := home.model():
        _, coarse = coarse_axes(model, home.tuning.coarse)
        if (model.dearer * ~coarse).any() and 8 * SCREENING * coarse.sum() <= replications:
            home.region = replace(home.region, held=home.region.held | coarse)


def _screened(home: Explorer, model: Model, replications: int) -> list[Entrant]:
    """The rivals that can be simulated, the most promising first."""
    run, centre, (dear, _) = home.run, home.region.centre, coarse_axes(model, home.tuning.coarse)

    def is_leaner(rival: Rival) -> bool:
        return bool((dear * (rival.x - centre) * model.dearer)[rival.axis] < 0)

    found = rivals(run, model, home.tuning.coarse)
    found = [r for r in found if home.beaten[r.change] < (MOST_TRIES if is_leaner(r) else 1)]
    found = sorted(found, key=is_leaner, reverse=True)[: replications // (4 * SCREENING)]
    if not found:
        return []
    n = min(max(replications // (4 * len(found)), SCREENING), ROUND)
    points = np.array([centre, *(rival.x for rival in found)])
    danger = dangers(run, run.sample_blocks(points, len(points), n))[1:]
    entrants = [Entrant(r, d, is_leaner(r)) for r, d in zip(found, danger, strict=True)]
    safest = min(danger.min() + 1e-9, 0)
    entrants.sort(key=lambda e: (not (e.leaner or e.danger < safest), e.danger))
    return [entrant for entrant in entrants if entrant.danger < np.inf]


def _gap(home: Explorer, rival: Explorer) -> Worth:
    """By how much the rival is behind."""
    (own, first), (other, second) = home.worth(), rival.worth()
    return Worth(other - own, math.hypot(first, second))
