"""Replications at the answer alone, to correct the surface's level and slope there.

Blocks measure differences well, but a constraint's level needs many different seeds.
"""

import math
from statistics import NormalDist

import numpy as np

from simopt.search import Floats

from .fit import one_thread
from .region import Region

LEVEL_SHARES, SLOPE_SHARES = (0.1, 0.2, 0.3, 0.4), (0.05, 0.1, 0.15, 0.2, 0.25, 0.25)
CAUTION = 4.0
"""The answer aims at each constraint's risk divided by this, since the surface errs too."""
FEWEST = 4


def calibrate(region: Region, replications: int, gradients: bool) -> None:
    """Move the region's answer to where the corrected surface is best and safely feasible."""
    run, view, fit = region.run, region.view, region.fit
    if fit is None:
        return
    z = np.array([-NormalDist().inv_cdf(risk / CAUTION / len(run.risks)) for risk in run.risks])
    seen, reach, last_step = [], 1.0, np.zeros(view.size)
    for share in SLOPE_SHARES if gradients else LEVEL_SHARES:
        if (n := int(share * replications)) < FEWEST:
            continue
        run.refresh()
        here = region.centre = region.best
        found = run.gradient(region.x, n) if gradients else None
        sample = found.sample if found else run.sample(region.x, n)
        if not sample.allowed:
            return
        fit.shift, fit.tilt = np.zeros_like(fit.shift), np.zeros_like(fit.tilt)
        tilt = view.slopes(found.mean) * fit.radius - fit.slopes(here) if found else fit.tilt
        miss = sample.means - fit(here[None])[0]
        deviations = sample.values[1:] - sample.excess[:, None]
        moments = [(deviations**power).mean(1) for power in (2, 3)]
        seen.append((n, miss, tilt, (here - fit.centre) / fit.radius, moments))
        counts, misses, tilts, places, all_moments = map(np.array, zip(*seen, strict=True))
        # Early looks were taken further from the answer, and lean more on the surface.
        weights = counts * np.linspace(0.5, 1, len(seen)) ** 2
        weights /= weights.sum()
        fit.tilt = np.tensordot(weights, tilts, 1)
        fit.shift = weights @ (misses - places @ fit.tilt.T)
        variances, cubes = np.tensordot(weights, all_moments, 1)
        margins = _margins(run.probabilities, z, variances, cubes, 1 / (weights**2 @ (1 / counts)))
        region.feasible = False
        with one_thread():
            region.solve(fit, margins, reach, here[None])
        run.recommend(region.x)
        step = (region.best - here) / fit.radius
        if gradients and not run.risks and step @ last_step < 0:  # the surface is too flat
            reach = max(np.abs(step).max(), reach / 2) / 2
        last_step = step


def _margins(
    probabilities: tuple[float | None, ...], z: Floats, variances: Floats, cubes: Floats, n: float
) -> Floats:
    """How far under its limit each mean of n must lie, with Johnson's term for a long tail."""
    skew = np.maximum(cubes, 0) / (variances + 1e-300) * (2 * z * z + 1) / (6 * n)
    margins: Floats = z * np.sqrt(variances / n) + skew
    for row, p in enumerate(probabilities):
        if p is not None:
            margins[row] = (1 - p) - _passing_share(1 - p, z[row], n)
    return margins


def _passing_share(limit: float, z: float, n: float) -> float:
    """The share of failures that stands z of its own standard errors under the limit."""
    b = z * z / n
    return (2 * limit + b - math.sqrt(b * b + 4 * b * limit * (1 - limit))) / (2 + 2 * b)
