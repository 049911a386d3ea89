"""Building blocks for solvers."""

from .._arrays import Floats
from ._run import BudgetSpent
from ._sample import Gradient
from ._solver import Count, Positive, Share
from ._space import Space
from ._stencils import Stencil, finite_difference, simultaneous_perturbation

__all__ = [
    "BudgetSpent",
    "Count",
    "Floats",
    "Gradient",
    "Positive",
    "Share",
    "Space",
    "Stencil",
    "finite_difference",
    "simultaneous_perturbation",
]
