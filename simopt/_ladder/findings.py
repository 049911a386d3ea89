"""What a ladder ends with, and what to tell the user beside its verdict."""

import math
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._declarations import (
    ConstraintCheck,
    MeanConstraint,
    StochasticConstraint,
    TailMean,
    replications_to_settle,
)
from .._display.text import format_point
from .._evaluation import checks_of
from .._model import Forecast, Model
from .._modelling import Formulation
from .._runtime import Sample
from .._verdicts import SMALLEST_TEST
from ..stats._moments import Moments
from .alternatives import alternatives, estimate_beside
from .ladder import Ladder
from .outcome import Alternative, Outcome, outcome_of, ruled_out
from .outlook import cheapest_within

POWER = 0.8
"""The chance that a design which was not proved would pass the test that is suggested for it."""
LONGEST_SUGGESTION = 1000
"""In multiples of the test that was made."""
WORTH_A_WORD = 0.005
"""Of the objective."""


def outcome_of_ladder(
    ladder: Ladder, start: Sample | None, explain: bool, today: bool = True
) -> Outcome | None:
    """The design in hand, or else the last that failed; None where no test has ended. `start` has
    the first of that test's replications at the start. To `explain` takes a fit of the model.
    With `today`, it is set beside the start."""
    search, judged = ladder.search, ladder.in_hand or ladder.failed
    if judged is None:
        return None
    if not search.run.allowed(judged.test.x):
        return ruled_out(search, judged.test.x)
    problem, sample, checks = search.problem, judged.sample, judged.judgement.checks
    outcome = replace(outcome_of(search, sample, checks, start), notes=judged.judgement.texts)
    if outcome.verdict == "infeasible":
        return replace(outcome, notes=(_refutation(problem, sample, checks), *outcome.notes))
    if outcome.verdict == "undecided":
        more = None if outcome.notes else _more_replications(problem, checks)
        note = "No design could be confirmed. This is the nearest found; undecided: "
        note += " and ".join(check.name for check in checks if check.verdict != "feasible")
        note += f". About {more:,} more replications at it would settle that." if more else "."
        return replace(outcome, more_replications=more, notes=(note, *outcome.notes))
    model = ladder.explorer.model() if explain and search.run.space.dimension else None
    if model is None:
        return outcome
    outcome = replace(
        outcome, alternatives=alternatives(ladder, model, sample.x, outcome.objective)
    )
    return _with_cheaper(outcome, ladder, model, sample, today)


def _with_cheaper(
    outcome: Outcome, ladder: Ladder, model: Model, sample: Sample, today: bool
) -> Outcome:
    """Today's design comes first, if it is the cheaper and has kept its limits."""
    search, forecast = ladder.search, Forecast(model, ladder.search.run.limits)
    if today and outcome.start and outcome.saving is not None and outcome.saving.high < 0:
        loss, excesses = -outcome.saving.mean, _excesses_at(ladder, search.start)
        if excesses and all(excess.mean <= 0 for excess in excesses):
            needed = _test_size(model, forecast, search.start, sample.n)
            note = (
                f"Today's design is better by {loss:.4g}, and kept the limits in "
                f"{excesses[0].n:,} replications, but could not be proved."
            )
            note += f" About {needed:,} fresh ones at it might prove it." if needed else ""
            unproved = replace(outcome.start, replications=needed)
            return replace(outcome, unproved=unproved, notes=(note, *outcome.notes))
        note = f"This design is {loss:.4g} worse than the start, which was not confirmed"
        outcome = replace(outcome, notes=(*outcome.notes, note + _fault(search.problem, excesses)))
    x = cheapest_within(ladder, model, errors=1.0)
    saving = ladder.cost(model, sample.x) - ladder.cost(model, x)
    needed = _test_size(model, forecast, x, sample.n)
    if saving <= WORTH_A_WORD * abs(outcome.objective.mean) or needed is None:
        return outcome
    objective = estimate_beside(ladder, model, outcome.objective, x, -saving)
    unproved = Alternative(search.run.named(x), objective, needed)
    return replace(outcome, unproved=unproved)


def unproved_note(unproved: Alternative) -> str:
    return (
        f"A design with objective {unproved.objective.mean:.6g} looks feasible too, but could "
        f"not be proved: {format_point(unproved.x)}. About {unproved.replications:,} fresh "
        "replications at it might prove it."
    )


def _test_size(model: Model, forecast: Forecast, x: Floats, made: int) -> int | None:
    assert model.limits is not None
    roots = forecast.roots(model.limits.levels(model.frame(x[None])))
    for size in np.geomspace(SMALLEST_TEST, LONGEST_SUGGESTION * made, 30).tolist():
        n = int(round(size, 1 - int(math.log10(size))))
        if forecast.chances(forecast.line(n), roots)[0] >= POWER:
            return n
    return None


def _excesses_at(ladder: Ladder, x: Floats) -> list[Moments]:
    """Each limit's excess at one design: NaN if it failed, and none if it was not seen."""
    values, limits = ladder.search.run.observations().at(x), ladder.search.problem.stochastic
    if np.isnan(values).any():
        return [Moments(mean=math.nan)] * len(limits)
    return [Moments.of(c._excess(values[k])) for k, c in enumerate(limits) if values.size]


def _fault(problem: Formulation, excesses: list[Moments]) -> str:
    """Only what the start's own replications show."""
    if excesses and math.isnan(excesses[0].mean):
        return ": its simulation fails."
    for constraint, excess in zip(problem.stochastic, excesses, strict=False):
        if excess.n > 1 and constraint._check(excess, len(excesses)).verdict == "infeasible":
            return f": in {excess.n:,} replications it broke {constraint.name}."
    return "."


def _refutation(problem: Formulation, sample: Sample, checks: tuple[ConstraintCheck, ...]) -> str:
    faults = []
    for constraint, check in zip(problem.stochastic, checks, strict=True):
        if check.verdict == "infeasible":
            bound, least = _refuting_bound(problem, constraint, sample), check.side == "upper"
            faults.append(
                f"{check.name}, which is at {'least' if least else 'most'} {bound:.4g} there "
                f"with {100 * (1 - constraint.risk):g}% confidence"
            )
    what = "the limits together" if len(checks) > 1 else "the limit"
    return (
        f"It seems impossible to meet {what} within these ranges. This is the safest design "
        f"found, and it breaks: {'; and '.join(faults)}. Only a design unlike any that was tried "
        "could do better."
    )


def _refuting_bound(
    problem: Formulation, constraint: StochasticConstraint, sample: Sample
) -> float:
    """The confidence bound on the other side from the one that confirms."""
    if isinstance(constraint, MeanConstraint) and not isinstance(constraint.response, TailMean):
        turned = replace(constraint, at_most=constraint.at_least, at_least=constraint.at_most)
        return checks_of(problem, sample, [turned])[0].bound
    limit, sign = constraint._target()
    excess = Moments.of(constraint._excess(constraint._overshoot(sample.outputs)))
    return limit + sign * constraint._excess_bound(excess, "lower", constraint.risk)


def _more_replications(problem: Formulation, checks: tuple[ConstraintCheck, ...]) -> int | None:
    """One refuted constraint would settle the verdict; otherwise all must pass."""
    failing: list[float] = []
    passing: list[float] = []
    for constraint, check in zip(problem.stochastic, checks, strict=True):
        if check.verdict == "undecided":
            needed = replications_to_settle(check) if check.n > 1 else SMALLEST_TEST
            if (check.estimate > check.limit) == (check.side == "upper"):
                failing.append(needed)
            elif check.stderr == 0:  # no failure yet, against a limit on a probability
                passing.append(
                    replace(constraint, risk=check.risk)._fewest_replications() - check.n
                )
            else:
                passing.append(max(needed, constraint._fewest_replications() - check.n))
    more = min(failing) if failing else max(passing)
    return math.ceil(more) if math.isfinite(more) else None
