"""Kim and Nelson's fully sequential selection, with feasibility checked alongside.

Each question (is this design feasible? is it better than that one?) is a sum of observations
that is watched until it leaves a triangle. As in Andradóttir and Kim's procedure, only a design
that has been found feasible can eliminate another.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError, positive, share, whole
from ._ranking import Draw, Ranking, check_first_stage, drawn, leader

MOST_DESIGNS = 2000
GROWTH = 0.1
"""Each stage adds this share of the replications so far. Looking less often only adds caution."""
LARGEST_STAGE = 1_000_000


def kim_nelson(
    draw: Draw,
    count: int,
    *,
    indifference: float,
    confidence: float = 0.95,
    tolerances: Sequence[float] = (),
    probabilities: Sequence[float | None] | None = None,
    first_stage: int = 20,
    budget: int | None = None,
) -> Ranking:
    """Select the feasible design with the least mean, among `count` that `draw` simulates.

    For normal observations, with or without common random numbers, the selection is correct with
    probability `confidence` if the best design leads by `indifference` and keeps each constraint
    with its entry of `tolerances` to spare. The tolerance lies wholly on the safe side: a design
    that breaks a constraint, by however little, counts as a wrong selection.

    `probabilities` gives, for a constraint on a probability, its required level p; the excess is
    then p − 1 for a success and p for a failure, and Wald's sequential test is used, which is
    valid even where the first stage sees no failure.
    """
    count = whole("the number of designs", count, most=MOST_DESIGNS)
    n = whole("first_stage", first_stage, least=2)
    indifference = positive("indifference", indifference)
    if budget is not None:
        check_first_stage(whole("budget", budget), count, n)
    # Each rival can do harm by one wrong answer, and the best by one for each constraint.
    questions = max(count - 1 + len(tolerances), 1)
    risk = min((1 - share("confidence", confidence)) / questions, 0.5)
    checks = _Checks(count, tolerances, probabilities, risk)

    values = drawn(draw, np.arange(count), 0, n)
    if values.shape[1] != 1 + len(tolerances):
        raise InputError(f"give one tolerance for each of the {values.shape[1] - 1} constraints")
    h2 = (n - 1) * ((2 * risk) ** (-2 / (n - 1)) - 1)
    centred = values - values[..., :1]  # keeps a constant's variance at exactly zero
    checks.spread = h2 * centred[:, 1:].var(axis=2, ddof=1)
    pairs = _Pairs(h2 * _difference_variances(centred[:, 0]), indifference)
    sums, counts = values.sum(2), np.full(count, n)
    rejected, beaten = np.zeros(count, bool), np.zeros(count, bool)
    active = np.arange(count)
    while True:
        checks.update(active, sums[active, 1:], n)
        pairs.update(active, sums[active, 0], n)
        rejected |= checks.failed & ~beaten
        feasible = checks.passed
        for design in np.argsort(sums[:, 0] / counts, kind="stable"):
            if feasible[design] and not beaten[design]:
                beaten |= pairs.better[design] & ~rejected
        alive = ~(rejected | beaten)
        active = np.flatnonzero(alive & (~feasible | pairs.undecided(alive)))
        if not len(active):
            break
        step = min(math.ceil(GROWTH * n), max(LARGEST_STAGE // len(active), 1))
        if budget is not None:
            step = min(step, int(budget - counts.sum()) // len(active))
        if step < 1:
            break
        sums[active] += drawn(draw, active, n, step).sum(2)
        counts[active] = n = n + step

    finished, means = not len(active), sums / counts[:, None]
    best = leader(means, np.flatnonzero(alive) if alive.any() else np.arange(count))
    status = np.select([rejected, beaten], ["rejected", "beaten"], "open").tolist()
    if chosen := finished and bool(alive.any()):
        status[best] = "selected"
    return Ranking(best, finished, confidence if chosen else None, tuple(status), counts, means)


def _difference_variances(objective: Floats) -> Floats:
    """The variance of each pair's difference, which common random numbers make small."""
    covariance = np.atleast_2d(np.cov(objective))
    own = covariance.diagonal()
    variances: Floats = np.maximum(own[:, None] + own - 2 * covariance, 0)
    return variances


def _triangle(spread: Floats, drift: float, n: int) -> Floats:
    """How far a sum of n observations may stray from 0 before its sign is believed."""
    return np.maximum(spread / (2 * drift) - drift * n / 2, 0)


class _Pairs:
    """`better[i, j]` once design i has been found better than design j."""

    def __init__(self, spread: Floats, indifference: float) -> None:
        self.spread, self.indifference = spread, indifference
        self.better = np.zeros(spread.shape, bool)

    def update(self, designs: Ints, sums: Floats, n: int) -> None:
        block = np.ix_(designs, designs)
        known = self.better[block]
        reach = _triangle(self.spread[block], self.indifference, n)
        lead = sums - sums[:, None]
        tie = (reach == 0) & (lead == 0) & (designs[:, None] < designs)
        self.better[block] = known | (((lead > reach) | tie) & ~known.T)

    def undecided(self, alive: Flags) -> Flags:
        """Which designs still have to be compared with one that is alive."""
        settled = self.better | self.better.T | np.eye(len(alive), dtype=bool)
        return np.asarray((~settled[:, alive]).any(1))


class _Checks:
    """For each design and constraint, a test of excess = −tolerance against excess = 0."""

    def __init__(
        self,
        count: int,
        tolerances: Sequence[float],
        probabilities: Sequence[float | None] | None,
        risk: float,
    ) -> None:
        self.tolerances = [positive("a tolerance", tolerance) for tolerance in tolerances]
        self.levels = [None] * len(tolerances) if probabilities is None else list(probabilities)
        if len(self.levels) != len(tolerances):
            raise InputError("give one entry of probabilities for each tolerance")
        for level, tolerance in zip(self.levels, self.tolerances, strict=True):
            if level is not None and share("a probability", level) + tolerance >= 1:
                raise InputError(
                    f"the tolerance on a probability of {level:g} must be below {1 - level:g}"
                )
        self.risk = risk
        self.spread = np.zeros((count, len(tolerances)))
        self.answers = np.zeros((count, len(tolerances)), int)
        """−1 once the constraint is found to hold, +1 once it is not."""

    @property
    def passed(self) -> Flags:
        return np.asarray((self.answers < 0).all(1))

    @property
    def failed(self) -> Flags:
        return np.asarray((self.answers > 0).any(1))

    def update(self, designs: Ints, sums: Floats, n: int) -> None:
        for column, (level, tolerance) in enumerate(zip(self.levels, self.tolerances, strict=True)):
            if level is None:
                spread = self.spread[designs, column]
                # A response that never varies needs no margin.
                against = sums[:, column] + np.where(spread > 0, n * tolerance / 2, 0)
                reach = _triangle(spread, tolerance / 2, n)
            else:
                successes = level * n - sums[:, column]
                against = successes * math.log(level / (level + tolerance))
                against += (n - successes) * math.log((1 - level) / (1 - level - tolerance))
                reach = np.full(len(designs), -math.log(self.risk))
            answer = np.select([against <= -reach, against >= reach], [-1, 1], 0)
            earlier = self.answers[designs, column]
            self.answers[designs, column] = np.where(earlier, earlier, answer)
