"""Tests of designs on fresh replications, and the one account that keeps their risk.

The account starts at the stated risk, and each test stakes part of it. A test that fails loses its
stake. One that is given up loses what it had used: its stake, less its chance of still passing were
its design at the limit (Müller and Schäfer, 2001). One that passes loses nothing (Wiens, 2003).

Any wrong answer needs a first infeasible design to pass. Until then, the account cannot grow on
average at an infeasible design, counting a pass there as 1, and cannot grow at all at a feasible
one. So that chance is at most the stated risk, however designs are chosen, provided that:

1. a test's replications are new, and its design, size and stake are fixed before the first;
2. nothing but those replications can pass it (anything may make it fail);
3. no test stakes more than the account holds;
4. only a pass gets its stake back, and a chain of solves has one account.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._basics.arrays import Floats
from .._declarations import StochasticConstraint
from .._runtime import Sample, Sampler
from .._verdicts import Judgement, Trust, judge, tested_risk
from ..stats._streams import Key, point_salt
from .conditional import risk_used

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
    constraints: tuple[StochasticConstraint, ...]
    """Each with its risk in this test."""
    salt: int
    """With `key` and `first`, the address of its replications."""
    sample: Sample | None = None
    retried: int = 0
    """Calls that failed and were made again."""

    @property
    def done(self) -> int:
        return 0 if self.sample is None else self.sample.n


def staked(
    constraints: Sequence[StochasticConstraint], stake: float
) -> tuple[StochasticConstraint, ...]:
    return tuple(replace(c, risk=stake * c.risk) for c in constraints)


class Tester:
    """Spends a sampler's budget on streams that no search has used, and spends the risk."""

    def __init__(self, sampler: Sampler, key: Key, account: float = 1.0) -> None:
        self._sampler, self._key, self._next, self.held = sampler, key, 0, account
        self.test: Test | None = None
        """The one that is under way."""

    @property
    def account(self) -> float:
        """The share of the risk that would be left if the present test were given up now."""
        if (test := self.test) is None or test.sample is None:
            return self.held
        if not test.sample.allowed or test.done >= test.size:
            return max(self.held - test.stake, 0.0)
        used = 0.0
        for constraint, excess in zip(test.constraints, test.sample.values[1:], strict=True):
            tested = replace(constraint, risk=tested_risk(constraint))
            used = max(used, risk_used(tested, excess, test.size) / tested.risk)
        return max(self.held - used * test.stake, 0.0)

    def give_up(self) -> None:
        self.held, self.test = self.account, None

    def begin(self, x: Floats, size: int, share: float) -> Test:
        """Give up any test for one of x, which stakes this share of the account."""
        self.give_up()
        stake = max(min(share, 1.0) * self.held, LEAST_STAKE)
        constraints = staked(self._sampler.problem.stochastic, stake)
        salt = 0 if self._sampler.common else point_salt(self._sampler.codes(x))
        self.test = Test(x, self._key, self._next, size, stake, constraints, salt)
        self._next += size
        return self.test

    def advance(self, n: int) -> None:
        """Add up to `n` replications to the present test."""
        test, failures = self.test, self._sampler.tally.failures
        assert test is not None
        before, n = len(failures), min(n, test.size - test.done)
        new = self._sampler.draw_fresh(test.x, self._key, test.first + test.done, n)
        test.sample = test.sample.joined(new) if test.sample and new.allowed else new
        test.retried += len(failures) - before

    def finish(self, trust: Trust, nearby: Sequence[Floats | None] | None = None) -> Judgement:
        """Judge the present test, and settle its stake."""
        test, problem = self.test, self._sampler.problem
        assert test is not None and test.sample is not None
        outputs, limits = test.sample.outputs, test.constraints
        found = judge(problem, outputs, limits, trust=trust, retried=test.retried, nearby=nearby)
        if found.verdict != "feasible":
            self.held = max(self.held - test.stake, 0.0)
        self.test = None
        return found
