"""How noisy a block's comparisons are, and how much of that a smaller region would remove."""

import math

import numpy as np

import simopt
from simopt.search import Floats

LOUDEST = 6.0
"""A point's variance counts for at most this many times the median point's."""
MEMORY = 0.85
SOFT_SPREAD = 0.7
"""A softened probability constraint's standard deviation, as a share of the indicator's."""


class Noise:
    """Running estimates, for the objective and then each constraint."""

    def __init__(self, run: simopt.Run) -> None:
        self._probabilities = run.probabilities
        self.covariance = np.zeros((1 + len(run.risks),) * 2)
        """Of one replication's noise that common random numbers do not cancel."""
        self.spreads = np.zeros(len(run.risks))
        """Each constraint's standard deviation at one point."""
        self._common = run.common_random_numbers
        self._twin_ratios, self._twin_weight = 0.5, 1.0

    @property
    def white_share(self) -> float:
        """The share of a comparison's variance that is left when the points are close."""
        return min(self._twin_ratios / self._twin_weight, 1.0) if self._common else 1.0

    def size(self, prices: Floats) -> float:
        """The standard deviation of a weighted sum of the responses."""
        return math.sqrt(max(float(prices @ self.covariance @ prices), 0.0))

    def learn(self, values: Floats, prices: Floats, twin: bool) -> None:
        """Take in a block's values. With `twin`, its last point is very near its first."""
        n = values.shape[2]
        if n < 2:
            return
        deviations = (values - values.mean(2, keepdims=True)) / math.sqrt(n - 1)
        changes = (deviations[1:] - deviations[0]) / math.sqrt(2)
        far = changes[:-1] if twin and len(changes) > 1 else changes
        variances = (far * far).sum(2)
        ceiling = LOUDEST * np.median(variances, axis=0)
        loud = (variances > ceiling) & (ceiling > 0)
        damping = np.divide(ceiling, variances, out=np.ones_like(variances), where=loud)
        far = far * np.sqrt(damping)[:, :, None]
        weight = 0.5 if self.covariance.any() else 1.0
        seen = np.einsum("pan,pbn->ab", far, far) / len(far)
        self.covariance += weight * (seen - self.covariance)
        stds = np.sqrt(np.median((deviations[:, 1:] ** 2).sum(2), axis=0))
        self.spreads += weight * (stds - self.spreads)
        for row, p in enumerate(self._probabilities):
            if p is not None:
                self.spreads[row] = SOFT_SPREAD * math.sqrt(p * (1 - p))
        if twin and (typical := self.size(prices) ** 2) > 0:
            ratio = min(float(((prices @ changes[-1]) ** 2).sum()) / typical, 4.0)
            self._twin_ratios = MEMORY * self._twin_ratios + math.sqrt(n - 1) * ratio
            self._twin_weight = MEMORY * self._twin_weight + math.sqrt(n - 1)
