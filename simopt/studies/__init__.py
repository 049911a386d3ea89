"""Studies: many solvers on many problems, macroreplicated, post-replicated and stored."""

from typing import TYPE_CHECKING

from .._basics import lazy as _lazy

_HOMES = {
    "Contour": "_facts",
    "History": "_history",
    "ProblemFacts": "_facts",
    "Results": "_results",
    "Session": "_facts",
    "SolverFacts": "_facts",
    "Study": "_study",
    "load": "_results",
    "run": "_running",
}

if TYPE_CHECKING:
    from ._facts import Contour as Contour
    from ._facts import ProblemFacts as ProblemFacts
    from ._facts import Session as Session
    from ._facts import SolverFacts as SolverFacts
    from ._history import History as History
    from ._results import Results as Results
    from ._results import load as load
    from ._running import run as run
    from ._study import Study as Study
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
