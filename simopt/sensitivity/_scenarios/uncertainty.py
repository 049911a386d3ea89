"""How uncertainty in input parameters carries into a response."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._basics.errors import InputError, finite, positive, share
from ..._declarations import Measure, Point, PointLike
from ..._display.text import format_point
from ..._modelling import Problem
from ...stats import estimate
from ...stats._estimate import Estimate
from ...stats._tabular import Row, Tabular
from .._sampling.calculus import moved
from .._sampling.nominal import NominalPoint, sample_size
from .extrapolation import Extrapolator
from .whatif import cautions, guess_all, scenario_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Contribution:
    """What one uncertain input does to the response."""

    low: float
    high: float
    """The input's own interval."""
    at_low: float
    at_high: float
    """The response at its two ends."""
    share: float
    """Of the response's variance."""


@dataclass(frozen=True, repr=False)
class InputUncertainty(Tabular):
    """A response at a design whose parameters are only estimates."""

    response: str
    x: Point
    value: Estimate
    """Its interval is for the real system's mean: it counts the inputs' error too."""
    simulated: Estimate
    """With the simulation's error alone."""
    inputs: Mapping[str, Contribution]
    replications: int
    notes: tuple[str, ...] = ()

    def _heading(self) -> list[str]:
        return [
            f"x: {format_point(self.x)}",
            f"{self.response}, were the inputs exact: {self.simulated}",
            f"{self.response}, with their uncertainty: {self.value}",
            f"{self.replications:,} replications",
        ]

    def _rows(self) -> list[Row]:
        rest = max(0.0, 1 - sum(part.share for part in self.inputs.values()))
        noise = {"low": None, "high": None, "at_low": self.simulated.low}
        noise |= {"at_high": self.simulated.high, "share": rest}
        rows = [{"source": name, **asdict(part)} for name, part in self.inputs.items()]
        return [*rows, {"source": "simulation noise", **noise}]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A tornado plot: the range of the response that each source opens."""
        from .figures import draw_uncertainty

        return draw_uncertainty(self, ax)


def input_uncertainty(
    problem: str | Problem,
    uncertain: Mapping[str, float | tuple[float, float]],
    x: PointLike = None,
    *,
    response: str | Measure | None = None,
    method: str = "auto",
    n: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> InputUncertainty:
    """An interval for a response's mean at x that allows for error in the inputs' values.

    Each input is moved to the ends of its own interval, and the rises and falls of the response
    add in squares, with the simulation's error. That follows a curved response, and assumes
    independent errors whose effects add.

    Args:
        uncertain: For each input, the standard error of its value in x, or its interval
            (low, high) at the same `confidence`.
        method: How the response at those ends is estimated; see `what_if`.
    """
    if not isinstance(uncertain, Mapping) or not uncertain:
        raise InputError("uncertain must map at least one input to its standard error or interval")
    nominal, confidence = NominalPoint(problem, x, seed, uncertain), share("confidence", confidence)
    if method == "interpolation":
        raise InputError("interpolation needs anchors; use what_if for it")
    z, ends, notes = NormalDist().inv_cdf((1 + confidence) / 2), {}, []
    for position, (name, given) in zip(
        nominal.positions(uncertain), uncertain.items(), strict=True
    ):
        wanted = _ends(name, float(nominal.codes[position]), given, z)
        inside = nominal.box.space([position]).snap(np.array(wanted)[:, None])
        stepped = nominal.layout.on_steps(moved(nominal.codes, [position], inside))
        ends[name] = stepped[:, position].tolist()
        if ends[name] != wanted:
            notes.append(f"The interval of {name} was moved to values that its variable allows.")
    points = scenario_points(nominal, [{name: pair} for name, pair in ends.items()])[1]
    n, name = sample_size(n, len(points)), nominal.response(response)
    base, guesses, _ = guess_all(Extrapolator(nominal, name, n), nominal.codes, points, method)
    simulated = estimate(base.values, confidence)
    mean = simulated.mean
    shifts = np.array([guess.values.mean() - mean for guess in guesses]).reshape(-1, 2)
    falls, rises = (-shifts).max(1).clip(0), shifts.max(1).clip(0)
    spreads = (falls + rises) / (2 * z)
    stderr = math.hypot(simulated.stderr, *spreads)
    low = mean - math.hypot(mean - simulated.low, *falls)
    high = mean + math.hypot(simulated.high - mean, *rises)
    inputs = {
        key: Contribution(
            pair[0], pair[1], mean + down, mean + up, (spread / stderr) ** 2 if stderr else 0.0
        )
        for (key, pair), (down, up), spread in zip(
            ends.items(), shifts.tolist(), spreads.tolist(), strict=True
        )
    }
    value = Estimate(mean, stderr, low, high, n, confidence)
    every = (*notes, *cautions(nominal, method, guesses))
    return InputUncertainty(name, nominal.x, value, simulated, inputs, nominal.spent, every)


def _ends(name: str, value: float, given: Any, z: float) -> list[float]:
    if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray):
        reach = z * positive(f"the standard error of {name}", given, or_zero=True)
        return [value - reach, value + reach]
    ends = [finite(f"an end of the interval of {name}", end) for end in given]
    if len(ends) != 2 or not ends[0] <= value <= ends[1]:
        raise InputError(f"the interval of {name} must be (low, high) around {value:g}: {given}")
    return ends
