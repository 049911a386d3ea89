"""Spend money to speed up a project's activities, so that it is likely to finish on time.

An activity starts when its predecessors end. Money shortens it with diminishing returns, towards
a least share of its usual time. Times are lognormal, and one more lognormal factor is common to
them all. A replication is one project, and gives its days. Minimize the money, in thousands.
"""

import math
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal, scratch

from ._instances import MOST_SIZE, Instance, numbered, priced

COMMON_SPREAD = 0.08  # like each activity's spread, the standard deviation of a logarithm
EVENTS = MOST_SIZE + 1
REACH = 5
"""An activity's predecessors are among the last few before it."""


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    before, usual, quickest, scales, spreads = parameters
    ends, last = scratch(EVENTS), 0.0  # place 0 is the project's start
    for k in range(len(x)):
        days = usual[k] * (quickest[k] + (1 - quickest[k]) * math.exp(-x[k] / scales[k]))
        days *= math.exp(spreads[k] * (normal(rng[0]) - spreads[k] / 2))
        ends[k + 1] = max(ends[before[k, 0]], ends[before[k, 1]]) + days
        last = max(last, ends[k + 1])
    out[0] = last * math.exp(COMMON_SPREAD * normal(rng[0]))


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of activities, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("project_deadline", size, instance)
    usual, quickest = made.numbers(5, 40), made.numbers(0.3, 0.5)
    scales, spreads = usual * made.numbers(0.3, 4), made.numbers(0.12, 0.3)
    before, ends = np.zeros((size, 2), int), np.zeros(size + 1)
    for k in range(size):
        near = range(max(k + 1 - REACH, 0), k + 1)
        before[k] = made.pick(*near)
        if made.pick(True, False):
            before[k, 1] = made.pick(*near)
        ends[k + 1] = ends[before[k]].max() + usual[k]
    deadline = round(made.number(0.8, 0.9) * ends.max(), 1)
    names = numbered("spend", size)
    high = np.full(size, 5 * scales.max()) if made.loose else 4 * scales
    wanted = made.pick(0.8, 0.9, 0.95)
    return simopt.Problem(
        Kernel(
            replicate, responses=["days"], parameters=(before, usual, quickest, scales, spreads)
        ),
        variables=made.reals(names, 0 * high, high, lean=0 * high, safe=3 * scales),
        minimize=priced(names, np.ones(size)),
        constraints=[simopt.ProbabilityConstraint("days", at_most=deadline, probability=wanted)],
        budget=made.budget,
        name="project_deadline",
    )
