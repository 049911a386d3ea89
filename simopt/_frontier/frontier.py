"""`frontier`: its arguments, its files and workers, and the result."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from .. import _worlds
from .._basics.errors import InputError, finite, whole
from .._declarations import PointLike, ProbabilityConstraint, as_tuple, is_sequence
from .._evaluation import objective_of, responses_at
from .._modelling import Formulation, Problem
from .._registry import check_pair, get_problem, get_solver
from .._runtime import Solver
from .._simulators import failure_note
from .._solving import (
    CONFIRMATION,
    MOST_BUDGET,
    Campaign,
    Earlier,
    Past,
    checkpoint_note,
    codes_of_start,
    past_of,
    refuse_same_file,
    same_simulation,
    simulating,
)
from .._solving.solve import solve
from .._verdicts import SMALLEST_TEST, Audit, withheld
from .axis import Axis, Named
from .levels import COUNT, choose_limits
from .result import Frontier, FrontierPoint
from .sweep import LimitSweep

MOST_LIMITS = 100
BUDGETS = 2.5
"""The default budget, in the problem's own."""
START_SHARE, FEWEST_AT_START, MOST_AT_START = 0.02, 8, 400
"""Of the budget, the replications that measure today's design."""


def frontier(
    problem: str | Problem,
    response: Named | Iterable[Named],
    limits: Iterable[float] | None = None,
    *,
    vary: str | None = None,
    solver: str | Solver = "auto",
    budget: int | None = None,
    seed: int = 0,
    scenarios: "_worlds.Scenarios" = None,
    start: PointLike = None,
    earlier: Earlier | Frontier = None,
    common_random_numbers: bool = True,
    workers: int = 1,
    client: Any = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Frontier:
    """Find the best confirmed design for each of several limits on one response.

    `response` names the constraint: by its response, by its whole name, or as itself. A list, or a
    pattern with `*`, moves several limits together. A response that has no constraint is a second
    objective, and its mean gets the limits. Without `limits`, five are chosen.

    `vary` is the field that takes them: "at_most", "at_least" or "probability". By default it is
    the side that the constraint has, or its probability if the values look like probabilities.

    All points share one `budget`, by default 2.5 times the problem's. The constraints' risk covers
    the whole curve, so any point may be picked after seeing it. The other arguments are those of
    `solve`, and `earlier` may also be a `Frontier`. Ctrl-C returns the points confirmed so far.
    """
    problem, solver = get_problem(problem), get_solver(solver)
    wanted = None if limits is None else _checked(limits)
    axis = Axis(problem, response, vary, wanted)
    formulation = axis.problem
    check_pair(solver, formulation.declared)
    for limit in wanted or ():
        axis.at(limit)
    budget = _budget(problem, budget, len(wanted) if wanted else COUNT)
    seed = whole("seed", seed, 0)
    today = codes_of_start(formulation, start)
    refuse_same_file(earlier, checkpoint)
    if _worlds.needs_cover(formulation.declared, scenarios):
        alike: Any = {
            "solver": solver,
            "common_random_numbers": common_random_numbers,
            "progress": progress,
        }
        return _worlds.covered_frontier(
            partial(frontier, **alike),
            partial(solve, **alike),
            axis,
            scenarios,
            wanted,
            points=len(wanted) if wanted else COUNT,
            budget=budget,
            seed=seed,
            start=today,
            earlier=earlier,
            checkpoint=checkpoint,
            workers=workers,
            client=client,
            scheduler=scheduler,
        )
    past = _earlier(formulation, earlier)
    begin, where = past.answer, {"workers": workers, "client": client, "scheduler": scheduler}

    with simulating(formulation, budget, checkpoint, progress, **where) as (dispatcher, kept, line):
        audit, common = Audit(formulation, budget, dispatcher), common_random_numbers
        campaign = Campaign(
            formulation, solver, budget, seed, today, past, common, audit, dispatcher, line
        )
        campaign.keeps_all = True
        walk, measured, interrupted = None, None, False
        try:
            measured = _start(axis, campaign)
            if wanted is None:
                wanted, begin = choose_limits(axis, campaign, begin)
            walk = LimitSweep(axis, campaign, wanted)
            walk.run(begin)
        except KeyboardInterrupt:
            if walk is None:
                raise
            interrupted = True
        trust = audit.trust(replay=not interrupted)
        campaign.spent[CONFIRMATION] += audit.calls

    assert walk is not None and wanted is not None
    found = walk.points()
    failures = tuple(campaign.tally.failures)
    notes = [*walk.notes, *trust.texts, failure_note(failures, problem.on_failure)]
    notes.append(checkpoint_note(kept, checkpoint) if kept else "")
    notes += ["Interrupted: these are the points confirmed so far."] * interrupted
    return Frontier(
        points=tuple(found[limit] if trust.sound else _withheld(found[limit]) for limit in wanted),
        quantity=_quantity(axis),
        varied=tuple(axis.constraints),
        vary=axis.field,
        risk=max(constraint.risk for constraint in formulation.stochastic),
        start=measured,
        spent=dict(campaign.spent),
        budget=budget,
        seed=seed,
        solver=solver.name,
        interrupted=interrupted,
        notes=tuple(dict.fromkeys(filter(None, notes))),
        problem=problem,
        failures=failures,
        _ledger=campaign.ledger,
    )


def _checked(limits: Iterable[float]) -> list[float]:
    if not is_sequence(limits):
        raise InputError(f"limits must be a list of numbers, not {limits!r}")
    values = [finite("a limit", limit) for limit in as_tuple(limits, "a frontier")]
    if not 0 < len(values) <= MOST_LIMITS:
        raise InputError(f"a frontier takes 1 to {MOST_LIMITS} limits, not {len(values):,}")
    if twice := [limit for k, limit in enumerate(values) if limit in values[:k]]:
        raise InputError(f"the limit {twice[0]:g} is given twice")
    return values


def _budget(problem: Problem, budget: int | None, limits: int) -> int:
    least = 2 * SMALLEST_TEST * limits
    if budget is None:
        return max(min(int(BUDGETS * problem.budget), MOST_BUDGET), least)
    if (budget := whole("budget", budget, most=MOST_BUDGET)) < least:
        raise InputError(
            f"a budget of {budget:,} is too small for {limits} limit{'s' * (limits > 1)}: give at "
            f"least {least:,}, and about 1,000 a limit for a good curve"
        )
    return budget


def _earlier(problem: Formulation, earlier: Earlier | Frontier) -> Past:
    if not isinstance(earlier, Frontier):
        return past_of(problem, earlier)
    then = same_simulation(problem, earlier.problem, "frontier")
    return Past(list(earlier._ledger or ()), then.layout.encode(earlier.points[0].x))


def _start(axis: Axis, campaign: Campaign) -> FrontierPoint | None:
    """Today's design. Its replications come first, so that the searches learn from them too."""
    problem, own = axis.problem, axis.own
    campaign.announce("today's design")
    n = min(max(int(START_SHARE * campaign.budget), FEWEST_AT_START), MOST_AT_START)
    if (sample := campaign.measure(campaign.start, n, "start")) is None:
        return None
    return FrontierPoint(
        limit=own,
        x=problem.layout.decode(campaign.start),
        objective=objective_of(problem, sample),
        verdict="undecided",
        service=axis.service(getattr(axis.constraints[0], axis.field), sample.outputs),
        responses=responses_at(sample),
    )


def _withheld(point: FrontierPoint) -> FrontierPoint:
    checks = withheld(point.constraints)
    if checks == point.constraints:
        return point
    return replace(point, constraints=checks, verdict="undecided", unproved=None, notes=())


def _quantity(axis: Axis) -> str:
    first, *others = axis.constraints
    response, more = first.response, f" and {len(others)} more" * bool(others)
    if not isinstance(first, ProbabilityConstraint):
        return (f"mean {response}" if isinstance(response, str) else str(response)) + more
    if axis.field == "probability":
        return f"P({first._condition}){more}"
    return f"{response}{more}, with probability {first.probability:g}"
