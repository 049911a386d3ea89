"""The best point of a model inside a box. It costs no replications."""

import warnings
from collections.abc import Callable

import numpy as np

import simopt
from simopt.search import Floats

from .subspace import Subspace

Model = Callable[[Floats], Floats]
"""Rows of coordinates to values, scaled to vary by about 1."""
Plane = tuple[Floats, float]
"""The side where `normal @ z <= limit`."""

MOST_CUTS, BISECTIONS, PAIRS_TRIED = 4, 12, 150


def best_point(
    run: simopt.Run,
    axes: Subspace,
    model: Model,
    starts: Floats,
    low: Floats,
    high: Floats,
    walls: list[Plane],
) -> Floats:
    """Minimize the model from the best of `starts`, which are allowed points.

    Where a yes/no rule forbids the answer, its tangent plane there is added as a cut.
    """

    def walled(z: Floats) -> Floats:
        values = model(z)
        for normal, limit in walls:
            values[z @ normal > limit + 1e-4] = 1e9
        return values

    ranked = starts[np.argsort(walled(starts), kind="stable")]
    start = ranked[np.argmax(((ranked >= low) & (ranked <= high)).all(1))]
    interior = starts.mean(0)
    interior = interior if run.allowed(axes.points(interior)) else start
    cuts = list(walls)
    for _ in range(MOST_CUTS + 1):
        z = _relaxed(model, start, low, high, cuts, _linear_rules(run, axes))
        z = axes.coordinates(run.space.project(axes.points(z)))
        if run.allowed(axes.points(z)):
            break
        z = axes.coordinates(run.pull_back(axes.points(z), axes.points(interior)))
        normal = _normal(run, axes, z + 0.05 * (interior - z), high - low)
        cuts.append((normal, float(normal @ z)))
    ends = np.array([start, axes.coordinates(run.space.snap(axes.points(z)))])
    if axes.integer.any():
        ends = np.array([_descend(run, axes, walled, point, low, high) for point in ends])
    best: Floats = ends[np.argmin(walled(ends))]
    return best


def _linear_rules(run: simopt.Run, axes: Subspace) -> tuple[Floats, Floats, Floats] | None:
    """The space's rules in the subspace's coordinates: a matrix and its two limits."""
    if (rules := run.space.rules) is None:
        return None
    matrix, held = axes.slopes(rules.matrix), rules.matrix @ axes.points(np.zeros(axes.size))
    rows = matrix.any(1)
    return matrix[rows], (rules.low - held)[rows], (rules.high - held)[rows]


def _relaxed(
    model: Model,
    start: Floats,
    low: Floats,
    high: Floats,
    cuts: list[Plane],
    rules: tuple[Floats, Floats, Floats] | None,
) -> Floats:
    """SLSQP over the box, with the integers relaxed."""
    from scipy.optimize import Bounds, LinearConstraint, minimize

    width = np.where(high > low, high - low, 1.0) / 4
    top = (high - low) / width

    def objective(u: Floats) -> tuple[float, Floats]:
        u = np.clip(u, 0, top)
        steps = np.where(u + 1e-5 > top, -1e-5, 1e-5)
        values = model(low + width * np.vstack([u, u + np.diag(steps)]))
        return values[0], (values[1:] - values[0]) / steps

    rows = [(normal, -np.inf, limit) for normal, limit in cuts if normal.any()]
    rows += zip(*rules, strict=True) if rules else []
    limits = []
    if rows:
        matrix, least, most = map(np.array, zip(*rows, strict=True))
        sizes = np.abs(matrix * width).max(1)
        scaled = matrix * width / sizes[:, None]
        least, most = (least - matrix @ low) / sizes, (most - matrix @ low) / sizes
        kinds = (kind for kind in (least == most, least != most) if kind.any())
        limits = [LinearConstraint(scaled[kind], least[kind], most[kind]) for kind in kinds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports clipping its own steps
        found = minimize(
            objective,
            (start - low) / width,
            jac=True,
            method="SLSQP",
            bounds=Bounds(0, top),
            constraints=limits,
            options={"maxiter": 30, "ftol": 1e-5},
        ).x
    return np.clip(low + width * found, low, high) if np.isfinite(found).all() else start


def _normal(run: simopt.Run, axes: Subspace, inside: Floats, reach: Floats) -> Floats:
    """The outward normal of a nearby deterministic limit, from its distance along each axis."""
    normal = np.zeros(axes.size)
    for axis, sign in ((axis, sign) for axis in range(axes.size) for sign in (1, -1)):
        move = np.zeros(axes.size)
        move[axis] = sign * reach[axis]
        near, far = 0.0, 1.0
        if not run.allowed(axes.points(inside + move)):
            for _ in range(BISECTIONS):
                middle = (near + far) / 2
                allowed = run.allowed(axes.points(inside + middle * move))
                near, far = (middle, far) if allowed else (near, middle)
            normal[axis] += 1 / (far * move[axis])
    return normal / (float(np.linalg.norm(normal * reach)) or 1.0)


def _descend(
    run: simopt.Run, axes: Subspace, model: Model, z: Floats, low: Floats, high: Floats
) -> Floats:
    """Single and paired unit moves on the integer axes, while the model improves."""
    units = np.eye(axes.size)[axes.integer]
    singles = np.vstack([np.zeros(axes.size), units, -units])
    first, second = np.triu_indices(len(singles), 1)
    for _ in range(axes.size + 2):
        values = model(axes.snap(z + singles))
        promise = values[first] + values[second]
        if run.space.rules:
            pairs = z + singles[first] + singles[second]
            promise[~run.space.obeys(axes.points(pairs))] = np.inf
        best = np.argsort(promise, kind="stable")[:PAIRS_TRIED]
        best = best[np.isfinite(promise[best])]
        moved = z + singles[first[best]] + singles[second[best]]
        moved = moved[((moved >= low) & (moved <= high)).all(1)]
        gains = values[0] - model(moved) if len(moved) else np.zeros(0)
        order = [at for at in np.argsort(-gains, kind="stable") if gains[at] > 1e-9]
        better = next((moved[at] for at in order if run.allowed(axes.points(moved[at]))), None)
        if better is None:
            break
        z = better
    return z
