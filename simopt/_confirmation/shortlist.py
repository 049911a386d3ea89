"""Designs to fall back on where the solver's recommendation cannot be confirmed."""

import numpy as np

from .._basics.arrays import Floats
from ..search._search import Search
from .candidate import Candidate
from .evidence import Evidence

PREMIUM_SHARES = 3.0 ** np.arange(-6, 1)
"""Ceilings on the fall-backs' premiums, as shares of the safest design's."""
CLEARANCES = (0.5, 2.0)
"""How far inside the limits extrapolated designs aim, in a replication's standard deviations."""
NEIGHBOURS_PER_VARIABLE, FEWEST_NEIGHBOURS = 6, 20
SAFE_ENOUGH = 3.0
"""Standard deviations of slack beyond which a dearer design is no safer."""


def shortlist(evidence: Evidence, search: Search) -> list[Candidate]:
    """The recommendation, then ever dearer designs that looked safer."""
    x, constraints = search.run.recommended, search.sampler.problem.stochastic
    points, counts, means, squares = evidence.table()
    offers: list[tuple[Floats, float]] = []
    if len(points):
        spreads = _spreads(counts, means, squares)
        distances = np.abs((points - x) / search.run.space.span).sum(1)
        here = (
            search.run.known(x) if search.run.objective_is_known else means[0, np.argmin(distances)]
        )
        unlucky = means + spreads[:, None] / np.sqrt(counts)
        premiums = (means[0] if search.run.objective_is_known else unlucky[0]) - here
        danger = (unlucky[1:] / spreads[1:, None]).max(0)
        offers += [(points[at], premiums[at]) for at in _safest_by_price(premiums, danger)]
        count = max(FEWEST_NEIGHBOURS, NEIGHBOURS_PER_VARIABLE * len(x))
        near = np.argsort(distances, kind="stable")[:count]
        offers += _beyond(search, points[near], counts[near], means[:, near], spreads)
    offers.sort(key=lambda offer: offer[1])
    # A solver may have moved `search.run.start` in place, and off the lattice.
    start = search.run.space.snap(np.nan_to_num(search.run.start))
    dearest = max([0.0, *(premium for _, premium in offers)])
    priced = search.run.objective_is_known and search.run.allowed(start)
    premium = max(dearest, search.run.known(start) - search.run.known(x)) if priced else 2 * dearest
    offers.append((start, premium or 1.0))

    candidates, step = {x.tobytes(): Candidate(x, 0.0, constraints)}, 1e-9 * offers[-1][1]
    for rank, (point, premium) in enumerate(offers, start=1):
        if search.run.allowed(point):
            ordered = max(float(premium), 0.0) + rank * step
            candidates.setdefault(point.tobytes(), Candidate(point, ordered, constraints))
    return list(candidates.values())


def _spreads(counts: Floats, means: Floats, squares: Floats) -> Floats:
    """A typical standard deviation for each row; never 0."""
    spreads = []
    for mean, square in zip(means, squares, strict=True):
        noisy = square > 0
        variances = square[noisy] / (counts[noisy] - 1)
        typical = np.sqrt(np.median(variances)) if noisy.any() else 0.01 * np.ptp(mean)
        spreads.append(typical or 1.0)
    return np.array(spreads)


def _safest_by_price(premiums: Floats, danger: Floats) -> list[int]:
    """The safest-looking point under each ceiling. A tie goes to the dearer, since limits bind
    on the cheap side."""
    safest = np.lexsort((premiums, np.maximum(danger, -SAFE_ENOUGH)))[0]
    tied = danger <= danger[safest] + 1e-12
    top = premiums[safest] if danger[safest] < -SAFE_ENOUGH else premiums[tied].max()
    order = np.lexsort((-premiums, danger))
    picks = []
    for ceiling in [*(abs(top) * PREMIUM_SHARES), np.inf]:
        affordable = order[premiums[order] <= ceiling]
        picks += affordable[:1].tolist()
    return list(dict.fromkeys(picks))


def _beyond(
    search: Search, points: Floats, counts: Floats, means: Floats, spreads: Floats
) -> list[tuple[Floats, float]]:
    """Steps inward along a linear fit, for a search that never saw the safe side."""
    x, space = search.run.recommended, search.run.space
    moves = np.where(space.categorical, 0.0, (points - x) / space.span)
    weights = np.sqrt(counts)[:, None]
    scale = np.abs(moves).max() or 1.0
    design = np.hstack([np.ones((len(points), 1)), moves / scale])
    centre = means.mean(1)
    fit = np.linalg.lstsq(design * weights, (means.T - centre) * weights, rcond=1e-3)[0]
    levels, slopes = (fit[0] + centre)[1:] / spreads[1:], fit[1:, 1:] / spreads[1:]
    offers = []
    for clearance in CLEARANCES:
        short = levels + clearance > 0
        if short.any():
            step = np.linalg.lstsq(slopes[:, short].T, -(levels + clearance)[short], rcond=1e-6)[0]
            point = space.snap(x + step * scale * space.span)
            premium = abs(fit[1:, 0] @ step)
            if search.run.objective_is_known and search.run.allowed(point):
                premium = search.run.known(point) - search.run.known(x)
            offers.append((point, float(premium)))
    return offers
