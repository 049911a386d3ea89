"""The least point of a quadratic model in a box."""

import numpy as np

from simopt.search import Floats

SWEEPS, SETTLED = 30, 1e-6


def separable_minimum(slope: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The s from `low` to `high` that minimizes slope·s + curvature·s²/2, axis by axis."""
    inner = np.clip(-slope / np.where(curvature > 0, curvature, np.inf), low, high)
    options = np.array([inner, low, high])
    values = options * (slope + curvature * options / 2)
    return np.asarray(np.choose(values.argmin(0), options))


def box_minimum(slope: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    """A local minimum of slope·s + s·hessian·s/2 from `low` to `high`, a box around 0."""
    s = np.zeros(len(slope))
    if np.linalg.eigvalsh(hessian)[0] > SETTLED * np.abs(hessian).max():
        newton = -np.linalg.solve(hessian, slope)
        if ((s := np.clip(newton, low, high)) == newton).all():
            return s
    residual = slope + hessian @ s
    axes = list(zip(hessian.diagonal().tolist(), low.tolist(), high.tolist(), strict=True))
    for _ in range(SWEEPS):  # coordinate descent
        before = s.copy()
        for i, (curvature, least, most) in enumerate(axes):
            linear = residual[i] - curvature * s[i]
            if curvature > 0:
                best = min(max(-linear / curvature, least), most)
            else:
                best = min(s[i], least, most, key=lambda t: t * (linear + curvature * t / 2))
            residual += hessian[i] * (best - s[i])
            s[i] = best
        if np.abs(s - before).max() <= SETTLED:
            break
    return s
