"""Building blocks for solvers."""

from typing import TYPE_CHECKING

import lazy_loader

from .._basics.arrays import Floats
from .._runtime import BudgetSpent, Count, Gradient, Positive, Share, Space
from ._axes import Axes
from ._gains import Gains
from ._landscape import Landscape
from ._moves import line_search, neighbours, race
from ._recommender import excess_bounds, rank
from ._stencils import Stencil, finite_difference, harmonic, simultaneous_perturbation

if TYPE_CHECKING:
    from ._limits.descent import descend_limits
else:  # it brings SciPy's optimizers, which take longer to import than all the rest
    __getattr__, *_ = lazy_loader.attach(__name__, [], {"_limits.descent": ["descend_limits"]})

__all__ = [
    "Axes",
    "BudgetSpent",
    "Count",
    "Floats",
    "Gains",
    "Gradient",
    "Landscape",
    "Positive",
    "Share",
    "Space",
    "Stencil",
    "descend_limits",
    "excess_bounds",
    "finite_difference",
    "harmonic",
    "line_search",
    "neighbours",
    "race",
    "rank",
    "simultaneous_perturbation",
]
