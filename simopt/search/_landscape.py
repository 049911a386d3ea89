"""A run as one function to minimize, whatever its constraints, units and noise."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._runtime import BudgetSpent, Run, Sample
from ._axes import Axes
from ._penalty import Penalty
from ._projection import project
from ._recommender import Recommender
from ._stencils import Stencil

CLOSING_SHARE, CONSTRAINED_CLOSING_SHARE = 0.04, 0.16
AVERAGED_FROM = 0.6
"""Incumbents after this share of the search make up the closing average."""
PROBE_SHARE, MOST_REVIEWS, LEAST_PROBE, PILOT_POINTS = 0.08, 30, 5, 6
PILOT_REACHES = (1.0, 3.0)
SAFETY_LEVELS = (1.0, 2.0, 3.0)
"""In a probe's standard errors."""
MARGIN_ERRORS = 2.4
"""The search aims this many of the closing test's standard errors inside each limit."""
FIRST_SIZE, SIZE_GROWTH = 0.2, 2.2
EXACT_SAVING, ROUNDING = 10, 1e-12
EXACT_CHECKS = 5
"""Without noise one replication will do, but one round in so many takes two to make sure."""


class Landscape:
    """The merit of points: the objective, plus a penalty where there are stochastic constraints.

    A solver compares points with `values`, names its incumbent with `offer`, and calls `renew`
    between rounds. Merits are comparable from one `renew` to the next, not across it. The
    landscape does the recommending, and keeps a little of the budget for a closing choice between
    the last incumbent and the average of the late ones.

    Args:
        step: The first step on each axis, as a share of its range.
        replications: A fixed answer for `size`.
        stretch: Bend the coordinates of real variables toward a logarithm, as `Axes` does. Points
            are then in `self.space`, and `point` turns one into the run's.
        average: Whether the closing choice includes the average.
    """

    def __init__(
        self,
        run: Run,
        *,
        step: float = 0.125,
        replications: int | None = None,
        stretch: bool = True,
        average: bool = True,
    ) -> None:
        self._whole, self._replications, self._average = run, replications, average
        self._axes = Axes(run.space, run._journal.history[0][1], stretch=stretch)
        self.space, self.rng = self._axes.space, run.rng
        self.start = self._axes.coordinates(run.start)
        self.step: Floats = np.maximum(step * self._axes.range, self.space.discrete)
        """A first step on each axis; at least 1 on a lattice."""
        self.constrained, self.common = bool(run.risks), run.common_random_numbers
        self.exact = not run.risks
        """True until a difference between two points is seen to vary with the replication."""
        self._latest, self._late = self.start, list[tuple[Floats, int]]()
        self._renewed = self._reviewed = self._round = 0
        self._contrast: tuple[float, float] | None = None
        share = CONSTRAINED_CLOSING_SHARE if run.risks else CLOSING_SHARE * average
        self._reserve = int(share * run.budget)
        self._run = run.part(run.remaining - self._reserve, start=run.start, publish=True)
        self._recommender, self._probed = Recommender(run), list[tuple[Floats, float]]()
        self._reviews = min(MOST_REVIEWS, 1 + math.isqrt(run.budget) // 2)
        self._probe = max(LEAST_PROBE, int(PROBE_SHARE * run.budget / self._reviews))
        self._penalty = self._first_penalty() if run.risks else None

    @property
    def budget(self) -> int:
        """The replications for searching, which leaves out those for the closing choice."""
        return self._run.budget

    @property
    def progress(self) -> float:
        """The share of `budget` that is spent."""
        return self._run.spent / max(self._run.budget, 1)

    def size(self, effort: float = 1.0) -> int:
        """Replications for a point, rising through the run.

        They allow about effort · √(dimension · budget) points in all, and more where `exact`.
        """
        if self._replications is not None:
            return self._replications
        n = math.sqrt(self.budget / self.space.dimension) / effort
        n *= (FIRST_SIZE + SIZE_GROWTH * self.progress) / (EXACT_SAVING if self.exact else 1)
        if self.exact and self._round > 2 and self._round % EXACT_CHECKS:
            return max(round(n), 1)
        return max(round(n), 2 if self._penalty is None else 3)

    def point(self, u: ArrayLike) -> Floats:
        """The run's point, or rows of points, at these coordinates."""
        return self._whole.space.snap(self._axes.points(u))

    def coordinates(self, x: ArrayLike) -> Floats:
        """The inverse of `point`."""
        return self._axes.coordinates(self._whole.space.clip(x))

    def samples(self, points: ArrayLike, n: int) -> list[Sample]:
        """The first `n` current replications at each point."""
        try:
            samples = self._run.sample_many(self._axes.points(points), n)
        except BudgetSpent:
            self.close()
        if self.exact:
            self._watch_for_noise(samples)
        return samples

    def table(self, points: ArrayLike, n: int) -> Floats:
        """Shape (points, n), for paired comparisons: each row's mean is a merit."""
        samples, penalty = self.samples(points, n), self._penalty
        table = np.full((len(samples), n), np.inf)
        for row, sample in zip(table, samples, strict=True):
            if sample.allowed:
                row[:] = sample.values[0] if penalty is None else penalty.table(sample)
        return table

    def values(self, points: ArrayLike, n: int) -> Floats:
        """Each point's merit; infinite where it is not allowed."""
        if self._penalty is None:
            return np.array([sample.objective for sample in self.samples(points, n)])
        merits: Floats = self.table(points, n).sum(1) / n
        return merits

    def value(self, u: Floats, n: int) -> float:
        """One point's merit."""
        return float(self.values(u[None], n)[0])

    def gradient(self, u: Floats, n: int) -> Floats:
        """The merit's gradient from the problem's own estimator.

        For a steady-state ratio it is a positive multiple of the gradient, which has no bias.
        """
        self.exact = False
        try:
            found = self._run.gradient(self._axes.points(u), n)
        except BudgetSpent:
            self.close()
        rows = found.terms.sum(1) / len(found.weights)
        priced = self._penalty is not None and found.sample.allowed
        slope = self._penalty.slopes(found.sample) @ rows if self._penalty and priced else rows[0]
        gradient: Floats = slope * self._axes.rates(u)
        return gradient

    def differences(self, stencil: Stencil, centre: Floats, n: int) -> Floats:
        """The merit's gradient from a stencil. The centre stands in for a point not allowed."""
        values = self.values(stencil.points, n)
        if np.isinf(values).any():
            values[np.isinf(values)] = self.value(centre, n)
        return stencil.gradient(values) if np.isfinite(values).all() else np.zeros(len(centre))

    def allowed(self, u: Floats) -> bool:
        """Whether `u` meets the deterministic constraints. It costs nothing."""
        return self._whole.allowed(self._axes.points(u))

    def pull_back(self, u: Floats, anchor: Floats) -> Floats:
        """`u` inside the bounds, or if that is not allowed, a point near it that is.

        `anchor` is an allowed point, such as the one that the move began at.
        """
        u = self.space.project(u)
        if not self._whole._sampler.problem.opaque or self.allowed(u):
            return u
        back = project(self.allowed, self.space, u, anchor, self.step, self.rng)
        return self.space.project(back)

    def offer(self, u: Floats) -> None:
        """Name the incumbent. Under stochastic constraints it has yet to pass them."""
        self._latest = u.copy()
        if self._penalty is None:
            self._whole.recommend(self._axes.points(u))

    def renew(self, u: Floats) -> None:
        """`offer`, then move on to fresh replications and bring the penalty up to date."""
        self.offer(u)
        run = self._run
        run.refresh()
        if self.progress > AVERAGED_FROM and run.spent > self._renewed:
            self._late.append((self._latest, run.spent - self._renewed))
        self._renewed, self._round, self._contrast = run.spent, self._round + 1, None
        if self._penalty and (run.spent - self._reviewed) * self._reviews >= run.budget:
            self._reviewed = run.spent
            (probe,) = self.samples(u[None], self._probe)
            if probe.allowed:
                self._penalty.margin = self._margin()
                self._penalty.adapt(probe, gain=1 - 0.7 * self.progress)
                self._recommender.review(probe)
                self._probed.append((probe.x, self._penalty.room(probe)))

    def close(self) -> NoReturn:
        """Make the closing choice and end the search. The budget's end does this by itself."""
        run, finalists = self._whole, self.point([self._latest])
        if self._average and self._late:
            points, weights = zip(*self._late, strict=True)
            mean = np.where(self.space.categorical, self._latest, np.average(points, 0, weights))
            finalists = self.point([mean, self._latest])
        if run.risks:
            # On a lattice the last incumbent is often better than the average; elsewhere seldom.
            chosen = finalists if self.space.discrete.any() else finalists[:1]
            late = sorted(self._probed[len(self._probed) // 2 :], key=lambda probed: probed[1])
            bolder = [finalists[-1], *(x for x, _ in late[:2])]
            self._recommender.close(chosen, self._safer_points(), bolder)
        elif len(finalists) == 2 and run.remaining >= 4:
            run.refresh()
            average, last = run.sample_many(finalists, run.remaining // 2)
            if average.allowed and last.allowed:
                lag = average.values[0] - last.values[0]
                if lag.mean() < lag.std() / math.sqrt(len(lag)):
                    run.recommend(average.x)
        raise BudgetSpent

    def _safer_points(self) -> list[Floats]:
        """For each of several degrees of safety, the latest incumbent that seemed to have it."""
        errors = 1 / math.sqrt(self._probe)
        needs = (self._margin() + safety * errors for safety in SAFETY_LEVELS)
        found = ([x for x, room in self._probed if room >= need] for need in needs)
        return [points[-1] for points in found if points]

    def _margin(self) -> float:
        """In widths. It narrows as the tests that an incumbent must pass can afford to grow."""
        tests = max(self._reserve / 5 * min(0.15 + self.progress * 1.2, 1), LEAST_PROBE)
        return MARGIN_ERRORS / math.sqrt(tests)

    def _first_penalty(self) -> Penalty:
        run = self._run
        pilot = [start := run.sample(run.start, self._probe)]
        for reach in PILOT_REACHES:  # look farther while some constraint has not been seen to move
            around = self.rng.uniform(-reach, reach, (PILOT_POINTS, self.space.dimension))
            near = [self.pull_back(u, self.start) for u in self.start + around * self.step]
            pilot += run.sample_many(self.point(near), n := max(3, self._probe // 4))
            if np.any([sample.excess != start.head(n).excess for sample in pilot[1:]], 0).all():
                break
        if not (pilot := [sample for sample in pilot if sample.allowed]):
            raise BudgetSpent
        penalty = Penalty(run.probabilities, pilot)
        penalty.margin = self._margin()
        if start.allowed:
            self._recommender.review(start)
        return penalty

    def _watch_for_noise(self, samples: Sequence[Sample]) -> None:
        """See whether the first two replications differ by the same amount at every point."""
        for sample in samples:
            if sample.n > 1:
                first, second = sample.values[0, :2].tolist()
                size = abs(first) + abs(second)
                self._contrast = self._contrast or (first - second, size)
                if abs(first - second - self._contrast[0]) > ROUNDING * (size + self._contrast[1]):
                    self.exact = False
