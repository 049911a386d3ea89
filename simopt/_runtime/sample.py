"""What a solver learns from replications. Everything here is to be minimized."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basics.arrays import Floats

Kept = Mapping[str, Floats] | tuple[Mapping[str, Floats], int] | list[tuple[Any, int]]
"""A sample's outputs, which are put together only if they are read: by name; as one row of a
request's; or as parts in order, each with the count of replications at its end."""


class Sample:
    """Replications at one point.

    A point that is not allowed has none, and its objective and excesses are infinite.
    """

    __slots__ = ("_outputs", "means", "n", "objective", "overshoot", "values", "x")

    def __init__(
        self,
        x: Floats,
        values: Floats,
        overshoot: Floats,
        _means: Floats | None = None,
        _outputs: Kept | None = None,
    ) -> None:
        self._outputs = _outputs
        self.x = x
        """The point as simulated: inside the bounds and on the lattice."""
        self.values = values
        """Shape (1 + constraints, n): the objective, then each stochastic constraint's excess.
        A constraint holds where its mean excess is at most 0."""
        self.overshoot = overshoot
        """Shape (constraints, n): how far each constraint's response is past its limit. For a
        mean constraint this is the excess; for a probability constraint it is finer."""
        self.n: int = values.shape[1]
        if _means is None:
            _means = values.sum(1) / self.n if self.n else np.full(len(values), math.inf)
        self.means: Floats = _means
        self.objective: float = _means.item(0)
        """The mean objective."""

    def __repr__(self) -> str:
        return f"<Sample of {self.n} at {self.x}: objective {self.objective:.6g}>"

    @property
    def outputs(self) -> Mapping[str, Floats]:
        """The responses as the simulation returned them, by name, each of shape (n,)."""
        if self._outputs is None or not self.n:
            return {}
        self._outputs = found = _gathered(self._outputs, self.n)
        return found

    @property
    def allowed(self) -> bool:
        """False where a deterministic constraint, or a failed simulation, rules the point out."""
        return self.n > 0

    @property
    def excess(self) -> Floats:
        """Each stochastic constraint's mean excess."""
        return self.means[1:]

    @property
    def stderrs(self) -> Floats:
        """The standard errors of `means`; 0 where fewer than two replications cannot show them."""
        if self.n < 2:
            return np.zeros(len(self.values))
        deviations = self.values - self.means[:, None]
        errors: Floats = np.sqrt((deviations * deviations).sum(1) / (self.n * (self.n - 1)))
        return errors

    def head(self, n: int) -> "Sample":
        """The first `n` replications."""
        if n >= self.n:
            return self
        return Sample(self.x, self.values[:, :n], self.overshoot[:, :n], None, self._outputs)

    def joined(self, later: "Sample") -> "Sample":
        """These replications followed by `later`'s."""
        values = np.concatenate([self.values, later.values], axis=1)
        overshoot = np.concatenate([self.overshoot, later.overshoot], axis=1)
        earlier = self._outputs
        if not isinstance(earlier, list) or earlier[-1][1] != self.n:
            earlier = [(earlier, self.n)]
        parts = [*earlier, (later._outputs, self.n + later.n)]
        return Sample(self.x, values, overshoot, None, parts)


def _gathered(kept: Kept | None, n: int) -> dict[str, Floats]:
    if isinstance(kept, tuple):
        outputs, row = kept
        return {name: values[row, :n] for name, values in outputs.items() if values.ndim == 2}
    if isinstance(kept, list):
        counts = np.diff([0, *(end for _, end in kept)]).tolist()
        first, *rest = (_gathered(p, k) for (p, _), k in zip(kept, counts, strict=True) if k)
        names = [name for name in first if all(name in part for part in rest)]
        kept = {name: np.concatenate([part[name] for part in (first, *rest)]) for name in names}
    return {name: values[:n] for name, values in (kept or {}).items()}


@dataclass(frozen=True)
class Gradient:
    """The problem's own gradient estimates at one point, for each row of `sample.values`."""

    sample: Sample
    terms: Floats
    """Shape (1 + constraints, n, dimension). Their mean is unbiased for weight × gradient."""
    weights: Floats
    """Shape (n,). All 1, except for a steady-state ratio: there they estimate the squared cycle
    length. Dividing by their mean over few replications brings a bias; `terms` alone has none."""

    @property
    def mean(self) -> Floats:
        """Shape (1 + constraints, dimension)."""
        gradient: Floats = self.terms.sum(1) / self.weights.sum()
        return gradient
