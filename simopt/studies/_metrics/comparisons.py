"""Paired tests between solvers, Holm's correction, and ranks across problems."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr

from ..._basics.arrays import Floats
from ...stats._bounds import t_quantile
from .bootstrap import RISK
from .progress import ROUNDING
from .scores import Cell

POWER = 0.8


@dataclass(frozen=True)
class Paired:
    """Student's paired test of first − second, with the post-replication error added."""

    pairs: int
    difference: float
    spread: float
    """The standard deviation of the paired differences."""
    post_variance: float
    """The variance that post-replication leaves in `difference`, however many runs there are."""
    share_lower: float
    """Of pairs in which the first is lower, a tie counting half."""

    @classmethod
    def of(cls, differences: Floats, post_variance: float = 0.0) -> "Paired":
        differences = np.where(np.abs(differences) < ROUNDING, 0.0, differences)
        n = len(differences)
        spread = float(differences.std(ddof=1)) if n > 1 else math.nan
        return cls(
            pairs=n,
            difference=float(differences.mean()),
            spread=0.0 if spread < ROUNDING else spread,
            post_variance=0.0 if post_variance < ROUNDING**2 else post_variance,
            share_lower=float(1 - np.sign(differences).mean()) / 2,
        )

    @property
    def stderr(self) -> float:
        return math.sqrt(self.spread**2 / self.pairs + self.post_variance)

    @property
    def half_width(self) -> float:
        return t_quantile(1 - RISK / 2, self.pairs - 1) * self.stderr

    @property
    def effect_size(self) -> float:
        """Cohen's d for pairs; NaN where all differences are the same."""
        return self.difference / self.spread if self.spread else math.nan

    @property
    def p_value(self) -> float:
        if self.pairs < 2:
            return math.nan
        if self.difference == 0:
            return 1.0
        # With no spread t is infinite. Equal solvers with two outcomes do that this often at most.
        floor = 0.0 if self.spread else 2 * 0.25**self.pairs
        t = abs(self.difference) / self.stderr if self.stderr else math.inf
        return max(2 * float(stdtr(self.pairs - 1, -t)), floor)

    def pairs_needed(self, risk: float) -> float:
        """About how many macroreplications would show the observed difference at `risk`, four
        times in five. Infinite where it is 0, or within the post-replication error."""
        if self.pairs < 2:
            return math.nan
        z = -float(ndtri(risk / 2))
        allowed = (self.difference / (z + float(ndtri(POWER)))) ** 2 - self.post_variance
        if allowed <= 0:
            return math.inf
        needed = self.spread**2 / allowed + z * z / 2  # Guenther's allowance for Student's t
        return float(max(math.ceil(needed), self.pairs + 1))


@dataclass(frozen=True)
class Comparison:
    """Two solvers, the one with the better mean first."""

    first: str
    second: str
    problems: int
    test: Paired
    p_holm: float
    needed: float
    """Macroreplications that would separate them; NaN where they are separated already."""

    @property
    def separated(self) -> bool:
        return self.p_holm < RISK


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjusted p-values. NaN stays NaN, and is no member of the family."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def compare(
    problems: Sequence[Mapping[str, Cell]],
    solvers: Sequence[str],
    measure: str,
    focus: Sequence[str] = (),
) -> list[Comparison]:
    """Every pair of solvers as one family, each on its mean over the problems that both ran.

    With `focus`, the family is the pairs that have one of those.
    """
    sense = -1 if measure == "solvability" else 1
    tests = []
    for first, second in combinations(solvers, 2):
        if focus and first not in focus and second not in focus:
            continue
        shared = [(p[first], p[second]) for p in problems if first in p and second in p]
        if (test := _paired(shared, measure)) is None:
            continue
        if sense * test.difference > 0:
            first, second = second, first
            test = Paired(
                test.pairs, -test.difference, test.spread, test.post_variance, 1 - test.share_lower
            )
        tests.append((first, second, len(shared), test))
    adjusted = holm(np.array([test.p_value for *_, test in tests])).tolist()
    return [
        Comparison(*row, p, math.nan if p < RISK else row[-1].pairs_needed(RISK / len(tests)))
        for row, p in zip(tests, adjusted, strict=True)
    ]


def _paired(shared: Sequence[tuple[Cell, Cell]], name: str) -> Paired | None:
    numbers = [cell.macroreplications for pair in shared for cell in pair]
    if not shared or not len(common := reduce(np.intersect1d, numbers)):
        return None

    def values(cell: Cell) -> Floats:
        return cell.measures[name].values[np.searchsorted(cell.macroreplications, common)]

    differences = np.mean([values(a) - values(b) for a, b in shared], axis=0)
    post = np.mean([a.measures[name].post - b.measures[name].post for a, b in shared], axis=0)
    return Paired.of(differences, float(post.var()))


@dataclass(frozen=True)
class SolverRanks:
    """Friedman's ranks, with Nemenyi's critical difference as in Demšar (2006)."""

    ranks: Floats
    """Shape (problems, solvers). 1 is the best, and ties share their mean rank."""

    @classmethod
    def of(cls, scores: Floats) -> "SolverRanks":
        """From scores of shape (problems, solvers), the lowest being the best."""
        mine, others = scores[:, :, None], scores[:, None, :]
        beaten, beats = (others < mine - ROUNDING).sum(2), (others > mine + ROUNDING).sum(2)
        return cls((scores.shape[1] + 1 + beaten - beats) / 2)

    @property
    def means(self) -> Floats:
        means: Floats = self.ranks.mean(axis=0)
        return means

    @property
    def p_value(self) -> float:
        """Of Friedman's test that no solver differs, corrected for ties."""
        problems, solvers = self.ranks.shape
        if min(problems, solvers) < 2:
            return math.nan
        centred = self.ranks - (solvers + 1) / 2
        if not centred.any():
            return 1.0
        statistic = (solvers - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
        return float(chdtrc(solvers - 1, statistic))

    @property
    def critical_difference(self) -> float:
        from scipy.stats import studentized_range

        problems, solvers = self.ranks.shape
        if min(problems, solvers) < 2:
            return math.nan
        q = float(studentized_range.ppf(1 - RISK, solvers, np.inf)) / math.sqrt(2)
        return q * math.sqrt(solvers * (solvers + 1) / (6 * problems))


def cliques(means: Floats, critical_difference: float) -> list[tuple[int, int]]:
    """First and last position of each longest stretch of sorted mean ranks that cannot be told
    apart."""
    lasts = np.searchsorted(means, means + critical_difference) - 1
    return [
        (first, int(last))
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]
