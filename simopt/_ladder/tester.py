"""Tests of designs on fresh replications, and the one account that keeps their risk.

The account starts at the stated risk, and each test stakes part of it. A test that fails loses its
stake. One that is given up loses what it had used: its stake, less its chance of still passing were
its design at the limit (Müller and Schäfer, 2001). One that passes loses nothing (Wiens, 2003).

Any wrong answer needs a first infeasible design to pass. Until then, the account cannot grow on
average at an infeasible design, counting a pass there as 1, and cannot grow at all at a feasible
one. So that chance is at most the stated risk, however designs are chosen, provided that:

1. a test's replications are new, and its design, looks and stake are fixed before the first;
2. nothing but those replications can pass it (anything may make it fail);
3. no test stakes more than the account holds;
4. only a pass gets its stake back, and a chain of solves has one account.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basics.arrays import Floats
from .._declarations import StochasticConstraint
from .._runtime import Sample, Sampler
from .._verdicts import Judgement, Nearby, Trust, judge
from ..stats._streams import Key, point_salt
from .looks import Boundary, Pace

LEAST_STAKE = 1e-12


@dataclass
class Test:
    """One design's test, finished or not."""

    x: Floats
    key: Key
    first: int
    size: int
    stake: float
    """A share of every constraint's risk."""
    shares: Sequence[float]
    """Of each constraint's risk: what the next look has, or the one that ended the test."""
    salt: int
    """With `key` and `first`, the address of its replications."""
    sample: Sample | None = None
    retried: int = 0
    """Calls that failed and were made again."""
    pace: Pace = Pace.WHOLE
    looks: tuple[int, ...] = ()
    """The replications after which it is looked at. The last is its size."""
    boundaries: tuple[Boundary, ...] = ()

    @property
    def done(self) -> int:
        return 0 if self.sample is None else self.sample.n

    @property
    def ahead(self) -> list[int]:
        return [n for n in self.looks if n > self.done]

    @property
    def used(self) -> float:
        """The share of its stake that it has used. It is below 0 if every limit has begun well."""
        if self.sample is None:
            return 0.0
        if not self.sample.allowed or not self.ahead:
            return 1.0
        return max(map(Boundary.used, self.boundaries, self.sample.values[1:]))


def staked(
    constraints: Sequence[StochasticConstraint], stake: float | Sequence[float]
) -> tuple[StochasticConstraint, ...]:
    """`stake` is a share of every risk, or one for each."""
    shares = np.broadcast_to(stake, len(constraints)).tolist()
    return tuple(replace(c, risk=s * c.risk) for c, s in zip(constraints, shares, strict=True))


class Tester:
    """Spends a sampler's budget on streams that no search has used, and spends the risk."""

    def __init__(self, sampler: Sampler, key: Key, account: float = 1.0) -> None:
        self._sampler, self._key, self._next, self.held = sampler, key, 0, account
        self.test: Test | None = None
        """The one that is under way."""

    @property
    def account(self) -> float:
        """The share of the risk that would be left if the present test were given up now."""
        if self.test is None:
            return self.held
        return max(self.held - max(self.test.used, 0) * self.test.stake, 0.0)

    def give_up(self) -> None:
        self.held, self.test = self.account, None

    def begin(self, x: Floats, size: int, share: float, pace: Pace = Pace.WHOLE) -> Test:
        """Give up any test for one of x, which stakes this share of the account."""
        self.give_up()
        stake = max(min(share, 1.0) * self.held, LEAST_STAKE)
        limits = staked(self._sampler.problem.stochastic, stake)
        salt = 0 if self._sampler.common else point_salt(self._sampler.codes(x))
        self.test = test = Test(x, self._key, self._next, size, stake, [stake] * len(limits), salt)
        test.pace, test.looks = pace, pace.looks(size)
        test.boundaries = tuple(Boundary(limit, test.looks, pace) for limit in limits)
        self._next += size
        return test

    def advance(self) -> None:
        """Take the present test to its next look. Retries may use up the budget before that."""
        test, failures = self.test, self._sampler.tally.failures
        assert test is not None
        before, end = len(failures), test.ahead[0]
        shares = (boundary.shares[test.looks.index(end)] for boundary in test.boundaries)
        test.shares = [max(test.stake * share, LEAST_STAKE) for share in shares]
        new = self._sampler.draw_fresh(test.x, self._key, test.first + test.done, end - test.done)
        test.sample = test.sample.joined(new) if test.sample and new.allowed else new
        test.retried += len(failures) - before

    def judge(self, trust: Trust, nearby: Sequence[Nearby | None] | None = None) -> Judgement:
        """The present test at its look. This settles nothing."""
        test, problem = self.test, self._sampler.problem
        assert test is not None and test.sample is not None
        outputs, limits = test.sample.outputs, staked(problem.stochastic, test.shares)
        return judge(problem, outputs, limits, trust=trust, retried=test.retried, nearby=nearby)

    def finish(self, found: Judgement) -> None:
        """End the present test, and settle its stake."""
        assert self.test is not None
        if found.verdict != "feasible":
            self.held = max(self.held - self.test.stake, 0.0)
        self.test.size, self.test = self.test.done, None
