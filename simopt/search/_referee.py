"""Which point to recommend under stochastic constraints: one whose confidence bounds pass."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from ..stats._bounds import binomial_bound, mean_bound
from ..stats._moments import Moments
from ._run import Run
from ._sample import Sample

TESTING_SHARE = 0.1
"""Of the replications spent so far, the most that may have gone on testing incumbents."""
CLOSING_TESTS = 4
RETREAT_EXTRA = 0.05


def excess_bounds(run: Run, sample: Sample) -> Floats:
    """Each constraint's upper confidence bound on its excess; it passes at 0 or below."""
    if not sample.allowed:
        return np.full(len(run.risks), np.inf)
    return np.array(
        [
            mean_bound(Moments.of(excess), "upper", risk, "hall")
            if p is None
            else p - binomial_bound(int((excess < 0).sum()), sample.n, "lower", risk)
            for excess, risk, p in zip(sample.values[1:], run.risks, run.probabilities, strict=True)
        ]
    )


def rank(run: Run, samples: list[Sample]) -> list[Sample]:
    """Best first: those whose bounds pass by their objective, then the rest by their violation."""
    if not run.risks:
        return sorted(samples, key=lambda sample: sample.objective)
    over = np.maximum([excess_bounds(run, sample) for sample in samples], 0)
    unit = np.where(np.isfinite(over), over, 0).max(0)
    violations = (over / np.where(unit > 0, unit, 1)).sum(1)
    order = np.lexsort(([sample.objective for sample in samples], violations))
    return [samples[position] for position in order]


class Referee:
    """Recommends an incumbent when its bounds pass and its objective is better, or when nothing
    has passed yet and it violates the constraints less."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._passed: list[Sample] = []
        self._used = 0

    def review(self, probe: Sample) -> None:
        """Judge an incumbent, given fresh replications of it."""
        run, before = self.run, self.run.spent
        allowance = min(int(TESTING_SHARE * run.spent) - self._used, run.remaining // 4)
        if not self._passed:
            run.recommend(rank(run, [run.sample(run.recommended, probe.n), probe])[0].x)
        if self._could_pass(probe, max(allowance, probe.n)) and self._improves(probe):
            while not (passed := self._passes(probe)) and 2 * probe.n <= allowance:
                probe = run.sample(probe.x, 2 * probe.n)
                if not self._could_pass(probe, allowance):
                    passed = False
                    break
            if passed:
                self._passed.append(probe)
                run.recommend(probe.x)
        self._used += run.spent - before

    def close(self, finalists: ArrayLike) -> None:
        """Spend what is left on the finalists and the standing recommendation.

        Where the cheapest of them fails, retreat from it toward a point that passes.
        """
        run = self.run
        points = np.unique(np.vstack([run.recommended, finalists]), axis=0)
        n = run.remaining // (CLOSING_TESTS + 1)
        if n < 2:
            return
        run.refresh()
        tried = [sample for sample in run.sample_many(points, n) if sample.allowed]
        if not any(map(self._passes, tried)):
            tried.append(run.sample(self._safest(), n))
        while tried and run.remaining >= n:
            best = rank(run, tried)[0]
            cheaper = [sample for sample in tried if sample.objective < best.objective]
            if not cheaper or not self._passes(best):
                break
            between = run.space.snap(self._retreat(rank(run, cheaper)[0], best))
            if not run.allowed(between) or any((between == seen.x).all() for seen in tried):
                break
            tried.append(run.sample(between, n))
        if tried:
            leaders = [sample.x for sample in rank(run, tried)]
            cheapest = min(tried, key=lambda sample: sample.objective).x
            # What is still left gives the cheapest point a closer look.
            pair = run.sample_many([leaders[0], cheapest], n + run.remaining // 2)
            run.recommend(rank(run, pair)[0].x if self._passes(pair[1]) else leaders[0])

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

    def _safest(self) -> Floats:
        """Of the latest points that passed, the one with most room; failing that, the start."""

        def risk(sample: Sample) -> float:
            spread = sample.stderrs[1:] * np.sqrt(sample.n)
            scores = np.divide(sample.excess, spread, out=spread - np.inf, where=spread > 0)
            return float(scores.max())

        earlier = self._passed[:-1][-CLOSING_TESTS:]
        return min(earlier, key=risk).x if earlier else self.run.start

    def _retreat(self, failing: Sample, passing: Sample) -> Floats:
        """Where on the way between two points the bounds should just pass, if they are linear."""
        over, under = excess_bounds(self.run, failing), excess_bounds(self.run, passing)
        share = (over[over > 0] / (over - under)[over > 0]).max()
        share += RETREAT_EXTRA * (1 - share)
        between = failing.x + share * (passing.x - failing.x)
        return np.where(self.run.space.categorical, passing.x, between)
