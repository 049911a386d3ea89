"""`simopt solve`."""

import sys
from pathlib import Path

from .._basics.errors import InputError
from ._arguments import (
    AsJson,
    OnFailure,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    Title,
    TodayOption,
    load_problem,
    parse_pairs,
    start_and_today,
    with_policy,
)
from ._output import show
from ._records import ObservedOption, ScenarioOption, parse_scenarios, with_observed


def command(
    problem: ProblemName,
    /,
    *,
    solver: str = "auto",
    until: float | None = None,
    budget: int | None = None,
    seed: Seed = 0,
    confirm: float | None = None,
    scenario: ScenarioOption = (),
    start: str | None = None,
    today: TodayOption = None,
    observed: ObservedOption = (),
    earlier: str | None = None,
    exchange: str | None = None,
    settings: Settings = (),
    option: Repeated = (),
    common_random_numbers: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | None = None,
    time_limit: float | None = None,
    on_failure: OnFailure = None,
    progress: bool = True,
    out: str | None = None,
    title: Title = None,
    plan_replications: int | None = None,
    json: AsJson = False,
) -> None:
    """Find a good design and confirm it.

    Args:
        solver: A built-in name, file.py:name or package.module:name.
        until: Stop once twice the replications would save less than this share, such as 0.02.
        budget: Replications for search and confirmation together. The default is the problem's.
        confirm: The part of the budget kept for confirmation: a share below 1, or a count.
        start: Today's design, as values in order or NAME=VALUE pairs, with commas between them.
        earlier: A checkpoint of the same simulation to build on, whatever its limits, costs or
            bounds. The budget counts only new replications.
        exchange: A folder of tables, for a model that runs elsewhere. Each call reads the filled
            ones, and writes the next.
        option: A solver's option, as NAME=VALUE. May be repeated.
        common_random_numbers: Give every point the same random numbers.
        workers: How many replications may run at once. The result is the same.
        scheduler: The address of a Dask scheduler to run on instead.
        checkpoint: A file that keeps the replications. The same command again resumes from it.
        time_limit: Seconds for search and confirmation together.
        progress: Show how a long solve is going, on standard error.
        out: A folder for the plan as a page (plan.html) and a workbook (plan.xlsx), and
            result.json.
        plan_replications: Extra replications, outside the budget, at today's design and at each
            neighbour for the plan's one-fewer and one-more table; 0 skips them. By default they
            share about a third of the budget, or are skipped under a time limit.
    """
    from .._registry import get_solver
    from .._solving import INTERRUPTED, WAITING
    from .._solving.solve import solve

    if out is not None:
        from .._plans import prepare, write_plan

        prepare(out, plan_replications)
    elif plan_replications is not None:
        raise InputError("--plan-replications needs --out")
    loaded = with_policy(load_problem(problem, settings), on_failure)
    loaded = with_observed(loaded, observed, out)
    begin, now = start_and_today(loaded, start, today)
    result = solve(
        loaded,
        get_solver(solver, **parse_pairs(option, "--option")),
        budget=budget,
        until=until,
        seed=seed,
        confirm=confirm,
        scenarios=parse_scenarios(scenario),
        start=begin,
        earlier=earlier,
        exchange=exchange,
        common_random_numbers=common_random_numbers,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        time_limit=time_limit,
        progress=progress,
    )
    if result.start is not None or now is not None:
        from .._plans import against_today

        result = against_today(result, now)
    show(result, json)
    if out is not None and result.stop_reason == WAITING:
        print("the plan will be written once the exchange has ended", file=sys.stderr)
    elif out is not None:
        hurried = (time_limit, exchange) != (None, None) and plan_replications is None
        each = 0 if hurried or result.stop_reason == INTERRUPTED else plan_replications
        spent = write_plan(
            result,
            out,
            title=title,
            today=now,
            replications=each,
            workers=workers,
            scheduler=scheduler if each != 0 else None,
            checkpoint=checkpoint,
            progress=progress,
        )
        page, extra = Path(out, "plan.html"), sum(spent.values())
        print(f"wrote {page} and its workbook, with {extra:,} extra replications", file=sys.stderr)
    if result.stop_reason == INTERRUPTED:
        raise KeyboardInterrupt
