"""What goes on the plan's page. The workbook has whatever does not fit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._declarations import Choice, ConstraintCheck, MeanConstraint, overall_verdict
from .._modelling import formulate
from .._pages import render_page
from .._solving import Result
from . import alternatives, inputs
from . import plan_words as words
from .alternatives import Option
from .names import Names
from .operation import at_work
from .plan_changes import Change, Surroundings
from .plan_pictures import has_room, number_line, vector_chart
from .records import RecordsSection, exactness

MOST_ROWS, MOST_RESPONSES, MOST_CHARTS, MOST_LINES = 100, 60, 6, 40
SHORTEST_CHARTED, LONGEST_CHARTED = 4, 1000
MOST_TILES = 24
"""A larger design is left to its table and charts."""
FEW_VARIABLES, FEW_LIMITS = 16, 6
"""Up to so many, a chart's entries have rows as well, and number lines have ticks."""
ENTRIES_LISTED, LIMITS_NAMED, LONGEST_NAME = 8, 2, 16
"""In the table of changes. A limit with a longer name goes by its number."""


@dataclass(frozen=True)
class Side:
    """Half a row of the table: the effect of one change."""

    value: str
    objective: str
    outlook: str
    tone: str
    reason: str
    """The limits behind the outlook, with their estimates."""


@dataclass(frozen=True)
class Row:
    name: str
    """Empty where a choice's options run on."""
    sides: tuple[Side | None, Side | None]


def plan_page(result: Result, around: Surroundings, records: RecordsSection, title: str) -> str:
    problem, names = formulate(result.problem), Names(result.problem)
    layout, start = problem.layout, result.start
    x = layout.flat(result.x)
    before = layout.flat(start.x) if start and start.x != result.x else {}
    today = "Today" if before else ""
    charts, charted = _charts(result, before, today)
    tabled = _tabled(result, around, charted)
    options = alternatives.options_of(result)
    rows = _rows(result, around, tabled[:MOST_ROWS], options)
    limits, responses = _limits(result, around), _other_responses(result, around, tabled)
    if operation := at_work(result, around, not records.is_harsher):
        responses = []  # its part shows what they come to
    notes = alternatives.without_their_notes(words.notes(result, around), options)
    return render_page(
        __package__,
        "plan.html",
        title=title,
        options=options,
        notes=notes,
        fine_print=[note for note in notes if words.FINE_PRINT in note],
        caution=inputs.caution(result.problem),
        listings=inputs.listings(result.problem),
        decision=list(x) if len(x) <= MOST_TILES else [],
        result=result,
        problem=result.problem,
        around=around,
        records=records,
        exactness=exactness(result.problem),
        names=names,
        words=words,
        figure=words.figure,
        tables=inputs.worth_telling(result.problem),
        x=x,
        before=before,
        today=today,
        measured_today=around.today if around.today and not around.today.failure else None,
        limits=limits,
        ticks=len(limits) <= FEW_LIMITS,
        charts=charts,
        operation=operation,
        rows=rows,
        unlisted=len(x) - len(tabled[:MOST_ROWS]),
        responses=responses[:MOST_RESPONSES],
        more_responses=len(responses[MOST_RESPONSES:]),
        noisy_objective=problem.response is not None,
        limited=bool(problem.stochastic),
        counted=bool((layout.step == 1).all()),
        choices=bool(layout.categorical.any()),
        lines=len(rows) + 2 * len(limits) + 8 * len(charts) + len(responses) / 2,
    )


def _limits(result: Result, around: Surroundings) -> list[dict[str, Any]]:
    shown = Names(result.problem).shown
    today = {c.name: shown(c) for c in around.today.constraints} if around.today else {}
    ticks, limits = len(result.constraints) <= FEW_LIMITS, []
    for place, check in enumerate(map(shown, result.constraints)):
        measured = check.n > 0 and math.isfinite(check.estimate)
        picture = number_line(check, ticks) if measured and place < MOST_LINES else ""
        before = today.get(check.name)
        limits.append({"check": check, "measured": measured, "picture": picture, "today": before})
    return limits


def _charts(
    result: Result, before: dict[str, Any], today: str
) -> tuple[list[dict[str, str]], set[str]]:
    """Also gives the names of the entries that are charted."""
    layout, names = formulate(result.problem).layout, Names(result.problem)
    x, charted = layout.flat(result.x), set[str]()
    charts: list[dict[str, str]] = []
    for name, (vector, place) in layout.vectors.items():
        entries = layout.names[place]
        fits = SHORTEST_CHARTED <= len(entries) <= LONGEST_CHARTED and len(charts) < MOST_CHARTS
        if isinstance(vector.kind, Choice) or not fits:
            continue
        plan, heading = [x[entry] for entry in entries], names.heading(name)
        start = (today, [before[entry] for entry in entries]) if before else None
        values = "; ".join(map(words.figure, plan)) if len(plan) <= MOST_ROWS else ""
        picture = vector_chart(heading, vector._labels, plan, start)
        caption = "" if has_room(plan) else values
        charts.append({"picture": picture, "name": heading, "values": values, "caption": caption})
        charted.update(entries)
    return charts, charted


def _tabled(result: Result, around: Surroundings, charted: set[str]) -> list[str]:
    """Of a large design's charted entries, only the bottleneck and those that might be bettered."""
    variables = formulate(result.problem).variables
    if len(variables) <= FEW_VARIABLES:
        return list(variables)
    hopeful = sorted(
        (verdict != "feasible", place, change.variable)
        for place, change in enumerate(around.changes)
        if change.variable in charted and change.objective_change is not None
        if (verdict := overall_verdict(change.constraints)) != "infeasible"
        if words.improves(result, change) or result.verdict != "feasible"
    )
    kept = {around.bottleneck, *(name for *_, name in hopeful[:ENTRIES_LISTED])}
    return [name for name in variables if name not in charted or name in kept]


def _rows(
    result: Result, around: Surroundings, tabled: Sequence[str], options: list[Option]
) -> list[Row]:
    """A row for each variable; a choice takes one for every two other options."""
    problem, table = formulate(result.problem), []
    x, titles, own = problem.layout.flat(result.x), _titles(result), defaultdict(list)
    for change in around.changes:
        own[change.variable].append(change)
    for name in tabled:
        changes = own[name]
        slots: list[Change | None] = [*changes, None] if len(changes) % 2 else [*changes]
        if not isinstance(problem.variables[name], Choice):
            slots = [
                next((change for change in changes if change.value < x[name]), None),
                next((change for change in changes if change.value > x[name]), None),
            ]
        sides = [_side(result, c, around.reference, titles, options) if c else None for c in slots]
        sides = sides or [None, None]
        first, *others = zip(sides[::2], sides[1::2], strict=True)
        table += [Row(name, first), *(Row("", pair) for pair in others)]
    return table


def _titles(result: Result) -> list[str]:
    """What the table of changes calls each limit."""
    names, limits = Names(result.problem), formulate(result.problem).stochastic
    titles = [
        names.label(c.response)
        if isinstance(c, MeanConstraint)
        else f"P({names.label(c.response)} ok)"
        for c in limits
    ]
    if len(set(titles)) == len(titles) and all(len(title) <= LONGEST_NAME for title in titles):
        return titles
    return [f"limit\xa0{number}\xa0at" for number in range(1, len(limits) + 1)]


def _side(
    result: Result,
    change: Change,
    plan: Sequence[ConstraintCheck],
    titles: Sequence[str],
    options: list[Option],
) -> Side:
    value, step, checks = words.figure(change.value), change.objective_change, change.constraints
    outlook, tone = alternatives.outlook(result, change, options)
    if step is None:
        return Side(value, "", outlook, tone, "")
    places, checks = _telling(checks, plan), tuple(map(Names(result.problem).shown, checks))
    reason = "; ".join(f"{titles[k]}\xa0{words.to_scale(checks[k])}" for k in places[:LIMITS_NAMED])
    reason += f"; and {len(places) - LIMITS_NAMED} more" * (len(places) > LIMITS_NAMED)
    return Side(value, words.difference(step, 3 if step.stderr else 6), outlook, tone, reason)


def _telling(checks: Sequence[ConstraintCheck], plan: Sequence[ConstraintCheck]) -> list[int]:
    """The limits that decide an outlook, the worst first; if all are met, the one most moved."""

    def share(place: int, origin: float) -> float:
        check = checks[place]
        moved = (check.estimate - origin) * (1 if check.side == "upper" else -1)
        moved /= abs(check.limit) or plan[place].stderr or 1.0
        return 0.0 if math.isnan(moved) else round(moved, 9)

    places = range(len(checks))
    if (verdict := overall_verdict(checks)) == "feasible":
        return sorted(places, key=lambda k: -abs(share(k, plan[k].estimate)))[:1]
    failing = (k for k in places if checks[k].verdict == verdict)
    return sorted(failing, key=lambda k: -share(k, checks[k].limit))


def _other_responses(result: Result, around: Surroundings, tabled: Sequence[str]) -> list[str]:
    """Those whose mean the page has not shown already."""
    problem, busy = formulate(result.problem), result.problem.utilization or {}
    shown = {c.response for c in problem.stochastic if isinstance(c, MeanConstraint)}
    shown |= {busy[name] for name in tabled[:MOST_ROWS] if name in around.utilization}
    whole_objective = problem.measured if problem.formula is None else None
    return [name for name in around.responses if name not in shown and name != whole_objective]
