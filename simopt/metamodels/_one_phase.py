"""Designs that need no responses, by name."""

from itertools import product

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from . import _factorial, _filling
from ._checks import check_size
from ._optimal import optimal
from ._region import Domain
from ._runs import Design

CLASSICAL = ("factorial", "fractional_factorial", "central_composite", "orthogonal_array")
DRAWN = ("latin_hypercube", "sobol", "halton")
OPTIMAL = ("d_optimal", "a_optimal", "g_optimal", "e_optimal")
SEARCHED = ("maximin", "minimax", *OPTIMAL)
MOST_DRAWN, MOST_SEARCHED = 100_000, 500
DEFAULT_RESOLUTION = {"linear": 3, "pure_quadratic": 3}
"""By the model's terms; 5 where they include interactions."""


def classical(design: Design, method: str, levels: int | None, terms: str | None) -> Design:
    """The design on the numeric variables, once for each combination of options."""
    region = design._region
    table = _table(method, len(region.half), levels, terms) if len(region.half) else np.ones((1, 0))
    options = [range(int(top) + 1) for top in region.high[region.choices]]
    if (count := len(table) * np.prod([float(len(o)) for o in options])) > MOST_DRAWN:
        raise InputError(f"{method} would take {count:,.0f} points; the most is {MOST_DRAWN:,}")
    blocks = []
    for combination in product(*options):
        base = region.start.copy()
        base[region.choices] = combination
        blocks.append(region.snap(region.placed(base, table)))
    points = np.vstack(blocks)
    allowed = points[region.allows(points)]
    if not len(allowed):
        raise InputError(f"no point of the {method} design meets the constraints; try d_optimal")
    if lost := len(points) - len(allowed):
        design = design._noting(
            f"{lost} of the {len(points)} points break a constraint and are left out, so the "
            "design is no longer balanced; d_optimal and maximin work within constraints"
        )
    return design._adding(allowed)


def _table(method: str, dimension: int, levels: int | None, terms: str | None) -> Floats:
    if method == "factorial":
        return _factorial.factorial(dimension, levels=2 if levels is None else levels)
    if method == "orthogonal_array":
        return _factorial.orthogonal_array(dimension, levels=3 if levels is None else levels)
    if method == "fractional_factorial":
        resolution = DEFAULT_RESOLUTION.get(terms or "linear", 5)
        return _factorial.fractional_factorial(dimension, resolution=resolution)
    resolution = DEFAULT_RESOLUTION.get(terms or "quadratic", 5)
    return np.unique(_factorial.central_composite(dimension, resolution=resolution), axis=0)


def extended(
    design: Design, method: str, count: int, terms: str, rng: np.random.Generator
) -> Design:
    """The design with `count` more points."""
    region: Domain = design._region
    check_size(count, region.dimension)
    if method in OPTIMAL:
        usable = design.x[region.allows(design.x)]
        return design._adding(optimal(method[0], region, count, usable, terms, rng))
    if method in ("sobol", "halton"):
        return design._adding(_filling.low_discrepancy(method, region, count, design.x, rng))
    if method != "latin_hypercube":
        search = _filling.maximin if method == "maximin" else _filling.minimax
        return design._adding(search(region, count, design.x, rng))
    drawn = _filling.latin_hypercube(region, count, rng)
    if (lost := count - len(_filling.distinct(drawn[region.allows(drawn)], design.x))) > 0:
        if lost > MOST_SEARCHED:
            raise InputError(f"{lost:,} points repeat or break a constraint; use sobol")
        design = design._noting(
            f"{lost} points repeated others or broke a constraint; maximin points replace them"
        )
    return design._adding(_filling.topped_up(region, drawn, count, design.x, rng))
