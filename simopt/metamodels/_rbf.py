"""Cubic radial basis functions with a linear tail, from SciPy."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive
from .._display.text import Printable
from ._checks import column, queries, rows

MOST_POINTS = 3000
MOST_LEFT_OUT_SINGLY, FOLDS = 60, 5


@dataclass(frozen=True, repr=False, eq=False)
class RadialBasis(Printable):
    """A fitted radial basis function."""

    smoothing: float
    left_out: Floats
    """Each point's error when it is left out; beyond 60 points, when its fifth of them is."""
    _origin: Floats = field(repr=False)
    _span: Floats = field(repr=False)
    _surface: Any = field(repr=False)

    def __str__(self) -> str:
        return f"cubic radial basis of {len(self.left_out)} points, smoothing {self.smoothing:g}"

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted value at each row of x."""
        return np.asarray(self._surface((queries(x, len(self._span)) - self._origin) / self._span))


def fit_rbf(x: ArrayLike, y: ArrayLike, *, smoothing: float = 0.0) -> RadialBasis:
    """Interpolate `y` at the rows of `x`, or with `smoothing` above 0 pass near it."""
    from scipy.interpolate import RBFInterpolator

    points = rows("x", x)
    values, count = column("y", y, len(points)), len(points)
    smoothing = positive("smoothing", smoothing, or_zero=True)
    if count > MOST_POINTS:
        raise InputError(f"a radial basis takes at most {MOST_POINTS:,} points, not {count:,}")
    origin, span = points.mean(axis=0), np.ptp(points, axis=0)
    span[span == 0] = 1.0
    unit = (points - origin) / span

    def surface(kept: Any) -> Any:
        tail = np.column_stack([unit[kept], np.ones(count)[kept]])
        if not len(tail) or np.linalg.matrix_rank(tail) < tail.shape[1]:
            return None
        return RBFInterpolator(unit[kept], values[kept], kernel="cubic", smoothing=smoothing)

    if not smoothing and len(np.unique(unit, axis=0)) < count:
        raise InputError("a point is repeated in x; average its values, or give some smoothing")
    if (whole := surface(slice(None))) is None:
        raise InputError("a radial basis needs points that vary in every direction; add points")
    folds = np.arange(count) % (count if count <= MOST_LEFT_OUT_SINGLY else FOLDS)
    errors = np.full(count, np.nan)
    for fold in range(folds.max() + 1):
        if (part := surface(folds != fold)) is not None:
            errors[folds == fold] = values[folds == fold] - part(unit[folds == fold])
    return RadialBasis(smoothing, errors, origin, span, whole)
