"""`simopt design`."""

from collections.abc import Sequence
from typing import Annotated, Any

from .._basics.errors import InputError
from ._arguments import AsJson, Seed, Settings, parse_value, raw_pairs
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
    parse_variables,
    repeated,
    split_names,
    tell,
    write_out,
)
from ._output import show

Limits = Annotated[
    Sequence[str],
    repeated("--limit", "A constraint on a response, as NAME=LOW:HIGH; an end may be empty."),
]


def command(
    source: str | None = None,
    /,
    *,
    method: str = "maximin",
    points: int | None = None,
    responses: str | None = None,
    replications: int = 20,
    seed: Seed = 0,
    simulate: bool = True,
    common_random_numbers: bool = True,
    settings: Settings = (),
    runs: Runs = None,
    inputs: Inputs = None,
    variables: Variables = (),
    fixed: Fixed = (),
    limits: Limits = (),
    terms: str | None = None,
    levels: int | None = None,
    first_phase: int | None = None,
    weight: float = 1.0,
    model: Model = "auto",
    inverse: str | None = None,
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Choose the points of an experiment, and run them.

    Args:
        source: A problem, or a table of runs to add to. With neither, give each --variable.
        method: factorial, fractional_factorial, central_composite, orthogonal_array,
            latin_hypercube, sobol, halton, maximin, minimax, d_optimal, a_optimal, g_optimal,
            e_optimal, sequential, two_phase_maximin, d_method_1, d_method_2 or d_method_3.
        points: How many in all, past runs included. By default 10 a variable, and at least 20.
        responses: Names with commas. By default the simulation's first, one for each variable.
        replications: At each point.
        simulate: Run the points here. Otherwise they are left to be run elsewhere.
        common_random_numbers: Give every point the same random numbers.
        terms: The polynomial that an optimal design or a fraction is for: linear, interaction,
            pure_quadratic, quadratic or cubic.
        levels: Of a factorial design or orthogonal array.
        first_phase: Its number of points.
        weight: On Y in two_phase_maximin: Y distances are kept about this many times those in X.
        inverse: For d_method_1: file.py:name of a function from responses to variables.
    """
    from .._registry import find
    from ..metamodels import design

    names = split_names(responses)
    start: Any = parse_variables(variables)
    if source is not None:
        start = load_source(source, runs, settings, names, inputs, variables)
    elif not start or runs or settings or inputs:
        raise InputError("name a problem or a table of runs, or give only --variable NAME=LOW:HIGH")
    if inverse is not None and ":" not in inverse:
        raise InputError(f"--inverse takes file.py:name or package.module:name, not {inverse!r}")
    check_out(out)
    result = design(
        start,
        method,
        points=points,
        responses=names,
        replications=replications,
        seed=seed,
        simulate=simulate,
        common_random_numbers=common_random_numbers,
        fixed=parse_fixed(fixed, getattr(start, "variables", start)),
        limits={name: _ends(name, text) for name, text in raw_pairs(limits, "--limit").items()},
        terms=terms,
        levels=levels,
        first_phase=first_phase,
        weight=weight,
        model=model,
        inverse=None if inverse is None else find("problem", inverse),
    )
    tell([*getattr(start, "notes", ()), *result.notes])
    show(result, json)
    write_out(result, out)


def _ends(name: str, text: str) -> tuple[Any, Any]:
    if text.count(":") != 1:
        raise InputError(
            f"--limit takes {name}=LOW:HIGH, {name}=:HIGH or {name}=LOW:, not {text!r}"
        )
    low, high = (parse_value(end) if end.strip() else None for end in text.split(":"))
    return low, high
