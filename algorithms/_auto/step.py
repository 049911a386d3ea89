"""The best point of a model inside a box. It costs no replications."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np

import simopt
from simopt.search import Floats

from .view import View

Model = Callable[[Floats], Floats]
"""Rows of coordinates to rows of (objective, excesses), each scaled to vary by about 1."""

VIOLATION_PRICE = 1e3
DIFFERENCE = 1e-5
MOST_CUTS, BISECTIONS, LATTICE_MOVES, PAIRS_TRIED, RULES_TRIED = 4, 12, 12, 150, 60


def merits(values: Floats) -> Floats:
    merit: Floats = values[:, 0] + VIOLATION_PRICE * np.maximum(values[:, 1:], 0).sum(1)
    return merit


def best_point(
    run: simopt.Run, view: View, model: Model, starts: Floats, low: Floats, high: Floats
) -> Floats:
    """Minimize the model from the best of `starts`, which are allowed points."""
    space = run.space
    ranked = starts[np.argsort(merits(model(starts)), kind="stable")]
    inside = ((ranked >= low) & (ranked <= high)).all(1)
    start = ranked[np.argmax(inside)]
    interior = starts.mean(0)
    interior = interior if run.allowed(view.points(interior)) else start
    cuts: list[tuple[Floats, Floats]] = []
    while True:
        z = _relaxed(model, start, low, high, cuts, _linear_rules(run, view))
        z = view.coordinates(space.project(view.points(z)))
        if run.allowed(view.points(z)):
            break
        z = view.coordinates(run.pull_back(view.points(z), view.points(interior)))
        if len(cuts) == MOST_CUTS:
            break
        cuts.append((_normal(run, view, z + 0.05 * (interior - z), high - low), z))
    ends = np.array([start, view.coordinates(space.snap(view.points(z)))])
    if view.integer.any():
        ends = np.array([_descend(run, view, model, point, low, high) for point in ends])
    best: Floats = ends[np.argmin(merits(model(ends)))]
    return best


def _linear_rules(run: simopt.Run, view: View) -> tuple[Floats, Floats, Floats] | None:
    """The space's rules in the view's coordinates: a matrix and its two limits."""
    if (rules := run.space.rules) is None:
        return None
    matrix, held = view.slopes(rules.matrix), rules.matrix @ view.points(np.zeros(view.size))
    rows = matrix.any(1)
    return matrix[rows], (rules.low - held)[rows], (rules.high - held)[rows]


def _relaxed(
    model: Model,
    start: Floats,
    low: Floats,
    high: Floats,
    cuts: list[tuple[Floats, Floats]],
    rules: tuple[Floats, Floats, Floats] | None,
) -> Floats:
    """SLSQP over the box, integers relaxed. The last variable is the violation, at a high price."""
    from scipy.optimize import LinearConstraint, minimize

    width = np.where(high > low, high - low, 1.0) / 4
    top = (high - low) / width

    @lru_cache(maxsize=2)
    def at(key: bytes) -> tuple[Floats, Floats]:
        u = np.clip(np.frombuffer(key)[:-1], 0, top)
        steps = np.where(u + DIFFERENCE > top, -DIFFERENCE, DIFFERENCE)
        values = model(low + width * np.vstack([u, u + np.diag(steps)]))
        return values[0], ((values[1:] - values[0]) / steps[:, None]).T

    def objective(v: Floats) -> tuple[float, Floats]:
        values, slopes = at(v.tobytes())
        return values[0] - first[0] + v[-1], np.append(slopes[0], 1.0)

    def room(v: Floats) -> Floats:
        sides = [normal @ (point - low - width * v[:-1]) for normal, point in cuts]
        return np.append(v[-1] / VIOLATION_PRICE - at(v.tobytes())[0][1:], sides)

    def room_slopes(v: Floats) -> Floats:
        rows = [np.append(-row, 1 / VIOLATION_PRICE) for row in at(v.tobytes())[1][1:]]
        return np.array([*rows, *(np.append(-normal * width, 0.0) for normal, _ in cuts)])

    first = model(start[None])[0]
    guess = np.append((start - low) / width, VIOLATION_PRICE * max([0.0, *first[1:]]))
    limits = [{"type": "ineq", "fun": room, "jac": room_slopes}] if cuts or len(first) > 1 else []
    if rules is not None:
        matrix, least, most = rules
        sizes = np.abs(matrix * width).max(1)
        scaled = np.c_[matrix * width / sizes[:, None], np.zeros(len(matrix))]
        least, most = (least - matrix @ low) / sizes, (most - matrix @ low) / sizes
        kinds = (rows for rows in (least == most, least != most) if rows.any())
        limits += [LinearConstraint(scaled[rows], least[rows], most[rows]) for rows in kinds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP reports clipping its own steps
        found = minimize(
            objective,
            guess,
            jac=True,
            method="SLSQP",
            bounds=[*((0.0, end) for end in top), (0.0, None)],
            constraints=limits,
            options={"maxiter": 30, "ftol": 1e-5},
        ).x[:-1]
    return np.clip(low + width * found, low, high) if np.isfinite(found).all() else start


def _normal(run: simopt.Run, view: View, inside: Floats, reach: Floats) -> Floats:
    """The outward normal of a nearby deterministic limit, from its distance along each axis."""
    normal = np.zeros(view.size)
    for axis, sign in ((axis, sign) for axis in range(view.size) for sign in (1, -1)):
        move = np.zeros(view.size)
        move[axis] = sign * reach[axis]
        near, far = 0.0, 1.0
        if not run.allowed(view.points(inside + move)):
            for _ in range(BISECTIONS):
                middle = (near + far) / 2
                allowed = run.allowed(view.points(inside + middle * move))
                near, far = (middle, far) if allowed else (near, middle)
            normal[axis] += 1 / (far * move[axis])
    return normal / (float(np.linalg.norm(normal * reach)) or 1.0)


def _descend(
    run: simopt.Run, view: View, model: Model, z: Floats, low: Floats, high: Floats
) -> Floats:
    """Single and paired unit moves on the integer axes, while the model improves."""
    axes = np.eye(view.size)[view.integer]
    singles = np.vstack([np.zeros(view.size), axes, -axes])
    first, second = np.triu_indices(len(singles), 1)
    for _ in range(LATTICE_MOVES):
        values = model(view.snap(z + singles))
        promise = merits(values[first] + values[second] - values[0])
        if run.space.rules:
            pairs = z + singles[first] + singles[second]
            promise[~run.space.obeys(view.points(pairs))] = np.inf
        best = np.argsort(promise, kind="stable")[:PAIRS_TRIED]
        best = best[np.isfinite(promise[best])]
        moved = z + singles[first[best]] + singles[second[best]]
        moved = moved[((moved >= low) & (moved <= high)).all(1)]
        gains = merits(values[:1]) - merits(model(moved)) if len(moved) else np.zeros(0)
        order = [at for at in np.argsort(-gains, kind="stable")[:RULES_TRIED] if gains[at] > 1e-9]
        better = next((moved[at] for at in order if run.allowed(view.points(moved[at]))), None)
        if better is None:
            break
        z = better
    return z
