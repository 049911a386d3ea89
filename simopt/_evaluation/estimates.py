"""The objective's estimate and the constraints' checks, from one point's replications."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._declarations import Columns, ConstraintCheck, Measure, StochasticConstraint
from .._modelling import Formulation
from .._runtime import Sample
from ..stats._estimate import Estimate, from_moments, known
from ..stats._moments import Moments

UNKNOWN = Estimate(math.nan, math.inf, -math.inf, math.inf, 0)
"""The estimate of something that was never simulated."""


def checks_of(
    problem: Formulation,
    sample: Sample,
    constraints: Sequence[StochasticConstraint] | None = None,
) -> tuple[ConstraintCheck, ...]:
    """Test each constraint on the sample: the problem's own, or copies with other risks."""
    constraints = problem.stochastic if constraints is None else constraints
    rivals = len(problem.stochastic)
    if not sample.n:
        return tuple(c._check(Moments(mean=math.nan), rivals) for c in constraints)
    return tuple(c._check_outputs(sample.outputs, rivals) for c in constraints)


def objective_of(problem: Formulation, sample: Sample, confidence: float = 0.95) -> Estimate:
    """The objective in the problem's own sense, known term included."""
    offset = problem.known(problem.coding.codes(sample.x))
    if problem.measured is None:
        return known(offset, sample.n, confidence)
    if not sample.n:
        return UNKNOWN
    return estimate_of(problem.measured, sample.outputs, confidence, offset)


def responses_at(sample: Sample, confidence: float = 0.95) -> dict[str, Estimate]:
    """The mean of each response that the sample has kept."""
    return {name: estimate_of(name, sample.outputs, confidence) for name in sample.outputs}


def estimate_of(
    measured: str | Measure, outputs: Columns, confidence: float = 0.95, offset: float = 0.0
) -> Estimate:
    """A response's mean, or a measure, with a known `offset` added."""
    if isinstance(measured, str):
        return from_moments(Moments.of(outputs[measured]), confidence, offset)
    found = measured._estimate(outputs, confidence)
    return replace(
        found, mean=found.mean + offset, low=found.low + offset, high=found.high + offset
    )
