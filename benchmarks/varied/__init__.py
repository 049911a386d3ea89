"""Planning problems from many trades, with exact truths, on which the default solver is tuned.

The numbers are made up. `python -m benchmarks floors varied` finds the floors.
"""

from ..case import Case, stored_beside
from . import commerce, engineering, living, networks

_MADE = [make() for theme in (engineering, networks, living, commerce) for make in theme.ALL]
CASES = stored_beside(__file__, {case.problem.name: case for case in _MADE})


def chosen(name: str) -> dict[str, Case]:
    """The problem of this name, or all of them if it is empty."""
    if name and name not in CASES:
        raise ValueError(f"there is no varied problem {name!r}; there are {', '.join(CASES)}")
    return {name: CASES[name]} if name else CASES
