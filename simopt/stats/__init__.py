"""Confidence bounds, estimates and the analysis of simulation output."""

from typing import TYPE_CHECKING

from .. import _lazy

_HOMES = {
    "PermutationTest": "_permutation",
    "Ranking": "_ranking",
    "binomial_bound": "_bounds",
    "bound": "_bounds",
    "estimate": "_estimate",
    "kim_nelson": "_kim_nelson",
    "ocba": "_ocba",
    "permutation_test": "_permutation",
}

if TYPE_CHECKING:
    from ._bounds import binomial_bound as binomial_bound
    from ._bounds import bound as bound
    from ._estimate import estimate as estimate
    from ._kim_nelson import kim_nelson as kim_nelson
    from ._ocba import ocba as ocba
    from ._permutation import PermutationTest as PermutationTest
    from ._permutation import permutation_test as permutation_test
    from ._ranking import Ranking as Ranking
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
