"""Which point to recommend under stochastic constraints: one whose confidence bounds pass."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._runtime import Run, Sample
from ..stats import binomial_bound
from ..stats._bounds import t_quantile
from ..stats._moments import Moments

TESTING_SHARE = 0.1
"""Of the replications spent so far, the most that may have gone on testing incumbents."""
CLOSING_TESTS = 5
RETREAT_EXTRA, QUANTILE_EXTRA = 0.1, 0.05


def excess_bounds(run: Run, sample: Sample) -> Floats:
    """Each constraint's upper confidence bound on its excess; it passes at 0 or below."""
    if not sample.allowed:
        return np.full(len(run.risks), np.inf)
    return np.array(
        [
            _mean_bound(Moments.of(excess), risk)
            if p is None
            else p - binomial_bound(int((excess < 0).sum()), sample.n, "lower", risk)
            for excess, risk, p in zip(sample.values[1:], run.risks, run.probabilities, strict=True)
        ]
    )


def _mean_bound(moments: Moments, risk: float) -> float:
    """Student's bound with the Cornish-Fisher term for skewness.

    Hall's agrees to first order, but one outlier in a small sample can send it so far that no
    point would pass. A verdict needs that caution; a search has to go on.
    """
    if moments.n < 2:  # all that a tiny budget can know
        return moments.mean
    t = -t_quantile(risk, moments.n - 1)
    skew = max(moments.skewness, 0) * (2 * t * t + 1) / (6 * math.sqrt(moments.n))
    return moments.mean + (t + skew) * moments.stderr


def rank(run: Run, samples: list[Sample]) -> list[Sample]:
    """Best first: those whose bounds pass by their objective, then the rest by their violation."""
    if not run.risks:
        return sorted(samples, key=lambda sample: sample.objective)
    over = np.maximum([excess_bounds(run, sample) for sample in samples], 0)
    unit = np.where(np.isfinite(over), over, 0).max(0)
    violations = (over / np.where(unit > 0, unit, 1)).sum(1)
    order = np.lexsort(([sample.objective for sample in samples], violations))
    return [samples[position] for position in order]


class Recommender:
    """Recommends an incumbent when its bounds pass and its objective is better, or when nothing
    has passed yet and it violates the constraints less."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._passed = False
        self._used = 0
        self._looks_feasible = False
        successes = [
            math.log(risk) / math.log(p)
            for risk, p in zip(run.risks, run.probabilities, strict=True)
            if p
        ]
        self._least = math.ceil(max(successes, default=2))
        """The fewest replications that could pass."""

    def review(self, probe: Sample) -> None:
        """Judge an incumbent, given fresh replications of it."""
        run, before = self.run, self.run.spent
        allowance = min(int(TESTING_SHARE * run.spent) - self._used, run.remaining // 4)
        if not self._passed and not self._looks_feasible:
            standing = rank(run, [run.sample(run.recommended, probe.n), probe])[0]
            run.recommend(standing.x)
            self._looks_feasible = bool((standing.excess + standing.stderrs[1:] <= 0).all())
            before = run.spent
        most = max(allowance, probe.n)
        if most >= self._least and self._could_pass(probe, most) and self._improves(probe):
            while not self._passes(probe) and self._could_pass(probe, most) and probe.n < most:
                probe = run.sample(probe.x, min(max(3 * probe.n, self._least), most))
            if self._passes(probe):
                self._passed = True
                run.recommend(probe.x)
        self._used += run.spent - before

    def close(self, finalists: ArrayLike, safer: list[Floats], bolder: list[Floats]) -> None:
        """Spend what is left on the finalists and the standing recommendation.

        If all fail, try the `safer` points in turn, and if all pass, the `bolder` ones. Then
        retreat from the cheapest that fails toward one that passes.
        """
        run = self.run
        n = run.remaining // CLOSING_TESTS
        if n < 2:
            return
        run.refresh()
        tried = [sample for sample in run.sample_many(finalists, n) if sample.allowed]
        if not tried:
            return
        passed = any(map(self._passes, tried))
        for x in bolder if passed else safer:
            if run.remaining >= 2 * n and all(self._passes(seen) == passed for seen in tried):
                tried.append(run.sample(x, n))
        if not self._passes(best := rank(run, tried)[0]) or self._standing_is_cheaper(best):
            tried.append(run.sample(run.recommended, n))
        while run.remaining >= n:
            best = rank(run, tried)[0]
            cheaper = [sample for sample in tried if sample.objective < best.objective]
            if not cheaper or not self._passes(best):
                break
            between = run.space.snap(self._retreat(rank(run, cheaper)[0], best))
            if not run.allowed(between) or any((between == seen.x).all() for seen in tried):
                break
            tried.append(run.sample(between, n))
        best, cheapest = rank(run, tried)[0], min(tried, key=lambda sample: sample.objective)
        run.recommend(best.x)
        if cheapest is not best and self._passes(run.sample(cheapest.x, n + run.remaining)):
            run.recommend(cheapest.x)

    def _passes(self, sample: Sample) -> bool:
        return bool((excess_bounds(self.run, sample) <= 0).all())

    def _could_pass(self, sample: Sample, n: int) -> bool:
        """Whether the estimates leave room for a standard error of `n` replications."""
        return bool((sample.excess + sample.stderrs[1:] * np.sqrt(sample.n / n) <= 0).all())

    def _improves(self, probe: Sample) -> bool:
        run = self.run
        if not self._passed:
            return True
        if run.objective_is_known:
            return probe.objective < run.known(run.recommended)
        return probe.objective < run.sample(run.recommended, probe.n).objective

    def _standing_is_cheaper(self, rival: Sample) -> bool:
        run = self.run
        if run.objective_is_known:
            return run.known(run.recommended) < rival.objective
        glance = run.sample(run.recommended, rival.n // 4 + 1)
        return glance.objective < rival.head(glance.n).objective

    def _retreat(self, failing: Sample, passing: Sample) -> Floats:
        """Where on the way between two points the bounds should just pass, if they are linear."""
        over, under = excess_bounds(self.run, failing), excess_bounds(self.run, passing)
        share = 0.0
        for row in np.flatnonzero(over > 0):
            needed = over[row] / (over[row] - under[row])
            p, overshoot = self.run.probabilities[row], failing.overshoot[row]
            room = overshoot.mean() - passing.overshoot[row].mean()
            if p is not None and room > 0 and over[row] < p and overshoot.all():
                # A probability flattens out, so go by its response, as if that were normal.
                shift = NormalDist().inv_cdf(p) - NormalDist().inv_cdf(p - over[row])
                needed = min(needed, (shift + QUANTILE_EXTRA) * overshoot.std() / room or needed)
            share = max(share, needed)
        share = min(share * (1 + RETREAT_EXTRA), 1)
        between = failing.x + share * (passing.x - failing.x)
        return np.where(self.run.space.categorical, passing.x, between)
