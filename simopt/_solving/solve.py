"""`solve`: from its arguments to its result."""

import math
import os
import time
from dataclasses import replace
from functools import partial
from typing import Any

from .. import _worlds
from .._basics.errors import positive, share, whole
from .._declarations import PointLike
from .._modelling import Problem, formulate
from .._registry import check_pair, get_problem, get_solver
from .._runtime import Solver
from .._simulators import NoModel
from .._verdicts import SMALLEST_TEST, Audit
from .campaign import CONFIRMATION, Campaign
from .conclusion import result_of
from .earlier import Past, from_records, refuse_changed_model, refuse_same_file
from .result import Result
from .setup import (
    MOST_BUDGET,
    Earlier,
    File,
    checkpoint_note,
    codes_of_start,
    past_note,
    past_of,
    simulating,
)
from .stages import Stages
from .standings import Bookmark

UNTIL_BUDGETS = 20
"""With `until` and no budget, the cap is so many times the problem's own."""


def solve(
    problem: str | Problem,
    solver: str | Solver = "auto",
    *,
    budget: int | None = None,
    until: float | None = None,
    seed: int = 0,
    confirm: float | None = None,
    scenarios: "_worlds.Scenarios" = None,
    start: PointLike = None,
    earlier: Earlier = None,
    exchange: File | None = None,
    common_random_numbers: bool = True,
    workers: int = 1,
    client: Any = None,
    scheduler: str | None = None,
    checkpoint: File | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the best design that can be confirmed on replications that the search never saw.

    `budget` is the number of replications, and is the problem's own unless given. With `until`, it
    stops once twice the replications are forecast to save less than that share of the objective,
    and `budget` is only a cap. `confirm` is the part of the budget that the solver leaves for
    confirmation: a share below 1, or a count. With 0, a stochastic constraint stays undecided.

    The limits must also hold under each of the `scenarios`, like {"growth": {"calls": "+20%"}}. The
    verdict allows for the error of the records in the problem's `inputs`.

    `start` is today's design, where that is not the variables' own start. `earlier` is a result or
    a checkpoint of the same simulation, whatever its limits, costs, bounds or solver: the search
    builds on its replications, and `budget` counts only new ones. With the same limits, its
    confirmed design stays until a cheaper one passes.

    `exchange` names a folder, for a model that runs elsewhere. Each call reads the filled tables in
    it and writes the next. While rows are wanted, the result's `stop_reason` is "waiting".

    For a slow simulation: `workers` make replications side by side, with the same result.
    So do the workers of a Dask `client`, or of the `scheduler` at an address.
    `checkpoint` names a file that keeps them, so that the same call again resumes, and one with a
    larger budget goes on. `progress` goes to standard error, by default only in a terminal or
    notebook. Ctrl-C, or a `time_limit` in seconds, gives the cheapest design confirmed by then.
    """
    began = time.monotonic()
    problem, solver = get_problem(problem), get_solver(solver)
    check_pair(solver, problem)
    formulation = formulate(problem)
    until = problem.until if until is None and budget is None else until
    until = None if until is None else share("until", until)
    usual = problem.budget if until is None else min(UNTIL_BUDGETS * problem.budget, MOST_BUDGET)
    budget = usual if budget is None else whole("budget", budget)
    budget = whole("budget", min(budget, MOST_BUDGET) if time_limit else budget, most=MOST_BUDGET)
    seconds = math.inf if time_limit is None else positive("time_limit", time_limit)
    today = codes_of_start(formulation, start)
    refuse_same_file(earlier, checkpoint)
    has_today = today is not None or formulation.has_start
    if exchange is not None:
        from .exchange import Call, exchanged, refuse_beside_exchange

        where = {"workers": workers != 1, "client": client, "scheduler": scheduler}
        refuse_beside_exchange(
            formulation, scenarios, checkpoint=checkpoint, time_limit=time_limit, **where
        )
        call = Call(solver, budget, until, seed, confirm, today, has_today, common_random_numbers)
        return exchanged(formulation, exchange, call, past_of(formulation, earlier))
    if problem.simulation is None:
        raise NoModel.error()
    if _worlds.needs_cover(problem, scenarios):
        return _worlds.covered_solve(
            partial(
                solve, solver=solver, common_random_numbers=common_random_numbers, progress=progress
            ),
            lambda codes: Past(answer=codes),
            formulation,
            scenarios,
            budget=budget,
            until=until,
            seed=seed,
            confirm=confirm,
            start=today,
            earlier=earlier,
            checkpoint=checkpoint,
            seconds=seconds,
            workers=workers,
            client=client,
            scheduler=scheduler,
        )
    past = past_of(formulation, earlier)
    notes = [past_note(past, formulation)] * isinstance(earlier, Result | str | os.PathLike)
    where = {"workers": workers, "client": client, "scheduler": scheduler}

    with simulating(formulation, budget, checkpoint, progress, began + seconds, **where) as (
        dispatcher,
        kept,
        line,
    ):
        mark = kept and Bookmark(kept, formulation, budget, until, time_limit is not None)
        before = dict(mark.spent_before) if mark else {}
        if kept and mark and mark.origin:
            own = from_records(kept.records[: mark.origin["lines"]], mark.origin, formulation)
            past = replace(own, draws=[*past.draws, *own.draws])
        elif isinstance(earlier, Result) and budget > SMALLEST_TEST:
            before[CONFIRMATION] = refuse_changed_model(past.standing, formulation)
        new = budget - sum(before.values())
        at_stake = bool(formulation.stochastic) and confirm != 0
        audit = Audit(formulation, new, dispatcher, at_stake=at_stake)
        campaign = Campaign(
            formulation,
            solver,
            new,
            seed,
            today,
            past,
            common_random_numbers,
            audit,
            dispatcher,
            line,
        )
        campaign.deadline, campaign.keeps_all = began + seconds, kept is not None
        stages = Stages(campaign, past, confirm, until, has_today)
        if line:
            line.describe, line.trail.facts = stages.describe, stages.facts
            line.capped = until is not None
        if mark and stages.ladder:
            stages.on_change = mark.follow(stages.standing, lambda: _added(stages.spent, before))
        stages.run()
        trust = audit.trust(
            replay=not stages.stopped_early and campaign.affordable() > audit.allowance
        )

    if mark and mark.origin:
        notes.append(
            f"This solve went on from {sum(before.values()):,} replications in {checkpoint}."
        )
    elif kept:
        notes.append(checkpoint_note(kept, checkpoint))
    spent = _added(stages.spent, before)
    result = result_of(stages, campaign, trust, notes)
    header = kept.header if kept else None
    return replace(result, budget=budget, spent=spent, _checkpoint_header=header)


def _added(spent: dict[str, int], before: dict[str, int]) -> dict[str, int]:
    return {purpose: count + before.get(purpose, 0) for purpose, count in spent.items()}
