"""What only linear and integer programming can tell of linear rules, from SciPy's HiGHS."""

from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .projections import Rules

INFEASIBLE = 2
NODES = 20_000
"""Ends a hard program at the same place on any machine, which a time limit would not."""


def nearest_point(
    rules: Rules, low: Floats, high: Floats, discrete: Flags, x: Floats
) -> Floats | None:
    """A point that obeys the rules and has about the least summed distance from x."""
    from scipy.sparse import block_array, eye_array

    size, one = len(x), eye_array(len(x))
    matrix, floors, ceilings = _normalized(rules)
    found = _solve(
        np.concatenate([np.zeros(size), rules._scale.min() / rules._scale]),
        block_array([[matrix, None], [one, one], [-one, one]]),
        (np.concatenate([floors, x, -x]), np.append(ceilings, np.full(2 * size, np.inf))),
        (np.append(low, np.zeros(size)), np.append(high, np.full(size, np.inf))),
        np.append(discrete, np.zeros(size, bool)),
    )
    if found.x is None:
        return None
    point = np.where(discrete, np.rint(found.x[:size]), found.x[:size])
    return np.asarray(np.clip(point, low, high))


def contradiction(rules: Rules, low: Floats, high: Floats, discrete: Flags) -> list[int]:
    """Rules that cannot hold together, though they can without any one of them.

    This is the deletion filter of Chinneck and Dravnieks (1991). None are named where no
    contradiction is proven.
    """
    matrix, floors, ceilings = _normalized(rules)
    if hopeless := np.flatnonzero(~matrix.any(1) & ((floors > 0) | (ceilings < 0))).tolist():
        return [hopeless[0]]

    def impossible(rows: list[int]) -> bool:
        limits = floors[rows], ceilings[rows]
        found = _solve(np.zeros(len(low)), matrix[rows], limits, (low, high), discrete)
        return bool(found.status == INFEASIBLE)

    kept = list(range(len(matrix)))
    if not impossible(kept):
        return []
    for row in kept[::-1]:
        if len(kept) > 1 and impossible(others := [other for other in kept if other != row]):
            kept = others
    return kept


def _normalized(rules: Rules) -> tuple[Floats, Floats, Floats]:
    """HiGHS's tolerances are absolute, so each row's largest weight is made 1."""
    sizes = np.abs(rules.matrix).max(1, initial=0)
    sizes = np.where(sizes > 0, sizes, 1)
    return rules.matrix / sizes[:, None], rules.low / sizes, rules.high / sizes


def _solve(costs: Floats, matrix: Any, limits: Any, bounds: Any, discrete: Flags) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp

    return milp(
        costs,
        constraints=LinearConstraint(matrix, *limits),
        bounds=Bounds(*bounds),
        integrality=discrete,
        options={"node_limit": NODES, "mip_rel_gap": 0.2},
    )
