"""The next step: test which design, for how long and at what stake; go on; or search some more?

It looks two tests ahead, on joint draws of the candidates' levels, and takes the first test of the
pair with the least expected cost. The second is taken to use all the replications that are left.
"""

import math
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._model import ROUND, Forecast, Line
from .candidates import Candidates
from .tester import Test

SIZES = 0.06, 0.13, 0.25, 0.45
"""Of the replications left: the sizes of a test that another can follow."""
STAKES, LAST_STAKE = (0.35, 0.7), 0.9
"""Shares of the account. No call stakes it all, so that another can go on from it."""
HOPELESS, TINY = 0.01, 1e-9
STAYING = 0.98
"""Of the gain from a change of test, what the present one must promise to go on."""


class Plan(NamedTuple):
    """A test of the candidate at `place`, and the saving that it and the next should bring."""

    gain: float
    place: int
    size: int
    stake: float
    chance: float


class Policy:
    """Savings are counted from `fallback`, the cost if no candidate passes."""

    def __init__(
        self,
        forecast: Forecast,
        candidates: Candidates,
        fallback: float,
        last_stake: float,
        thrift: float,
        wrong: float,
    ) -> None:
        """`thrift` is what it costs later climbs if the account's logarithm falls by 1, and `wrong`
        what it costs if a design that breaks a limit passes."""
        self._wrong = wrong * (candidates.levels > 0).any(0)
        self._thrift, self._last_loss = thrift, -thrift * math.log(1 - last_stake)
        self._forecast, self._roots, self._last_stake = forecast, candidates.roots, last_stake
        costs = candidates.costs
        self._gains = np.maximum(fallback - costs, 0)
        self._further = np.maximum(np.minimum(costs, fallback)[:, None] - costs, 0)
        self._known: dict[tuple[int, float], Floats] = {}

    def single(self, left: int, account: float) -> Plan:
        """The best test that takes all that is left."""
        each = self._chances(left, self._last_stake * account)
        chances = each.mean(0)
        gains = chances * self._gains - (1 - chances) * self._last_loss
        gains -= (each * self._wrong).mean(0)
        at = int(np.argmax(gains))
        return Plan(gains[at], at, left, self._last_stake, chances[at])

    def regret(self, left: int, account: float) -> float:
        """What that test would gain from knowing every candidate's levels."""
        gains = self._chances(left, self._last_stake * account) * self._gains
        return float(gains.max(1).mean() - gains.mean(0).max())

    def best(self, left: int, account: float, longest: int, haste: float, price: float) -> Plan:
        """`longest` bounds the first test, and `haste` is the chance that the solve is stopped
        before the second. `price` is what a replication would be worth to the search."""
        plans = [self.single(left, account)] * (longest >= left)
        for size in sorted({min(_rounded(share * left), longest) for share in SIZES}, reverse=True):
            for stake in np.multiply(STAKES, self._last_stake / LAST_STAKE) if size < left else ():
                first = self._chances(size, stake * account)
                gains = self._two_tests(first, left - size, account, (1 - stake) * account)
                gains += haste * (first.mean(0) * self._gains - gains)
                gains = (gains - (first * self._wrong).mean(0)) * (self._gains > 0)
                at = int(np.argmax(gains * (first.mean(0) > HOPELESS)))
                if first[:, at].mean() > HOPELESS:
                    plans.append(Plan(gains[at], at, size, stake, first[:, at].mean()))
        return max(
            reversed(plans),
            key=lambda plan: plan.gain - price * plan.size,
            default=Plan(0.0, 0, left, 0, 0.0),
        )

    def going_on(self, test: Test, line: Line, left: int, held: float) -> float:
        """The gain from finishing the test of the first candidate. `held` includes its stake."""
        first = self._forecast.chances(line, self._roots)
        return float(
            self._two_tests(first, left - test.size + test.done, held, held - test.stake)[0]
        )

    def _two_tests(self, first: Floats, left: int, passed: float, failed: float) -> Floats:
        """For each candidate as the first; with the account that each outcome would leave."""
        chances = first.mean(0)
        lost = self._thrift * math.log(max(passed, TINY) / max(failed, TINY))
        gains = chances * self._gains - (1 - chances) * lost
        outcomes = (first, passed, self._further), (1 - first, failed, self._gains)
        for weights, account, savings in outcomes if left >= 2 else ():
            second = self._chances(left, self._last_stake * account)
            passes, wrong = weights.T @ np.array([second, second * self._wrong]) / len(first)
            fails = weights.mean(0)[:, None] - passes
            gains += (passes * savings - fails * self._last_loss - wrong).max(1, initial=0)
        return np.asarray(gains)

    def _chances(self, n: int, stake: float) -> Floats:
        """Shape (draws, candidates)."""
        if (n, stake) not in self._known:
            line = self._forecast.line(n, max(stake, TINY))
            found = (
                self._forecast.chances(line, self._roots)
                if line.possible
                else 0 * self._roots[0][0]
            )
            self._known[n, stake] = found
        return self._known[n, stake]


def _rounded(size: float) -> int:
    return max(round(size / ROUND), 4) * ROUND
