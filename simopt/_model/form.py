"""The form of a response's level around a design, in t = (x − centre)/unit.

    level = constant + Σ (slope·t + bend·b(t)) + options + interactions
            + power · log Σᵢ shareᵢ · exp(speed · rateᵢ · tᵢ)

The last term, which only limits have, is how most systems fail: each resource adds its own term,
which falls off as it grows. It lets a few failures at lean designs speak for safer ones. The other
terms take up whatever does not fit that, so nothing rests on it where the data disagree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._runtime import Space


class Frame:
    """Coordinates around a design: t for each ordered variable, then 0 or 1 for each option."""

    def __init__(self, space: Space, centre: Floats, unit: Floats) -> None:
        self.space, self.centre, self.unit = space, centre, unit
        self.ordered = np.flatnonzero(~space.categorical)
        options = [
            (axis, option)
            for axis in np.flatnonzero(space.categorical).tolist()
            for option in range(int(space.high[axis]) + 1)
            if option != centre[axis]
        ]
        self._axes, self._options = np.array(options, int).reshape(-1, 2).T
        self.axes: Ints = np.concatenate([self.ordered, self._axes])
        """The variable that each coordinate belongs to."""
        self.size = len(self.axes)

    def other_options(self) -> Floats:
        """The centre with each of them in turn."""
        points = np.tile(self.centre, (len(self._axes), 1))
        points[np.arange(len(points)), self._axes] = self._options
        return points

    def __call__(self, points: Floats) -> Floats:
        t = (points - self.centre) / self.unit
        if self.size == len(self.unit) == len(self.ordered):
            return t
        return np.hstack([t[:, self.ordered], points[:, self._axes] == self._options])


@dataclass(frozen=True)
class Terms:
    """The terms that are linear in their coefficients, in groups that have one prior each."""

    frame: Frame
    curves: int
    """How many terms bend each ordered variable's effect: 0, 1 or 3."""
    crossed: bool

    @cached_property
    def _bent(self) -> Ints:
        """A variable with two values has no curvature."""
        space = self.frame.space
        return np.flatnonzero((~space.integer | (space.span > 1))[self.frame.ordered])

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        first, second = np.triu_indices(self.frame.size if self.crossed else 0, 1)
        apart = self.frame.axes[first] != self.frame.axes[second]
        return first[apart], second[apart]

    @cached_property
    def groups(self) -> dict[str, slice]:
        bent = len(self._bent)
        sizes = {
            "constant": 1,
            "slopes": self.frame.size,
            "bowl": int(self.curves > 0 and bent > 1),
            "bends": bent * (self.curves > 0),
            "curves": bent * max(self.curves - 1, 0),
            "interactions": len(self._pairs[0]),
        }
        ends = np.cumsum([*sizes.values()]).tolist()
        return {
            k: slice(end - n, end) for (k, n), end in zip(sizes.items(), ends, strict=True) if n
        }

    def __call__(self, t: Floats) -> Floats:
        """Shape (points, terms). A limit's bend is a hyperbola, so that far data do no harm."""
        parts, u = [np.ones((len(t), 1)), t], t[:, self._bent]
        if self.curves:
            root = np.sqrt(1 + u * u)
            bends = root - 1 if self.curves == 1 else u * u / 2
            parts += [bends.mean(1, keepdims=True), bends] if "bowl" in self.groups else [bends]
            parts += [bends + 1 - root, u - u / root] * (self.curves > 1)
        if self.crossed:
            parts.append(t[:, self._pairs[0]] * t[:, self._pairs[1]])
        return np.concatenate(parts, axis=1)


@dataclass(frozen=True)
class Resources:
    """The prior's sum: money buys as much safety in one resource as in another."""

    columns: Ints
    """The coordinates that have a price."""
    rates: Floats
    shares: Floats
    present: Flags
    """Whether each response has the sum."""

    def exponents(self, t: Floats) -> Floats:
        return np.asarray(t[:, self.columns] * self.rates)


@dataclass(frozen=True)
class Surface:
    """A row of parameters for each response: the terms' coefficients; then, with resources, the
    power, the logarithm of the speed, and that of each share over the prior's."""

    terms: Terms
    resources: Resources | None
    parameters: Floats

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        assert self.resources is not None
        count, own = len(self.resources.shares), self.parameters
        shares = self.resources.shares * np.exp(own[:, -count:])
        shares /= shares.sum(1, keepdims=True)
        speeds = np.exp(own[:, -count - 1, None, None])
        return own[:, : -count - 2], own[:, -count - 2, None], speeds, shares[:, :, None]

    def levels(self, t: Floats) -> Floats:
        """Shape (responses, points)."""
        if self.resources is None:
            return self.parameters @ self.terms(t).T
        coefficients, power, speeds, shares = self._parts
        each = np.exp(np.minimum(speeds * self.resources.exponents(t), 40.0))
        return np.asarray(
            coefficients @ self.terms(t).T + power * np.log(each @ shares + 1e-300)[..., 0]
        )

    def linearized(self, terms: Floats, exponents: Floats) -> tuple[Floats, Floats]:
        """The levels, and their derivatives in the parameters: (responses, points, parameters)."""
        count, size = self.parameters.shape
        if self.resources is None:
            return self.parameters @ terms.T, np.broadcast_to(terms, (count, *terms.shape))
        coefficients, power, speeds, shares = self._parts
        exponents, first = np.minimum(speeds * exponents, 40.0), terms.shape[1]
        each = np.exp(exponents) * shares.swapaxes(1, 2)
        total = each @ np.ones(each.shape[2]) + 1e-300
        each *= (power / total)[..., None]
        jacobian = np.empty((count, len(terms), size))
        jacobian[..., :first], jacobian[..., first] = terms, np.log(total)
        jacobian[..., first + 1] = np.einsum("rpk,rpk->rp", each, exponents)
        jacobian[..., first + 2 :] = each - power[..., None] * shares.swapaxes(1, 2)
        return coefficients @ terms.T + power * jacobian[..., first], jacobian
