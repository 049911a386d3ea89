"""A run for problems whose objective or limits cannot be read from single replications."""

import math

from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import whole
from .._declarations import Measure, Quantile, Ratio, TailMean
from .._modelling import Formulation
from .run import Run
from .sample import Sample

IN_TAIL = 2
"""The fewest of a batch's values that lie beyond a quantile."""
RATIO_BIAS, RATIO_PILOT = 0.05, 20
"""A batch's ratio is off by about its denominator's squared coefficient of variation. This is the
most allowed, and the replications at the start that measure it."""
FEWEST_BATCHES, MOST_BATCHES = 20, 400
"""In a budget. A larger budget gets larger batches, so that their bias dies away."""


def batched_measures(problem: Formulation) -> list[Measure]:
    """A limit on a ratio is one on a mean, and so needs no batches."""
    return [m for m in problem.measures if m == problem.measured or isinstance(m, TailMean)]


class BatchedRun(Run):
    """Each replication that the solver sees is a batch of real ones, and budgets count batches.

    A batch's value is its own ratio, quantile or tail mean. The values of several are shifted
    together so that their mean is the estimate from all their replications.
    """

    def choose_size(self, limits: bool) -> None:
        """Call before the solver begins, which may need no batches for the `limits`. For a ratio
        it simulates the start."""
        budget, sizes, problem = self.remaining, [1.0], self._sampler.problem
        for measure in (m for m in batched_measures(problem) if limits or m == problem.measured):
            if isinstance(measure, Ratio):
                size = self._for_ratio(measure)
            elif isinstance(measure, Quantile | TailMean):
                size = measure._replications_for(IN_TAIL)
            sizes.append(max(size, budget / MOST_BATCHES) if size > 1 else 1)
        wanted, most = math.ceil(max(sizes)), max(budget // FEWEST_BATCHES, 1)
        left, self._batch = self.remaining, min(wanted, most)
        self._began, self.budget = self._sampler.spent, left // self._batch
        if self._batch > 1:  # the share of a batch that succeeds is a response like any other
            self.probabilities = (None,) * len(self.risks)
        if wanted > most:
            self.note(
                f"The budget is small for this measure: one estimate takes about {wanted:,} "
                f"replications, and the search had only {most:,} for each."
            )

    def _for_ratio(self, ratio: Ratio) -> float:
        n = min(RATIO_PILOT, self.remaining // 10)
        if n < 2 or not (pilot := super().sample_many(self.start[None], n)[0]).allowed:
            return RATIO_PILOT
        below = pilot.outputs[ratio.denominator]
        variation = below.var(ddof=1) / below.mean() ** 2 if below.mean() else n
        return float(variation / RATIO_BIAS)

    @property
    def spent(self) -> int:
        return -((self._began - self._sampler.spent) // self._batch)

    def sample_many(self, points: ArrayLike, n: int = 1) -> list[Sample]:
        n = whole("a sample's size", n)
        return [self._in_batches(s, n) for s in super().sample_many(points, n * self._batch)]

    def sample_blocks(self, points: ArrayLike, size: int = 1, n: int = 1) -> list[Sample]:
        n = whole("a sample's size", n)
        return [
            self._in_batches(s, n) for s in super().sample_blocks(points, size, n * self._batch)
        ]

    def _extend(self, replications: int) -> None:
        super()._extend(replications // self._batch)

    def _afford(self, cost: int, n: int) -> None:
        super()._afford(-(-cost // self._batch), n)

    def _in_batches(self, sample: Sample, n: int) -> Sample:
        if not sample.allowed:
            return sample
        known = self._sampler.known(sample.x, self._setting)
        values = batch_values(self._sampler.problem, sample, n, known)
        return Sample(sample.x, values, values[1:] if self._batch > 1 else sample.overshoot)


def batch_values(problem: Formulation, sample: Sample, n: int, known: float) -> Floats:
    """`Sample.values` for `n` equal batches. `known` is the signed known part of the objective."""
    batches = {name: values.reshape(n, -1) for name, values in sample.outputs.items()}

    def means(measure: Measure) -> Floats:
        own = measure._values(batches).mean(1)
        shifted: Floats = own + (measure._values(sample.outputs).mean() - own.mean())
        return shifted

    values: Floats = sample.values.reshape(len(sample.values), n, -1).mean(2)
    if isinstance(problem.measured, Measure):
        values[0] = problem.sign * means(problem.measured) + known
    for row, constraint in enumerate(problem.stochastic, 1):
        if isinstance(constraint.response, TailMean):
            limit, sign = constraint._target()
            values[row] = sign * (means(constraint.response) - limit)
    return values
