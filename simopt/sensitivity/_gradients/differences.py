"""Gradients from values alone, on the stencils that the solvers use."""

from collections.abc import Sequence

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError
from ..._runtime import Space
from ...search import Stencil, finite_difference, harmonic, simultaneous_perturbation
from ...stats._streams import Purpose, generator
from .._sampling.calculus import moved
from .._sampling.nominal import NominalPoint, Unsupported

LEAST_ROOM = 0.1
"""Of a step. With this much room beside a bound, a difference shrinks to stay central."""
ROUNDING = 16
"""Values within so many units in the last place of the largest count as equal."""


def neighbourhood(nominal: NominalPoint, codes: Floats, at: Sequence[int], steps: Floats) -> Space:
    """The box of `steps` around a point, less the sides that bounds or constraints forbid."""
    space, x = nominal.box.space(at), codes[list(at)]
    room = np.minimum(x - space.low, space.high - x)
    steps = np.where(room >= LEAST_ROOM * steps, np.minimum(steps, room), steps)
    unit = nominal.box.step[list(at)]
    steps = np.where(unit > 0, unit * np.maximum(np.rint(steps / (unit + (unit == 0))), 1), steps)
    steps = np.maximum(steps, 4 * np.spacing(np.abs(x)))
    sides = np.array([space.clip(x - steps), space.clip(x + steps)])
    sides = nominal.layout.on_steps(moved(codes, at, sides))[:, list(at)]
    for axis, position in enumerate(at):
        for side in sides:
            if not nominal.allows(moved(codes, [position], side[[axis]])):
                side[axis] = x[axis]
        if sides[0, axis] == sides[1, axis]:
            name = nominal.layout.names[position]
            raise InputError(f"the deterministic constraints do not let {name} move on its own")
    return Space(sides[0], sides[1], space.integer, space.categorical)


class Differences:
    """Estimators inside a `neighbourhood`. Each gives shape (n, responses, inputs)."""

    def __init__(
        self, nominal: NominalPoint, codes: Floats, names: Sequence[str], common: bool = True
    ) -> None:
        self._nominal, self._codes, self._names, self._common = nominal, codes, names, common

    def finite_difference(self, at: Sequence[int], around: Space, n: int) -> Floats:
        """One input at a time, which keeps only two points in memory."""
        slopes = []
        for axis, position in enumerate(at):
            one = slice(axis, axis + 1)
            line = Space(
                around.low[one], around.high[one], around.integer[one], around.categorical[one]
            )
            stencil = finite_difference(line, self._codes[[position]], line.span)
            slopes.append(self._apply(stencil, [position], n))
        return np.concatenate(slopes, axis=-1)

    def simultaneous_perturbation(self, at: Sequence[int], around: Space, n: int) -> Floats:
        """A new direction for each replication."""
        rng, x = generator(self._nominal.seed, Purpose.SENSITIVITY), self._codes[list(at)]
        stencils = (simultaneous_perturbation(around, x, around.span, rng) for _ in range(n))
        return np.concatenate([self._apply(s, at, 1, first) for first, s in enumerate(stencils)])

    def harmonic(self, at: Sequence[int], around: Space, n: int) -> Floats:
        """One sweep of the oscillations for each replication."""
        if self._nominal.box.integer[list(at)].any():
            raise Unsupported("harmonic analysis needs Real inputs; use finite differences")
        return self._apply(harmonic(around, self._codes[list(at)], around.span), at, n)

    def _apply(self, stencil: Stencil, at: Sequence[int], n: int, first: int = 0) -> Floats:
        points = moved(self._codes, at, stencil.points)
        values = self._nominal.values(points, self._names, n, first, self._common)
        slopes = stencil.gradient(values.reshape(len(points), -1))
        # Else rounding error, which barely varies, would pass for a significant slope.
        equal = np.ptp(values, axis=0) <= ROUNDING * np.spacing(np.abs(values).max((0, 1)))
        slopes[:, equal.ravel()] = 0
        return slopes.T.reshape(n, len(self._names), len(at))
