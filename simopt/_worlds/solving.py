"""`solve`, under scenarios and allowing for records."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._basics.arrays import Floats
from .._modelling import Formulation
from .._verdicts import withheld
from ..stats._estimate import known
from .bench import Bench
from .closing import Closing, closing_budget, priced
from .scenarios import Scenarios, scenarios_of
from .stages import LARGEST_BASE, Stages, left_for_the_command, scaled, too_small

if TYPE_CHECKING:
    from .._solving.result import Result

INTERRUPTED = "interrupted"
SMALLEST_BUDGET = 60
CLOSING_TIME = 0.1
"""The share of a time limit that is kept for the end."""


def covered_solve(
    solve: "Callable[..., Result]",
    problem: Formulation,
    given: Scenarios,
    *,
    budget: int,
    open_ended: bool,
    seed: int,
    confirm: float | None,
    start: Floats | None,
    earlier: Any,
    workers: int,
    client: Any,
    scheduler: str | None,
    checkpoint: str | os.PathLike[str] | None,
    time_limit: float | None,
    final: dict[str, Any],
    **options: Any,
) -> "Result":
    """A short solve as recorded comes near to the answer. The least favourable worlds are found
    there, and the real solve works in those.

    With `open_ended`, the budget is only a cap. `final` has options for the real solve alone.
    """
    scenarios, today = (
        scenarios_of(problem, given),
        problem.layout.start if start is None else start,
    )
    deadline = time.monotonic() + (time_limit or math.inf)
    bench = Bench(problem, seed, workers, client, scheduler, deadline)
    base = min(budget, problem.declared.budget if open_ended else LARGEST_BASE)
    stages = Stages(bench, scenarios, base, checkpoint, "solve")
    outlook, before = stages.resumed(), None
    if inherited := stages.inherited(earlier):
        outlook, before = outlook or stages.keep(inherited[0]), inherited[1]
    if outlook is None:
        if budget < SMALLEST_BUDGET:
            raise too_small(budget, SMALLEST_BUDGET)
        begin = problem.layout.encode(earlier.x) if hasattr(earlier, "x") else today
        probed = stages.harshest(begin)
        scout = stages.scout(solve, probed, problem.stochastic, begin, **options)
        try:
            if scout.stop_reason == INTERRUPTED:
                raise KeyboardInterrupt
            outlook = stages.found(probed, [(problem.layout.encode(scout.x), problem.stochastic)])
        except KeyboardInterrupt:
            return _unfinished(scout, bench, budget, today)
    cases, seconds = len(outlook.binding), (1 - CLOSING_TIME) * (deadline - time.monotonic())
    left = left_for_the_command(bench, outlook, budget, closing_budget(outlook, base))
    inner = solve(
        outlook.problem(problem, scenarios),
        budget=left,
        seed=seed,
        confirm=min(confirm // cases or 1, left - 1) if confirm and confirm >= 1 else confirm,
        start=problem.layout.decode(outlook.codes if problem.measured is None else today),
        earlier=before,
        workers=workers,
        client=client,
        scheduler=scheduler,
        checkpoint=checkpoint,
        time_limit=time_limit and max(seconds, 1e-3),
        **options,
        **final,
    )
    explained = 0 if inner.stop_reason == INTERRUPTED else priced(base)
    closing, codes = Closing(bench, outlook, scenarios, explained), problem.layout.encode(inner.x)
    closed = closing.at(codes, inner.constraints, inner.objective.mean, inner)
    notes = [*closed.coverage.notes, *inner.notes]
    if earlier is not None and not inherited:
        notes.append(
            "The earlier replications were not used, as they were made for other limits, scenarios "
            "or records."
        )
    result = replace(
        inner,
        verdict=closed.verdict,
        constraints=closed.checks,
        responses=closed.responses if problem.measured is None else outlook.own(inner.responses),
        more_replications=inner.more_replications and inner.more_replications * cases,
        spent=scaled(inner.spent, cases, bench),
        budget=budget,
        notes=tuple(notes),
        problem=problem.declared,
        failures=(*bench.failures, *inner.failures),
        coverage=closed.coverage,
    )
    if inherited and getattr(earlier, "verdict", "") == "feasible" != result.verdict:
        kept = ("x", "objective", "verdict", "constraints", "confirmed", "responses")
        result = replace(result, **{name: getattr(earlier, name) for name in kept})
        coverage = replace(earlier.coverage, _inner=inner)
        result = replace(result, coverage=coverage, notes=earlier.notes, more_replications=None)
    return _against(today, problem, result)


def _against(today: Floats, problem: Formulation, result: "Result") -> "Result":
    """A known cost's saving is against the user's start, not the scout's design."""
    if problem.measured is not None or result.start is None:
        return result
    if problem.broken_rules(today):
        return replace(result, start=None, saving=None)
    cost = problem.known(today)
    start = replace(result.start, x=problem.layout.decode(today), objective=known(cost))
    return replace(result, start=start, saving=known(problem.sign * (cost - result.objective.mean)))


def _unfinished(scout: "Result", bench: Bench, budget: int, today: Floats) -> "Result":
    result = replace(
        scout,
        verdict="undecided",
        constraints=withheld(scout.constraints),
        spent=dict(bench.spent),
        budget=budget,
        seed=bench.seed,
        stop_reason=INTERRUPTED,
        notes=("Interrupted early: this design allows for no error in the records.",),
        problem=bench.problem.declared,
    )
    return _against(today, bench.problem, result)
