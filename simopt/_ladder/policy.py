"""The next step: test which design, for how long and at what stake; go on; or search some more?

It looks two tests ahead, on joint draws of the candidates' levels, and takes the first test of the
pair with the least expected cost. The second is taken to use all that the first leaves, at
whichever look that ends.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._model import ROUND, Forecast
from .candidates import Candidates
from .looks import Pace, usual_shares
from .tester import Test

SIZES = 0.15, 0.4, 1.0
"""Of the replications left: the sizes of a test that may pass early, or that another can follow."""
STAKES, LAST_STAKE = (0.45, 0.85), 0.95
"""Shares of the last stake, and its share of the account. No call stakes it all, so that another
can go on from it."""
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
    pace: Pace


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
        pace: Pace,
    ) -> None:
        """`thrift` is what it costs later climbs if the account's logarithm falls by 1, and `wrong`
        what it costs if a design that breaks a limit passes. No test is quicker than `pace`."""
        self.pace = pace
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
        pace = Pace.PATIENT if self.pace is Pace.QUICK else self.pace
        return Plan(gains[at], at, left, self._last_stake, chances[at], pace)

    def best(self, left: int, account: float, longest: int, haste: float) -> Plan:
        """`longest` bounds the first test, and `haste` is the chance that the solve is stopped
        before the second."""
        plans = [self.single(left, account)] * (longest >= left)
        for size in sorted({min(_rounded(share * left), longest, left) for share in SIZES}):
            looks = self.pace.looks(size) if self.pace is Pace.QUICK else (size,)
            for stake in np.multiply((1.0,) if size == left else STAKES, self._last_stake):
                risks = stake * account * usual_shares(looks, self.pace)
                passed = np.maximum.accumulate([*map(self._chances, looks, risks)])
                gains = self._two_tests(passed, looks, left, account, (1 - stake) * account)
                chances = passed[-1].mean(0)
                gains += haste * (chances * self._gains - gains)
                gains = (gains - (passed[-1] * self._wrong).mean(0)) * (self._gains > 0)
                at = int(np.argmax(np.where(chances > HOPELESS, gains, -np.inf)))
                if chances[at] > HOPELESS:
                    plans.append(Plan(gains[at], at, size, stake, chances[at], self.pace))
        return max(plans, key=lambda plan: plan.gain, default=Plan(0.0, 0, left, 0, 0.0, self.pace))

    def going_on(self, test: Test, left: int, held: float) -> float:
        """The gain from finishing the test of the first candidate. `held` includes its stake."""
        assert test.sample is not None
        forecast, ahead = self._forecast, test.ahead
        stakes = (test.stake * usual_shares(test.looks, test.pace)[-len(ahead) :]).clip(TINY)
        lines = map(forecast.line, ahead, stakes, [test.sample.overshoot] * len(ahead))
        passed = np.maximum.accumulate([forecast.chances(line, self._roots) for line in lines])
        rest = [n - test.done for n in ahead]
        return float(self._two_tests(passed, rest, left, held, held - test.stake)[0])

    def _two_tests(
        self, passed: Floats, looks: Sequence[int], left: int, kept: float, failed: float
    ) -> Floats:
        """For each candidate as the first, from the chances that it has passed by each look; with
        the account that a pass and a failure would leave."""
        chances = passed[-1].mean(0)
        lost = self._thrift * math.log(max(kept, TINY) / max(failed, TINY))
        gains = chances * self._gains - (1 - chances) * lost
        ends = zip(np.diff(passed, axis=0, prepend=0), looks, strict=True)
        outcomes = [(weights, n, kept, self._further) for weights, n in ends]
        for weights, n, account, savings in [
            *outcomes,
            (1 - passed[-1], looks[-1], failed, self._gains),
        ]:
            if left - n >= 2:
                second = self._chances(left - n, self._last_stake * account)
                passes, wrong = weights.T @ np.array([second, second * self._wrong]) / len(weights)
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
