"""One problem's runs as arrays, judged under any weights on the post-replications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Flags, Floats
from .._facts import ProblemFacts
from .._history import History
from .progress import ROUNDING, gaps, has_room, worst_first_feasible

CLEAR_LEAD = 4.0
"""Standard errors. It allows for the thousands of points that a study judges."""


@dataclass(frozen=True)
class JudgedRuns:
    """Every recommendation (last axis) in each draw (first axis)."""

    gap: Floats
    feasible: Flags
    reference: Floats
    """Shape (draws,): f₀, signed to be minimized. NaN where nothing is feasible."""
    best: Floats
    """Shape (draws,): f*, likewise."""


class Trials:
    """The recommendations of all runs, end to end, by solver and then macroreplication.

    A failed run stands as one infeasible recommendation, so it makes no progress.
    """

    def __init__(
        self, facts: ProblemFacts, histories: Sequence[History], failed: Mapping[str, Sequence[int]]
    ) -> None:
        self.facts = facts
        by_solver = {
            solver: {number: _failure(facts, solver, number) for number in numbers}
            for solver, numbers in failed.items()
        }
        for history in histories:
            by_solver.setdefault(history.solver, {})[history.macroreplication] = history
        runs: list[History] = []
        self.solvers: dict[str, slice] = {}
        """Each solver's runs."""
        for solver, found in by_solver.items():
            self.solvers[solver] = slice(len(runs), len(runs) + len(found))
            runs += [found[number] for number in sorted(found)]

        ends = np.cumsum([len(run.spent) for run in runs])
        self.firsts, self.lasts = np.append(0, ends[:-1]), ends - 1
        self.macroreplications = np.array([run.macroreplication for run in runs])
        self.done = np.array([not np.isnan(run.points[0, 0]) for run in runs])
        self.spent = np.concatenate([run.spent for run in runs])
        self.objective = np.concatenate([run.objective for run in runs])
        self.objective[np.isinf(self.objective)] = np.nan  # as good as infeasible
        self.stderr = np.concatenate([run.stderr for run in runs])
        self.excess = np.concatenate([run.excess for run in runs])
        starts = self.firsts[_feasible(self.objective, self.excess.T)[self.firsts]]
        self._start = int(starts[0]) if len(starts) else None

        self.batches = max(run.batches.shape[-1] for run in runs)
        self._means = np.vstack([facts.sign * self.objective, self.excess.T])
        self._deviations = np.zeros((self.batches, *self._means.shape))
        for first, run in zip(self.firsts, runs, strict=True):
            batches = np.where(np.isfinite(run.batches), run.batches, 0)
            deviations = batches - batches.mean(axis=-1, keepdims=True)
            self._deviations[:, :, first : first + len(run.spent)] = deviations.T
        self._deviations[:, 0] *= facts.sign
        self._declared_stands = facts.optimum_is_exact or self._reference_is_unbeaten()

    def _reference_is_unbeaten(self) -> bool:
        """Whether a best known point was judged too, and no point beats it by more than chance.

        The best of many noisy values is too low, and as f* would lengthen every gap.
        """
        batches = self.facts.sign * np.array(self.facts.optimum_batches)
        if self.facts.judged_exactly or not 1 < self.batches == len(batches):
            return False
        errors = (self._deviations[:, 0] - batches[:, None]).std(axis=0, ddof=1)
        leads = batches.mean() - self._means[0] - CLEAR_LEAD * errors / np.sqrt(self.batches)
        feasible = _feasible(self.objective, self.excess.T)
        return not (leads[feasible] > ROUNDING * abs(batches.mean())).any()

    @property
    def starts_feasible(self) -> bool:
        return self._start is not None

    def judge(self, weights: Floats | None = None) -> JudgedRuns:
        """Gaps under each row of `weights` on the batches; without any, as the study saw them."""
        means = self._means[None]
        if weights is not None:
            means = means + np.tensordot(weights, self._deviations, axes=1)
        objective = means[:, 0]
        feasible = _feasible(objective, means[:, 1:])
        if self._start is None:
            reference = worst_first_feasible(objective, feasible, self.firsts)
        else:
            reference = objective[:, self._start]
        best = np.broadcast_to(self._declared(weights), reference.shape)
        if not self._declared_stands:
            best = np.fmin(best, np.fmin.reduce(np.where(feasible, objective, np.nan), axis=1))
        gap = gaps(objective, feasible, reference[:, None], best[:, None])
        return JudgedRuns(gap, feasible, reference, best)

    def gap_errors(self, seen: JudgedRuns) -> Floats:
        """The standard error that post-replication leaves in each gap, by the delta method."""
        (gap,), (reference,), (best,) = seen.gap, seen.reference, seen.best
        if self.batches == 1 or not has_room(reference, best):
            return np.zeros(len(gap))
        own, objective = self._deviations[:, 0], np.where(seen.feasible[0], self._means[0], np.nan)

        def at(value: float) -> Floats:
            return own[:, [np.nanargmin(np.abs(objective - value))]]

        at_best, batches = np.zeros((self.batches, 1)), np.array(self.facts.optimum_batches)
        if best != self.declared:
            at_best = at(best)
        elif len(batches) == self.batches:
            at_best = self.facts.sign * (batches - batches.mean())[:, None]
        moves = (own - at_best - gap * (at(reference) - at_best)) / (reference - best)
        errors: Floats = moves.std(axis=0, ddof=1) / np.sqrt(self.batches)
        return errors

    @property
    def declared(self) -> float:
        """The problem's own optimum, signed to be minimized; NaN where it declares none."""
        return float(self._declared(None)[0])

    def _declared(self, weights: Floats | None) -> Floats:
        facts = self.facts
        if facts.optimum_objective is None or facts.judged_exactly:
            return np.array([np.nan if facts.optimum is None else facts.sign * facts.optimum])
        value, batches = np.array([facts.optimum_objective]), np.array(facts.optimum_batches)
        if weights is not None and len(batches) == self.batches:
            value = value + weights @ (batches - batches.mean())
        signed: Floats = facts.sign * value
        return signed


def _feasible(objective: Floats, excess: Floats) -> Flags:
    feasible: Flags = ~np.isnan(objective) & (excess <= 0).all(axis=-2)
    return feasible


def _failure(facts: ProblemFacts, solver: str, macroreplication: int) -> History:
    spent, nowhere = np.zeros(1, dtype=np.int64), np.full((1, len(facts.variables)), np.nan)
    unknown = np.full((1, 1 + len(facts.constraints)), np.nan)
    return History(
        solver=solver,
        macroreplication=macroreplication,
        spent=spent,
        points=nowhere,
        objective=unknown[:, 0],
        stderr=unknown[:, 0],
        excess=unknown[:, 1:],
        feasible=np.zeros(1, dtype=bool),
        batches=unknown[:, :, None],
        all_spent=spent,
        all_points=nowhere,
    )
