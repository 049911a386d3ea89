"""A run as an outside library sees it."""

import numpy as np
from numpy.typing import ArrayLike

import simopt
from simopt.search import Axes, Floats

SAFETY = 1.0
"""Standard errors added to each excess that a library sees."""
MARGIN = "one standard error added to each constraint's estimate"


def from_extra(module: str, extra: str) -> simopt.Handles:
    install = f"pip install 'simopt-bench[{extra}]'"
    return simopt.Handles(categorical=False, needs_package=module, install=install)


def cautious_excess(sample: simopt.Sample) -> Floats:
    excess: Floats = sample.excess + SAFETY * sample.stderrs[1:]
    return excess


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
