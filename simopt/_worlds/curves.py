"""`frontier`, under scenarios and allowing for records."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._basics.arrays import Floats
from .._declarations import StochasticConstraint
from .bench import Bench
from .closing import Closing, closing_budget, priced
from .coverage import cost_notes
from .scenarios import Scenarios, scenarios_of
from .solving import INTERRUPTED
from .stages import LARGEST_BASE, UNUSED, Stages, left_for_the_command, scaled

if TYPE_CHECKING:
    from .._frontier import Axis, Frontier
    from .._solving import Result


def covered_frontier(
    frontier: "Callable[..., Frontier]",
    solve: "Callable[..., Result]",
    axis: "Axis",
    given: Scenarios,
    wanted: list[float] | None,
    *,
    points: int,
    budget: int,
    seed: int,
    start: Floats | None,
    earlier: Any,
    checkpoint: str | os.PathLike[str] | None,
    **where: Any,
) -> "Frontier":
    """One set of worlds serves the whole curve. It is found at the two ends."""
    problem = axis.problem
    scenarios, today = (
        scenarios_of(problem, given),
        problem.layout.start if start is None else start,
    )
    bench, base = Bench(problem, seed, **where), min(budget, LARGEST_BASE)
    ends = sorted({min(wanted), max(wanted)}) if wanted else [axis.own]
    stages = Stages(
        bench, scenarios, base, checkpoint, f"frontier {axis.places} {axis.field} {ends}"
    )
    outlook, before = stages.taken_up(earlier)
    if outlook is None:
        probed, places = stages.harshest(today), []
        for end in ends:
            limits, codes = problem.stochastic if end is None else axis.at(end).stochastic, today
            if end is not None:
                scout = stages.scout(solve, probed, limits, today, 1 / len(ends))
                if scout.stop_reason == INTERRUPTED:
                    raise KeyboardInterrupt
                codes = problem.layout.encode(scout.x)
            places.append((codes, limits))
        outlook = stages.found(probed, places, points)
    cases = outlook.problem(problem, scenarios)
    tested = [limit for case in outlook.binding for limit in case.limits]
    declared = [c for c in cases.constraints if isinstance(c, StochasticConstraint)]
    reserved = closing_budget(outlook, base, points)
    inner = frontier(
        cases,
        [c for c, limit in zip(declared, tested, strict=True) if limit in axis.places],
        wanted,
        vary=axis.field,
        budget=left_for_the_command(bench, outlook, budget, reserved),
        seed=seed,
        start=None if start is None else problem.layout.decode(start),
        earlier=before,
        checkpoint=checkpoint,
        **where,
    )
    closing = Closing(
        bench, outlook, scenarios, 0 if inner.interrupted else priced(outlook, base, points)
    )
    found, coverages = [], []
    for point in inner.points:
        limit = point.limit if point.tested_at is None else point.tested_at
        assert limit is not None
        codes, limits = problem.layout.encode(point.x), axis.at(limit).stochastic
        closed = closing.at(codes, point.constraints, point.objective.mean, inner, limits)
        coverage, cost = closed.coverage, point.objective.mean
        agreed = closed.verdict == point.verdict and bool(closed.checks)
        found.append(
            replace(
                point,
                verdict=point.verdict if agreed else "undecided",
                constraints=closed.checks,
                responses=closed.responses,
                notes=(
                    *point.notes,
                    *cost_notes(problem, coverage.cost, cost, coverage.records_needed),
                ),
            )
        )
        coverages.append((coverage, found[-1].notes))
    coverage, own = max(coverages, key=lambda entry: (bool(entry[0].notes), entry[0].cost or 0))
    return replace(
        inner,
        points=tuple(found),
        varied=tuple(axis.constraints),
        spent=scaled(inner.spent, len(outlook.binding), bench),
        budget=budget,
        notes=(
            *(note for note in coverage.notes if note not in own),
            *inner.notes,
            *[UNUSED] * (earlier is not None and before is None),
        ),
        problem=problem.declared,
        failures=(*bench.failures, *inner.failures),
        coverage=coverage,
    )
