"""Response surface methodology: first-order designs until they lack fit, then second-order."""

from dataclasses import dataclass

import numpy as np

import simopt
from simopt import metamodels
from simopt.search import Count, Floats, Landscape, Share, line_search

from ._classic import ON_A_LANDSCAPE
from ._quadratic import box_minimum

REVISION = 2
EFFORT = 2.5
SMALLEST, SMALLEST_EXACT, LARGEST = 0.15, 1e-5, 2.0
WELL_EXPLAINED = 0.9
"""Common random numbers make any curvature significant; above this R² it does not matter."""
LEAST_DESIGNS = 30
"""Interactions are fitted only if the budget would pay for this many of their designs."""
EXTRAPOLATION = 2.0


@dataclass(frozen=True, kw_only=True)
class ResponseSurface(simopt.Solver):
    """Fits a plane to a fractional factorial and follows its path of steepest descent.

    When the plane lacks fit, or its path leads nowhere, it fits a quadratic to a central
    composite design and heads for that model's minimum.
    """

    significance: Share = 0.05
    """Of the lack-of-fit test."""
    replications: Count | None = None
    """At each design point. By default they grow through the run."""

    handles = simopt.Handles(integer=False, categorical=False, max_dimension=100)
    departures = (
        *ON_A_LANDSCAPE,
        "a design region that adapts",
        "a plane kept despite lack of fit where it explains 90% of the variation",
        "interactions only where the budget allows",
    )

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, replications=self.replications)
        space, u, size, d = land.space, land.start, 0.7, land.space.dimension
        plane = np.vstack([metamodels.fractional_factorial(d), np.zeros(d)])
        full = d * d * 4 * LEAST_DESIGNS <= run.budget
        composite = metamodels.central_composite(d, resolution=5 if full else 3)
        fits = {"first_order": 0, "second_order": 0}
        while True:
            n, radius = land.size(EFFORT), np.minimum(size * land.step, space.span / 2)
            centre = np.clip(u, space.low + radius, space.high - radius)
            multiple = 0.0
            model = _fit(land, centre, radius, plane, "linear", n)
            if model is not None:
                fits["first_order"] += 1
                test, slope = model.lack_of_fit, model.coefficients[1:]
                lacks_fit = test is not None and test.p_value < self.significance
                if slope.any() and (not lacks_fit or model.r_squared > WELL_EXPLAINED):
                    u, multiple = line_search(land, u, -radius * slope / np.abs(slope).max(), n)
            if multiple < 1:
                terms = "quadratic" if full else "pure_quadratic"
                model = _fit(land, centre, radius, composite, terms, n)
                if model is not None:
                    fits["second_order"] += 1
                    here = (u - centre) / radius
                    low = np.maximum((space.low - u) / radius, -EXTRAPOLATION)
                    high = np.minimum((space.high - u) / radius, EXTRAPOLATION)
                    move = box_minimum(model.gradient(here), model.hessian(here), low, high)
                    u, multiple = line_search(land, u, move * radius, n)
                    multiple *= np.abs(move).max()
            land.renew(u)
            run.note(fits=fits)
            size = min(size * np.clip(multiple, 0.5, 1.3), LARGEST)
            if size < (smallest := SMALLEST_EXACT if land.exact else SMALLEST):
                size = smallest if multiple and not land.exact else run.rng.uniform(0.3, LARGEST)


def _fit(
    land: Landscape,
    centre: Floats,
    radius: Floats,
    design: Floats,
    terms: str,
    n: int,
) -> "metamodels.Polynomial | None":
    """The model in coded units. A point that is not allowed counts as the worst that is."""
    table = land.table(centre + design * radius, n)
    allowed = np.isfinite(table[:, 0])
    if not allowed.any():
        return None
    table[~allowed] = table[allowed][table[allowed].sum(1).argmax()]
    return metamodels.fit_polynomial(design, table, terms=terms, common=land.common)
