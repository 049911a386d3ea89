"""The activity network `san`, with deadlines on the mean finish times of nodes 6 and 8."""

from dataclasses import replace

import simopt

from . import san


def problem(deadline: float = 5.0, cost: float = 1.0, start: float = 8.0) -> simopt.Problem:
    """Build the problem.

    Args:
        deadline: The limit on both mean finish times.
        cost: The price of speed: an arc with mean x costs cost/x.
        start: Every arc's mean at the start.
    """
    source = "python benchmarks/references.py san_deadlines"
    known = (deadline, cost) == (5, 1)
    return replace(
        san.problem(cost, start),
        constraints=[simopt.MeanConstraint(f"finish_{node}", at_most=deadline) for node in (6, 8)],
        optimum=simopt.Optimum(18.543, exact=False, source=source) if known else None,
        name="san_deadlines",
    )
