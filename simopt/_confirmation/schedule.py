"""At each look: go on with the present test, or give it up for which other design?

The choice is the one with the least expected cost. A design that will not pass is taken to cost
as much as the safe one that would replace it later, and far more where it is then too late.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._basics.arrays import Floats
from ..search._limits.cheapest import Cheapest
from ..search._limits.descent import ROUND, Descent
from ..search._limits.power import Target
from .budget import TESTS_KEPT
from .testing import Test

FIRST_LOOK, LONGEST_LOOK = 0.1, 0.3
"""Shares of all the tests' replications, and of those left. In between a look doubles a sample."""
AIMS, SAFE_AIM = (0.4, 1.2, 2.2), 3.0
"""Candidates are the cheapest designs with these z-scores of passing: now, and after a change."""
REACH, SAFE_REACH = 4.0, 8.0
"""How far from the centre they may lie, in widths."""
FARTHER = 1.6, 2.5, 4.0
"""Further candidates lie on the line from the boldest to the safest, at these multiples."""
MEASURED = 3
"""So many candidates are designs that have been simulated."""
LATER = 0.6
"""The share of the replications, and of the risk, that is expected to be left at a change."""
LATE, LAST = 0.4, 2.5
"""Of failures, LATE·√(shortest test/replications left) show only when LAST shortest are left."""
LOSS, WHOLE_LOSS, FINAL = 20.0, 1.5, 4.0
"""Confirming nothing costs so many times the change in cost across the scatter, or the objective.
At the last chance it costs FINAL times that, or what a feasible start or the dear corner would."""
OPTIMISM = 0.25
"""In standard errors: a design that was chosen for its forecast tends to fall short of it."""
STAYING = 0.1
"""In steps between candidates: what a change must gain, since it uses up a chance to change."""
HOPELESS, SETTLED = 0.01, (0.97, 0.9995)
"""Chances of passing. Between the last two, or above them late on, no change is looked for."""
START_CHANCE = 0.1
"""Nothing dearer is taken up while the start's own replications promise a pass, and the model gives
it this share of the best chance. It is low, since the model is a poor judge of a far start."""
DRAWS = 500


class Decision(NamedTuple):
    x: Floats
    goes_on: bool
    """Whether that is the present test's design."""
    chance: float
    """Of passing."""


def look_size(done: int, left: int, whole: int, smallest: int) -> int:
    """The replications until the next look, of the `whole` for tests; all that are left where no
    new test could follow."""
    look = int(max(FIRST_LOOK * whole, min(done, LONGEST_LOOK * left), 2 * ROUND))
    look = -(-look // ROUND) * ROUND
    return look if left - look >= smallest else left


def is_worth_descending(descent: Descent, left: int, more: int, risks: Floats) -> bool:
    """Whether `more` of the replications left would do as well in the model as in the test. So
    it is on a coarse lattice, where a shorter test passes the same design."""
    assert descent.model is not None
    seen, scores, costs = descent.model.data.table.counts.sum(), [], []
    for n, doubt in ((left, 1.0), (left - more, seen / (seen + more))):
        cheapest, target = descent.cheapest(REACH, doubt), descent.power.target(n, risks)
        if not target.possible or n < TESTS_KEPT * descent.power.shortest:
            return False
        x = cheapest.find(target, AIMS[2], descent.centre)[None]
        scores.append(cheapest.scores(x, target)[0])
        costs.append(descent.costs(x)[0])
    return bool(scores[0] < 0 or (scores[1] > AIMS[1] and costs[1] <= costs[0]))


def decide(
    descent: Descent,
    test: Test | None,
    answer: Floats,
    start: Floats,
    left: int,
    risks: Floats,
    whole: int,
    smallest: int,
) -> Decision | None:
    """The solver's `answer` and the `start` are candidates too. A new test has `risks` and needs
    `smallest` replications, and tests have `whole` in all. None where no design is allowed."""
    run, model, power = descent.run, descent.model, descent.power
    assert model is not None
    later = int(LATER * left)
    now, then = power.target(left, risks), power.target(max(later, 2), LATER * risks)
    in_time = look_size(0, left, whole, smallest) < left and then.possible
    look = look_size(test.done if test else 0, left, whole, smallest)
    going_on, survival = 0.0, 1.0
    if test is not None:
        levels = model.draw(test.x[None], DRAWS, run.rng)
        going_on, survival = (
            float(_chances(power.target(test.size, test.risks, test.sample, n), levels)[0])
            for n in (left, look)
        )
        timid = going_on > SETTLED[1] and test.done < left
        if going_on > SETTLED[0] and survival > SETTLED[1] and not timid:
            return Decision(test.x, True, going_on)

    cheapest, aim = descent.cheapest(REACH), now if now.possible else Target.limits(len(risks))
    found = _ladder(descent, cheapest, aim, then if in_time else aim)
    near = descent.costs(np.array(found))
    found += [run.space.snap(found[0] + far * (found[-1] - found[0])) for far in FARTHER]
    # Far outside the scatter, the model's doubt would make any cheap design look worth a try.
    found += [
        x for x in (answer, start) if cheapest.covers(x) or descent.costs(x[None])[0] > near.max()
    ]
    found += _measured(descent, left)
    found += [start] * (promising := _promises(descent, start, left))
    present = [] if test is None else [test.x]
    allowed = {x.tobytes(): x for x in (*present, *found) if run.allowed(x)}
    if not allowed:
        return None
    points, first = np.array(list(allowed.values())), len(present)
    levels = model.draw(points, DRAWS, run.rng)
    levels[:, :, first:] += OPTIMISM * levels[:, :, first:].std(1, keepdims=True)
    passing, costs = _chances(now, levels), descent.costs(points)
    passing[:first] = going_on
    passing[first:] *= left >= smallest or not first
    if passing.max() < HOPELESS:  # then the safest design is the one worth refuting
        danger = np.quantile(levels, 0.8, axis=1).max(0)
        at = 0 if first and danger[0] < danger.min() + 0.1 else int(np.argmin(danger))
        return Decision(points[at], at < first, 0.0)
    for at in np.flatnonzero((points == start).all(1)).tolist():
        if promising and passing[at] >= START_CHANCE * passing.max():
            passing[first:] *= costs[first:] <= costs[at]
    likely = costs[passing >= 0.8 * passing.max()].min()
    step, lost, final = _stakes(descent, cheapest.scale, near, likely, start)
    failing = final
    if in_time:
        last = power.target(min(later, int(LAST * smallest)), LATER * risks)
        early, late = ((lost + _chances(t, levels) * (costs - lost)).min() for t in (then, last))
        too_late = LATE * (smallest / left) ** 0.5
        failing = min(early, lost) + too_late * max(min(late, lost) - early, 0)
    expected = costs + (1 - passing) * np.maximum(failing - costs, step)
    expected[:first] += (1 - survival) * (final - failing)
    expected[:first] -= STAYING * step
    at = int(np.argmin(expected))
    return Decision(points[at], at < first, float(passing[at]))


def _promises(descent: Descent, x: Floats, n: int) -> bool:
    """Whether x has been simulated, and `n` more replications like those would pass."""
    excesses = descent.seen.excesses_at(x)
    return bool(excesses) and all(e.mean + 2 * e.std / n**0.5 <= 0 for e in excesses)


def _measured(descent: Descent, n: int) -> list[Floats]:
    """The cheapest designs whose own replications promise a pass."""
    assert descent.model is not None
    if not len(points := descent.model.discrepancy.anchors.points):
        return []
    points = points[np.argsort(descent.costs(points), kind="stable")]
    return list(islice((x for x in points if _promises(descent, x, n)), MEASURED))


def _ladder(descent: Descent, cheapest: Cheapest, now: Target, then: Target) -> list[Floats]:
    """The cheapest designs for ever surer passes."""
    found = [descent.centre]
    for score in AIMS:
        found.append(cheapest.find(now, score, found[-1]))
    return [*found[1:], descent.cheapest(SAFE_REACH).find(then, SAFE_AIM, found[-1])]


def _stakes(
    descent: Descent, scale: float, near: Floats, likely: float, start: Floats
) -> tuple[float, float, float]:
    """The cost of a step up the ladder, whose costs are `near`; and of confirming nothing, while
    there is time and at the last chance. `likely` is the cost of a design that should pass."""
    size, least = abs(descent.objective_size()), near.min()
    scale = min(scale, max(size / 4, np.ptp(near))) or scale
    loss = min(max(LOSS * scale, WHOLE_LOSS * size, 3 * (likely - least)), descent.most_loss)
    fallback = descent.costs(start[None])[0] if descent.looks_feasible(start) else descent.dearest()
    final = min(FINAL * loss, max(fallback - least, loss), descent.most_loss)
    return min(np.ptp(near) / 3, scale / 2), least + loss, least + final


def _chances(target: Target, levels: Floats) -> Floats:
    """Each design's chance of passing, from draws of its levels."""
    level, spread = (part[:, None, None] for part in target)
    chances: Floats = ndtr((level - levels) / spread).prod(0).mean(0)
    return chances
