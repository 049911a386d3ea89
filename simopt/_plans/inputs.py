"""Every input that made a plan or a curve, as tables for its page and its workbook."""

from dataclasses import dataclass
from typing import Any

from .._declarations import Choice, Real, StochasticConstraint
from .._files import TableRecord
from .._modelling import Problem, formulate
from .._pages import Rows
from .._registry import making, tables_read
from .names import Names

MADE_UP = "made up"


@dataclass(frozen=True)
class Listing:
    title: str
    rows: list[list[Any]]
    """The first is its heading. The last column says where a row came from."""


def listings(problem: Problem) -> list[Listing]:
    found = _operation(problem) or [_parameters(problem), _ranges(problem), _limits(problem)]
    return [listing for listing in found if listing.rows[1:]]


def caution(problem: Problem) -> str:
    """What a reader must know before acting, where any of the data is ours."""
    if (operation := vars(problem).get("_sheets")) and (count := len(operation[1])):
        rows = f"{count} rows of its tables still hold" if count > 1 else "One row still holds"
        return f"{rows} a template's made-up numbers. They are marked under Inputs."
    if making(problem).built_in:
        own = "Apart from your table, this" if tables_read(problem) else "This"
        return f"{own} is a built-in example: any input that you did not give is made up."
    return ""


def worth_telling(problem: Problem) -> list[TableRecord]:
    """An operation's tables are listed whole, so their reading matters only if it left any out."""
    listed = "_sheets" in vars(problem)
    return [t for t in tables_read(problem) if not listed or t.left_out or t.doubts]


def sheet(problem: Problem) -> Rows:
    rows: list[list[Any]] = [["Inputs"]]
    for listing in listings(problem):
        rows += [[], [listing.title], *listing.rows]
    return rows


def _operation(problem: Problem) -> list[Listing]:
    sheets, made_up = vars(problem).get("_sheets", ({}, ()))
    found = []
    for name, table in sheets.items():
        columns = {heading: cells for heading, cells in table.columns.items() if any(cells)}
        marks = [MADE_UP * ((name, line) in made_up) for line in table.lines]
        rows = map(list, zip(*columns.values(), marks, strict=True))
        found.append(Listing(name.capitalize(), [[*columns, ""], *rows]))
    return found


def _parameters(problem: Problem) -> Listing:
    made = making(problem)
    usual = MADE_UP if made.built_in else "the model's default"
    rows = ([k, text, "given" if k in made.given else usual] for k, text in made.parameters.items())
    return Listing("Parameters", [["Parameter", "Value", ""], *rows])


def _ranges(problem: Problem) -> Listing:
    names, rows = Names(problem), [["Variable", "Allowed", ""]]
    for name, variable in problem.variables.items():
        kind, allowed = getattr(variable, "kind", variable), "any order"
        if isinstance(kind, Choice):
            allowed = ", ".join(map(str, kind.options))
        elif isinstance(kind, Real):
            allowed = f"{kind.low:,.10g} to {kind.high:,.10g}"
        rows.append([names.heading(name), allowed, ""])
    for name, parameter in problem.uncontrollable.items():
        rows.append([names.heading(name), f"held at {parameter.value:,.10g}", ""])
    return Listing("Ranges", rows)


def _limits(problem: Problem) -> Listing:
    names, formulation = Names(problem), formulate(problem)
    limits: list[StochasticConstraint] = list(formulation.stochastic)
    rows = [[names.limit(limit), f"{100 * limit.risk:g}%", ""] for limit in limits]
    rows += [[rule.name, "", ""] for rule in formulation.rules]
    return Listing("Limits and rules", [["Limit", "Risk", ""], *rows])
