"""How a solve's budget is shared between the solver and what follows it."""

import math

from .._basics.errors import InputError, positive, whole
from .._model import Tuning
from .._modelling import Formulation
from .._verdicts import SMALLEST_TEST, fewest_replications

ESTIMATE_SHARE, LARGEST_ESTIMATE = 0.1, 2000
"""Without stochastic constraints, confirmation only estimates the objective."""


def smallest_test(problem: Formulation, share: float = 1.0) -> int:
    """The fewest replications that can pass, with this share of the risk."""
    return max(fewest_replications(c, share * c.risk) for c in problem.stochastic)


def confirmation_budget(
    problem: Formulation, budget: int, confirm: float | None, tuning: Tuning, earlier: int = 0
) -> int:
    """The replications to keep back from the solver, which has `earlier` ones to learn from."""
    if confirm is not None:
        if positive("confirm", confirm, or_zero=True) < 1:
            return math.ceil(confirm * budget)
        if whole("confirm", confirm) > budget:
            raise InputError(f"confirm ({confirm:,}) is more than the whole budget ({budget:,})")
        return int(confirm)
    if not problem.stochastic:
        usual = min(math.ceil(ESTIMATE_SHARE * budget), LARGEST_ESTIMATE)
        return max(usual, min(SMALLEST_TEST, math.ceil(budget / 4)))
    searching = tuning.solver_share * budget * budget / (budget + earlier)
    if (shortest := smallest_test(problem, 0.9)) <= budget:
        searching = min(searching, budget - shortest)
    return budget - int(searching)
