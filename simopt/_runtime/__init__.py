"""What a solver runs in: its view of a problem, and the one place where the budget is spent."""

from .batched import batch_values, batched_measures
from .ledger import Draw, Ledger
from .observations import Observations, Reader
from .run import IDLE_REQUESTS, Run
from .sample import Gradient, Sample
from .sampler import BudgetSpent, Sampler
from .search import Search, Trace
from .solver import Count, Handles, Positive, Share, Solver, changed_options, free_space, refusal
from .space import Space

__all__ = [
    "IDLE_REQUESTS",
    "BudgetSpent",
    "Count",
    "Draw",
    "Gradient",
    "Handles",
    "Ledger",
    "Observations",
    "Positive",
    "Reader",
    "Run",
    "Sample",
    "Sampler",
    "Search",
    "Share",
    "Solver",
    "Space",
    "Trace",
    "batch_values",
    "batched_measures",
    "changed_options",
    "free_space",
    "refusal",
]
