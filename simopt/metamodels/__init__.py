"""Experiment designs, and forward and inverse metamodels."""

from typing import TYPE_CHECKING

from .._basics import lazy as _lazy

_HOMES = {
    "Design": "_runs",
    "Folding": "_folds",
    "Inversion": "_inversion",
    "Kriging": "_kriging",
    "Metamodel": "_fitting",
    "Polynomial": "_polynomial",
    "RadialBasis": "_rbf",
    "central_composite": "_factorial",
    "design": "_designing",
    "factorial": "_factorial",
    "find_fold": "_folds",
    "fit": "_fitting",
    "fit_kriging": "_kriging",
    "fit_polynomial": "_polynomial",
    "fit_rbf": "_rbf",
    "fractional_factorial": "_factorial",
    "invert": "_inverting",
    "orthogonal_array": "_factorial",
    "read_design": "_reading",
}

if TYPE_CHECKING:
    from ._designing import design as design
    from ._factorial import central_composite as central_composite
    from ._factorial import factorial as factorial
    from ._factorial import fractional_factorial as fractional_factorial
    from ._factorial import orthogonal_array as orthogonal_array
    from ._fitting import Metamodel as Metamodel
    from ._fitting import fit as fit
    from ._folds import Folding as Folding
    from ._folds import find_fold as find_fold
    from ._inversion import Inversion as Inversion
    from ._inverting import invert as invert
    from ._kriging import Kriging as Kriging
    from ._kriging import fit_kriging as fit_kriging
    from ._polynomial import Polynomial as Polynomial
    from ._polynomial import fit_polynomial as fit_polynomial
    from ._rbf import RadialBasis as RadialBasis
    from ._rbf import fit_rbf as fit_rbf
    from ._reading import read_design as read_design
    from ._runs import Design as Design
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
