"""The verdict, from replications that the search never saw."""

from dataclasses import dataclass

from ..modelling.constraints import ConstraintCheck, Verdict, overall_verdict
from ..modelling.layout import Point
from ..modelling.problem import Problem
from ..search._run import Run
from ..search._sampler import Sampler
from ..stats._estimate import Estimate, estimate
from ..stats._moments import Moments
from .evaluation import UNKNOWN
from .evidence import Evidence


@dataclass(frozen=True)
class Outcome:
    x: Point
    objective: Estimate
    verdict: Verdict
    constraints: tuple[ConstraintCheck, ...]
    more_replications: int | None = None
    notes: tuple[str, ...] = ()


def confirmation_budget(problem: Problem, budget: int, confirm: float | None) -> int:
    if confirm is None:
        confirm = 0.3 if problem._stochastic else 0.1
    return int(confirm * budget if confirm < 1 else confirm)


def confirm_design(fresh: Sampler, evidence: Evidence, run: Run) -> Outcome:
    x, problem = run.recommended, fresh.problem
    (sample,) = fresh.draw(x[None], 0, fresh.budget)
    rows = zip(problem._stochastic, sample.values[1:], strict=True)
    checks = tuple(constraint._check(Moments.of(row)) for constraint, row in rows)
    objective = estimate(problem._sign * sample.values[0])
    return Outcome(run.named(x), objective, overall_verdict(checks), checks)


def search_estimate(evidence: Evidence, run: Run) -> Outcome:
    return Outcome(run.named(run.recommended), UNKNOWN, "undecided", ())
