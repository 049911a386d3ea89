"""The activity network `san`, with deadlines on the mean finish times of nodes 6 and 8."""

from dataclasses import replace

import simopt

from . import san

BEST_KNOWN = (
    0.782, 1.463, 1.315, 0.872, 1.562, 1.177, 0.988, 1.267, 1.186, 1.335, 1.232, 1.267, 1.231,
)  # fmt: skip


def problem(deadline: float = 5.0, cost: float = 1.0, start: float = 8.0) -> simopt.Problem:
    """Build the problem.

    Args:
        deadline: The limit on both mean finish times.
        cost: The price of speed: an arc with mean x costs cost/x.
        start: Every arc's mean at the start.
    """
    source = "python -m benchmarks references san_deadlines"
    known = (deadline, cost) == (5, 1)
    return replace(
        san.problem(cost, start),
        constraints=[simopt.MeanConstraint(f"finish_{node}", at_most=deadline) for node in (6, 8)],
        optimum=simopt.Optimum(18.543, BEST_KNOWN, exact=False, source=source) if known else None,
        name="san_deadlines",
    )
