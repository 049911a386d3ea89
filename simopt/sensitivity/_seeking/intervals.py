"""Intervals for the inputs that meet the targets."""

import numpy as np

from ..._basics.arrays import Floats
from ...stats import estimate
from .._sampling.nominal import stderrs
from .equations import LEAST_STEP, Equations, Newton, Visit

AGREEMENT = 0.9
"""The share of the predicted change that a response must show at an end of an interval."""
LEAST_WIDENING, MOST_WIDENING, WIDENINGS = 1.1, 3.0, 30
OVERSHOOT, BISECTIONS = 2.0, 10
"""An end that shows this many times the predicted change is drawn back in, by so many halvings."""
EXACT_PROBE = 1e-4
"""Of an input's size: how far off a noise-free root is checked for being the only one nearby."""


def root_intervals(
    equations: Equations, visit: Visit, newton: Newton, root: Visit, confidence: float
) -> list[tuple[float, float]] | None:
    """The delta-method interval of each input; None where the targets do not pin the inputs down.

    That interval trusts the slope at the root. So each end is simulated, and moved outward for as
    long as the response there is nearer the target than the slope promised, or inward where it is
    much further.
    """
    intervals = []
    deviations = newton.steps - newton.step
    for axis, column in enumerate(newton.steps.T):
        step, centre = estimate(column, confidence), visit.x[axis] + newton.step[axis]
        direction = np.eye(len(root.x))[axis]
        if step.stderr > 0:
            # The other inputs follow as they do in the estimate's own errors.
            direction = deviations.T @ deviations[:, axis] / (deviations[:, axis] ** 2).sum()
        scale, exact = equations.scale(root.x)[axis], not root.noise.any()
        floor = max(abs(step.mean), 4 * np.spacing(abs(centre)), exact * LEAST_STEP * scale)
        ends = []
        for reach in (min(step.low - step.mean, -floor), max(step.high - step.mean, floor)):
            probe = np.copysign(max(abs(reach), exact * EXACT_PROBE * scale), reach)
            factor = _widening(equations, newton, root, axis, direction * probe)
            if factor is None:
                return None
            ends.append(centre + reach * factor)
        low, high = equations.space.low[axis], equations.space.high[axis]
        if ends[0] <= low and ends[1] >= high:
            return None
        intervals.append((float(np.clip(ends[0], low, high)), float(np.clip(ends[1], low, high))))
    return intervals


def _widening(
    equations: Equations, newton: Newton, root: Visit, axis: int, offset: Floats
) -> float | None:
    """The multiple of `offset` at which the targets are missed by as much as the slopes predict
    for `offset` itself; None on a plateau where they are met exactly."""
    row = np.linalg.inv(newton.jacobian)[axis]

    def shares(x: Floats, n: int) -> Floats:
        """Of the change predicted for `offset`, what each replication shows at x."""
        found: Floats = (equations.look(x, n).misses - root.misses[:n]) @ row / offset[axis]
        return found

    inner, factor = 0.0, 1.0
    for _ in range(WIDENINGS):
        wanted = root.x + factor * offset
        x = equations.toward(wanted, root.x)
        if np.array_equal(x, root.x):
            return factor
        for n in dict.fromkeys([equations.probe, equations.n]):
            seen = shares(x, n)
            shown, noise = abs(float(seen.mean())), 2 * float(stderrs(seen))
            if abs(shown - AGREEMENT) > noise:
                break
        if not root.noise.any():
            return factor if seen.any() else None
        if shown - noise > OVERSHOOT:
            for _ in range(BISECTIONS):
                middle = (inner + factor) / 2
                seen = shares(equations.toward(root.x + middle * offset, root.x), equations.probe)
                beyond = abs(seen.mean()) - 2 * stderrs(seen) >= 1
                inner, factor = (inner, middle) if beyond else (middle, factor)
            return factor
        if shown + noise >= (AGREEMENT if factor == 1 else 1) or not np.array_equal(x, wanted):
            return factor
        needed = 1 / np.sqrt(shown) if shown > 0 else MOST_WIDENING
        inner, factor = factor, factor * float(np.clip(needed, LEAST_WIDENING, MOST_WIDENING))
    return None
