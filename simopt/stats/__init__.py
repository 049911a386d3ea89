"""Confidence bounds, estimates and the analysis of simulation output."""

from typing import TYPE_CHECKING

from .. import _lazy

_HOMES = {
    "binomial_bound": "_bounds",
    "bound": "_bounds",
    "estimate": "_estimate",
}

if TYPE_CHECKING:
    from ._bounds import binomial_bound as binomial_bound
    from ._bounds import bound as bound
    from ._estimate import estimate as estimate
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
