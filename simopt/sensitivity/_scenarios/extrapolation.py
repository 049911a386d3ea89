"""Estimators of a response's mean at points other than the one simulated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError
from ...stats._ratio import ratio_values
from .._gradients.declared import Slopes, declared_slopes
from .._gradients.differences import Differences, neighbourhood
from .._gradients.gradient import SMALL_STEP
from .._sampling.nominal import NominalPoint, Unsupported, stderrs
from .._sampling.paths import Paths, trace

COLLAPSED = 0.2
"""Below this share of effective replications, a few weights decide and intervals fall short."""
LOST = 5.0
"""So many standard errors from their expected mean of 1, the weights have missed their bulk."""


@dataclass(frozen=True)
class Guess:
    """One value a replication: their mean is the estimate, and their spread gives its error."""

    values: Floats
    effective: float | None = None
    """The effective sample size (ΣW)²/ΣW², for a weighted estimate."""
    collapsed: bool = False


def weighted(values: Floats, log_weights: Floats, normalized: bool, exact: bool = True) -> Guess:
    """ΣZW/ΣW or ΣZW/n. `exact` weights are a true likelihood ratio."""
    n, top = len(values), log_weights.max()
    if top == -np.inf:
        raise Unsupported("no simulated path is possible at that point, so none can be reweighted")
    weights = np.exp(log_weights - top)
    effective = float(weights.sum() ** 2 / (weights @ weights))
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = np.exp(log_weights)
        lost = exact and not abs(ratios.mean() - 1) <= LOST * stderrs(ratios)
    estimates = ratio_values(values * weights, weights) if normalized else values * ratios
    return Guess(estimates, effective, bool(effective < COLLAPSED * n or lost))


class Extrapolator:
    """Each estimator takes the scenarios' points, and gives a guess for each."""

    def __init__(self, nominal: NominalPoint, name: str, n: int) -> None:
        self._nominal, self._name, self._n = nominal, name, n
        self.anchors: Sequence[Floats] = ()

    def rerun(self, points: Floats) -> list[Guess]:
        nominal, name = self._nominal, self._name
        return [Guess(nominal.values(codes[None], [name], self._n)[0, :, 0]) for codes in points]

    def likelihood_ratio(self, points: Floats, normalized: bool = True) -> list[Guess]:
        self._nominal.source(self._name)  # it refuses what is not a mean, before any replication
        paths = trace(self._nominal, self._nominal.codes, [self._name], self._n)
        return [self._reweighed(paths, codes, normalized) for codes in points]

    def plain_likelihood_ratio(self, points: Floats) -> list[Guess]:
        return self.likelihood_ratio(points, normalized=False)

    def _reweighed(self, paths: Paths, codes: Floats, normalized: bool) -> Guess:
        source = self._nominal.source(self._name)
        values = np.zeros(self._n) if source is None else paths.values(source, codes)
        guess = weighted(values, paths.log_ratio(codes), normalized)
        known = self._nominal.known(self._name, codes)
        return Guess(guess.values + known, guess.effective, guess.collapsed)

    def exponential_tangent(self, points: Floats) -> list[Guess]:
        """Weights exp(δ·S), which need the score alone."""
        nominal, name, at = self._nominal, self._name, self._moved(points)
        slopes = declared_slopes(nominal, nominal.codes, [name], at, self._n, method="score")
        if slopes.scores is None or slopes.direct is None:
            raise Unsupported(
                f"for the exponential tangent, {nominal.problem.name} must declare simopt.Score(), "
                "a score up to a stopping time"
            )
        guesses, base = [], slopes.values[:, 0] - nominal.known(name, nominal.codes)
        for codes in points:
            change = (codes - nominal.codes)[at]
            values = base + slopes.direct[:, 0] @ change + nominal.known(name, codes)
            guesses.append(weighted(values, slopes.scores @ change, normalized=True, exact=False))
        return guesses

    def taylor(self, points: Floats, quadratic: bool = False) -> list[Guess]:
        """Summing within each replication gives Var J + δ²·Var J′ + 2δ·Cov(J, J′)."""
        at = self._moved(points)
        slopes, guesses = self._slopes(at, quadratic), []
        for change in (points - self._nominal.codes)[:, at]:
            values = slopes.values[:, 0] + slopes.gradient[:, 0] @ change
            if slopes.hessian is not None:
                values += slopes.hessian[:, 0] @ change @ change / 2
            guesses.append(Guess(values))
        return guesses

    def quadratic_taylor(self, points: Floats) -> list[Guess]:
        return self.taylor(points, quadratic=True)

    def _slopes(self, at: list[int], hessian: bool) -> Slopes:
        nominal, names, n, codes = self._nominal, [self._name], self._n, self._nominal.codes
        try:
            method = "score" if hessian else None
            return declared_slopes(nominal, codes, names, at, n, method=method, hessian=hessian)
        except Unsupported:
            if hessian:
                raise
        around = neighbourhood(nominal, codes, at, SMALL_STEP * nominal.box.scale(codes)[at])
        slopes = Differences(nominal, codes, names).finite_difference(at, around, n)
        return Slopes(nominal.values(codes[None], names, n)[0], slopes)

    def _moved(self, points: Floats) -> list[int]:
        names = np.array(self._nominal.layout.names)[(points != self._nominal.codes).any(0)]
        return self._nominal.positions(names.tolist() or None)

    def interpolation(self, points: Floats) -> list[Guess]:
        """Likelihood ratios from independent runs at the anchors, weighted for least variance."""
        if len({anchor.tobytes() for anchor in self.anchors}) < 2:
            raise InputError("interpolation needs two different anchors, or two scenarios")
        runs = [
            trace(self._nominal, anchor, [self._name], self._n, first=k * self._n)
            for k, anchor in enumerate(self.anchors)
        ]
        return [_blend([self._reweighed(run, codes, True) for run in runs]) for codes in points]


def _blend(guesses: list[Guess]) -> Guess:
    """Weights in proportion to 1/variance; for two runs, φ = Var J₂/(Var J₁ + Var J₂).

    Collapsed weights hide their variance, so such a run is left out. A skewed sample that is low
    by chance also looks precise, so each half is weighted by the other half's variance.
    """
    sound = [guess for guess in guesses if not guess.collapsed]
    if not sound:
        return max(guesses, key=lambda guess: guess.effective or 0.0)
    halves = np.array_split(np.array([guess.values for guess in sound]), 2, axis=1)
    parts = []
    for half, other in zip(halves, reversed(halves), strict=True):
        variances = other.var(1)
        shares = variances.min() / variances if variances.all() else np.ones(len(sound))
        parts.append(shares @ half / shares.sum())
    return Guess(np.concatenate(parts), sum(guess.effective or 0.0 for guess in sound))
