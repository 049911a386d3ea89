"""What a solve ends with, confirmed or not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ConstraintCheck, Point, Verdict, broken, overall_verdict, plain
from .._display.text import Printable, format_point
from .._evaluation.estimates import UNKNOWN, objective_of, responses_at
from .._runtime import Sample, Search
from .._simulators import FAILED_SIMULATION
from ..stats._estimate import Estimate, from_moments, from_stderr, known
from ..stats._moments import Moments
from ..stats._paired import beside
from .evidence import Evidence

NEARBY_REPLICATIONS = 10


@dataclass(frozen=True, repr=False)
class Alternative(Printable):
    """Another design beside a result's own: the start, or a cheaper one that was not proved."""

    x: Point
    objective: Estimate
    replications: int | None = None
    """For a design that was not proved, about how many fresh replications might prove it."""

    def __str__(self) -> str:
        return f"{format_point(self.x)}, with objective {self.objective}"

    def to_dict(self) -> dict[str, Any]:
        facts = {"x": plain(self.x), "objective": self.objective.to_dict()}
        return facts | {"replications": self.replications}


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


def search_estimate(evidence: Evidence, search: Search) -> Outcome:
    """The recommendation as the search saw it. That is no ground for a verdict."""
    problem, run = search.problem, search.run
    if not run.allowed(x := run.recommended):
        return ruled_out(search, x)
    points, counts, _, _ = evidence.table()
    distances = np.abs((points - x) / run.space.span).sum(1)
    nearest = np.argsort(distances, kind="stable")
    exact = len(points) > 0 and distances.min() == 0
    taken = 1 if exact else 1 + int((np.cumsum(counts[nearest]) < NEARBY_REPLICATIONS).sum())
    moments = [Moments(mean=math.nan)] * (1 + len(problem.stochastic))
    for place in nearest[:taken]:
        moments = [a + b for a, b in zip(moments, evidence.moments(place), strict=True)]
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
    if len(points) and not exact:
        note += " The search never simulated this design, so it comes from the nearest ones."
    return Outcome(run.named(x), objective, checks, notes=(note,))
