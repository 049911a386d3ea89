"""The part of a plan's page that shows an operation at work."""

from typing import Any

from .._pages import image_source
from .._solving import Result
from ..operations import OperationSimulator, observe

MOST_WAITS, MOST_POOLS, MOST_TASKS_DRAWN = 12, 24, 300


def at_work(result: Result) -> dict[str, Any] | None:
    """None for any other kind of problem."""
    if not isinstance(simulator := result.problem.simulation, OperationSimulator):
        return None
    seen = observe(result.problem, result.x, seed=result.seed)
    waits = sorted(seen.waits.items(), key=lambda pair: (-pair[1].mean, -pair[1].delayed))
    return {
        "runs": seen.runs,
        "unit": seen.unit,
        "flow": simulator.flow() if len(simulator.parts.tasks) <= MOST_TASKS_DRAWN else "",
        "timeline": image_source(seen.timeline()),
        "staffing": image_source(seen.staffing()),
        "utilization": sorted(seen.utilization.items(), key=lambda pair: -pair[1])[:MOST_POOLS],
        "waits": waits[:MOST_WAITS],
        "longest": max((wait.mean for _, wait in waits), default=0) or 1,
        "unlisted": len(waits) > MOST_WAITS or len(seen.utilization) > MOST_POOLS,
    }
