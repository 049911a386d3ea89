"""Long moves that a local model cannot make: along the line that scales all resources."""

from collections.abc import Iterable

import numpy as np

from .._basics.arrays import Floats
from .._runtime import Run, Sample

FIRST_STRIDE, FINEST, LONGEST = 0.5, 0.2, 33.0
"""In the logarithm of the factor by which the resources change."""
GLANCE = np.array([-2.2, -1.4, -0.8, -0.3, 0.0, 0.3, 0.8, 1.4, 2.2])
"""The same, for a round that tries them all."""
CLOSER, FURTHER = 5, np.array([0.65, 0.8, 1.0, 1.3, 1.8, 3.0])
"""The points of the round after it; and if they lie around an end, their multiples of that."""


def along(run: Run, start: Floats, dearer: Floats, s: float) -> Floats:
    """A positive variable is multiplied by e^±s. Any other covers a share of its way to a bound,
    but one that starts at 0 gets no more money than the others do.
    `dearer` holds the signs of the prices."""
    space, way = run.space, np.sign(s) * dearer
    low, high = run.first_box(start)
    bound = np.where(way > 0, high, low)
    linear = bound + (start - bound) * np.exp(-abs(s))
    scaled = (start > 0) & (space.low >= 0) & (start < 10 * space.span)
    if (unbought := (start == 0) & (space.low == 0) & (way > 0)).any() and s > 0:
        prices = np.abs(run.known_gradient(start)) + 1e-300
        if len(spent := (prices * start)[scaled & (way > 0)]):
            money = np.minimum(spent.mean() * np.expm1(s), linear * prices)
            linear = np.where(unbought, money / prices, linear)
    x = np.where(way == 0, start, np.where(scaled, start * np.exp(s * dearer), linear))
    return space.snap(run.pull_back(x, start))


def opening(run: Run, start: Floats, dearer: Floats, n: int, most: int) -> Floats:
    """The cheapest point on that line whose `n` replications look feasible. Where none of `most`
    does, it is the one that breaks the limits least."""
    seen: dict[float, Sample] = {}

    def holds(s: float) -> bool:
        x = along(run, start, dearer, s)
        same = [sample for sample in seen.values() if (sample.x == x).all()]
        seen[s] = same[0] if same else run.sample_blocks(x[None], 1, n)[0]
        return bool((seen[s].excess <= 0).all())

    safe = holds(0.0)
    inner, outer = 0.0, -FIRST_STRIDE if safe else FIRST_STRIDE
    while len(seen) < most and abs(outer) < LONGEST and holds(outer) == safe:
        if not safe and outer < 0 and not _is_worse(seen[inner], seen[outer]):
            return seen[inner].x  # a leaner design must be clearly safer, or noise would lead
        if not safe and _is_worse(seen[outer], seen[inner]):  # dearer is not always safer
            if inner or not seen[inner].allowed:
                return seen[inner].x if seen[inner].allowed else start
            outer = -outer
            continue
        inner, outer = outer, 2 * outer
    while len(seen) < most and outer in seen and abs(outer - inner) > FINEST:
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if holds(middle) == safe else (inner, middle)
    return _best(seen.values(), start)


def scan(run: Run, start: Floats, dearer: Floats, replications: int) -> Floats:
    """`opening` in two rounds: a glance along the line, and about so many replications between
    the neighbours of its best point, or beyond it if that is an end."""

    def best_of(strides: Floats, n: int) -> tuple[int, Floats]:
        line = np.array([along(run, start, dearer, s) for s in strides.tolist()])
        points = np.unique(line, axis=0)
        n = max(min(n, run.remaining // len(points)), 1)
        x = _best(run.sample_blocks(points, len(points), n), start)
        return int(np.lexsort((np.abs(strides), (line != x).any(1)))[0]), x

    at, _ = best_of(GLANCE, replications // len(GLANCE))
    if 0 < at < len(GLANCE) - 1:
        closer = np.linspace(GLANCE[at - 1], GLANCE[at + 1], CLOSER + 1)[1:]
    else:
        closer = GLANCE[at] * FURTHER
    return best_of(closer, replications // CLOSER)[1]


def _best(seen: Iterable[Sample], start: Floats) -> Floats:
    if not (samples := [sample for sample in seen if sample.allowed]):
        return start
    excesses = np.maximum([sample.excess for sample in samples], 0)
    beyond = np.maximum([sample.overshoot.mean(1) for sample in samples], 0) * (excesses > 0)
    violations = [(rows / (rows.max(0) + 1e-300)).sum(1) for rows in (beyond, excesses)]
    return samples[int(np.lexsort(([sample.objective for sample in samples], *violations))[0])].x


def _is_worse(new: Sample, old: Sample) -> bool:
    if not (new.allowed and old.allowed):
        return old.allowed
    lowest, highest = new.overshoot.min(1), old.overshoot.max(1)
    return bool(
        (lowest > np.maximum(highest, 0)).any()
        and not (old.overshoot.min(1) > new.overshoot.max(1).clip(0)).any()
    )


def stir(run: Run, x: Floats, dearer: Floats, n: int) -> None:
    """Simulate ever leaner designs until every limited mean has been seen to vary. One that never
    has cannot pass, since nothing says how large an event its test may have missed."""
    for s in -0.3 * 2.0 ** np.arange(4):
        seen = run.observations()
        values = seen.values[: len(seen.chances)][[chance is None for chance in seen.chances]]
        together = np.diff(seen.each(np.arange(len(seen.counts)))) == 0
        if run.remaining < n or (np.abs(np.diff(values))[:, together] > 0).any(1).all():
            return
        run.sample_blocks(along(run, x, dearer, s)[None], 1, n)
