"""A run as an outside library sees it."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

import simopt
from simopt.search import Axes, Floats

SAFETY = 1.0
"""Standard errors added to each excess that a library sees."""
MARGIN = "one standard error added to each constraint's estimate"
QUANTILES = "a limit on a probability posed as one on the response's normal-theory quantile"


def from_extra(module: str, extra: str) -> simopt.Handles:
    install = f"pip install 'simopt-bench[{extra}]'"
    return simopt.Handles(categorical=False, needs_package=module, install=install)


def limits(run: simopt.Run, sample: simopt.Sample) -> tuple[Floats, Floats]:
    """Each constraint as a number that must be at most 0, and its standard error.

    A share of a few replications is flat almost everywhere, so a limit on a probability becomes
    one on the response's quantile, taken as if the response were normal.
    """
    values, errors = sample.excess.copy(), sample.stderrs[1:]
    for row, probability in enumerate(run.probabilities):
        if probability is not None and sample.n > 1:
            z, spread = NormalDist().inv_cdf(probability), sample.overshoot[row].std(ddof=1)
            values[row] = sample.overshoot[row].mean() + z * spread
            errors[row] = spread * math.sqrt(1 / sample.n + z * z / (2 * sample.n - 2))
    return values, errors


def cautious_excess(run: simopt.Run, sample: simopt.Sample) -> Floats:
    values, errors = limits(run, sample)
    return values + SAFETY * errors


class Box:
    """Each real variable on [0, 1], bent as the built-in solvers have it, and integers from 0."""

    def __init__(self, run: simopt.Run) -> None:
        self._run, self._axes = run, Axes(run.space, run.start)
        space = self._axes.space
        self.integer = space.integer
        self.high: Floats = np.where(space.integer, space.span, 1.0)
        self._low, self._unit = space.low, space.span / self.high

    def point(self, z: ArrayLike) -> Floats:
        return self._run.space.snap(self._axes.points(self._low + np.asarray(z) * self._unit))

    def place(self, x: Floats) -> Floats:
        return np.clip((self._axes.coordinates(x) - self._low) / self._unit, 0, self.high)
