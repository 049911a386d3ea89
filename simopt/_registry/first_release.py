"""The fingerprints in files of the first release, worked out only when such a file is opened.

They hash bytecode. The user's own may still be the same, but that of built-in problems and solvers
has been edited since. So each function gives None for what reaches built-in code, which has to be
recognized by its names or by replay.
"""

import dataclasses
from collections.abc import Sequence
from types import FunctionType
from typing import Any

from .._identity import Walk, is_built_in
from .._modelling import Formulation, Problem
from .._runtime import Solver
from .identity import goals, named_solvers, simulation_of


def problem_fingerprint(problem: Problem, files: Sequence[str], folder: str) -> str | None:
    """As in a store."""
    return _fingerprint(problem, files, folder=folder)


def solver_fingerprint(solver: Solver, folder: str) -> str | None:
    """As in a store."""
    options = {item.name: getattr(solver, item.name) for item in dataclasses.fields(solver)}
    return _fingerprint(type(solver), options, named_solvers(options), folder=folder)


def solve_fingerprint(problem: Formulation) -> str | None:
    """As in a checkpoint."""
    variables = [
        (name, type(kind).__name__, float(kind.low), float(kind.high), getattr(kind, "options", ()))
        for name, kind in problem.variables.items()
    ]
    return _fingerprint(simulation_of(problem), variables, *goals(problem))


def _fingerprint(*things: Any, folder: str = "") -> str | None:
    walk = Walk()
    digest = walk.digest(*things, folder=folder)
    code = (part for part in walk.reached if isinstance(part, FunctionType | type))
    return None if any(is_built_in(part.__module__) for part in code) else digest
