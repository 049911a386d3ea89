"""Runs on one problem as arrays, judged under any weights on the post-replications."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._basics.arrays import Flags, Floats
from .._facts import ProblemFacts
from .._history import History
from .bootstrap import DRAWS, batch_weights

CHUNK = 1_000_000
"""About how many numbers a group of draws may hold at once."""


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
        runs = [found[number] for found in by_solver.values() for number in sorted(found)]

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
        self.start = int(starts[0]) if len(starts) else None
        """The position of the start, if it is feasible."""

        self.batches = max(run.batches.shape[-1] for run in runs)
        self._means = np.vstack([facts.sign * self.objective, self.excess.T])
        self.deviations = np.zeros((self.batches, *self._means.shape))
        for first, run in zip(self.firsts, runs, strict=True):
            batches = np.where(np.isfinite(run.batches), run.batches, 0)
            deviations = batches - batches.mean(axis=-1, keepdims=True)
            self.deviations[:, :, first : first + len(run.spent)] = deviations.T
        self.deviations[:, 0] *= facts.sign

    def draws(self, size: int = 0) -> Iterator[tuple[slice, Floats | None]]:
        """The first level of the bootstrap, a few draws at a time, each of about `size` numbers.

        Where the judging is exact, there are no weights.
        """
        if self.batches == 1:
            yield slice(0, DRAWS), None
            return
        weights = batch_weights(self.facts.seed, self.batches)
        step = max(CHUNK // max(size, self._means.size), 1)
        for first in range(0, DRAWS, step):
            yield slice(first, first + step), weights[first : first + step]

    def judge(self, weights: Floats | None = None) -> tuple[Floats, Flags]:
        """Signed objectives and feasibility, with a row for each row of `weights` on the batches;
        without any, as the study saw them."""
        means = self._means[None]
        if weights is not None:
            means = means + np.tensordot(weights, self.deviations, axes=1)
        return means[:, 0], _feasible(means[:, 0], means[:, 1:])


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
