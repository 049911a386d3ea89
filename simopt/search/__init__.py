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
    from ._descent import Tuning, descend_limits
else:  # the model brings parts of SciPy that take longer to import than all the rest
    __getattr__, *_ = lazy_loader.attach(__name__, [], {"_descent": ["Tuning", "descend_limits"]})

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
    "Tuning",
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
