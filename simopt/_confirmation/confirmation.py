"""The design that `solve` returns, and its verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive, whole
from .._evaluation.evaluate import UNKNOWN
from .._modelling.constraints import (
    ConstraintCheck,
    MeanConstraint,
    StochasticConstraint,
    Verdict,
    broken,
    overall_verdict,
    replications_to_settle,
)
from .._modelling.failures import FAILED_SIMULATION
from .._modelling.formulation import Formulation
from .._modelling.layout import Point
from ..search._sampler import Sampler
from ..search._search import Search
from ..search._solver import free_space
from ..stats._estimate import Estimate, from_moments, known
from ..stats._moments import Moments
from .candidate import Candidate, fewest_replications
from .evidence import Evidence
from .ladder import SMALLEST_TEST, Checks, Ladder
from .shortlist import shortlist

# Default shares of the budget. A continuous boundary has to be found again, so it needs most.
ESTIMATE_SHARE, LATTICE_SHARE, BOUNDARY_SHARE, LARGEST_SHARE = 0.1, 0.2, 0.4, 0.6
LARGEST_ESTIMATE = 2000
NEARBY_REPLICATIONS = 10
DOUBTFUL_SKEWNESS = 0.3
"""Of the sample mean, skewness/√n: beyond this, even Hall's bound runs short."""


@dataclass(frozen=True)
class Outcome:
    """A design and what is known of it."""

    x: Point
    objective: Estimate
    verdict: Verdict
    constraints: Checks
    more_replications: int | None = None
    notes: tuple[str, ...] = ()


def confirmation_budget(problem: Formulation, budget: int, confirm: float | None) -> int:
    """The replications to keep back from the search."""
    if confirm is not None:
        if positive("confirm", confirm, or_zero=True) < 1:
            return math.ceil(confirm * budget)
        if whole("confirm", confirm) > budget:
            raise InputError(f"confirm ({confirm:,}) is more than the whole budget ({budget:,})")
        return int(confirm)
    if not problem.stochastic:
        usual = min(math.ceil(ESTIMATE_SHARE * budget), LARGEST_ESTIMATE)
        return max(usual, min(SMALLEST_TEST, math.ceil(budget / 4)))
    share = LATTICE_SHARE if free_space(problem).discrete.all() else BOUNDARY_SHARE
    needed = max(3 * SMALLEST_TEST, *(8 * fewest_replications(c) for c in problem.stochastic))
    return math.ceil(max(share * budget, min(needed, LARGEST_SHARE * budget)))


def confirm_design(fresh: Sampler, evidence: Evidence, search: Search) -> Outcome:
    """Judge the recommendation, or a safer design, on `fresh`'s replications alone."""
    problem, x = fresh.problem, search.run.recommended
    if not search.run.allowed(x):
        return _ruled_out(search, x)
    if not problem.stochastic:
        alone = Candidate(x, 0.0, ())
        if fresh.budget and problem.response is not None:
            alone.add(fresh.draw(x[None], 0, fresh.budget)[0])
        return _outcome(search, x, alone.moments, (broken(FAILED_SIMULATION),) * alone.failed)

    candidates = shortlist(evidence, search)
    chosen, checks = Ladder(fresh, candidates).climb()
    outcome = _outcome(search, chosen.x, chosen.moments, checks)
    notes: list[str] = []
    open_checks = [check for check in checks if check.verdict != "feasible"]
    more = None
    if outcome.verdict == "feasible":
        if chosen is not candidates[0]:
            notes.append("The solver's last design could not be confirmed; this one is safer.")
        notes += filter(None, map(_doubt, problem.stochastic, checks))
    elif outcome.verdict == "infeasible":
        failing = " and ".join(c.name for c in open_checks if c.verdict == "infeasible")
        notes.append(
            f"No design could be confirmed. This is the nearest found, and it breaks: {failing}. "
            "A feasible design may still exist where the search did not look."
        )
    else:
        more = _more_replications(problem, checks)
        notes.append(
            "No design could be confirmed. This is the nearest found; undecided: "
            + " and ".join(check.name for check in open_checks)
            + (f". About {more:,} more replications at it would settle that." if more else ".")
        )
    return replace(outcome, more_replications=more, notes=tuple(notes))


def search_estimate(evidence: Evidence, search: Search) -> Outcome:
    """The recommendation as the search saw it. That is no ground for a verdict."""
    x, constraints = search.run.recommended, search.sampler.problem.stochastic
    if not search.run.allowed(x):
        return _ruled_out(search, x)
    points, counts, _, _ = evidence.table()
    distances = np.abs((points - x) / search.run.space.span).sum(1)
    nearest = np.argsort(distances, kind="stable")
    exact = len(points) > 0 and distances.min() == 0
    taken = 1 if exact else 1 + int((np.cumsum(counts[nearest]) < NEARBY_REPLICATIONS).sum())
    moments = [Moments(mean=math.nan)] * (1 + len(constraints))
    for place in nearest[:taken]:
        moments = [a + b for a, b in zip(moments, evidence.moments(place), strict=True)]
    checks = tuple(
        replace(constraint._check(excess), verdict="undecided")
        for constraint, excess in zip(constraints, moments[1:], strict=True)
    )
    note = "Not confirmed: the estimate is the search's own, and is likely to flatter the design."
    if len(points) and not exact:
        note += " The search never simulated this design, so it comes from the nearest ones."
    return replace(_outcome(search, x, moments, checks), notes=(note,))


def _outcome(search: Search, x: Floats, moments: Sequence[Moments], checks: Checks) -> Outcome:
    problem = search.sampler.problem
    if problem.response is None:
        objective = known(problem.sign * search.run.known(x), moments[0].n if moments else 0)
    elif moments and moments[0].n:
        signed = moments[0]
        mean, cubes = problem.sign * signed.mean, problem.sign * signed.cubes
        objective = from_moments(replace(signed, mean=mean, cubes=cubes))
    else:
        objective = UNKNOWN
    return Outcome(search.run.named(x), objective, overall_verdict(checks), checks)


def _ruled_out(search: Search, x: Floats) -> Outcome:
    names = [rule.name for rule in search.sampler.problem.broken_rules(search.sampler.codes(x))]
    checks = tuple(map(broken, names or [FAILED_SIMULATION]))
    note = f"No design was found that meets: {' and '.join(check.name for check in checks)}."
    return Outcome(search.run.named(x), UNKNOWN, "infeasible", checks, notes=(note,))


def _more_replications(problem: Formulation, checks: Checks) -> int | None:
    """One refuted constraint would settle the verdict; otherwise all must pass."""
    failing: list[float] = []
    passing: list[float] = []
    for constraint, check in zip(problem.stochastic, checks, strict=True):
        if check.verdict == "undecided":
            needed = replications_to_settle(check) if check.n > 1 else SMALLEST_TEST
            if (check.estimate > check.limit) == (check.side == "upper"):
                failing.append(needed)
            elif check.stderr == 0:  # no failure yet, against a limit on a probability
                passing.append(fewest_replications(replace(constraint, risk=check.risk)) - check.n)
            else:
                passing.append(max(needed, fewest_replications(constraint) - check.n))
    more = min(failing) if failing else max(passing)
    return math.ceil(more) if math.isfinite(more) else None


def _doubt(constraint: StochasticConstraint, check: ConstraintCheck) -> str:
    """Why a bound on a mean that passed may be too short. One on a probability is exact."""
    if not isinstance(constraint, MeanConstraint):
        return ""
    opening, count = f"The bound on {check.name} is doubtful:", f"{check.n:,} replications"
    if check.stderr == 0:
        rate = -math.expm1(math.log(check.risk) / check.n)
        return (
            f"{constraint.response} was the same in all {count}. They may have missed an event "
            f"with a chance of up to {100 * rate:.2g}%, which its bound does not allow for."
        )
    if check.n < SMALLEST_TEST:
        return f"{opening} it rests on only {count}, so it needs a response that is about normal."
    skewness = check.skewness * (1 if check.side == "upper" else -1)
    close = abs(check.limit - check.estimate) < 2 * abs(check.bound - check.estimate)
    if close and skewness > DOUBTFUL_SKEWNESS * math.sqrt(check.n):
        return f"{opening} its skewness is {check.skewness:.1f}, with only {count}."
    return ""
