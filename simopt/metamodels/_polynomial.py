"""Polynomial regression, with the lack-of-fit test."""

import math
from dataclasses import dataclass, field
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError
from .._display.text import Printable, format_table
from ._checks import queries, rows
from ._terms import expand, factors

if TYPE_CHECKING:
    import pandas as pd

ROUNDING = 1e-11
"""Residuals this small against the data are rounding error."""
RANK_TOLERANCE = 1e-12
FULL_LEVERAGE = 1 - 1e-8


@dataclass(frozen=True)
class LackOfFit:
    """The F test of a model's misfit against pure error. A small `p_value` rejects the model."""

    statistic: float
    degrees: int
    pure_degrees: int

    @property
    def p_value(self) -> float:
        from scipy.special import fdtrc

        return float(fdtrc(self.degrees, self.pure_degrees, self.statistic))


@dataclass(frozen=True, repr=False, eq=False)
class Polynomial(Printable):
    """A least-squares polynomial."""

    terms: str
    dimension: int
    coefficients: Floats
    """The constant, the linear terms, the squares, the interactions, the cubic terms."""
    r_squared: float
    residual_variance: float
    """Of one observation; NaN where no degrees of freedom are left."""
    lack_of_fit: LackOfFit | None
    """None without replication, or with no more distinct points than terms."""
    left_out: Floats
    """Each row's error when its point is left out of the fit; NaN where it cannot be spared."""
    _root: Floats = field(repr=False)
    """R, where R·Rᵀ is the inverse of the information matrix."""

    @property
    def covariance(self) -> Floats:
        """Of the coefficients. Under common random numbers it understates the constant's."""
        return self.residual_variance * self._root @ self._root.T

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted value at each row of x."""
        return expand(queries(x, self.dimension), self.terms) @ self.coefficients

    def variance(self, x: ArrayLike) -> Floats:
        """The variance of the fitted value at each row of x."""
        spread = expand(queries(x, self.dimension), self.terms) @ self._root
        variances: Floats = self.residual_variance * (spread * spread).sum(axis=1)
        return variances

    def gradient(self, x: ArrayLike) -> Floats:
        """The first derivatives at one point."""
        return self._derivatives(x, 1)

    def hessian(self, x: ArrayLike) -> Floats:
        """The second derivatives at one point."""
        return self._derivatives(x, 2)

    def _derivatives(self, x: ArrayLike, order: int) -> Floats:
        table = factors(self.dimension, self.terms)
        values = np.append(queries(x, self.dimension)[0], 1.0)[table]
        total = np.zeros((self.dimension + 1,) * order)
        for slots in permutations(range(table.shape[1]), order):  # the product rule
            rest = np.delete(values, slots, axis=1).prod(axis=1)
            np.add.at(total, tuple(table[:, slots].T), self.coefficients * rest)
        return total[(slice(self.dimension),) * order]

    def _rows(self) -> list[tuple[str, float, float]]:
        names = [
            "*".join(f"x{axis + 1}" for axis in term if axis < self.dimension) or "1"
            for term in factors(self.dimension, self.terms)
        ]
        errors = np.sqrt(self.covariance.diagonal())
        return list(zip(names, self.coefficients.tolist(), errors.tolist(), strict=True))

    def __str__(self) -> str:
        text = format_table(["term", "coefficient", "stderr"], self._rows())
        text += f"\n\nR squared: {self.r_squared:.4f}"
        return text + (f"\nlack of fit: p = {t.p_value:.3g}" if (t := self.lack_of_fit) else "")

    def to_frame(self) -> "pd.DataFrame":
        """One row a term."""
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=["term", "coefficient", "stderr"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "coefficients": {name: value for name, value, _ in self._rows()},
            "stderrs": {name: error for name, _, error in self._rows()},
            "r_squared": self.r_squared,
            "lack_of_fit": self.lack_of_fit and self.lack_of_fit.p_value,
        }


def fit_polynomial(
    x: ArrayLike, y: ArrayLike, *, terms: str = "quadratic", common: bool = False
) -> Polynomial:
    """Fit "linear", "interaction", "pure_quadratic", "quadratic" or "cubic" terms.

    `y` has one value, or one row of replications, for each row of `x`. Those replications and
    repeated rows of `x` give the pure error. With `common`, each column of `y` shares its random
    numbers and is treated as a block. Centre x first where it lies far from 0.
    """
    points, values = rows("x", x), rows("y", y)
    if len(values) != len(points):
        raise InputError(f"x has {len(points)} rows and y has {len(values)}")
    return regress(points, values, terms, common)


def regress(
    points: Floats, values: Floats, terms: str, common: bool = False, kept: Flags | None = None
) -> Polynomial:
    """`fit_polynomial` on checked arrays. Terms that are not `kept` get a coefficient of 0."""
    matrix, replications = expand(points, terms), values.shape[1]
    kept = np.ones(matrix.shape[1], dtype=bool) if kept is None else kept
    matrix = matrix[:, kept]
    count = matrix.shape[1]
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    basis, singular, rotation = np.linalg.svd(matrix / lengths, full_matrices=False)
    if (rank := int((singular > RANK_TOLERANCE * singular[0]).sum())) < count:
        raise InputError(
            f"these points settle only {rank} of the {count} coefficients of a {terms} model; "
            "add points, or fit fewer terms"
        )
    root = np.zeros((len(kept), count))
    root[kept] = rotation.T / singular / lengths[:, None]
    means, level = values.mean(axis=1), float(values.mean())
    coefficients = root @ (basis.T @ (means - level))
    fitted = matrix @ coefficients[kept] + level
    coefficients[0] += level

    seen: dict[bytes, int] = {}
    groups = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in points + 0.0])
    sizes = np.bincount(groups)[groups]
    at_point = np.bincount(groups, means)[groups] / sizes
    # Under common random numbers a repeated row repeats its numbers, and adds no information.
    blocked = common and replications > 1
    scatter = values - at_point[:, None] - (values.mean(axis=0) - level if blocked else 0.0)
    pure_degrees = (len(seen) - 1) * (replications - 1) if common else values.size - len(seen)
    misfit = replications * float(((at_point - fitted) ** 2).sum())
    pure, degrees = float((scatter**2).sum()), len(seen) - count
    rounding = values.size * (ROUNDING * float(np.abs(values).max())) ** 2

    test = None
    if degrees > 0 and pure_degrees > 0:
        ratio = 0.0 if misfit <= rounding else math.inf if pure <= rounding else misfit / pure
        test = LackOfFit(ratio * pure_degrees / degrees, degrees, pure_degrees)
    spare = degrees + pure_degrees
    total = float(((means - level) ** 2).sum())
    leverage = sizes * (basis * basis).sum(axis=1)
    shrunk = np.where(leverage < FULL_LEVERAGE, 1 - leverage, np.nan)
    return Polynomial(
        terms=terms,
        dimension=points.shape[1],
        coefficients=coefficients,
        r_squared=1 - float(((means - fitted) ** 2).sum()) / total if total > rounding else 1.0,
        residual_variance=(misfit + pure) / spare if spare else math.nan,
        lack_of_fit=test,
        left_out=means - at_point + (at_point - fitted) / shrunk,
        _root=root / math.sqrt(replications),
    )
