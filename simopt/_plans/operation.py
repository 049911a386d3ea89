"""The part of a plan's page that shows an operation at work."""

from typing import Any

from .._modelling import formulate
from .._pages import image_source
from .._solving import Result
from ..operations import OperationSimulator, observe
from .plan_changes import Surroundings

MOST_WAITS, MOST_POOLS, MOST_TASKS_DRAWN = 12, 24, 300


def at_work(result: Result, around: Surroundings, as_recorded: bool) -> dict[str, Any] | None:
    """None for any other kind of problem. Where the limits were tested `as_recorded`, a figure that
    stands elsewhere on the page is repeated, since a few further runs would seem to contradict it.
    """
    if not isinstance(simulator := result.problem.simulation, OperationSimulator):
        return None
    seen = observe(result.problem, result.x, seed=result.seed)
    measures = {limit.name: str(limit.response) for limit in formulate(result.problem).stochastic}
    tested = {measures.get(c.name): c.estimate for c in result.constraints if c.n and as_recorded}
    waits = [
        (task, wait._replace(mean=tested.get(f"wait for {task}", wait.mean)))
        for task, wait in seen.waits.items()
    ]
    known = {name: estimate.mean for name, estimate in around.responses.items() if as_recorded}
    busy = {pool: known.get(f"{pool} utilization", own) for pool, own in seen.utilization.items()}
    waits.sort(key=lambda pair: (-pair[1].mean, -pair[1].delayed))
    return {
        "runs": seen.runs,
        "unit": seen.unit,
        "flow": simulator.flow() if len(simulator.parts.tasks) <= MOST_TASKS_DRAWN else "",
        "timeline": image_source(seen.timeline()),
        "staffing": image_source(seen.staffing()),
        "utilization": sorted(busy.items(), key=lambda pair: -pair[1])[:MOST_POOLS],
        "waits": waits[:MOST_WAITS],
        "longest": max((wait.mean for _, wait in waits), default=0) or 1,
        "unlisted": len(waits) > MOST_WAITS or len(seen.utilization) > MOST_POOLS,
    }
