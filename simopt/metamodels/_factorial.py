"""Factorial, central composite and orthogonal designs: one row a run, each axis in [−1, 1]."""

from functools import lru_cache

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, one_of, whole
from ._checks import MOST_ENTRIES, check_size

MOST_FACTORS = 5000
MOST_LEVELS = 1000


def factorial(dimension: int, *, levels: int = 2) -> Floats:
    """Every combination of `levels` equally spaced values."""
    dimension = whole("dimension", dimension, most=MOST_FACTORS)
    levels = whole("levels", levels, least=2, most=MOST_ENTRIES)
    check_size(levels**dimension, dimension)
    positions = np.indices((levels,) * dimension).reshape(dimension, -1).T
    return np.linspace(-1.0, 1.0, levels)[positions]


def fractional_factorial(dimension: int, *, resolution: int = 3) -> Floats:
    """A small regular two-level fraction of at least that resolution, with orthogonal columns.

    Resolution 3 keeps main effects apart; 4 keeps them clear of two-factor interactions; 5 keeps
    those apart too. Where the same number of runs allows more, up to 5, the design has it.
    """
    dimension = whole("dimension", dimension, most=MOST_FACTORS)
    resolution = whole("resolution", resolution, least=3, most=5)
    words = _words(dimension, resolution, MOST_ENTRIES // dimension)
    runs = 1 << words[-1].bit_length()
    check_size(runs, dimension)
    for higher in range(resolution + 1, 6):
        if (better := _words(dimension, higher, runs))[-1] < runs:
            words = better
    parity = np.bitwise_count(np.arange(runs)[:, None] & np.array(words)) & 1
    design: Floats = 2.0 * parity - 1.0
    return design


@lru_cache(maxsize=64)
def _words(dimension: int, resolution: int, limit: int) -> tuple[int, ...]:
    """Each factor as a product of base factors, written in bits; cut short on reaching `limit`.

    The next word is the least that is no product of `resolution − 2` or fewer earlier ones.
    """
    products = [{0} for _ in range(resolution - 1)]  # [m]: the products of at most m words
    words = [0]
    while len(words) <= dimension and words[-1] < limit:
        word = words[-1] + 1
        while word in products[-1]:
            word += 1
        for order in range(resolution - 2, 0, -1):
            products[order] |= {word ^ product for product in products[order - 1]}
        words.append(word)
    return tuple(words[1:])


def central_composite(
    dimension: int, *, centre: int = 1, kind: str = "faced", resolution: int = 5
) -> Floats:
    """A two-level fraction, then two points on each axis, then `centre` runs at the centre.

    A "faced" design has its axial points on the cube's faces. A "rotatable" one has them there
    too and draws the corners in, so that prediction variance depends on the radius alone. Below
    resolution 5 the design is smaller and fits a quadratic only without its interactions.
    """
    corners = fractional_factorial(dimension, resolution=resolution)
    centre = whole("centre", centre, least=0, most=MOST_FACTORS)
    if one_of("kind", kind, ("faced", "rotatable")) == "rotatable":
        corners /= len(corners) ** 0.25
    axes = np.eye(corners.shape[1])
    return np.asarray(np.vstack([corners, -axes, axes, np.zeros((centre, len(axes)))]) + 0.0)


def orthogonal_array(dimension: int, *, levels: int = 3) -> Floats:
    """An array of strength 2: any two columns hold every pair of levels equally often.

    It is Rao and Hamming's construction, so `levels` must be a prime.
    """
    dimension = whole("dimension", dimension, most=MOST_FACTORS)
    levels = whole("levels", levels, least=2, most=MOST_LEVELS)
    if any(levels % divisor == 0 for divisor in range(2, levels)):
        raise InputError(f"an orthogonal array's levels must be a prime (2, 3, 5, 7), not {levels}")
    base = 1
    while (levels**base - 1) // (levels - 1) < dimension:
        base += 1
    check_size(levels**base, dimension)
    vectors = np.indices((levels,) * base).reshape(base, -1).T
    leading = vectors[np.arange(len(vectors)), (vectors > 0).argmax(axis=1)]
    directions = vectors[leading == 1]  # no one of them is a multiple of another
    directions = directions[np.argsort((directions > 0).sum(axis=1), kind="stable")[:dimension]]
    return np.asarray(np.linspace(-1.0, 1.0, levels)[vectors @ directions.T % levels])
