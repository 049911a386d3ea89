"""The terms of a polynomial."""

import math
from functools import lru_cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError, one_of

TERMS = ("linear", "interaction", "pure_quadratic", "quadratic", "cubic")
MOST_TERMS = 6000


def count_terms(dimension: int, terms: str) -> int:
    """How many coefficients the polynomial has, and so the fewest runs that can fit it."""
    return {
        "linear": 1 + dimension,
        "interaction": 1 + dimension + math.comb(dimension, 2),
        "pure_quadratic": 1 + 2 * dimension,
        "quadratic": math.comb(dimension + 2, 2),
        "cubic": math.comb(dimension + 3, 3),
    }[one_of("terms", terms, TERMS)]


@lru_cache(maxsize=64)
def factors(dimension: int, terms: str) -> Ints:
    """One row a term: the variables that it multiplies, padded with `dimension`, meaning 1."""
    if (count := count_terms(dimension, terms)) > MOST_TERMS:
        raise InputError(f"a {terms} model of {dimension} variables has too many terms: {count:,}")
    axes = range(dimension)
    products: list[tuple[int, ...]] = [(), *((axis,) for axis in axes)]
    if terms not in ("linear", "interaction"):
        products += [(axis, axis) for axis in axes]
    if terms not in ("linear", "pure_quadratic"):
        products += combinations(axes, 2)
    if terms == "cubic":
        products += combinations_with_replacement(axes, 3)
    degree = max(map(len, products))
    table = np.array([(*term, *[dimension] * (degree - len(term))) for term in products])
    table.flags.writeable = False
    return table


def expand(x: Floats, terms: str) -> Floats:
    """The model matrix: one row a point, one column a term."""
    padded = np.column_stack([x, np.ones(len(x))])
    matrix: Floats = padded[:, factors(x.shape[1], terms)].prod(axis=2)
    return matrix
