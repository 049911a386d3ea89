"""Reasons to withhold a pass that a test's own sample cannot show. None can grant one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._basics.arrays import Floats
from .._declarations import MeanConstraint, StochasticConstraint
from ..search._limits.model import LocalModel
from ..search._limits.noise import most_events, nearby_values
from ..search._sample import Sample
from ..stats._moments import Moments
from .testing import Checks, is_approximate

OUTLIER = 6.0
"""Standard deviations of the test's own sample."""
MISFIT = 0.5
"""Of the change in a response across the scatter's width."""


def vetoed(
    sample: Sample,
    constraints: Sequence[StochasticConstraint],
    checks: Checks,
    model: LocalModel | None,
    censored: int,
) -> tuple[Checks, tuple[str, ...]]:
    """Add to a sample that passed what it is known to lack, and check it again.

    That is the rare large values seen nearby, and the `censored` calls whose values were lost to
    a failure. Gives the checks that stand, and what to tell the user.
    """
    standing, notes = [], []
    for row, (constraint, check) in enumerate(zip(constraints, checks, strict=True)):
        own, missed, shift = sample.overshoot[row], np.empty(0), 0.0
        if model is not None and is_approximate(constraint):
            nearby = nearby_values(model, row, model.predict(sample.x[None])[0][row, 0])
            # What the fit could be off by is no rare event, even where there is no noise at all.
            plain = nearby < 1 + MISFIT * np.linalg.norm(model.slopes[row])
            missed = _missed(own, (nearby[~plain] - 1) * model.scales.depth[row])
            if len(missed):
                rate = most_events(len(missed)) / len(nearby)
                shift = rate * float(missed.mean() - own.mean())
        if len(missed) or censored:
            worst = np.full(censored, _worst(constraint, np.append(own, missed)))
            excess = constraint._excess(np.append(own, worst)) + shift
            again = constraint._check(Moments.of(excess))
            if again.verdict != "feasible":
                check = replace(check, bound=again.bound, verdict="undecided")
                notes += [_missed_note(constraint, missed)] if len(missed) else []
        standing.append(check)
    if censored:
        notes.append(_censored_note(censored, any(map(is_approximate, constraints))))
    return tuple(standing), tuple(notes)


def _missed(own: Floats, nearby: Floats) -> Floats:
    """Nearby values far beyond all of the test's own."""
    return nearby[nearby > max(2 * own.max() - own.mean(), own.mean() + OUTLIER * own.std(), 0)]


def _worst(constraint: StochasticConstraint, seen: Floats) -> float:
    """The overshoot to assume for a replication whose value is unknown."""
    if not isinstance(constraint, MeanConstraint):
        return 1.0
    return float(seen.max()) if constraint.within is None else constraint._headroom


def _missed_note(constraint: StochasticConstraint, missed: Floats) -> str:
    limit, sign = constraint._target()
    return (
        f"A test of {constraint.name} passed on its own replications, but was set aside: nearby "
        f"designs had rare values of about {limit + sign * missed.max():.3g}, which it happened "
        "to miss. If the response has a known range, within=(low, high) makes its verdict exact."
    )


def _censored_note(count: int, guessed: bool) -> str:
    note = (
        f"{count:,} call{'s' * (count > 1)} in the test failed, and gave other values when "
        "retried, so the worst cases may be missing. Each was counted as "
    )
    if guessed:
        return note + "the worst value seen; if failures hide worse ones, the verdict is too kind."
    return note + "breaking the limits."
