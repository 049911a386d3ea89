"""What lies beyond the design in hand: a cheaper one, and what more replications would save."""

import numpy as np

from .._basics.arrays import Floats
from .._model import Model
from .ladder import Ladder
from .rungs import Judged


def cheapest_within(ladder: Ladder, model: Model, errors: float) -> Floats:
    """The cheapest design whose levels lie so many standard errors inside the limits."""
    x = model.region.centre if ladder.safe is None else ladder.safe
    x = model.region.centre if ladder.search.run.allowed(model.region.centre) else x
    aims = -errors * np.sqrt(model.variances(x[None])[:, 0])
    return ladder.explorer.cheapest(model, ladder.explorer.tuning.ladder_reach).find(aims, x)


def saved_since(ladder: Ladder, rung: Judged | None) -> float:
    """The share of the objective by which the design in hand is cheaper than that one."""
    if rung is None or ladder.in_hand is None or rung is ladder.in_hand:
        return 0.0
    then, now = (ladder.cost(ladder.explorer.model(), r.test.x) for r in (rung, ladder.in_hand))
    return (then - now) / (abs(now) or 1.0)


def further_saving(ladder: Ladder, testing: float) -> float | None:
    """The share of the objective that twice the replications would probably save.

    The gap to the best design narrows as one over their root. It narrows more where the last
    bold test has failed, which the policy's own forecast shows, for a test on the share
    `testing` of the new replications.
    """
    ladder.tester.give_up()
    if ladder.safe is None or not ladder.search.run.space.dimension:
        return None if ladder.safe is None else 0.0
    made = int(testing * ladder.search.run.observations().counts.sum())
    if (model := ladder.explorer.model()) is None or (weighed := ladder.weigh(made)) is None:
        return None
    now = ladder.cost_in_hand(model)
    gap = now - ladder.cost(model, cheapest_within(ladder, model, errors=0.0))
    saving = max((1 - 0.5**0.5) * gap, weighed[0].single(made, ladder.tester.account).gain, 0)
    return saving / (abs(now) or weighed[1].scale)
