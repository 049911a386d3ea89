"""`simopt evaluate`."""

from typing import Annotated

from cyclopts import Parameter

from ._arguments import (
    AsJson,
    OnFailure,
    ProblemName,
    Seed,
    Settings,
    Values,
    load_problem,
    parse_point,
    with_policy,
)
from ._output import show
from ._records import ScenarioOption, parse_scenarios


def command(
    problem: ProblemName,
    /,
    *,
    x: Values = None,
    n: Annotated[int, Parameter(name=["-n", "--replications"])] = 1000,
    seed: Seed = 0,
    confidence: float = 0.95,
    workers: int | None = None,
    on_failure: OnFailure = None,
    scenario: ScenarioOption = (),
    settings: Settings = (),
    json: AsJson = False,
) -> None:
    """Estimate the responses at one point.

    Args:
        n: How many replications to make.
        confidence: The level of the intervals.
        workers: How many replications may run at once.
    """
    from .. import evaluate

    model = with_policy(load_problem(problem, settings), on_failure)
    point = parse_point(model, x)
    show(
        evaluate(
            model,
            point,
            n,
            seed=seed,
            confidence=confidence,
            workers=workers,
            scenarios=parse_scenarios(scenario),
        ),
        json,
    )
