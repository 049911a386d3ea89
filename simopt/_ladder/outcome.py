"""What a solve ends with, confirmed or not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ConstraintCheck, Point, Verdict, broken, overall_verdict, plain
from .._display.text import Printable, format_point
from .._evaluation import UNKNOWN, objective_of, responses_at
from .._runtime import Sample, Search
from .._simulators import FAILED_SIMULATION
from ..stats._estimate import Estimate, from_moments, from_stderr, known
from ..stats._moments import Moments
from ..stats._paired import beside

NEARBY_REPLICATIONS = 10


@dataclass(frozen=True, repr=False)
class Alternative(Printable):
    """Another design beside a result's own: the start, a cheaper one that was not proved, or
    the best that was found with another value of a dear variable."""

    x: Point
    objective: Estimate
    replications: int | None = None
    """For a design that was not proved, about how many fresh replications might prove it."""
    variable: str | None = None
    """The variable that has another value."""
    looks_feasible: bool | None = None
    """With a `variable`: whether the search's model puts the design within the limits."""

    def __str__(self) -> str:
        return f"{format_point(self.x)}, with objective {self.objective}"

    def to_dict(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"x": plain(self.x), "objective": self.objective.to_dict()}
        if self.variable is not None:
            facts |= {"variable": self.variable, "looks_feasible": self.looks_feasible}
        return facts | {"replications": self.replications}


@dataclass(frozen=True, repr=False)
class Rung(Printable):
    """A design that a solve confirmed on its way down."""

    x: Point
    objective: Estimate
    replications: int
    """Those made by then; 0 for an earlier solve's design."""

    def __str__(self) -> str:
        return (
            f"{self.objective} after {self.replications:,} replications, at {format_point(self.x)}"
        )

    def to_dict(self) -> dict[str, Any]:
        return Alternative(self.x, self.objective, self.replications).to_dict()


@dataclass(frozen=True)
class Outcome:
    """A design and what is known of it. The fields are those of `Result`."""

    x: Point
    objective: Estimate
    constraints: tuple[ConstraintCheck, ...]
    more_replications: int | None = None
    notes: tuple[str, ...] = ()
    responses: Mapping[str, Estimate] = field(default_factory=dict)
    start: Alternative | None = None
    saving: Estimate | None = None
    unproved: Alternative | None = None
    alternatives: tuple[Alternative, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return overall_verdict(self.constraints)


def outcome_of(
    search: Search, sample: Sample, checks: tuple[ConstraintCheck, ...], start: Sample | None
) -> Outcome:
    """From fresh replications at a design; `start` has the first of the same ones at the start."""
    problem, named = search.problem, search.run.named
    objective = objective_of(problem, sample)
    outcome = Outcome(named(sample.x), objective, checks, responses=responses_at(sample))
    if problem.response is None and search.run.allowed(search.start):
        before = known(problem.sign * search.run.known(search.start))
        saving = known(problem.sign * (before.mean - objective.mean))
    elif (sample.x == search.start).all():
        before, saving = objective, known(0.0)
    elif start is not None and (n := min(start.n, sample.n)) > 1:
        level, change = beside(start.values[0, :n], sample.values[0, :n], sample.values[0])
        before = from_stderr(objective.mean - problem.sign * change.mean, level.stderr, n)
        saving = from_stderr(-change.mean, change.stderr, n)
    else:
        return outcome
    return replace(outcome, start=Alternative(named(search.start), before), saving=saving)


def ruled_out(search: Search, x: Floats) -> Outcome:
    names = [rule.name for rule in search.problem.broken_rules(search.sampler.codes(x))]
    checks = tuple(map(broken, names or [FAILED_SIMULATION]))
    note = f"No design was found that meets: {' and '.join(check.name for check in checks)}."
    return Outcome(search.run.named(x), UNKNOWN, checks, notes=(note,))


def search_estimate(search: Search) -> Outcome:
    """The recommendation as the search saw it. That is no ground for a verdict."""
    problem, run = search.problem, search.run
    if not run.allowed(x := run.recommended):
        return ruled_out(search, x)
    seen = run.observations()
    seen = (
        seen.take(np.flatnonzero(~np.isnan(seen.sums(seen.values)).any(0)))
        if len(seen.counts)
        else seen
    )
    distances = np.abs((seen.points - x) / run.space.span).sum(1)
    nearest, exact = np.argsort(distances, kind="stable"), bool((distances == 0).any())
    few = 1 + int((np.cumsum(seen.counts[nearest]) < NEARBY_REPLICATIONS).sum())
    seen = seen.take(nearest[: np.count_nonzero(distances == 0) if exact else few])
    values, overshoots = seen.values, seen.overshoots()
    rows = [c._excess(row) for c, row in zip(problem.stochastic, overshoots, strict=True)]
    rows.insert(0, values[-1] + run.known(x) if seen.simulated else np.zeros(values.shape[1]))
    moments = [Moments.of(row) if row.size else Moments(mean=math.nan) for row in rows]
    checks = tuple(
        replace(constraint._check(excess), verdict="undecided")
        for constraint, excess in zip(problem.stochastic, moments[1:], strict=True)
    )
    signed, sign, objective = moments[0], problem.sign, UNKNOWN
    if problem.response is None:
        objective = known(sign * run.known(x), signed.n)
    elif signed.n:
        objective = from_moments(
            replace(signed, mean=sign * signed.mean, cubes=sign * signed.cubes)
        )
    note = "Not confirmed: the estimate is the search's own, and is likely to flatter the design."
    if len(distances) and not exact:
        note += " The search never simulated this design, so it comes from the nearest ones."
    return Outcome(run.named(x), objective, checks, notes=(note,))
