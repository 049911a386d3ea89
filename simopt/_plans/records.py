"""What a plan says of its records: how they look, and whether history bears the model out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._modelling import Problem, formulate
from .._pages import Rows, Share, image_source
from .._solving import Result
from .._worlds import can_replay, records_of
from .names import Names
from .plan_changes import Surroundings
from .today import is_in_range

if TYPE_CHECKING:
    from ..records import History, Summary

HISTORY_SHARE, FEWEST, MOST = 0.08, 48, 400
"""Of the budget, by default: for today's design, and again for the replay."""
MOST_DRAWN = 4
HISTORY = "checks against history"
EXACT = (
    "The verdict takes the model's numbers as exact: it does not allow for any error in the "
    "records or estimates that they came from."
)


def has_records(problem: Problem) -> bool:
    return any(one._doubt for one in (records_of(formulate(problem))).values())


def exactness(problem: Problem) -> str:
    """What to say beside a verdict that rests on no declared records."""
    return EXACT if formulate(problem).stochastic and not has_records(problem) else ""


def is_harsher(result: Result) -> bool:
    """Whether the page's responses are those of a scenario or a world."""
    outlook = result.coverage._outlook if result.coverage else None
    return outlook is not None and not outlook.binding[0].is_as_recorded


def as_tested(result: Result) -> Result:
    """The result on the problem in which it was confirmed, so that other designs are tried in the
    same worlds and scenarios."""
    if result.coverage is None or result.coverage._inner is None:
        return result
    inner: Result = result.coverage._inner
    return replace(inner, x=result.x, verdict=result.verdict, start=result.start)


def in_own_terms(result: Result, around: Surroundings, history: "History | None") -> Surroundings:
    """What was found around `as_tested(result)`, with one check a limit and no case's suffix."""
    checked = {HISTORY: history.replications} if history else {}
    if result.coverage is None or (outlook := result.coverage._outlook) is None:
        return replace(around, spent={**around.spent, **checked})
    limits = formulate(result.problem).stochastic
    today = around.today and replace(
        around.today,
        constraints=outlook.worst(around.today.constraints, limits),
        responses=outlook.own(around.today.responses),
        changes=outlook.own(around.today.changes),
    )
    return replace(
        around,
        spent={purpose: count * len(outlook.binding) for purpose, count in around.spent.items()}
        | checked,
        reference=outlook.worst(around.reference, limits),
        changes=tuple(
            replace(c, constraints=outlook.worst(c.constraints, limits)) for c in around.changes
        ),
        responses=outlook.own(around.responses),
        today=today,
    )


def history_of(result: Result, replications: int | None, **workers: Any) -> "History | None":
    """Only a confirmed plan is replayed: another's broken limit would be no news."""
    problem = result.problem
    replayed = result.verdict == "feasible" and can_replay(formulate(problem))
    if replications == 0 or not (problem.observed or replayed):
        return None
    from ..records import check_history

    today = result.start.x if result.start else None
    if today is not None and not is_in_range(problem, today):
        problem, today = replace(problem, observed=None), None
        if result.verdict != "feasible" or not can_replay(formulate(problem)):
            return None
    n = max(replications or min(int(HISTORY_SHARE * result.budget), MOST), FEWEST)
    return check_history(
        problem,
        today=today,
        plan=result.x if result.verdict == "feasible" else None,
        n=n,
        seed=result.seed,
        **workers,
    )


@dataclass(frozen=True)
class RecordsSection:
    """For the page and the workbook."""

    result: Result
    history: "History | None" = None

    @property
    def contradictions(self) -> tuple[str, ...]:
        return self.history.contradictions if self.history else ()

    @property
    def is_harsher(self) -> bool:
        return is_harsher(self.result)

    @cached_property
    def summary(self) -> "Summary | None":
        if not self.result.problem.inputs:
            return None
        from ..records import summarize

        return summarize(self.result.problem)

    def picture(self, summary: "Summary") -> str:
        """Of the inputs that cause most of the error."""
        shares = self.result.coverage.shares if self.result.coverage else {}
        recorded = [name for name, one in summary.inputs.items() if one.figures]
        drawn = sorted(recorded, key=lambda name: -shares.get(name, 0))[:MOST_DRAWN]
        leading = replace(summary, inputs={name: summary.inputs[name] for name in drawn})
        return image_source(leading.plot(brief=True)) if drawn else ""

    def sheets(self) -> dict[str, Rows]:
        coverage, sheets = self.result.coverage, dict[str, Rows]()
        names = Names(self.result.problem)
        if summary := self.summary:
            shares = {k: Share(v) for k, v in coverage.shares.items()} if coverage else {}
            sheets["Records"] = [["Input", "Records", "Share of their error", "Findings"]] + [
                [name, str(one.input), shares.get(name), " ".join((*one.notes, *one.findings))]
                for name, one in summary.inputs.items()
            ]
        if coverage and len(coverage.checks) > 1:
            sheets["Scenarios"] = [["Scenario", "Limit", "Estimate", "Bound", "Verdict"]] + [
                [scenario, names.check(c), *names.cells(c, c.estimate, c.bound), c.verdict]
                for scenario, checks in coverage.checks.items()
                for c in checks
            ]
        if history := self.history:
            sheets["History"] = [
                ["Figure", "Observed", "Simulated", "99% low", "99% high", "Agrees"],
                *(
                    [c.name, c.observed, c.simulated, c.low, c.high, c.agrees]
                    for c in history.comparisons
                ),
                *(
                    [f"Replayed: {c.name}", None, c.estimate, None, None, c.verdict != "infeasible"]
                    for c in history.replay
                ),
            ]
        return sheets
