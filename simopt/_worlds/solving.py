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
from .bench import Bench
from .closing import Closing, closing_budget, priced
from .outlook import Outlook
from .scenarios import Scenarios, scenarios_of
from .stages import LARGEST_BASE, UNUSED, Stages, left_for_the_command, scaled, too_small

if TYPE_CHECKING:
    from .._solving import Result

INTERRUPTED = "interrupted"
SMALLEST_BUDGET = 60
CLOSING_TIME = 0.08
"""The share of a time limit that is kept for the end."""


def covered_solve(
    solve: "Callable[..., Result]",
    from_design: Callable[[Floats], Any],
    problem: Formulation,
    given: Scenarios,
    *,
    budget: int,
    until: float | None,
    seed: int,
    confirm: float | None,
    start: Floats | None,
    earlier: Any,
    checkpoint: str | os.PathLike[str] | None,
    seconds: float,
    **where: Any,
) -> "Result":
    """A short solve as recorded comes near to the answer. The least favourable worlds are found
    there, and the real solve works in those. `from_design` makes an `earlier` that only says where
    to begin."""
    scenarios, today = (
        scenarios_of(problem, given),
        problem.layout.start if start is None else start,
    )
    bench = Bench(problem, seed, deadline=time.monotonic() + seconds, **where)
    only_a_cap = until is not None or seconds < math.inf
    base = min(budget, problem.declared.budget if only_a_cap else LARGEST_BASE)
    stages = Stages(bench, scenarios, base, checkpoint, "solve")
    outlook, before = stages.taken_up(earlier)
    if outlook is None:
        if budget < SMALLEST_BUDGET:
            raise too_small(budget, SMALLEST_BUDGET)
        begin = problem.layout.encode(earlier.x) if hasattr(earlier, "x") else today
        probed = stages.harshest(begin)
        scout = stages.scout(solve, probed, problem.stochastic, begin)
        try:
            if scout.stop_reason == INTERRUPTED:
                raise KeyboardInterrupt
            outlook = stages.found(probed, [(problem.layout.encode(scout.x), problem.stochastic)])
        except KeyboardInterrupt:
            return _unfinished(scout, bench, budget)
    left = left_for_the_command(bench, outlook, budget, closing_budget(outlook, base))
    if confirm is not None and confirm >= 1:
        confirm = min(max(confirm // len(outlook.binding), 1), left - 1)
    seconds, preceding = bench.deadline - time.monotonic(), bench.spent.total()
    inner = solve(
        outlook.problem(problem, scenarios),
        budget=left,
        until=until,
        seed=seed,
        confirm=confirm,
        start=None if start is None else problem.layout.decode(start),
        earlier=before or from_design(outlook.codes),
        checkpoint=checkpoint,
        time_limit=None if math.isinf(seconds) else max((1 - CLOSING_TIME) * seconds, 1e-3),
        **where,
    )
    hurried = inner.stop_reason == INTERRUPTED or time.monotonic() > bench.deadline
    closing = Closing(bench, outlook, scenarios, 0 if hurried else priced(outlook, base))
    result = replace(_closed(closing, outlook, inner, preceding), budget=budget)
    if earlier is not None and before is None:
        return replace(result, notes=(*result.notes, UNUSED))
    if getattr(earlier, "verdict", "") == "feasible" != result.verdict == "undecided" and (
        inner.verdict == "feasible"
    ):  # a cheaper design passed where the limits bind, and failed elsewhere
        kept: Result = replace(earlier, spent=result.spent, budget=budget)
        return replace(kept, coverage=replace(earlier.coverage, _inner=inner))
    return result


def _closed(closing: Closing, outlook: Outlook, inner: "Result", preceding: int) -> "Result":
    """`preceding` replications were made before the real solve."""
    bench, problem, cases = closing.bench, closing.bench.problem, len(outlook.binding)
    closed = closing.at(
        problem.layout.encode(inner.x), inner.constraints, inner.objective.mean, inner
    )
    rungs = (
        replace(rung, replications=rung.replications and preceding + cases * rung.replications)
        for rung in inner.ladder
    )
    more = None if outlook.wanted else inner.more_replications
    return replace(
        inner,
        verdict=closed.verdict,
        constraints=closed.checks,
        responses=outlook.own(inner.responses)
        if outlook.binding[0].is_as_recorded
        else closed.responses,
        more_replications=more and more * cases,
        unproved=None if outlook.wanted else inner.unproved,
        ladder=tuple(rungs) if closed.verdict == "feasible" else (),
        spent=scaled(inner.spent, cases, bench),
        notes=(*closed.coverage.notes, *inner.notes),
        problem=problem.declared,
        failures=(*bench.failures, *inner.failures),
        coverage=closed.coverage,
    )


def _unfinished(scout: "Result", bench: Bench, budget: int) -> "Result":
    return replace(
        scout,
        verdict="undecided",
        constraints=withheld(scout.constraints[: len(bench.problem.stochastic)]),
        spent=dict(bench.spent),
        budget=budget,
        seed=bench.seed,
        stop_reason=INTERRUPTED,
        notes=("Interrupted early: this design does not yet allow for records or scenarios.",),
        problem=bench.problem.declared,
        start=None,
        saving=None,
        _ledger=None,
        _checkpoint_header=None,
    )
