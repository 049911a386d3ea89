"""Planning problems that are held out: a solver is scored on them, and never tuned on them.

Whoever tunes a solver should use `CASES` without reading the models or their floors' designs.
"""

from ..case import BUDGETS, Case, stored_beside
from . import engineering, operations, purchasing

CASES: dict[str, Case] = {
    case.problem.name: case for part in (engineering, operations, purchasing) for case in part.CASES
}

__all__ = ["BUDGETS", "CASES", "Case"]
CASES = stored_beside(__file__, CASES)
