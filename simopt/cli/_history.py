"""`simopt history`."""

from typing import Annotated

from cyclopts import Parameter

from ._arguments import AsJson, ProblemName, Seed, Settings, load_problem, parse_point
from ._output import show
from ._records import ObservedOption, parse_observed


def command(
    problem: ProblemName,
    /,
    *,
    observed: ObservedOption = (),
    today: str | None = None,
    plan: str | None = None,
    periods: float | None = None,
    n: Annotated[int, Parameter(name=["-n", "--replications"])] = 400,
    seed: Seed = 0,
    workers: int = 1,
    settings: Settings = (),
    json: AsJson = False,
) -> None:
    """Check a model against what was observed, and a plan against the recorded arrivals.

    Args:
        today: The design under which the figures were observed. The default is the start.
        plan: A design under which to replay the recorded arrivals, in their order.
        periods: How many replications' worth of time an observed figure covers. The default is
            as much as the records cover.
        n: Replications for the comparison, and as many for the replay.
        workers: How many replications may run at once.
    """
    from ..records import check_history

    model = load_problem(problem, settings)
    history = check_history(
        model,
        parse_observed(observed),
        today=parse_point(model, today, "--today"),
        plan=parse_point(model, plan, "--plan"),
        periods=periods,
        n=n,
        seed=seed,
        workers=workers,
    )
    show(history, json)
