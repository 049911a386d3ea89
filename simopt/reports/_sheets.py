"""Tables as a reader sees them: the same headings and rounding in HTML and LaTeX."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from . import _words as words
from ._words import NOTHING, fixed, gap, interval, percent, significant


@dataclass(frozen=True)
class Column:
    heading: str
    show: Callable[[Any], str]
    """From a row of the DataFrame."""
    kind: str = "number"
    """"number", "text", "solver" or "prose", which may be long."""


@dataclass(frozen=True)
class DisplayTable:
    name: str
    caption: str
    columns: Sequence[Column]
    frame: pd.DataFrame

    @property
    def rows(self) -> list[list[str]]:
        return [[c.show(row) for c in self.columns] for row in self.frame.itertuples()]


def _censored(value: float, budget: int) -> str:
    return f">{budget:,}" if math.isinf(value) else fixed(value, 0)


def _objective(row: Any) -> str:
    """To the second digit of the standard error, but with 3 to 7 digits in all."""
    mean, stderr = row.objective, row.stderr
    if math.isnan(stderr):
        return significant(mean)
    if stderr <= 1e-12 * abs(mean):
        return f"{significant(mean)} ± 0"
    if not 1e-4 <= abs(mean) < 1e9:
        return f"{significant(mean)} ± {significant(stderr, 2)}"
    size, error = (math.floor(math.log10(abs(value))) for value in (mean, stderr))
    places = max(min(1 - error, 6 - size), 2 - size, 0)
    return f"{fixed(mean, places)} ± {fixed(stderr, places)}"


def _verdict(row: Any) -> str:
    needed = row.macroreplications_needed
    if row.separated:
        return "separated"
    if math.isnan(needed):
        return "not tested"
    if math.isfinite(needed):
        return f"not separated; about {words.about(needed)}"
    return "no difference" if row.difference == 0 else "within post-replication error"


PROBLEM = Column("Problem", lambda r: r.problem, "text")
SOLVER = Column("Solver", lambda r: r.solver, "solver")
PROBLEMS_RUN = Column("Problems run", lambda r: f"{r.problems:,}")
FEASIBLE = Column("Ended feasible", lambda r: percent(r.feasible))
SOLVED = Column("Solved", lambda r: percent(r.solved))
MEDIAN_TIME = Column("Median solve time", lambda r: _censored(r.median, r.budget))
SECONDS = Column("Solver seconds", lambda r: significant(r.solver_seconds, 2))
SPENT = Column("Replications spent", lambda r: fixed(r.replications, 0))

PROBLEMS = (
    PROBLEM,
    Column("Sense", lambda r: r.sense, "text"),
    Column("Variables", lambda r: f"{r.variables:,}"),
    Column("Budget", lambda r: f"{r.budget:,}"),
    Column("Gap 1 at", lambda r: significant(r.reference)),
    Column("Gap 0 at", lambda r: significant(r.best)),
    Column("Basis", lambda r: r.basis, "text"),
    Column("Case", lambda r: r.case, "text"),
    Column(
        "Finest target",
        lambda r: NOTHING if math.isnan(r.finest_target) else f"{r.finest_target:g}",
    ),
    Column("Error of a gap", lambda r: gap(r.resolution) if r.postreplications else "exact"),
)
FINALS = (
    SOLVER,
    Column("Runs", lambda r: f"{r.runs:,}" + (f" ({r.failed:,} failed)" if r.failed else "")),
    Column("Objective", _objective),
    Column("Mean gap", lambda r: gap(r.gap)),
    Column("95% interval", lambda r: interval(r.gap_low, r.gap_high)),
    Column("Median gap", lambda r: gap(r.median_gap)),
    FEASIBLE,
)
TARGETS = (
    SOLVER,
    Column("Target", lambda r: f"{r.target:g}"),
    SOLVED,
    Column("Lower quartile", lambda r: _censored(r.lower_quartile, r.budget)),
    Column("Median", MEDIAN_TIME.show),
    Column("Upper quartile", lambda r: _censored(r.upper_quartile, r.budget)),
    Column("Restricted mean", lambda r: fixed(r.restricted_mean, 0)),
    Column("With restarts", lambda r: fixed(r.expected, 0)),
)
EFFORTS = (
    SOLVER,
    SPENT,
    Column("Distinct points", lambda r: fixed(r.distinct_points, 0)),
    Column("Mean a point", lambda r: fixed(r.replications_per_point, 1)),
    Column("Most at one", lambda r: fixed(r.most_replications, 0)),
    SECONDS,
    Column("Simulation seconds", lambda r: significant(r.simulation_seconds, 2)),
)
SOLVABILITY = (
    SOLVER,
    Column("Area", lambda r: fixed(r.area)),
    Column(
        "95% interval",
        lambda r: NOTHING if math.isnan(r.area_low) else f"{r.area_low:.3f} to {r.area_high:.3f}",
    ),
    SOLVED,
    PROBLEMS_RUN,
    Column("Area where run", lambda r: fixed(r.area_where_run)),
    FEASIBLE,
    SECONDS,
)
MEAN_RANK = Column("Mean rank", lambda r: fixed(r.mean_rank, 2))
RANKS = (SOLVER, MEAN_RANK, Column("First places", lambda r: f"{r.firsts:,}"), PROBLEMS_RUN)
COMPARISONS = (
    Column("First", lambda r: r.first, "solver"),
    Column("Second", lambda r: r.second, "solver"),
    Column("Difference", lambda r: gap(r.difference)),
    Column("95% interval", lambda r: interval(r.low, r.high)),
    Column("Cohen's d", lambda r: fixed(r.effect_size, 2)),
    Column("Wins", lambda r: percent(r.wins)),
    Column("Holm p", lambda r: words.p_value(r.p_holm)),
    Column("Verdict; runs needed", _verdict, "text"),
)
SWEEPS = (
    Column("Sweep", lambda r: r.sweep, "text"),
    Column("Option", lambda r: r.option, "text"),
    Column("Value", lambda r: r.value, "text"),
    Column("Final gap", lambda r: gap(r.gap)),
    Column("95% interval", lambda r: interval(r.gap_low, r.gap_high)),
    Column("Progress area", lambda r: gap(r.area)),
    Column("95% interval", lambda r: interval(r.area_low, r.area_high)),
    Column("Solvability area", lambda r: fixed(r.solvability)),
)
PROBLEM_SWEEPS = (
    SWEEPS[0],
    Column("Parameter", lambda r: r.parameter, "text"),
    SWEEPS[2],
    SOLVER,
    *SWEEPS[3:5],
    SWEEPS[-1],
    Column("95% interval", lambda r: interval(r.solvability_low, r.solvability_high)),
)
VERDICTS = (
    PROBLEM,
    SOLVER,
    Column("Confirmed", lambda r: percent(r.confirmed)),
    Column("Confirmed objective", lambda r: significant(r.objective)),
    Column("Mean gap", lambda r: gap(r.gap)),
    Column("Wrong verdicts", lambda r: f"{round(r.wrong * r.runs):,} of {r.runs:,}"),
    Column("95% interval", lambda r: f"{percent(r.wrong_low)} to {percent(r.wrong_high)}"),
)
SELECTIONS = (
    PROBLEM,
    SOLVER,
    Column("Good selections", lambda r: percent(r.good)),
    Column("95% interval", lambda r: f"{percent(r.good_low)} to {percent(r.good_high)}"),
    SPENT,
    Column("Truncated", lambda r: percent(r.truncated)),
)
MISSING = (
    PROBLEM,
    SOLVER,
    Column("Status", lambda r: r.status, "text"),
    Column("Runs", lambda r: f"{r.runs:,}" if r.runs else NOTHING),
    Column("First message", lambda r: r.message, "prose"),
)
