"""The estimate of a small probability."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._basics.arrays import Floats
from ..._display.text import format_point
from ...stats import estimate
from ...stats._estimate import Estimate
from ...stats._tabular import Row, Tabular, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STAGES = 50
"""Points on the curve of an estimate against its replications."""


@dataclass(frozen=True, repr=False)
class RareEvent(Tabular):
    """A probability from importance sampling or splitting."""

    probability: Estimate
    method: str
    work: int
    """Replications for importance sampling and steps for splitting, pilots included."""
    proposal: Mapping[str, Any] = field(default_factory=dict)
    """Importance sampling: the inputs that were moved."""
    effective_size: float | None = None
    """Importance sampling: the effective number of paths that reached the event."""
    levels: Mapping[float, Estimate] = field(default_factory=dict)
    """Splitting: the probability of reaching each level."""
    notes: tuple[str, ...] = ()
    _weights: Floats | None = field(default=None, compare=False)

    @property
    def relative_error(self) -> float:
        """The standard error over the estimate."""
        return self.probability.stderr / self.probability.mean

    def _heading(self) -> list[str]:
        p, unit = self.probability.mean, "steps" if self.levels else "replications"
        lines = [
            f"probability: {self.probability}",
            f"method: {self.method}, {self.work:,} {unit}",
            f"relative error: {self.relative_error:.2%}",
        ]
        if self.proposal:
            lines.append(f"simulated at: {format_point(self.proposal)}")
        if self.relative_error > 0 and p < 1:
            plain = (1 - p) / p / self.relative_error**2
            lines.append(f"plain simulation would need {plain:.2g} replications for that error")
        return lines

    def _rows(self) -> list[Row]:
        rows = [{"level": level, **columns("probability", p)} for level, p in self.levels.items()]
        return rows or [
            columns("probability", self.probability) | {"effective_size": self.effective_size}
        ]

    def to_dict(self) -> dict[str, Any]:
        public = asdict(replace(self, _weights=None))
        del public["_weights"]
        return public | {"relative_error": self.relative_error}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probability of each level; for importance sampling, the estimate as n grows."""
        from .figures import draw_rare_event

        so_far, confidence = {}, self.probability.confidence
        if (weights := self._weights) is not None:
            for count in np.linspace(0, len(weights), STAGES + 1)[1:].astype(int).clip(2).tolist():
                so_far[count] = probability_of(weights[:count], confidence)
        return draw_rare_event(self, so_far, ax)


def probability_of(values: Floats, confidence: float) -> Estimate:
    """The mean of unbiased estimates, whose cubes may be too small for a float."""
    unit = math.ldexp(1.0, math.frexp(values.max())[1])
    found = estimate(values / unit, confidence)
    low, high = max(0.0, found.low * unit), min(1.0, found.high * unit)
    return replace(found, mean=found.mean * unit, stderr=found.stderr * unit, low=low, high=high)
