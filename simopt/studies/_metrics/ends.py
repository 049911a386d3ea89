"""The two objectives between which a problem's gaps are measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Floats
from .._facts import ProblemFacts, Scale
from .bootstrap import DRAWS, Z, batch_weights
from .progress import ROUNDING, has_room, worst_first_feasible
from .trials import Trials

CLEAR_LEAD = 4.0
"""Standard errors. It allows for the thousands of points that a study judges."""
NEAR = 3.0
"""A gap is near a target if it may be under this many times the target."""
NEGLIGIBLE = 1e-7
"""An error under this is rounding, as at the reference point itself."""


@dataclass(frozen=True)
class Ends:
    """f₀ and f*, signed to be minimized: first as judged, then in each draw of the bootstrap."""

    reference: Floats
    best: Floats
    basis: str
    """Where f* comes from: "known optimum", "best known", "best seen" or "none"."""
    case: str
    """"ordinary", "infeasible start", "optimal start" or "no feasible point"."""

    @property
    def blurred(self) -> bool:
        """Whether the post-replications cannot tell f₀ from f*."""
        room, *drawn = self.reference - self.best
        spread = np.std([value for value in drawn if np.isfinite(value)] or 0)
        return bool(has_room(self.reference, self.best)[0] and room < Z * spread)


def frozen_ends(facts: ProblemFacts, scale: Scale) -> Ends:
    def drawn(value: float, deviations: Sequence[float]) -> Floats:
        values = np.full(1 + DRAWS, value)
        if deviations:
            values[1:] += batch_weights(facts.seed, len(deviations)) @ np.array(deviations)
        values *= facts.sign
        return values

    ends = drawn(scale.start, scale.start_deviations), drawn(scale.best, scale.best_deviations)
    return Ends(*ends, scale.basis, "ordinary" if scale.starts_feasible else "infeasible start")


def ends_of_field(field: Trials) -> Ends:
    """Outside a suite they come from the problem's optimum and from every solver's runs."""
    facts, parts = field.facts, []
    stands = facts.optimum_is_exact or _is_unbeaten(field)
    for weights in (None, *(weights for _, weights in field.draws())):
        objective, feasible = field.judge(weights)
        if field.start is None:
            reference = worst_first_feasible(objective, feasible, field.firsts)
        else:
            reference = objective[:, field.start]
        best = np.broadcast_to(_declared(facts, weights), reference.shape)
        if not stands:
            best = np.fmin(best, np.fmin.reduce(np.where(feasible, objective, np.nan), axis=1))
        parts.append([reference, best])
    reference, best = np.hstack(parts)
    if len(best) <= 2:  # judged exactly
        reference, best = (np.full(1 + DRAWS, values[0]) for values in (reference, best))

    basis = "best known" if best[0] == _declared(facts, None)[0] else "best seen"
    basis = "none" if np.isnan(best[0]) else "known optimum" if facts.optimum_is_exact else basis
    case = "ordinary" if has_room(reference, best)[0] else "optimal start"
    if field.start is None:
        case = "infeasible start" if field.judge()[1].any() else "no feasible point"
    return Ends(reference, best, basis, case)


def errors_near(field: Trials, ends: Ends, targets: Sequence[float]) -> dict[float, float]:
    """For each target, the typical 95% error of the gaps that come near it; 0 where none does."""
    reference, best = ends.reference[0], ends.best[0]
    if field.batches == 1 or not has_room(reference, best):
        return dict.fromkeys(targets, 0.0)
    (objective,), (feasible,) = field.judge()
    own, gap = field.deviations[:, 0], (objective - best) / (reference - best)

    def at(value: float) -> Floats:
        return own[:, [np.nanargmin(np.abs(np.where(feasible, objective, np.nan) - value))]]

    at_best, batches = np.zeros((field.batches, 1)), np.array(field.facts.optimum_batches)
    if best != _declared(field.facts, None)[0]:
        at_best = at(best)
    elif len(batches) == field.batches:
        at_best = field.facts.sign * (batches - batches.mean())[:, None]
    moves = (own - at_best - gap * (at(reference) - at_best)) / (reference - best)  # delta method
    errors = Z * moves.std(axis=0, ddof=1) / np.sqrt(field.batches)
    counted = feasible & (errors > NEGLIGIBLE)
    near = {t: errors[counted & (gap - errors <= NEAR * t)] for t in targets}
    return {target: float(np.median(some)) if len(some) else 0.0 for target, some in near.items()}


def _is_unbeaten(field: Trials) -> bool:
    """Whether a best known point was judged too, and no point beats it by more than chance.

    The best of many noisy values is too low, and as f* would lengthen every gap.
    """
    batches = field.facts.sign * np.array(field.facts.optimum_batches)
    if field.facts.judged_exactly or not 1 < field.batches == len(batches):
        return False
    (objective,), (feasible,) = field.judge()
    errors = (field.deviations[:, 0] - batches[:, None]).std(axis=0, ddof=1)
    leads = batches.mean() - objective - CLEAR_LEAD * errors / np.sqrt(field.batches)
    return not (leads[feasible] > ROUNDING * abs(batches.mean())).any()


def _declared(facts: ProblemFacts, weights: Floats | None) -> Floats:
    """The problem's own optimum, signed to be minimized; NaN where it declares none."""
    if facts.optimum_objective is None or facts.judged_exactly:
        return np.array([np.nan if facts.optimum is None else facts.sign * facts.optimum])
    value, batches = np.array([facts.optimum_objective]), np.array(facts.optimum_batches)
    if weights is not None and len(batches) == weights.shape[1]:
        value = value + weights @ (batches - batches.mean())
    signed: Floats = facts.sign * value
    return signed
