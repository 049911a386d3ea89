"""Arguments that `design` and `invert` share."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from .._basics.errors import InputError
from ._arguments import load_problem, options_by_text, parse_value, raw_pairs

if TYPE_CHECKING:
    from .._declarations import Variable
    from .._modelling import Problem
    from ..metamodels import Design


def repeated(name: str, text: str) -> Parameter:
    return Parameter(name=name, negative=(), show_default=False, help=f"{text} May be repeated.")


Variables = Annotated[
    Sequence[str],
    repeated("--variable", "An input, as NAME=LOW:HIGH, NAME=LOW:HIGH:integer or NAME=a,b,c."),
]
Fixed = Annotated[Sequence[str], repeated("--fix", "Hold a variable, as NAME=VALUE.")]
Inputs = Annotated[str | None, Parameter(help="A table's input columns, separated by commas.")]
Runs = Annotated[str | None, Parameter(help="A table of past runs of the problem.")]
Out = Annotated[
    str | None,
    Parameter(help="A folder, or NAME.csv, for the design's table and its pictures."),
]
Model = Annotated[
    str,
    Parameter(help="auto, kriging, rbf, linear, interaction, pure_quadratic, quadratic or cubic."),
]


def split_names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def parse_variables(pairs: Sequence[str]) -> "dict[str, Variable]":
    from .._declarations import Choice, Integer, Real

    variables: dict[str, Variable] = {}
    for name, text in raw_pairs(pairs, "--variable").items():
        parts = [parse_value(part) for part in text.split(":")]
        try:
            if len(parts) == 1 and "," in text:
                variables[name] = Choice(*map(parse_value, split_names(text)))
            elif len(parts) == 2 or parts[2:] == ["integer"]:
                variables[name] = (Real if len(parts) == 2 else Integer)(*parts[:2])
            else:
                raise InputError("write LOW:HIGH, LOW:HIGH:integer, or options with commas")
        except InputError as error:
            raise InputError(f"--variable {name}={text}: {error}") from None
    return variables


def parse_fixed(pairs: Sequence[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: options_by_text(variables.get(name)).get(text, parse_value(text))
        for name, text in raw_pairs(pairs, "--fix").items()
    }


def load_source(
    source: str,
    runs: str | None,
    settings: Sequence[str],
    responses: Sequence[str],
    inputs: str | None,
    variables: Sequence[str],
) -> "Problem | Design":
    """A problem, a table, or a table of a problem's runs."""
    from ..metamodels import read_design
    from ..metamodels._reading import is_table

    problem = None
    if is_table(source):
        if runs or settings:
            raise InputError(f"--runs and --set go with a problem, and {source} is a table")
    else:
        problem = load_problem(source, settings)
        if inputs or variables:
            raise InputError(f"{source} has its own variables; to hold one, use --fix")
        if runs is None:
            return problem
    return read_design(
        runs or source,
        responses=responses,
        inputs=split_names(inputs),
        variables=parse_variables(variables),
        problem=problem,
    )


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"simopt: {note}", file=sys.stderr)


def check_out(out: str | None) -> None:
    """Refuse a place that cannot be used before any replication is spent."""
    from ..metamodels._runs import table_path

    if out is not None:
        table_path(out)


def write_out(design: "Design", out: str | None) -> None:
    if out is not None:
        table, ranges, png, pdf, *kept = design.save(out)
        tell([f"wrote {table}, {ranges.name}, {png.name} and {pdf.name}"])
        tell(f"the earlier file is {old}" for old in kept)
