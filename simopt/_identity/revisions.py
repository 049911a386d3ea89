"""The revisions of built-in problems and solvers, which stand for their code in a fingerprint."""

import sys
from typing import Any

BUILT_IN = ("simopt.problems.", "simopt.algorithms.")


def is_built_in(module: str | None) -> bool:
    return (module or "").startswith(BUILT_IN)


def module_revision(module: str) -> int:
    """The file's `REVISION`, which is raised when its numbers or behaviour change."""
    return int(getattr(sys.modules[module], "REVISION", 1))


def solver_revision(solver: Any) -> int:
    """0 unless it is built in."""
    module = type(solver).__module__
    return module_revision(module) if is_built_in(module) else 0
