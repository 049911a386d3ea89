"""`simopt pilot`."""

from typing import Annotated, Any

from cyclopts import Parameter

from .._files import share
from ._arguments import (
    AsJson,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    Values,
    load_problem,
    parse_pairs,
    parse_point,
    parse_value,
)
from ._output import show


def command(
    problem: ProblemName,
    /,
    *,
    accuracy: Repeated = (),
    x: Values = None,
    n: Annotated[int, Parameter(name=["-n", "--replications"])] = 1000,
    confidence: float | None = None,
    overall: float | None = None,
    seed: Seed = 0,
    settings: Settings = (),
    json: AsJson = False,
) -> None:
    """Find how many replications a wanted accuracy takes.

    Args:
        accuracy: RESPONSE=HALF_WIDTH, as delay=2, delay=5% or, with a confidence, delay=48@0.8.
            May be repeated. The default is 5% for the objective and constraints.
        n: How many replications the pilot makes.
        confidence: For each response that states none. The default is 0.95.
        overall: The confidence in all the intervals at once, shared out by Bonferroni's rule.
    """
    from .. import pilot

    model = load_problem(problem, settings)
    wanted = {name: _accuracy(value) for name, value in parse_pairs(accuracy, "--accuracy").items()}
    result = pilot(
        model,
        parse_point(model, x),
        n,
        accuracy=wanted or None,
        confidence=confidence,
        overall=overall,
        seed=seed,
    )
    show(result, json)


def _accuracy(value: Any) -> Any:
    width, at, level = str(value).lstrip("±").partition("@")
    return (parse_value(width), share(level)) if at else parse_value(width)
