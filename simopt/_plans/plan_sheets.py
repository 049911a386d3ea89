"""A plan as the sheets of a workbook, with every figure in full."""

from typing import Any

from .._modelling import formulate
from .._pages import Rows, Share
from .._registry import tables_read
from .._solving import Result
from ..stats._estimate import Estimate
from . import alternatives, inputs
from . import plan_words as words
from .names import Names
from .plan_changes import Surroundings, Today
from .records import exactness

MOST_COLUMNS = 1000
"""Of limits, in the sheet of changes."""


def plan_sheets(result: Result, around: Surroundings, title: str) -> dict[str, Rows]:
    problem, names = formulate(result.problem), Names(result.problem)
    x, today = problem.layout.flat(result.x), around.today or Today()
    before = problem.layout.flat(result.start.x) if result.start else {}
    start = "Today"
    then = {check.name: check.estimate for check in today.constraints}

    design: list[list[Any]] = [["Variable", "Unit", "Plan", start, "Utilization"]]
    cheaper = problem.layout.flat(result.unproved.x) if result.unproved else {}
    design[0] += ["Cheaper, but not proved"] * bool(cheaper)
    for name, value in x.items():
        busy = _figures(around.utilization.get(name))[0]
        design.append([names.label(name), names.unit(name), value, before.get(name)])
        design[-1] += [busy and Share(busy)]
        design[-1] += [cheaper[name]] if cheaper else []

    limits: list[list[Any]] = [
        ["Limit", "Verdict", "Estimate", "Bound", "Allowed", "Risk", "Replications", start]
    ]
    for c in result.constraints:
        *figures, earlier_one = names.cells(c, c.estimate, c.bound, c.limit, then.get(c.name))
        figures = [*figures, Share(c.risk), c.n, earlier_one] if c.n else []
        limits.append([names.check(c), words.STANDINGS[c.verdict], *figures])

    ends = ["95% low", "95% high"]
    responses: list[list[Any]] = [
        ["Mean of response", "Unit", "Plan", *ends, start, "Change", *ends]
    ]
    for name, estimate in around.responses.items():
        earlier = [_figures(today.responses.get(name))[0], *_figures(today.changes.get(name))]
        responses.append([names.label(name), names.unit(name), *_figures(estimate), *earlier])

    heading = ["Variable", "From", "To", f"Change in {names.objective_heading}", *ends]
    quantities = map(names.quantity, problem.stochastic[:MOST_COLUMNS])
    changes: list[list[Any]] = [[*heading, "Limits", "Replications", *quantities]]
    options = alternatives.options_of(result)
    for change in around.changes:
        checks = change.constraints[:MOST_COLUMNS] if change.objective_change else ()
        n = checks[0].n if checks else change.objective_change and change.objective_change.n
        row = [names.label(change.variable), x[change.variable], change.value]
        row += [
            *_figures(change.objective_change),
            alternatives.outlook(result, change, options)[0],
            n,
        ]
        changes.append([*row, *(names.cells(check, check.estimate)[0] for check in checks)])

    return {
        "Plan": _summary(result, around, title),
        "Design": design,
        "Limits": limits,
        "Responses": responses,
        "Alternatives": alternatives.sheet(result, options),
        "Changes": changes,
        "Inputs": inputs.sheet(result.problem),
    }


def _summary(result: Result, around: Surroundings, title: str) -> Rows:
    objective = Names(result.problem).objective_heading
    cautions = inputs.caution(result.problem), exactness(result.problem)
    rows: list[list[Any]] = [
        ["Item", "Value", "95% low", "95% high"],
        ["Title", title],
        ["Problem", result.problem.name],
        ["Verdict", result.verdict],
        ["How sure", ". ".join(filter(None, words.headline(result)))],
        *(["Caution", text] for text in cautions if text),
        [objective, *_figures(result.objective)],
    ]
    if result.start:
        rows += [[f"Today: {objective}", *_figures(result.start.objective)]]
        rows += [["Saving", *_figures(result.saving)]]
    return [
        *rows,
        ["Solver", result.solver],
        ["Seed", result.seed],
        ["Budget", result.budget],
        *([f"Replications: {purpose}", count] for purpose, count in result.spent.items()),
        *([f"Extra replications: {purpose}", n] for purpose, n in around.spent.items() if n),
        *(
            ["Note", note]
            for note in (*words.notes(result, around), *words.findings(result, around))
        ),
        *(["Assumption", line] for line in result.problem.assumptions.splitlines()),
        *(["Table", table] for table in tables_read(result.problem)),
    ]


def _figures(estimate: Estimate | None) -> list[float | None]:
    """The mean, and its interval where it has one."""
    if estimate is None:
        return [None] * 3
    ends = [estimate.low, estimate.high] if estimate.low < estimate.high else [None, None]
    return [estimate.mean, *ends]
