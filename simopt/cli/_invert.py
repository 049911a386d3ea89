"""`simopt invert`."""

from collections.abc import Sequence
from typing import Annotated

from .._basics.errors import InputError
from ._arguments import AsJson, Seed, Settings, parse_pairs
from ._design_arguments import (
    Fixed,
    Inputs,
    Model,
    Out,
    Runs,
    Variables,
    check_out,
    load_source,
    parse_fixed,
    repeated,
    tell,
    write_out,
)
from ._output import show

Targets = Annotated[Sequence[str], repeated("--target", "A response's wanted mean, as NAME=VALUE.")]


def command(
    source: str,
    /,
    *,
    targets: Targets = (),
    fixed: Fixed = (),
    points: int | None = None,
    replications: int = 20,
    model: Model = "auto",
    box_cox: str = "auto",
    refine: int = 0,
    check: int = 200,
    tolerance: float = 0.05,
    confidence: float = 0.95,
    seed: Seed = 0,
    settings: Settings = (),
    runs: Runs = None,
    inputs: Inputs = None,
    variables: Variables = (),
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Find the design that gives the wanted responses, from a few dozen runs.

    Args:
        source: A problem, or a table of past runs.
        points: The most that are run on a problem. By default 12 a variable, and at least 30.
        replications: At each of its points.
        box_cox: How responses are scaled: auto, none, likelihood or variance.
        refine: Replications at each step of goal seeking from the fits' answer; 0 for none.
        check: Fresh replications at the answer; 0 for none.
        tolerance: The miss that still meets a target, as a share of the target or of the
            response's range, whichever is less.
        confidence: With which the check's intervals hold together.
    """
    from ..metamodels import invert

    wanted = parse_pairs(targets, "--target")
    if not wanted:
        raise InputError("give at least one --target NAME=VALUE")
    start = load_source(source, runs, settings, list(wanted), inputs, variables)
    check_out(out)
    answer = invert(
        start,
        wanted,
        fixed=parse_fixed(fixed, start.variables),
        points=points,
        replications=replications,
        model=model,
        box_cox=box_cox,
        refine=refine,
        check=check,
        tolerance=tolerance,
        confidence=confidence,
        seed=seed,
    )
    tell(answer.design.notes)
    show(answer, json)
    write_out(answer.design, out)
