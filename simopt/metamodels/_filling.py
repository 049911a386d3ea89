"""Space-filling designs: Latin hypercube, low-discrepancy, maximin and minimax."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError
from ._exchange import SWEEPS, TIE, Criterion, exchange
from ._region import POOL, Domain, squared_distances

REPULSION = 20
"""Maximin lowers Σ distance^(−2·this), Morris and Mitchell's stand-in for the least distance."""
NEAREST_SQUARED = 1e-12
SEQUENCE_DRAWS = 2**17
MOST_REARRANGED = 100
"""Points; a larger Latin hypercube is left as it is drawn."""
COVER_POWERS = (2, 8, 32, 128)
COVER_STARTS = 4


class Repulsion(Criterion):
    """Keeps points apart from each other and from `existing`, in each of several spaces at once."""

    def __init__(self, describe: Callable[[Floats], Floats], existing: Sequence[Floats]) -> None:
        """`describe` gives the spaces' coordinates side by side; `existing` has them apart."""
        self._describe, self.existing = describe, existing
        self.cuts = np.cumsum([points.shape[1] for points in existing])[:-1]

    def describe(self, codes: Floats) -> Floats:
        rows = self._describe(codes)
        spaces = zip(np.hsplit(rows, self.cuts), self.existing, strict=True)
        return np.column_stack([rows, sum(_energy(old, new).sum(axis=0) for new, old in spaces)])

    def cost(self, count: int) -> float:
        return 4 * count * (count + 100)

    def improve(self, rows: Floats, chosen: Ints, sweeps: int) -> float:
        spaces, background = np.hsplit(rows[:, :-1], self.cuts), rows[:, -1]

        def felt(sources: Ints) -> Floats:
            return np.asarray(sum(_energy(space[sources], space) for space in spaces))

        energy = felt(chosen)
        for _ in range(sweeps):
            before = chosen.copy()
            for slot, current in enumerate(before):
                total = background + energy[:slot].sum(axis=0) + energy[slot + 1 :].sum(axis=0)
                if total.min() < total[current] * (1 - TIE):
                    chosen[slot] = total.argmin()
                    energy[slot] = felt(chosen[slot : slot + 1])[0]
            if (before == chosen).all():
                break
        whole = np.triu(energy[:, chosen], 1).sum() + background[chosen].sum()
        return math.log(whole + np.finfo(float).tiny) / (2 * REPULSION)


def _energy(sources: Floats, places: Floats) -> Floats:
    return np.maximum(squared_distances(sources, places), NEAREST_SQUARED) ** -REPULSION


def unused(pool: Floats, existing: Floats, count: int) -> Floats:
    """The candidates that are not yet in the design, if there are `count` of them."""
    taken = {row.tobytes() for row in existing + 0.0}
    left = pool[[row.tobytes() not in taken for row in pool]]
    if len(left) < count:
        raise InputError(
            f"found only {len(left)} more points that meet the constraints, not {count}; "
            "ask for fewer points"
        )
    return left


def maximin(region: Domain, count: int, existing: Floats, rng: np.random.Generator) -> Floats:
    """Points whose least distance, from each other and from `existing`, is greatest."""
    pool = unused(region.pool(rng, max(POOL, 4 * count)), existing, count)
    criterion = Repulsion(region.features, [region.features(existing)])
    return exchange(criterion, region, pool, count, rng)


def minimax(region: Domain, count: int, existing: Floats, rng: np.random.Generator) -> Floats:
    """Points that, with `existing`, leave no allowed point far from the nearest of them."""
    from scipy.optimize import minimize

    pool = region.pool(rng, max(POOL, 8 * count))
    spare = unused(pool, existing, count)
    cloud, fixed = region.features(pool), region.features(existing)
    covered = squared_distances(cloud, fixed).min(axis=1, initial=np.inf)

    def radius(flat: Floats, power: int) -> tuple[float, Floats]:
        """The log of a power mean of the distances to the nearest centre, and its gradient."""
        centres = flat.reshape(count, -1)
        gaps = squared_distances(cloud, centres)
        owner = gaps.argmin(axis=1)
        own = gaps[np.arange(len(cloud)), owner] + NEAREST_SQUARED
        least = np.minimum(own, covered + NEAREST_SQUARED)
        weights = (least / least.max()) ** (power / 2)
        pulls = (weights * (own <= least) / own / weights.sum())[:, None] * (centres[owner] - cloud)
        slopes = np.zeros_like(centres)
        np.add.at(slopes, owner, pulls)
        return math.log(least.max()) / 2 + math.log(weights.mean()) / power, slopes.ravel()

    def settle() -> tuple[float, Floats]:
        flat = region.features(spare[rng.choice(len(spare), count, replace=False)]).ravel()
        for power in COVER_POWERS:
            found = minimize(
                radius, flat, (power,), "L-BFGS-B", jac=True, options={"maxiter": 6 * SWEEPS}
            )
            flat = found.x
        return found.fun, flat.reshape(count, -1)

    starts = COVER_STARTS if count <= MOST_REARRANGED else 1
    centres = min((settle() for _ in range(starts)), key=lambda found: found[0])[1]
    near = spare[squared_distances(centres, region.features(spare)).argmin(axis=1)]
    points = region.nearest(region.placed(near, centres[:, : len(region.half)]), spare)
    return topped_up(region, points, count, existing, rng)


def latin_hypercube(region: Domain, count: int, rng: np.random.Generator) -> Floats:
    """One point in each of `count` slices of every axis, arranged for a low discrepancy."""
    from scipy.stats import qmc

    arrange = "random-cd" if 2 < count <= MOST_REARRANGED and region.dimension > 1 else None
    sampler = qmc.LatinHypercube(region.dimension, optimization=arrange, rng=_seed(rng))
    return region.complete(region.space.spread(sampler.random(count)))


def low_discrepancy(
    kind: str, region: Domain, count: int, existing: Floats, rng: np.random.Generator
) -> Floats:
    """The first new, allowed points of a scrambled Sobol or Halton sequence."""
    from scipy.stats import qmc

    sampler = (qmc.Sobol if kind == "sobol" else qmc.Halton)(region.dimension, rng=_seed(rng))
    points = existing[:0]
    while len(points) < count and sampler.num_generated < max(SEQUENCE_DRAWS, count):
        unit = sampler.random(sampler.num_generated or 1 << count.bit_length())
        drawn = region.complete(region.space.spread(unit))
        points = distinct(np.vstack([points, drawn[region.allows(drawn)]]), existing)
    return unused(points, existing, count)[:count]


def distinct(points: Floats, existing: Floats) -> Floats:
    """In order, those rows that repeat neither an earlier one nor one of `existing`."""
    firsts = np.sort(np.unique(np.vstack([existing, points]), axis=0, return_index=True)[1])
    return points[firsts[firsts >= len(existing)] - len(existing)]


def topped_up(
    region: Domain, points: Floats, count: int, existing: Floats, rng: np.random.Generator
) -> Floats:
    """The new, allowed ones among `points`, and maximin points in place of the rest."""
    kept = distinct(points[region.allows(points)], existing)
    if len(kept) == count:
        return kept
    return np.vstack([kept, maximin(region, count - len(kept), np.vstack([existing, kept]), rng)])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
