"""Post-replication: what recommendations are really worth."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError
from .._display.text import format_point
from .._modelling import Formula, Formulation
from .._runtime import Sampler
from .._simulators import Failure, failure_note
from ..stats._streams import Purpose, stream_key
from ._facts import Contour
from ._history import is_feasible

BATCHES = 50
"""Enough batch means for a bootstrap, whose variance is then 2% low, and few enough to store."""
REPLICATIONS_AT_ONCE = 200_000
REMEMBERED_POINTS = 5_000
GRID_LINES = 41
GRID_REPLICATIONS = 20
GRID_SECONDS = 2.0


class PostEstimates(NamedTuple):
    """Of k points. Objectives are in the problem's own sense; a point ruled out has NaN."""

    means: Floats
    """Shape (k, 1 + constraints): the objective, then each excess."""
    stderrs: Floats
    deviations: Floats
    """Shape (k, 1 + constraints, batches): batch means less their average."""


def exact_rows(problem: Formulation) -> list[bool]:
    """Whether a formula gives the objective, and then each stochastic constraint."""
    known = problem.declared.exact is not None or problem.response is None
    return [known, *(constraint.exact is not None for constraint in problem.stochastic)]


def reference_point(problem: Formulation) -> Floats | None:
    """The codes of the declared optimum, which is judged beside the recommendations."""
    optimum = problem.declared.optimum
    if optimum is None or optimum.x is None:
        return None
    try:
        return problem.layout.encode(optimum.x)
    except InputError:
        if optimum.exact:
            raise
        return None  # a best known point that a copy with other variables has inherited


def at_checkpoints(spent: Ints, budget: int, checkpoints: int) -> Ints:
    """The positions of the recommendations to judge, always with the first and the last.

    Checkpoint k lies at (k / checkpoints)² of the budget: densest where progress is fastest.
    """
    if len(spent) <= checkpoints + 1:
        return np.arange(len(spent))
    marks = np.arange(1, checkpoints + 1) ** 2 * float(budget) / checkpoints**2
    standing = np.searchsorted(spent, marks, side="right") - 1
    return np.unique(np.concatenate([[0], standing, [len(spent) - 1]]))


class PostReplicator:
    """Judges every point of a problem on one set of replications, which no search has used."""

    def __init__(self, problem: Formulation, seed: int, replications: int) -> None:
        self.problem, self._seed, self._n = problem, seed, replications
        self._exact = exact_rows(problem)
        self._batches = 1 if all(self._exact) else min(replications, BATCHES)
        self._remembered: dict[bytes, tuple[Any, ...]] = {}
        self._failures: dict[bytes, list[Failure]] = {}

    def __call__(self, codes: Floats) -> PostEstimates:
        """`codes` has a row of all the problem's inputs for each point."""
        if len(self._remembered) > REMEMBERED_POINTS:
            self._remembered.clear()
            self._failures.clear()
        keys = [row.tobytes() for row in codes]
        new = list({key: k for k, key in enumerate(keys) if key not in self._remembered}.values())
        step = max(1, REPLICATIONS_AT_ONCE // self._n)
        for first in range(0, len(new), step):
            some = new[first : first + step]
            for k, *parts in zip(some, *self._judge(codes[some]), strict=True):
                self._remembered[keys[k]] = tuple(parts)
        columns = zip(*(self._remembered[key] for key in keys), strict=True)
        return PostEstimates(*map(np.array, columns))

    def failure_notes(self, codes: Floats) -> list[str]:
        """What to say of the calls that failed while these points were judged."""
        keys = dict.fromkeys(row.tobytes() for row in codes) if self._failures else {}
        failures = [failure for key in keys for failure in self._failures.get(key, ())]
        note = failure_note(failures, self.problem.on_failure)
        return [f"In post-replication, {note}"] if note else []

    def _judge(self, codes: Floats) -> PostEstimates:
        problem, shape = self.problem, (len(codes), len(self._exact))
        means, stderrs = np.full(shape, math.nan), np.zeros(len(codes))
        deviations = np.zeros((*shape, self._batches))
        allowed = [k for k, row in enumerate(codes) if not problem.broken_rules(row)]
        if allowed and not all(self._exact):
            key = stream_key(self._seed, Purpose.POSTREPLICATION)
            sampler = Sampler(problem, key, len(allowed) * self._n * (1 + problem.retries))
            samples = sampler.draw(sampler.points(codes[allowed]), 0, self._n)
            for failure in sampler.tally.failures:
                mark = problem.layout.encode(failure.x).tobytes()
                self._failures.setdefault(mark, []).append(failure)
            allowed = [k for k, sample in zip(allowed, samples, strict=True) if sample.allowed]
            if allowed:
                values = np.array([sample.values for sample in samples if sample.allowed])
                values[:, 0] *= problem.sign
                means[allowed], stderrs[allowed], deviations[allowed] = self._summarize(values)
        for row in np.flatnonzero(self._exact).tolist():
            means[allowed, row] = [self._formula(row, codes[k]) for k in allowed]
            deviations[:, row] = 0.0
        if self._exact[0]:
            stderrs[:] = 0.0
        stderrs[np.isnan(means[:, 0])] = math.nan
        return PostEstimates(means, stderrs, deviations)

    def _summarize(self, values: Floats) -> PostEstimates:
        means = values.mean(axis=2)
        for row, constraint in enumerate(self.problem.stochastic, start=1):
            if hasattr(constraint, "probability"):  # 190 of 200 meets 0.95, rounding or not
                means[:, row] = means[:, row].round(12)
        edges = np.arange(self._batches + 1) * self._n // self._batches
        batches = np.add.reduceat(values - means[:, :, None], edges[:-1], axis=2) / np.diff(edges)
        stderrs = values[:, 0].std(axis=1, ddof=1) / math.sqrt(self._n)
        return PostEstimates(means, stderrs, batches - batches.mean(axis=2, keepdims=True))

    def _formula(self, row: int, codes: Floats) -> float:
        problem = self.problem
        if row == 0:
            return (
                problem.known(codes)
                if problem.declared.exact is None
                else self._at(problem.declared.exact, codes)
            )
        constraint = problem.stochastic[row - 1]
        assert constraint.exact is not None
        limit, sign = constraint._target()
        return sign * (self._at(constraint.exact, codes) - limit)

    def _at(self, formula: Formula, codes: Floats) -> float:
        x = self.problem.layout.inputs(codes)
        try:
            value = float(formula(x))
        except Exception as error:
            raise InputError(f"an exact formula raised {error!r} at {format_point(x)}") from error
        if math.isnan(value):
            raise InputError(f"an exact formula gave nan at {format_point(x)}")
        return value


def contour(problem: Formulation, seed: int) -> Contour | None:
    """The grid of a problem in two numeric variables, where formulas or a kernel give it fast."""
    layout = problem.layout
    cheap = all(exact_rows(problem)) or problem.simulator.releases_gil
    if layout.size != 2 or layout.categorical.any() or any(layout.low == layout.high) or not cheap:
        return None
    coding = problem.coding
    low, high = coding.first_box(coding.points(layout.start))
    if (low > coding.low).any() or (high < coding.high).any():  # where the runs go is not known
        return None
    lines = np.linspace(coding.low, coding.high, GRID_LINES)
    x, y = map(np.unique, coding.codes(np.where(coding.integer, lines.round(), lines))[:, :2].T)
    judge, codes = (
        PostReplicator(problem, seed, GRID_REPLICATIONS),
        np.tile(layout.start, (len(x), 1)),
    )
    codes[:, 0] = x
    rows, began = [], time.process_time()
    for level in y:
        codes[:, 1] = level
        rows.append(judge(codes).means)
        if time.process_time() - began > GRID_SECONDS:
            return None
    objective = [means[:, 0].tolist() for means in rows]
    return Contour(x.tolist(), y.tolist(), objective, [is_feasible(m).tolist() for m in rows])
