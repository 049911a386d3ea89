"""`simopt frontier`."""

import sys
from typing import Annotated, Literal

from cyclopts import Parameter

from .._files import share
from ._arguments import (
    AsJson,
    OnFailure,
    ProblemName,
    Seed,
    Settings,
    Title,
    TodayOption,
    load_problem,
    start_and_today,
    with_policy,
)
from ._output import show
from ._records import ScenarioOption, parse_scenarios


def command(
    problem: ProblemName,
    response: str,
    /,
    *,
    limits: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    vary: Literal["at_most", "at_least", "probability"] | None = None,
    solver: str = "auto",
    budget: int | None = None,
    seed: Seed = 0,
    scenario: ScenarioOption = (),
    start: str | None = None,
    today: TodayOption = None,
    earlier: str | None = None,
    settings: Settings = (),
    common_random_numbers: bool = True,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | None = None,
    on_failure: OnFailure = None,
    progress: bool = True,
    out: str | None = None,
    title: Title = None,
    json: AsJson = False,
) -> None:
    """Find the best confirmed design for each of several limits.

    Args:
        response: The response whose limit varies. A pattern with * moves several together. One
            that has no limit is a second objective.
        limits: The values, with commas between them. By default five are chosen.
        vary: What takes the values. By default it is the side that the limit has, or its
            probability if the values look like probabilities.
        solver: A built-in name, file.py:name or package.module:name.
        budget: Replications for the whole curve. The default is 2.5 times the problem's.
        start: Today's design, as values in order or NAME=VALUE pairs, with commas between them.
        earlier: A checkpoint of the same simulation to build on. The budget counts only new
            replications.
        common_random_numbers: Give every point the same random numbers.
        workers: How many replications may run at once. The result is the same.
        scheduler: The address of a Dask scheduler to run on instead.
        checkpoint: A file that keeps the replications. The same command again resumes from it.
        progress: Show how it is going, on standard error.
        out: A folder for a page (frontier.html), a workbook (frontier.xlsx) and frontier.json.
    """
    from .. import frontier
    from .._basics.writing import check_outputs

    if out is not None:
        from .._plans import FRONTIER_FILES, write_frontier

        check_outputs(out, FRONTIER_FILES)
    values = None if limits is None else [share(text) for text in limits.split(",")]
    loaded = with_policy(load_problem(problem, settings), on_failure)
    begin, now = start_and_today(loaded, start, today)
    curve = frontier(
        loaded,
        response,
        values,
        vary=vary,
        solver=solver,
        budget=budget,
        seed=seed,
        scenarios=parse_scenarios(scenario),
        start=begin,
        earlier=earlier,
        common_random_numbers=common_random_numbers,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
    show(curve, json)
    if out is not None:
        print(
            f"wrote {write_frontier(curve, out, title=title, today=now)}, and its workbook",
            file=sys.stderr,
        )
    if curve.interrupted:
        raise KeyboardInterrupt
