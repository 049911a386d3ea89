"""Whether a map folds over itself: the sign of its Jacobian's determinant."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError
from .._declarations import Point
from .._display.text import Printable, format_point
from ..stats._streams import Purpose, generator
from ._fitting import fit
from ._kriging import Kriging
from ._region import Domain, squared_distances
from ._runs import Design

PROBES, DRAWS = 300, 200
MOST_POINTS = 1000
STEP = 0.02
SURE = 0.975
"""The share of plausible surfaces that must agree on a sign."""
LEAST_SHARE = 0.01
"""Of the region, for each sign, before the map is said to fold."""
DEPENDENT = 0.01
"""A Jacobian whose rows, at unit length, come this near to dependence has lost a dimension."""


@dataclass(frozen=True, repr=False)
class Folding(Printable):
    """The sign of the Jacobian's determinant over the region, by a kriging fit."""

    responses: tuple[str, ...]
    folds: bool
    """Whether both signs surely occur, so that different designs give the same responses."""
    positive: float
    negative: float
    """Shares of the region in which the sign is sure. In the rest the runs cannot tell."""
    near: Point | None
    """A point on the fold."""
    dependent: bool
    """Whether the responses move together, or not at all, nearly everywhere."""

    def __str__(self) -> str:
        names = ", ".join(self.responses)
        verdict = f"folds near {format_point(self.near)}" if self.near else "shows no fold"
        verdict = "loses a dimension" if self.dependent else verdict
        return (
            f"the map to ({names}) {verdict}: its Jacobian's determinant is surely positive on "
            f"{self.positive:.0%} of the region and surely negative on {self.negative:.0%}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "responses": list(self.responses)}


def find_fold(design: Design, *, seed: int = 0) -> Folding:
    """Look for a fold in the map from the design's free numeric variables to as many responses.

    A sign counts only where the fit's uncertainty leaves it sure, so a wiggle is not called a fold.
    """
    return folding(design, design._region, generator(seed, Purpose.DESIGN))


def folding(design: Design, region: Domain, rng: np.random.Generator) -> Folding:
    """`find_fold`, over a part of the design's region."""
    size = len(region.half)
    if len(design.responses) != size:
        raise InputError(
            f"a Jacobian's determinant needs as many responses as free numeric variables ({size}), "
            f"not {len(design.responses)}"
        )
    if region.choices.any():
        raise InputError(f"each option has its own map; fix {region.named(region.choices)[0]}")
    if len(np.unique(design.x, axis=0)) > MOST_POINTS:
        y = design.y.copy()
        y[rng.permutation(np.flatnonzero(design._done))[MOST_POINTS:]] = np.nan
        design = replace(design, y=y)
    forward = fit(design, model="kriging")  # Box-Cox scaling is increasing, so it keeps the sign
    models = [part.surface for part in forward._parts if isinstance(part.surface, Kriging)]
    probes = region.pool(rng, PROBES)
    contrast = np.hstack([np.eye(size), -np.eye(size)])
    normals = rng.standard_normal((size, DRAWS, size))
    agreement, independence = np.empty(len(probes)), np.empty(len(probes))
    for row, (probe, scaled) in enumerate(zip(probes, region.features(probes), strict=True)):
        stencil = design._region.features(region.placed(probe, scaled + STEP * contrast.T))
        jacobian = np.array([contrast @ model.predict(stencil) for model in models])
        spreads = [contrast @ model.covariance(stencil, stencil) @ contrast.T for model in models]
        values, vectors = np.linalg.eigh(np.array(spreads))
        errors = (normals * np.sqrt(np.maximum(values, 0.0))[:, None]) @ vectors.swapaxes(1, 2)
        agreement[row] = (np.linalg.slogdet(jacobian + errors.swapaxes(0, 1))[0] > 0).mean()
        independence[row] = _independence(jacobian)

    dependent = bool(np.quantile(independence, 0.9) < DEPENDENT)
    positive, negative = agreement >= SURE, agreement <= 1 - SURE
    folds = not dependent and bool(min(positive.mean(), negative.mean()) >= LEAST_SHARE)
    near = _crossing(region, probes, agreement, positive, negative) if folds else None
    shares = float(positive.mean()), float(negative.mean())
    return Folding(design.responses, folds, *shares, near, dependent)


def _independence(jacobian: Floats) -> float:
    lengths = np.linalg.norm(jacobian, axis=1, keepdims=True)
    return float(np.linalg.svd(jacobian / lengths)[1][-1]) if lengths.all() else 0.0


def _crossing(region: Domain, probes: Floats, agreement: Floats, *sides: Flags) -> Point:
    """The probe between the two sure sides whose own sign is most in doubt."""
    features = region.features(probes)
    detour = sum(np.sqrt(squared_distances(features, features[side]).min(axis=1)) for side in sides)
    return region.layout.decode(probes[np.argmin(detour + np.abs(agreement - 0.5))])
