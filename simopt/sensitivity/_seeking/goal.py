"""What goal seeking returns, or raises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..._basics.errors import SimoptError, finite, positive
from ..._declarations import Point
from ..._display.text import format_point
from ...stats import estimate
from ...stats._estimate import Estimate
from ...stats._moments import as_sample
from ...stats._tabular import Row, Tabular, columns, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GoalNotReached(SimoptError):
    """No inputs were found that meet the targets.

    `reason` is "out_of_reach", "flat", "jump" or "diverged"; `iterations` is the table so far.
    """

    def __init__(self, message: str, reason: str = "", iterations: Sequence[Row] = ()) -> None:
        super().__init__(message)
        self.reason, self.iterations = reason, tuple(iterations)


@dataclass(frozen=True, repr=False)
class Goal(Tabular):
    """Inputs at which the responses' means meet their targets."""

    x: Point
    """Every variable, and any uncontrollable parameter that was solved for."""
    intervals: Mapping[str, tuple[float, float]]
    """For each input solved for. Each holds on its own, not all of them together."""
    targets: Mapping[str, float]
    responses: Mapping[str, Estimate]
    """At x, on the random numbers that x was fitted to."""
    losses: Mapping[str, Estimate]
    """Taguchi's expected loss at x."""
    iterations: tuple[Row, ...]
    """Arsham's table: the inputs, the estimated responses and derivatives, and the step."""
    method: str
    confidence: float
    replications: int
    notes: tuple[str, ...] = ()

    def _heading(self) -> list[str]:
        return [
            f"x: {format_point(self.x)}",
            f"slopes: {self.method}, {self.replications:,} replications, "
            f"{percent(self.confidence)} intervals",
        ]

    def _rows(self) -> list[Row]:
        return [
            {"input": name, "estimate": self.x[name], "low": low, "high": high}
            for name, (low, high) in self.intervals.items()
        ]

    def _tables(self) -> list[list[Row]]:
        met = [
            {"response": name, "target": target}
            | columns("mean", self.responses[name])
            | {"Taguchi loss": self.losses[name].mean}
            for name, target in self.targets.items()
        ]
        # Several inputs have too many derivatives for a terminal.
        brief = len(self.targets) > 1
        steps = [
            {key: cell for key, cell in row.items() if not (brief and key.startswith("d("))}
            for row in self.iterations
        ]
        return [self._rows(), met, steps]

    def to_dict(self) -> dict[str, Any]:
        return {
            "x": self.x,
            "intervals": {name: list(ends) for name, ends in self.intervals.items()},
            "targets": dict(self.targets),
            "responses": {name: value.to_dict() for name, value in self.responses.items()},
            "losses": {name: loss.to_dict() for name, loss in self.losses.items()},
            "iterations": list(self.iterations),
            "method": self.method,
            "confidence": self.confidence,
            "replications": self.replications,
            "notes": list(self.notes),
        }

    def plot(self) -> "Axes":
        """Each input and response by iteration; the first panel's axes."""
        from .figures import draw_goal

        return draw_goal(self)


def taguchi_loss(
    sample: ArrayLike, target: float, *, coefficient: float = 1.0, confidence: float = 0.95
) -> Estimate:
    """The expected loss K·((J − τ)² + Var Z), from independent observations of Z.

    Where missing the target τ by Δ costs A, the `coefficient` K is A/Δ².
    """
    misses = as_sample(sample) - finite("target", target)
    return estimate(positive("coefficient", coefficient) * misses * misses, confidence)
