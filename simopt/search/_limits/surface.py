"""The form of each response's level around a design, in t = (x − centre)/unit.

    level = constant + slopes·t + bends·bend(t) + power · log Σᵢ shareᵢ · exp(rateᵢ · tᵢ)

The last term is how most systems fail: each resource adds its own trouble, which falls off as it
grows. It lets a few failures at lean designs speak for safer ones. The other terms take up whatever
does not fit that form, so nothing rests on it where the data disagree.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._basics.arrays import Floats
from ..._runtime import Space

TABULATED = 4
"""Responses, from which it pays to look troubles up in a table."""


def bend(t: Floats) -> Floats:
    """A hyperbola. Near 0 it is a parabola, and far away a line, so distant data do no harm."""
    return np.sqrt(1 + t * t) - 1


class Valleys(NamedTuple):
    """For each limit on a band, the term bend(constant + slopes·t)."""

    limits: tuple[int, ...]
    constants: Floats
    slopes: Floats


class Frame:
    """A centre, a unit for each variable, and the terms that are linear in their coefficients.

    In order: a constant; a bend common to all axes; the slopes; the bends; an indicator for
    each category other than the centre's; and the valleys.
    """

    def __init__(
        self, space: Space, centre: Floats, unit: Floats, valleys: Valleys | None = None
    ) -> None:
        self.space, self.valleys = space, valleys
        self.centre, self.unit, self.ordered = centre, unit, ~space.categorical
        self.coarse = space.integer & (unit == 1)
        self._scale = self.ordered / unit
        self._options = [
            (axis, option)
            for axis in np.flatnonzero(space.categorical).tolist()
            for option in range(int(space.high[axis]) + 1)
            if option != centre[axis]
        ]
        d = space.dimension
        self.slopes, self.bends = slice(2, 2 + d), slice(2 + d, 2 + 2 * d)
        self.first_valley = 2 + 2 * d + len(self._options)
        self.size = self.first_valley + (len(valleys.limits) if valleys else 0)

    def offsets(self, points: Floats) -> Floats:
        """t, where another category lies at 1."""
        return np.where(self.ordered, (points - self.centre) / self.unit, points != self.centre)

    def terms(self, points: Floats) -> Floats:
        t = (points - self.centre) * self._scale
        terms = np.empty((len(points), self.size))
        terms[:, 0], terms[:, self.slopes] = 1.0, t
        terms[:, self.bends] = bends = bend(t)
        terms[:, 1] = bends.sum(1) / t.shape[1]
        for column, (axis, option) in enumerate(self._options, self.bends.stop):
            terms[:, column] = points[:, axis] == option
        if valleys := self.valleys:
            terms[:, self.first_valley :] = bend(valleys.constants + t @ valleys.slopes.T)
        return terms


@dataclass(frozen=True)
class Surface:
    """Every array has a row for each response."""

    frame: Frame
    coefficients: Floats
    """Of the frame's terms."""
    power: Floats
    shares: Floats
    """They add up to 1."""
    rates: Floats

    def _troubles(self, t: Floats) -> Floats:
        """Shape (points, responses, variables)."""
        return self.shares * np.exp(np.minimum(t[:, None] * self.rates, 40.0)) + 1e-300

    def _total_troubles(self, t: Floats) -> Floats:
        """Shape (points, responses). Points on a lattice share values, each worked out once."""
        if min(len(self.shares), len(t) / 4) < TABULATED or not self.frame.space.discrete.all():
            return np.asarray(self._troubles(t).sum(2))
        steps = np.rint(moves := t * self.frame.unit)
        lowest = steps.min(0)
        spans = steps.max(0) - lowest + 1
        if spans.mean() > len(t) / 4 or np.abs(moves - steps).max() > 1e-9:
            return np.asarray(self._troubles(t).sum(2))
        firsts = spans.cumsum() - spans
        axes = np.repeat(np.arange(len(spans)), spans.astype(int))
        values = (np.arange(len(axes)) + (lowest - firsts)[axes]) / self.frame.unit[axes]
        each = self.shares[:, axes] * np.exp(np.minimum(values * self.rates[:, axes], 40.0))
        taken = np.zeros((len(t), len(axes)))
        np.put_along_axis(taken, (steps - lowest + firsts).astype(int), 1.0, 1)
        return np.asarray(taken @ each.T + 1e-300)

    def levels(self, terms: Floats) -> Floats:
        """Shape (responses, points)."""
        troubles = np.log(self._total_troubles(terms[:, self.frame.slopes]))
        levels: Floats = (terms @ self.coefficients.T + troubles * self.power).T
        return levels

    def gradient(self, terms: Floats) -> tuple[Floats, Floats]:
        """At one point: each response's level, and its gradient in t."""
        frame, own = self.frame, self.coefficients
        t = terms[frame.slopes]
        troubles = self._troubles(t[None])[0]
        total = troubles.sum(1)
        turns = t / (1 + terms[frame.bends])
        slopes = own[:, frame.slopes] + (own[:, frame.bends] + own[:, 1:2] / len(t)) * turns
        slopes += (self.power / total)[:, None] * troubles * self.rates
        if valleys := frame.valleys:
            sides = (valleys.constants + valleys.slopes @ t) / (1 + terms[frame.first_valley :])
            slopes += (own[:, frame.first_valley :] * sides) @ valleys.slopes
        return own @ terms + self.power * np.log(total), slopes * frame.ordered

    def jacobian(self, terms: Floats) -> Floats:
        """Shape (points, responses, parameters): the derivatives of the levels in the
        coefficients, the power, the logarithms of the shares and those of the rates."""
        (count, d), size = self.shares.shape, self.frame.size
        t = terms[:, self.frame.slopes]
        troubles = self._troubles(t)
        total = troubles.sum(2)
        jacobian = np.empty((len(terms), count, size + 1 + 2 * d))
        jacobian[:, :, :size], jacobian[:, :, size] = terms[:, None], np.log(total)
        troubles *= (self.power / total)[:, :, None]
        jacobian[:, :, size + 1 : -d] = troubles - self.power[:, None] * self.shares
        troubles *= self.rates
        jacobian[:, :, -d:] = troubles * t[:, None]
        return jacobian
