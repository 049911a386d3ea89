"""Gradients that a simulation supplies, as extra outputs with one entry for each variable."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .layout import Point
from .measures import Columns


@dataclass(frozen=True)
class Pathwise:
    """Perturbation analysis: `derivatives` maps a response to the output with its derivative."""

    derivatives: Mapping[str, str]

    def __post_init__(self) -> None:
        if not isinstance(self.derivatives, Mapping):
            raise InputError('Pathwise maps each response to an output, as in {"cost": "d_cost"}')

    def _outputs(self) -> tuple[str, ...]:
        return tuple(self.derivatives.values())

    def _covers(self, response: str) -> bool:
        return response in self.derivatives

    def _terms(self, outputs: Columns, response: str) -> tuple[Floats, Floats]:
        """Terms (n, variables) and weights (n) whose means have the gradient as their ratio."""
        terms = _vectors(outputs, self.derivatives[response])
        return terms, np.ones(len(terms))


@dataclass(frozen=True)
class Likelihood:
    """A path's likelihood at any x, so that one run can stand for runs elsewhere.

    Each function takes the `statistics`, one row a replication, and x by name, and gives one
    number a replication.
    """

    statistics: str
    """The output that holds all that the functions need to know of a path."""
    log_density: Callable[[Floats, Point], Floats]
    """The path's log-likelihood at x. Terms without x may be left out."""
    _: KW_ONLY
    responses: Mapping[str, Callable[[Floats, Point], Floats]] = field(default_factory=dict)
    """For a response that also depends on x directly, its value on the same path at x."""


@dataclass(frozen=True)
class Score:
    """The likelihood-ratio gradient E[Z′ + Z·S] of every response Z, up to a stopping time."""

    score: str = "score"
    """The output that holds S, the derivative of the path's log-likelihood."""
    direct: Mapping[str, str] = field(default_factory=dict)
    """For a response that also depends on x directly, the output that holds Z′."""
    curvature: str | None = None
    """The output that holds S′ (variables × variables, flat), for Hessians."""
    likelihood: Likelihood | None = None
    """For exact likelihood ratios: what-if analysis and importance sampling."""

    def _outputs(self) -> tuple[str, ...]:
        return (self.score, *self.direct.values())

    def _covers(self, response: str) -> bool:
        return True

    def _terms(
        self, outputs: Columns, response: str, centred: bool = True
    ) -> tuple[Floats, Floats]:
        values = outputs[response][0]
        n = len(values)
        if centred and n > 1:
            values = (values - values.mean()) * n / (n - 1)  # the covariance form, unbiased
        terms = values[:, None] * _vectors(outputs, self.score)
        if response in self.direct:
            terms = terms + _vectors(outputs, self.direct[response])
        return terms, np.ones(n)


@dataclass(frozen=True)
class Regenerative:
    """The gradient of a steady-state mean u/ℓ, from sums over a replication's cycles.

    Each field but `response` names an output: the cycles' summed cost, their summed length, and
    unbiased estimates of the derivatives of the two.
    """

    response: str
    total: str = "cycle_total"
    length: str = "cycle_length"
    total_derivative: str = "d_cycle_total"
    length_derivative: str = "d_cycle_length"

    def _outputs(self) -> tuple[str, ...]:
        return (self.total, self.length, self.total_derivative, self.length_derivative)

    def _covers(self, response: str) -> bool:
        return response == self.response

    def _terms(self, outputs: Columns, response: str) -> tuple[Floats, Floats]:
        total, length, d_total, d_length = (_vectors(outputs, name) for name in self._outputs())
        terms = _unbiased_product(d_total, length) - _unbiased_product(d_length, total)
        return terms, _unbiased_product(length, length)[:, 0]


Gradients = Pathwise | Score | Regenerative


def _vectors(outputs: Columns, name: str) -> Floats:
    """One row a replication, at the only point simulated."""
    values: Floats = outputs[name][0]
    return values.reshape(len(values), -1)


def _unbiased_product(a: Floats, b: Floats) -> Floats:
    """Pseudo-values for E[a]·E[b] that pair each replication with the others only."""
    n = len(a)
    paired: Floats = (a * (b.sum(0) - b) + b * (a.sum(0) - a)) / (2 * (n - 1))
    # Doubling the deviations gives the U-statistic its right standard error.
    pseudo: Floats = 2 * paired - paired.mean(0)
    return pseudo
