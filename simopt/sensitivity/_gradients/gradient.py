"""Which input matters: a response's gradient, with intervals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, one_of, positive, share
from ..._declarations import Measure, Point, PointLike
from ..._display.text import format_point
from ..._modelling import Problem
from ...stats import estimate
from ...stats._estimate import Estimate
from ...stats._tabular import Row, Tabular, columns, percent
from .._sampling.nominal import NominalPoint, Unsupported, input_names, sample_size
from .declared import Slopes, declared_method, declared_slopes
from .differences import Differences, neighbourhood

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIFFERENCES = ("finite_difference", "simultaneous_perturbation", "harmonic")
METHODS = ("auto", "pathwise", "score", *DIFFERENCES)
SMALL_STEP, LARGE_STEP = 0.01, 0.1
"""Of an input's size: on common random numbers, and where a small step drowns in noise."""
OUT_OF_STEP = 0.7
"""Of the response's spread: with a difference this noisy, the common random numbers have failed."""
FEW_CHANGES = 30
"""A difference that fewer replications feel has no trustworthy interval."""


@dataclass(frozen=True, repr=False)
class Sensitivity(Tabular):
    """A response's derivatives at x."""

    response: str
    x: Point
    method: str
    value: Estimate
    gradient: Mapping[str, Estimate]
    """By input. Each interval holds on its own, not all of them together."""
    hessian: Mapping[tuple[str, str], Estimate]
    """By pair of inputs, in both orders; empty unless asked for."""
    replications: int
    notes: tuple[str, ...] = ()

    @property
    def elasticities(self) -> dict[str, float]:
        """By how many percent the response moves when an input rises by 1%."""
        mean = self.value.mean or math.nan
        return {name: slope.mean * self.x[name] / mean for name, slope in self.gradient.items()}

    def _heading(self) -> list[str]:
        return [
            f"x: {format_point(self.x)}",
            f"{self.response}: {self.value}",
            f"method: {self.method}, {self.replications:,} replications, "
            f"{percent(self.value.confidence)} intervals",
        ]

    def _rows(self) -> list[Row]:
        elasticities, order = self.elasticities if self.value.mean else {}, list(self.gradient)
        first = [
            {"input": name, **columns("derivative", slope), "elasticity": elasticities.get(name)}
            for name, slope in self.gradient.items()
        ]
        second = [
            {"input": f"{a} × {b}", **columns("derivative", bend), "elasticity": None}
            for (a, b), bend in self.hessian.items()
            if order.index(a) <= order.index(b)
        ]
        return first + second

    def to_dict(self) -> dict[str, Any]:
        hessian: dict[str, dict[str, Any]] = {}
        for (a, b), bend in self.hessian.items():
            hessian.setdefault(a, {})[b] = bend.to_dict()
        return {
            "response": self.response,
            "x": self.x,
            "method": self.method,
            "value": self.value.to_dict(),
            "gradient": {name: slope.to_dict() for name, slope in self.gradient.items()},
            "elasticities": self.elasticities,
            "hessian": hessian,
            "replications": self.replications,
            "notes": list(self.notes),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The effect of a 1% rise in each input, the largest first."""
        from .figures import draw_sensitivity

        return draw_sensitivity(self, ax)


def gradient(
    problem: str | Problem,
    x: PointLike = None,
    *,
    response: str | Measure | None = None,
    inputs: Iterable[str] | None = None,
    method: str = "auto",
    n: int = 1000,
    step: float | Mapping[str, float] | None = None,
    hessian: bool = False,
    centred: bool = True,
    common_random_numbers: bool = True,
    seed: int = 0,
    confidence: float = 0.95,
) -> Sensitivity:
    """Estimate the derivatives of a response's mean at x.

    Args:
        response: By default the objective, with its known term.
        inputs: Variables, uncontrollable parameters, and the numeric parameters of a problem that
            is given by name. By default the numeric variables.
        method: "pathwise" (perturbation analysis) or "score", where the problem declares it;
            "finite_difference", "simultaneous_perturbation" or "harmonic" on any problem. "auto"
            takes what is declared, else finite differences.
        n: Replications at each point that the method visits.
        step: How far a difference moves the inputs, in their units: one number, or one by name.
        hessian: Estimate second derivatives too, by the score function.
        centred: Use the score function's covariance form, which has less variance.
    """
    inputs = input_names(inputs)
    nominal, confidence = NominalPoint(problem, x, seed, inputs), share("confidence", confidence)
    one_of("method", method, METHODS)
    at = nominal.positions(inputs)
    names = [nominal.layout.names[position] for position in at]
    n = sample_size(n, len(at) ** (2 if hessian else 1))
    if hessian and method not in ("auto", "score"):
        raise InputError("a Hessian comes from the score function: use method='score'")
    if step is not None and (hessian or method in ("pathwise", "score")):
        raise InputError("step belongs to the methods that take differences")
    name, notes, slopes = nominal.response(response), list[str](), None
    automatic = method == "auto" and not hessian
    if automatic:
        method = (step is None and declared_method(nominal)) or "finite_difference"
    if method not in DIFFERENCES:
        method = "score" if hessian else method
        try:
            slopes = declared_slopes(
                nominal,
                nominal.codes,
                [name],
                at,
                n,
                method=method,
                centred=centred,
                hessian=hessian,
            )
        except Unsupported:
            if not automatic:
                raise
            method = "finite_difference"
    if slopes is None:
        slopes, notes = _by_differences(nominal, name, at, n, method, step, common_random_numbers)
    second = {}
    if slopes.hessian is not None:
        second = {
            (a, b): estimate(slopes.hessian[:, 0, i, j], confidence)
            for i, a in enumerate(names)
            for j, b in enumerate(names)
        }
    first = {a: estimate(slopes.gradient[:, 0, i], confidence) for i, a in enumerate(names)}
    value = estimate(slopes.values[:, 0], confidence)
    every = tuple(filter(None, [*notes, nominal.problem.assumptions]))
    return Sensitivity(name, nominal.x, method, value, first, second, nominal.spent, every)


def _by_differences(
    nominal: NominalPoint,
    name: str,
    at: Sequence[int],
    n: int,
    method: str,
    step: float | Mapping[str, float] | None,
    common: bool,
) -> tuple[Slopes, list[str]]:
    codes, names = nominal.codes, np.array(nominal.layout.names)[list(at)]
    values = nominal.values(codes[None], [name], n)[0]
    estimator = getattr(Differences(nominal, codes, [name], common), method)
    scale = nominal.box.scale(codes)[list(at)]
    steps = _steps(step, names.tolist(), scale * (SMALL_STEP if common else LARGE_STEP))
    around = neighbourhood(nominal, codes, at, steps)
    slopes = estimator(at, around, n)
    noisy = bool(np.ptp(values))
    drowned = _faint(slopes, noisy)
    if method == "finite_difference":
        drowned |= slopes[:, 0].std(0) * around.span > OUT_OF_STEP * values.std()
    if step is None and common and (drowned := drowned & ~around.integer).any():
        around = neighbourhood(nominal, codes, at, np.where(drowned, scale * LARGE_STEP, steps))
        slopes = estimator(at, around, n)
    notes = []
    if (faint := _faint(slopes, noisy)).any():
        notes.append(
            f"Few or no replications felt the step in {', '.join(names[faint])}. Either it has no "
            "effect here, or the interval is too narrow: try a larger step or n."
        )
    if not noisy and not slopes.any(0).all():
        notes.append(
            f"{name} never varied here. If it is random, its changes are too rare to show."
        )
    x = codes[list(at)]
    if (lopsided := (around.low == x) | (around.high == x)).any():
        notes.append(f"The difference is one-sided, at a limit of {', '.join(names[lopsided])}.")
    if around.integer.any():
        notes.append(
            f"The slope in {', '.join(names[around.integer])} is the mean over the whole steps "
            "taken. Use what-if analysis to see a step up and a step down apart."
        )
    return Slopes(values, slopes), notes


def _faint(slopes: Floats, noisy: bool) -> Any:
    """For each input, whether the step changed a random response in too few replications."""
    changed = np.count_nonzero(slopes[:, 0], axis=0)
    return noisy & (changed < min(FEW_CHANGES, len(slopes) / 2))


def _steps(step: float | Mapping[str, float] | None, names: list[str], default: Floats) -> Floats:
    if step is None:
        return default
    steps = default.copy()
    for name, size in (step if isinstance(step, Mapping) else dict.fromkeys(names, step)).items():
        steps[names.index(one_of("input", name, names))] = positive("step", size)
    return steps
