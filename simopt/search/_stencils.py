"""Gradient estimates from values alone: where to simulate, and how to weigh what comes back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._runtime import Space


@dataclass(frozen=True)
class Stencil:
    """Points around x whose values, weighted, estimate the gradient there."""

    points: Floats
    """Shape (m, dimension), inside the bounds and on the lattice."""
    weights: Floats
    """Shape (dimension, m)."""

    def gradient(self, values: ArrayLike) -> Floats:
        """The gradient from one value, or one row of values, for each point."""
        array = np.asarray(values, dtype=np.float64)
        slopes: Floats = self.weights @ (array - array[0])  # the shift only saves digits
        return slopes


def _straddle(space: Space, x: Floats, step: ArrayLike) -> tuple[Floats, Floats]:
    """Values below and above x on every axis, never equal, one-sided at a bound."""
    reach = np.where(space.discrete, np.maximum(step, 0.5), step)
    reach = np.maximum(reach, 4 * np.spacing(np.abs(x)))
    below, above = x - reach, x + reach
    below = np.where(space.discrete, np.ceil(below - 0.5), below)
    above = np.where(space.discrete, np.floor(above + 0.5), above)
    return space.clip(below), space.clip(above)


def finite_difference(space: Space, x: Floats, step: ArrayLike, *, central: bool = True) -> Stencil:
    """One axis at a time: 2·dimension points, or x and dimension more."""
    centre = space.snap(x)
    below, above = _straddle(space, centre, step)
    axes = np.eye(space.dimension, dtype=bool)
    if central:
        points = np.vstack([np.where(axes, above, centre), np.where(axes, below, centre)])
        weights = np.diag(1 / (above - below))
        return Stencil(points, np.hstack([weights, -weights]))
    moved = np.where(above - centre >= (centre - below) / 2, above, below)
    slopes = 1 / (moved - centre)
    points = np.vstack([centre, np.where(axes, moved, centre)])
    return Stencil(points, np.hstack([-slopes[:, None], np.diag(slopes)]))


def simultaneous_perturbation(
    space: Space, x: Floats, step: ArrayLike, rng: np.random.Generator
) -> Stencil:
    """All axes at once, in random directions: two points whatever the dimension."""
    below, above = _straddle(space, space.clip(x), step)
    up = rng.random(space.dimension) < 0.5
    points = np.array([np.where(up, above, below), np.where(up, below, above)])
    slopes = 1 / (points[0] - points[1])
    return Stencil(points, np.array([slopes, -slopes]).T)


def harmonic(space: Space, x: Floats, step: ArrayLike) -> Stencil:
    """Every axis oscillates at a frequency of its own: 2·dimension points, for real variables.

    The frequencies are odd, so squares and products, which show at even ones, leave no trace in
    the gradient. Every point informs every axis, which pays where their noise is independent.
    """
    below, above = _straddle(space, space.clip(x), step)
    count = 2 * space.dimension
    times, frequencies = (np.arange(count) + 0.5) / count, np.arange(1, count, 2)
    waves = np.cos(np.pi * np.outer(times, frequencies))
    amplitude = (above - below) / 2
    points = space.clip(below + amplitude * (1 + waves))
    return Stencil(points, (waves / (space.dimension * amplitude)).T)
