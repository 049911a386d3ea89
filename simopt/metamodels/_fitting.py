"""Forward and inverse metamodels of a design, chosen by cross-validated error."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, one_of, unknown
from .._display.text import Printable, format_table
from ._box_cox import Scaling, likelihood_power, variance_power
from ._checks import queries
from ._kriging import Kriging, fit_kriging
from ._polynomial import Polynomial, regress
from ._rbf import RadialBasis, fit_rbf
from ._region import Domain
from ._runs import Design, Means, to_unit
from ._terms import TERMS

if TYPE_CHECKING:
    import pandas as pd

MODELS = ("auto", "kriging", "rbf", *TERMS)
SCALINGS = ("auto", "none", "likelihood", "variance")
COMPARED = {"linear": math.inf, "quadratic": math.inf, "kriging": 1000, "rbf": 300}
"""What "auto" tries, simplest first, and up to how many distinct points."""
SMOOTHINGS = (0.0, 0.01, 0.3)
CLEARLY_BETTER = 0.95
"""A later candidate must cut the error to this share, so that ties go to the simpler."""
TRUSTED_REPLICATIONS = 5
Surface = Polynomial | Kriging | RadialBasis


@dataclass(frozen=True)
class Part:
    """The fit of one output."""

    model: str
    surface: Surface
    features: Callable[[Floats], Floats]
    scaling: Scaling
    """Of the output."""
    powers: tuple[float | None, ...]
    """Of the responses: this output in a forward fit, every input in an inverse one."""
    left_out: Floats
    deviation: float

    @property
    def error(self) -> float:
        return math.sqrt(np.mean(self.left_out**2))

    @property
    def r_squared(self) -> float:
        return 1 - (self.error / self.deviation) ** 2 if self.deviation else 1.0

    @property
    def typical_error(self) -> float:
        """The mean absolute one, which a single extrapolated corner does not decide."""
        return float(np.abs(self.left_out).mean())

    def predict(self, inputs: Floats) -> Floats:
        return self.scaling.undo(self.surface.predict(self.features(inputs)))


@dataclass(frozen=True, repr=False, eq=False)
class Metamodel(Printable):
    """A map from variables to responses, or from responses to variables."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    inverse: bool
    _parts: tuple[Part, ...] = field(repr=False)
    _region: Domain = field(repr=False)
    _means: Means = field(repr=False)

    @property
    def errors(self) -> dict[str, float]:
        """Each output's cross-validated root mean square error, in its own units."""
        return {name: part.error for name, part in zip(self.outputs, self._parts, strict=True)}

    @overload
    def predict(self, inputs: Mapping[str, Any]) -> dict[str, float]: ...
    @overload
    def predict(self, inputs: ArrayLike) -> Floats: ...
    def predict(self, inputs: Mapping[str, Any] | ArrayLike) -> dict[str, float] | Floats:
        """The outputs by name, for inputs by name; or rows of outputs, for rows of inputs.

        An inverse fit's answer is raw: `invert` keeps it in bounds and checks it.
        """
        if not isinstance(inputs, Mapping):
            rows = queries(inputs, len(self.inputs))
            return np.column_stack([part.predict(rows) for part in self._parts])
        if not self.inverse:
            row = self._region.layout.encode({**self._region.fixed, **inputs})
        else:
            for name in inputs:
                if name not in self.inputs:
                    raise unknown("response", name, self.inputs)
            row = np.array([finite(name, inputs.get(name)) for name in self.inputs])
        return dict(zip(self.outputs, self.predict(row[None])[0].tolist(), strict=True))

    def _records(self) -> list[dict[str, Any]]:
        return [
            {
                "output": name,
                "model": part.model,
                "box_cox": list(part.powers),
                "cv_error": part.error,
                "cv_r_squared": part.r_squared,
            }
            for name, part in zip(self.outputs, self._parts, strict=True)
        ]

    def __str__(self) -> str:
        rows = []
        for record in self._records():
            powers = ", ".join(
                "-" if power is None else f"{power:g}" for power in record["box_cox"]
            )
            error, share = f"{record['cv_error']:.3g}", f"{record['cv_r_squared']:.4f}"
            rows.append([record["output"], record["model"], powers, error, share])
        title = "inverse fit" if self.inverse else "forward fit"
        return format_table([title, "model", "Box-Cox", "CV error", "CV R²"], rows)

    def to_frame(self) -> "pd.DataFrame":
        """One row an output."""
        import pandas as pd

        return pd.DataFrame(self._records())

    def to_dict(self) -> dict[str, Any]:
        return {"inputs": list(self.inputs), "inverse": self.inverse, "fits": self._records()}


def fit(
    design: Design, *, inverse: bool = False, model: str = "auto", box_cox: str = "auto"
) -> Metamodel:
    """Fit each response to the variables, or with `inverse` each free variable to the responses.

    `model` is "kriging", "rbf", or a polynomial's terms, such as "quadratic". `box_cox` scales
    positive responses by the power of greatest "likelihood", or by the one that evens out their
    "variance", or is "none". For either, "auto" keeps what has the least cross-validated error.
    A forward fit uses the points that meet the constraints on X; an inverse one, those on Y.
    """
    one_of("model", model, MODELS)
    one_of("box_cox", box_cox, SCALINGS)
    if not isinstance(design, Design):
        raise InputError(f"fit takes what design or read_design gives, not {type(design).__name__}")
    if not design.responses:
        raise InputError("the design has no responses yet; give them with its with_responses")
    region = design._region
    if inverse and region.choices.any():
        name = region.named(region.choices)[0]
        raise InputError(f"an inverse fit gives numbers, and {name} is a Choice; fix it")
    means = design._means(design._within(design.y) if inverse else region.allows(design.x))
    if len(means.x) < (least := _fewest_points(design, inverse)):
        empty = [n for n, y in zip(design.responses, design.y.T, strict=True) if np.isnan(y).all()]
        cause = f"; no run has a value of {', '.join(empty)}" if empty else ""
        raise InputError(
            f"the {'inverse' if inverse else 'forward'} fit needs responses at {least} or more "
            f"distinct points that meet the constraints, and has {len(means.x)}{cause}"
        )
    scalings = [
        _scalings(box_cox, model, name, region.features(means.x), means, position)
        for position, name in enumerate(design.responses)
    ]
    if inverse:
        outputs = region.named(region.numeric)
        options = [[choices[end] for choices in scalings] for end in (0, -1)]
        options = options[:1] if options[0] == options[1] else options
        tried = [_inverse_parts(model, means, x, options) for x in means.x[:, region.numeric].T]
    else:
        outputs = design.responses
        tried = [_forward_parts(model, region, means, *pair) for pair in enumerate(scalings)]
    inputs = design.responses if inverse else region.names
    return Metamodel(inputs, outputs, inverse, tuple(map(_best, tried)), region, means)


def _fewest_points(design: Design, inverse: bool) -> int:
    """One more than a linear fit needs."""
    return 2 + (len(design.responses) if inverse else design._region.dimension)


def _scalings(
    rule: str, model: str, name: str, features: Floats, means: Means, at: int
) -> list[Scaling]:
    y = means.y[:, at]
    if rule == "none" or y.min() == y.max() or (rule == "auto" and y.min() <= 0):
        return [Scaling()]
    if y.min() <= 0:
        raise InputError(f"Box-Cox scaling needs {name} above 0, but it reaches {y.min():g}")
    if rule != "variance":
        scaling = Scaling.of(y, likelihood_power(features, y, model))
        return [scaling] if rule == "likelihood" else [Scaling(), scaling]
    power = variance_power(y, np.sqrt(means.variances[:, at] * means.replications))
    if power is None:
        raise InputError(f"scaling {name} by its variance needs replications that differ")
    return [Scaling.of(y, power)]


def _forward_parts(
    model: str, region: Domain, means: Means, at: int, scalings: Sequence[Scaling]
) -> Iterator[Part]:
    y, features = means.y[:, at], region.features(means.x)
    for scaling in scalings:
        z, variances = scaling.apply(y), means.variances[:, at] * scaling.slope(y) ** 2
        known = ~np.isnan(variances)
        trusted = known.all() and means.replications.min() >= TRUSTED_REPLICATIONS
        if not trusted:  # a few replications show a point's variance poorly, so pool them
            pooled = (variances * means.replications)[known].mean() if known.any() else 0.0
            variances = pooled / means.replications
        for name, surface in _surfaces(model, features, z, variances, not trusted, region):
            left_out = y - scaling.undo(z - surface.left_out)
            powers, deviation = (scaling.power,), float(y.std())
            yield Part(name, surface, region.features, scaling, powers, left_out, deviation)


def _inverse_parts(
    model: str, means: Means, x: Floats, options: Sequence[Sequence[Scaling]]
) -> Iterator[Part]:
    for scalings in options:
        features = partial(_response_features, scalings, means.y)
        powers, deviation = tuple(scaling.power for scaling in scalings), float(x.std())
        # The noise is in the inputs here, so a nugget has to stand in for it.
        for name, surface in _surfaces(model, features(means.y), x, np.zeros(len(x)), True, None):
            yield Part(name, surface, features, Scaling(), powers, surface.left_out, deviation)


def _response_features(scalings: Sequence[Scaling], data: Floats, y: Floats) -> Floats:
    def scaled(values: Floats) -> Floats:
        return np.column_stack([s.apply(v) for s, v in zip(scalings, values.T, strict=True)])

    return to_unit(scaled(y), scaled(data))


def _surfaces(
    model: str, features: Floats, z: Floats, variances: Floats, nugget: bool, region: Domain | None
) -> Iterator[tuple[str, Surface]]:
    """The model asked for; for "auto", each that these points can fit."""
    names = [name for name, most in COMPARED.items() if len(z) <= most]
    failure, fitted = None, False
    for name in names if model == "auto" else [model]:
        for smoothing in SMOOTHINGS if name == "rbf" else [0.0]:
            try:
                if name == "kriging":
                    yield name, fit_kriging(features, z, variances=variances, nugget=nugget)
                elif name == "rbf":
                    yield name, fit_rbf(features, z, smoothing=smoothing)
                else:
                    kept = region.estimable(name) if region else None
                    yield name, regress(features, z[:, None], name, kept=kept)
                fitted = True
            except InputError as error:
                failure = error
    if failure and not fitted:
        raise failure


def _best(parts: Iterator[Part]) -> Part:
    best = next(parts)
    for part in parts:
        error = best.typical_error
        exact = error <= 1e-9 * best.deviation
        if math.isnan(error) or (not exact and part.typical_error < CLEARLY_BETTER * error):
            best = part
    return best
