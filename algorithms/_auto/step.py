"""The best point of a model inside a box. It costs no replications."""

import warnings
from collections.abc import Callable

import numpy as np

import simopt
from simopt.search import Floats

from .subspace import Subspace

Model = Callable[[Floats], Floats]
"""Rows of coordinates to values that vary by about 1."""
Rows = list[tuple[Floats, float, float]]
"""Each asks for `least <= normal @ z <= most`."""
CUTS, ROUNDINGS = 3, 60


def best_point(
    run: simopt.Run, axes: Subspace, model: Model, starts: Floats, half: Floats, walls: Rows
) -> Floats:
    """Minimize the model within `half` of the first of `starts`, which are allowed points.

    Where a yes/no rule forbids the answer, its distance along each axis gives a plane to keep to.
    """
    low, high = np.maximum(starts[0] - half, axes.low), np.minimum(starts[0] + half, axes.high)

    def lowest(z: Floats) -> Floats:
        z = z[(np.abs(z - starts[0]) <= 1.001 * half).all(1) & run.space.obeys(axes.points(z))]
        beyond = sum((z @ normal > most + 1e-4 for normal, _, most in walls), np.zeros(len(z)))
        order = z[np.lexsort((model(z), beyond))] if len(z) else z
        return np.asarray(next((p for p in order if run.allowed(axes.points(p))), starts[0]))

    start, inside, rows = lowest(starts), axes.points(starts.mean(0)), list(walls)
    inside = inside if run.allowed(inside) else axes.points(start)
    if rules := run.space.rules:
        held = rules.matrix @ (origin := axes.points(np.zeros(axes.size)))
        normals = rules.matrix @ (axes.points(np.eye(axes.size)) - origin).T
        rows += zip(normals, rules.low - held, rules.high - held, strict=True)
    for _ in range(CUTS):
        x = axes.points(_relaxed(model, start, low, high, rows))
        z = axes.coordinates(run.pull_back(x, inside))
        if run.allowed(x):
            break
        near, normal = z + 0.05 * (axes.coordinates(inside) - z), np.zeros(axes.size)
        for move in np.vstack([np.diag(2 * half), np.diag(-2 * half)]):
            if not run.allowed(far := axes.points(near + move)):
                reach = axes.coordinates(run.pull_back(far, axes.points(near))) - near
                normal += move / max(reach @ move, 1e-6 * move @ move)
        rows.append((normal, -np.inf, float(normal @ z)))
    shifts = (
        axes.integer
        * axes.grain(z)
        * run.rng.normal(0, 0.4, (ROUNDINGS * axes.integer.any(), axes.size))
    )
    snapped = axes.coordinates(run.space.snap(axes.points(z)))
    return lowest(np.vstack([start, snapped, axes.snap(z + shifts)]))


def _relaxed(model: Model, start: Floats, low: Floats, high: Floats, rows: Rows) -> Floats:
    """SLSQP over the box, with the integers relaxed."""
    from scipy.optimize import LinearConstraint, minimize

    width, probes = (high - low) / 4, 1e-5 * np.eye(len(low) + 1, len(low), -1)

    def objective(u: Floats) -> tuple[float, Floats]:
        values = model(low + width * (u + probes))
        return values[0], (values[1:] - values[0]) / 1e-5

    limits = [
        LinearConstraint(normal * width / size, *(np.array(ends) - normal @ low) / size)
        for normal, *ends in rows
        if (size := np.abs(normal * width).max()) > 0
    ]
    how = {"method": "SLSQP", "jac": True, "tol": 1e-5, "options": {"maxiter": 30}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports clipping its own steps
        box = [(0, 4)] * len(low)
        u = minimize(objective, (start - low) / width, bounds=box, constraints=limits, **how).x
    return np.clip(low + width * u, low, high) if np.isfinite(u).all() else start
