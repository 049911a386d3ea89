"""Experiment designs, and forward and inverse metamodels."""

from typing import TYPE_CHECKING

from .. import _lazy

_HOMES = {
    "Polynomial": "_polynomial",
    "central_composite": "_factorial",
    "factorial": "_factorial",
    "fit_polynomial": "_polynomial",
    "fractional_factorial": "_factorial",
}

if TYPE_CHECKING:
    from ._factorial import central_composite as central_composite
    from ._factorial import factorial as factorial
    from ._factorial import fractional_factorial as fractional_factorial
    from ._polynomial import Polynomial as Polynomial
    from ._polynomial import fit_polynomial as fit_polynomial
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
