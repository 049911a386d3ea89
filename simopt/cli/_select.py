"""`simopt select`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from .._basics.errors import InputError
from ._arguments import (
    AsJson,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    load_problem,
    parse_pairs,
    parse_point,
)
from ._output import show
from ._records import ScenarioOption, parse_scenarios


def command(
    problem: ProblemName,
    /,
    designs: Path | None = None,
    *,
    x: Annotated[
        Sequence[str], Parameter(negative=(), show_default=False, allow_leading_hyphen=True)
    ] = (),
    method: Literal["kim_nelson", "ocba"] = "kim_nelson",
    confidence: float = 0.95,
    indifference: float | None = None,
    tolerance: Repeated = (),
    budget: int | None = None,
    seed: Seed = 0,
    workers: int = 1,
    checkpoint: str | None = None,
    progress: bool = True,
    scenario: ScenarioOption = (),
    settings: Settings = (),
    json: AsJson = False,
) -> None:
    """Choose the best of a few designs, with a stated probability.

    Args:
        designs: A table with a row for each design, a column for each variable, and optionally
            a column called name.
        x: One design, as values in order (8,8,3) or by name (rate=2,rule=fifo). Repeat it.
        method: kim_nelson samples until it is sure enough; ocba spends a fixed budget.
        confidence: The probability of a correct selection.
        indifference: The smallest lead in the objective that matters. A pilot sets the default.
        tolerance: RESPONSE=MARGIN; a design nearer its limit may be rejected. May be repeated.
        budget: The most replications. The default is 1,000,000, or the problem's own for ocba.
        workers: How many replications may run at once. The result is the same.
        checkpoint: A file that keeps the replications. The same command again resumes from it.
        progress: Show how a long selection is going, on standard error.
    """
    from .. import select

    if (designs is None) == (not x):
        raise InputError("give the designs either as a table or with --x, once for each")
    model = load_problem(problem, settings)
    result = select(
        model,
        designs or [parse_point(model, text) for text in x],
        method=method,
        confidence=confidence,
        indifference=indifference,
        tolerances=parse_pairs(tolerance, "--tolerance"),
        budget=budget,
        seed=seed,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
        scenarios=parse_scenarios(scenario),
    )
    show(result, json)
