"""What can stand in the way of an inverse query, and what to do about each."""

from collections.abc import Mapping

import numpy as np

from .._basics.arrays import Floats
from .._display.text import format_point
from .._evaluation import Evaluation
from ._folds import Folding
from ._region import Domain
from ._runs import Design

OUTSIDE_HULL = 0.2
"""Scaled distance from the runs' convex hull at which an answer is an extrapolation."""
POOR_FIT = 0.5
MOST_HULL_POINTS = 2000
HULL_WEIGHT = 1e3


def of_shape(responses: int, region: Domain) -> dict[str, str]:
    """More or fewer targets than inputs."""
    inputs = len(region.half)
    counts = f"targets ({responses}) than free numeric inputs ({inputs})"
    if responses > inputs:
        return {
            "more_responses": f"There are more {counts}, so only special combinations can be met. "
            "x is the least-squares compromise, with each miss as a share of its response's "
            f"range. To meet some exactly, keep {inputs} of the targets or free more inputs."
        }
    if responses < inputs:
        return {
            "fewer_responses": f"There are fewer {counts}, so many designs give the same "
            "responses and no inverse exists. x is the one nearest the start. To choose another, "
            f"fix {inputs - responses} of the inputs or add targets; for the cheapest, solve with "
            "the targets as constraints."
        }
    return {}


def of_folding(folding: Folding) -> dict[str, str]:
    said = str(folding)
    said = said[0].upper() + said[1:]
    if folding.dependent:
        return {
            "dependent": f"The responses ({', '.join(folding.responses)}) move together, or one "
            "does not move, so they cannot be set one by one. Replace one with a response that "
            "depends on the inputs differently, or drop it and fix an input."
        }
    if folding.folds:
        return {
            "fold": f"{said}. Different designs can give the same responses, which an inverse fit "
            "would average, so x comes from the forward fit. Choose responses that each move one "
            "way with every input (split a total into its parts), or narrow the ranges to one "
            "side of the fold."
        }
    return {}


def of_reach(targets: Mapping[str, float], nearest: Floats, images: Floats) -> dict[str, str]:
    """The targets cannot be met: the nearest responses, and which targets are out by themselves."""
    lows = np.minimum(images.min(axis=0), nearest)
    highs = np.maximum(images.max(axis=0), nearest)
    beyond = [
        f"{name} runs only from {low:.4g} to {high:.4g}"
        for (name, target), low, high in zip(targets.items(), lows, highs, strict=True)
        if not low <= target <= high
    ]
    why = "; ".join(beyond) or "each can be reached, but not together"
    best = format_point(dict(zip(targets, nearest.tolist(), strict=True)))
    return {
        "unreachable": f"By the forward fit the targets lie outside the reachable region: {why}. "
        f"x gives the nearest responses ({best}). Move the targets toward those, or widen the "
        "inputs' ranges."
    }


def of_coverage(design: Design, codes: Floats) -> dict[str, str]:
    """The answer lies well outside the convex hull of the runs."""
    from scipy.optimize import nnls

    features = design._region.features
    runs = np.unique(features(design.x[design._done]), axis=0)
    point = features(codes[None])[0]
    runs = runs[np.argsort(((runs - point) ** 2).sum(axis=1))[:MOST_HULL_POINTS]]
    # The heavy last equation makes the weights sum to one.
    matrix = np.vstack([runs.T, np.full(len(runs), HULL_WEIGHT)])
    if nnls(matrix, np.append(point, HULL_WEIGHT))[1] <= OUTSIDE_HULL:
        return {}
    return {
        "extrapolation": "x lies well outside the runs, where the fits and their errors say "
        "little. Add runs near it before relying on it."
    }


def of_fit(explained: Mapping[str, float]) -> dict[str, str]:
    """`explained` is each response's cross-validated R²."""
    if not (poor := [f"{name} {r2:.2f}" for name, r2 in explained.items() if r2 < POOR_FIT]):
        return {}
    return {
        "poor_fit": "Warning: the fit predicts runs that were left out poorly (cross-validated R²: "
        f"{', '.join(poor)}), so x may be far off. Add runs or replications, or narrow the ranges."
    }


def of_check(verdict: str, reachable: bool, seekable: bool, lattice: bool) -> dict[str, str]:
    """`seekable`: goal seeking could run, and has not. `lattice`: too few inputs are real."""
    if verdict == "unchecked":
        return {"check": "No simulation has checked x. Run it, add the result, and ask again."}
    if verdict == "undecided":
        advice = "An interval crosses the edge of its tolerance. Check with more replications"
        return {"check": advice + (", or refine x by goal seeking." if seekable else ".")}
    if verdict != "missed" or not reachable:
        return {}
    if lattice:
        return {
            "check": "Fresh replications miss the targets: either they fall between whole-number "
            "designs, or the fit is too rough here. Widen the tolerance, or narrow the ranges "
            "around x and ask again."
        }
    advice = "Refine x by goal seeking, or give" if seekable else "Give"
    return {
        "check": f"Fresh replications miss the targets, so the fit is too rough here. {advice} "
        "the design more points or replications."
    }


def of_constraints(checked: Evaluation) -> dict[str, str]:
    """The problem's stochastic constraints play no part in the query, so x may break them."""
    if checked.verdict != "infeasible":
        return {}
    return {
        "constraints": "x breaks a constraint of the problem. Move the targets, or solve with "
        "the targets as further constraints."
    }
