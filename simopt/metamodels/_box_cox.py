"""Box and Cox's power scaling of a positive response."""

from dataclasses import dataclass

import numpy as np

from .._basics.arrays import Floats
from ._terms import TERMS, count_terms, expand

POWERS = np.arange(-40, 41) / 20
REACH = 10.0
"""Values are kept within this factor of the data's, where the inverse scaling is well behaved."""
SPARE_POINTS = 3


@dataclass(frozen=True)
class Scaling:
    """((y/g)^power − 1)/power, with g the data's geometric mean; y itself where power is None."""

    power: float | None = None
    middle: float = 1.0
    least: float = 0.0
    most: float = np.inf

    @classmethod
    def of(cls, y: Floats, power: float) -> "Scaling":
        return cls(float(power), float(np.exp(np.log(y).mean())), y.min() / REACH, y.max() * REACH)

    def apply(self, y: Floats) -> Floats:
        if self.power is None:
            return y
        logs = np.log(np.clip(y, self.least, self.most) / self.middle)
        return np.asarray(np.expm1(self.power * logs) / self.power if self.power else logs)

    def undo(self, z: Floats) -> Floats:
        if self.power is None:
            return z
        z = np.clip(z, *self.apply(np.array([self.least, self.most])))
        with np.errstate(divide="ignore"):
            logs = np.log1p(self.power * z) / self.power if self.power else z
        return np.asarray(np.clip(self.middle * np.exp(logs), self.least, self.most))

    def slope(self, y: Floats) -> Floats:
        if self.power is None:
            return np.ones_like(y)
        return np.asarray((y / self.middle) ** (self.power - 1) / self.middle)


def likelihood_power(features: Floats, y: Floats, model: str) -> float:
    """The power under which a polynomial with normal errors is likeliest.

    Dividing by the geometric mean makes the Jacobian the same for every power, so that is the one
    with the least residual sum of squares. A `model` that is no polynomial counts as a quadratic.
    """
    matrix = np.ones((len(y), 1))
    for terms in ("linear", model if model in TERMS else "quadratic"):
        if count_terms(features.shape[1], terms) + SPARE_POINTS <= len(y):
            matrix = expand(features, terms)
    scaled = np.column_stack([Scaling.of(y, power).apply(y) for power in POWERS])
    residuals = scaled - matrix @ np.linalg.lstsq(matrix, scaled)[0]
    return float(POWERS[(residuals * residuals).sum(axis=0).argmin()])


def variance_power(y: Floats, deviations: Floats) -> float | None:
    """One minus the slope of log standard deviation on log mean; None without enough of them."""
    usable = deviations > 0
    if len(np.unique(y[usable])) < SPARE_POINTS:
        return None
    logs = np.log(y[usable])
    slope = np.polyfit(logs - logs.mean(), np.log(deviations[usable]), 1)[0]
    return round(float(np.clip(1 - slope, POWERS[0], POWERS[-1])), 2)
