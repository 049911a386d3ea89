"""The test of a design on fresh replications, and the account that keeps the risk.

A test plans to use all the replications that are left, and may be given up on the way for another
design. The next test then gets the risk that the last had not used: its chance of still passing,
were its design just at the limit (the conditional error principle of Müller and Schäfer, 2001),
and never more than it began with. At an infeasible design that account cannot grow on average, and
at a feasible one it cannot grow at all. So the chance of passing an infeasible design is at most
the risk, however the designs are chosen, provided that:

1. a test's replications are new, and its design, size and risk are fixed before the first;
2. nothing but those replications can pass it (anything may make it fail);
3. no test has more risk than the account holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ConstraintCheck, StochasticConstraint
from .._modelling import Formulation
from .._runtime import Sample, Sampler
from .._verdicts import tested_risk
from .conditional import risk_used

LEAST_RISK = 1e-12

Checks = tuple[ConstraintCheck, ...]


def whole_risks(problem: Formulation) -> Floats:
    """Each constraint's risk, in a test that has all of it."""
    return np.array([tested_risk(c) for c in problem.stochastic])


@dataclass
class Test:
    """One design's test, finished or not."""

    x: Floats
    first: int
    """The number of its first replication."""
    size: int
    constraints: tuple[StochasticConstraint, ...]
    """Each with its risk in this test."""
    sample: Sample | None = None
    retried: int = 0
    """Calls that failed and were made again."""

    @property
    def done(self) -> int:
        return 0 if self.sample is None else self.sample.n

    @property
    def risks(self) -> Floats:
        return np.array([constraint.risk for constraint in self.constraints])


class Tester:
    """Spends a sampler's budget, on streams that no search has used, and the risk."""

    def __init__(self, fresh: Sampler) -> None:
        self._fresh, self._next = fresh, 0
        self._constraints = fresh.problem.stochastic
        self._whole = whole_risks(fresh.problem)
        self._share = 1.0
        """Of every constraint's risk: what the account held when the last test began."""
        self.tests: list[Test] = []

    @property
    def left(self) -> int:
        return self._fresh.budget - self._fresh.spent

    def risks_left(self) -> Floats:
        """What a new test could have, if the present one were given up now."""
        return np.maximum(self.share_left() * self._whole, LEAST_RISK)

    def begin(self, x: Floats, stake: float = 1.0) -> Test:
        """Give up any test for one of x, which has this share of the risk that is left."""
        self._share = self.share_left()
        risks = np.maximum(stake * self._share * self._whole, LEAST_RISK).tolist()
        constraints = (replace(c, risk=r) for c, r in zip(self._constraints, risks, strict=True))
        self.tests.append(Test(x, self._next, self.left, tuple(constraints)))
        return self.tests[-1]

    def advance(self, n: int) -> Sample:
        """Add up to `n` replications to the present test; the new ones."""
        test, failures = self.tests[-1], self._fresh.tally.failures
        first, before, self._next = self._next, len(failures), self._next + n
        (new,) = self._fresh.draw(test.x[None], first, n)
        test.sample = test.sample.joined(new) if test.sample and new.allowed else new
        test.retried += len(failures) - before
        return new

    def share_left(self) -> float:
        if not self.tests or (sample := (test := self.tests[-1]).sample) is None:
            return self._share
        if not sample.allowed:  # its simulation fails, so it cannot pass
            return max(self._share - float((test.risks / self._whole).max()), 0.0)
        pairs = zip(test.constraints, sample.values[1:], strict=True)
        used = np.array([risk_used(c, excess, test.size) for c, excess in pairs]) / self._whole
        return max(self._share - max(float(used.max()), 0.0), 0.0)
