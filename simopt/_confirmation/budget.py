"""How a solve's budget is shared among the solver, the approach to the limits and the tests."""

import math
from dataclasses import replace

from .._basics.errors import InputError, positive, whole
from .._modelling import Formulation

SMALLEST_TEST = 30
"""Fewer replications than this make a bound on skewed data too doubtful."""
ESTIMATE_SHARE, LARGEST_ESTIMATE = 0.1, 2000
"""Without stochastic constraints, confirmation only estimates the objective."""
CONFIRMATION_SHARE, LARGEST_SHARE = 0.6, 0.85
"""Of the budget: by default, and at most, where tests must be long or much is known already."""
APPROACH_SHARE = 0.2
"""Of confirmation, the part that goes on with the descent along the limits."""
TESTS_KEPT = 3
"""The tests get replications for at least this many of the shortest."""


def smallest_test(problem: Formulation, share: float = 1.0) -> int:
    """The fewest replications that can pass, with this share of the risk."""
    constraints = (replace(c, risk=share * c.risk) for c in problem.stochastic)
    return max(SMALLEST_TEST, *(c._fewest_replications() for c in constraints))


def confirmation_budget(
    problem: Formulation, budget: int, confirm: float | None, earlier: int = 0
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
    wanted = max(CONFIRMATION_SHARE * (budget + earlier), TESTS_KEPT * smallest_test(problem))
    return math.ceil(min(wanted, LARGEST_SHARE * budget))


def first_release_budget(problem: Formulation, budget: int) -> int:
    """What the first release kept back by default. Its checkpoints follow a search on the rest."""
    if not problem.stochastic:
        return confirmation_budget(problem, budget, None)
    lattice = (problem.coding.integer | problem.coding.categorical).all()
    needed = max(3 * SMALLEST_TEST, *(8 * c._fewest_replications() for c in problem.stochastic))
    return math.ceil(max((0.2 if lattice else 0.4) * budget, min(needed, 0.6 * budget)))


def test_budget(problem: Formulation, confirming: int) -> int:
    """The part of confirmation's budget that is kept for tests."""
    if not problem.stochastic:
        return 0
    usual = confirming - int(APPROACH_SHARE * confirming)
    return min(max(usual, TESTS_KEPT * smallest_test(problem)), confirming)
