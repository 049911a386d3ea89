"""`simopt seek`."""

from collections.abc import Sequence
from typing import Annotated

from cyclopts import Parameter

from ._arguments import (
    AsJson,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    Values,
    parse_pairs,
    parse_point,
    parse_value,
)
from ._figures import Confidence, Out, Replications, check_out, deliver


def command(
    problem: ProblemName,
    /,
    *,
    target: Annotated[Sequence[str], Parameter(negative=())],
    x: Values = None,
    input: Repeated = (),
    method: str = "auto",
    n: Replications = 10_000,
    tolerance: float | None = None,
    max_iterations: int = 100,
    loss_coefficient: float = 1.0,
    seed: Seed = 0,
    confidence: Confidence = 0.95,
    settings: Settings = (),
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Find the inputs at which responses meet targets.

    Args:
        target: RESPONSE=VALUE, once for each target; a bare number is a target for the objective.
        input: A variable or parameter to solve for, one a target. By default all real variables.
        method: Where slopes come from: auto, pathwise, score or finite_difference.
        n: Replications at each iterate.
        tolerance: Stop at a step below this. By default, at one that is small beside its error.
        max_iterations: From each start.
        loss_coefficient: K in Taguchi's loss.
    """
    from ..sensitivity import seek
    from ..sensitivity._sampling.parameters import with_parameters

    check_out(out, "seek", "seek_iterations.csv")
    model = with_parameters(problem, input, parse_pairs(settings, "--set"))
    bare = len(target) == 1 and "=" not in target[0]
    goal = seek(
        model,
        parse_value(target[0]) if bare else parse_pairs(target, "--target"),
        parse_point(model, x),
        inputs=input or None,
        method=method,
        n=n,
        tolerance=tolerance,
        max_iterations=max_iterations,
        loss_coefficient=loss_coefficient,
        seed=seed,
        confidence=confidence,
    )
    deliver(goal, "seek", json, out)
    if out is not None:
        import pandas as pd

        from .._files import write_csv

        write_csv(pd.DataFrame(goal.iterations), out.expanduser() / "seek_iterations.csv")
