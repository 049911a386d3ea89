"""What to tell the user beside a verdict."""

import math
from dataclasses import replace

import numpy as np

from .._declarations import (
    ConstraintCheck,
    MeanConstraint,
    StochasticConstraint,
    TailMean,
    replications_to_settle,
)
from .._display.text import format_point
from .._evaluation.estimates import checks_of
from .._modelling import Formulation
from .._runtime import Sample, Search
from ..search._limits.descent import Descent
from ..search._limits.power import Target
from ..stats._estimate import from_stderr, known
from ..stats._moments import Moments
from .budget import SMALLEST_TEST
from .outcome import Alternative, Outcome
from .schedule import REACH
from .testing import whole_risks

PROBABLY, POWER = 1.0, 0.84
"""z-scores: of a cheaper design being feasible, and of it passing the test that is suggested."""
LONGEST_SUGGESTION = 1000
"""In multiples of the test that was made."""
WORTH_A_WORD = 0.005
"""Of the objective."""


def explained(outcome: Outcome, search: Search, sample: Sample, descent: Descent) -> Outcome:
    """The outcome with its notes, and whatever else its verdict calls for."""
    problem, checks = search.problem, outcome.constraints
    if outcome.verdict == "infeasible":
        return replace(outcome, notes=(_refutation(problem, sample, checks), *outcome.notes))
    if outcome.verdict == "undecided":
        more = None if outcome.notes else _more_replications(problem, checks)
        note = "No design could be confirmed. This is the nearest found; undecided: "
        note += " and ".join(check.name for check in checks if check.verdict != "feasible")
        note += f". About {more:,} more replications at it would settle that." if more else "."
        return replace(outcome, more_replications=more, notes=(note, *outcome.notes))
    unproved = _unproved(outcome, search, sample, descent)
    notes = list(outcome.notes)
    if outcome.saving is not None and outcome.saving.high < 0:
        notes.append(_dearer_than_start(search, -outcome.saving.mean, descent))
    if unproved is not None:
        notes.append(
            f"A design with objective {unproved.objective.mean:.6g} looks feasible too, but could "
            f"not be proved: {format_point(unproved.x)}. About {unproved.replications:,} fresh "
            "replications at it might prove it."
        )
    return replace(outcome, notes=tuple(filter(None, notes)), unproved=unproved)


def _unproved(
    outcome: Outcome, search: Search, sample: Sample, descent: Descent
) -> Alternative | None:
    """The cheapest design that the model takes to be feasible, if it saves anything."""
    if (model := descent.model) is None:
        return None
    risks = whole_risks(search.problem)
    cheapest = descent.cheapest(REACH)
    longest = descent.power.target(LONGEST_SUGGESTION // 10 * sample.n, risks)
    x = cheapest.find(
        longest if longest.possible else Target.limits(len(risks)), PROBABLY, sample.x
    )
    saving = float(np.subtract(*descent.costs(np.array([sample.x, x]))))
    if saving <= WORTH_A_WORD * abs(outcome.objective.mean):
        return None
    levels, variances = model.predict(x[None])
    sizes = np.geomspace(SMALLEST_TEST, LONGEST_SUGGESTION * sample.n, 40)
    for n in (round(size, 1 - int(math.log10(size))) for size in sizes.tolist()):
        if descent.power.target(int(n), risks).scores(levels[: len(risks)])[0] >= POWER:
            value = outcome.objective.mean - search.problem.sign * saving
            objective = known(search.problem.sign * search.run.known(x))
            if search.problem.response is not None:
                error = model.scales.depth[-1] * math.sqrt(variances[-1, 0])
                objective = from_stderr(
                    value, math.hypot(error, outcome.objective.stderr), sample.n
                )
            return Alternative(search.run.named(x), objective, int(n))
    return None


def _dearer_than_start(search: Search, loss: float, descent: Descent) -> str:
    note = f"This design is {loss:.6g} worse than the start, which was not confirmed"
    if not (excesses := descent.seen.excesses_at(search.start)):
        return note + "."
    if math.isnan(excesses[0].mean):
        return note + ": its simulation fails."
    pairs = zip(search.problem.stochastic, excesses, strict=True)
    constraint, excess = max(pairs, key=lambda pair: pair[1].mean / (pair[1].std or 1e-300))
    note += f": in {excess.n:,} replications it"
    if excess.mean > 0:
        return f"{note} broke {constraint.name}."
    return f"{note} kept {constraint.name}, but seemed unlikely to pass so short a test."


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
