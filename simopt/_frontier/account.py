"""One risk for a whole curve.

Each limit's confirmation is given a stake from the account. If it passes, the risk of the test
that passed comes back; the rest is gone. This is the fallback procedure (Wiens, 2003): a test of a
feasible design cannot err, so to return its risk costs nothing, and a test of an infeasible design
either errs, with at most the chance that it was given, or loses its stake. So the chance of any
wrong pass is at most what the account first held, however the limits and designs are chosen.
"""

from .._confirmation.outcome import Outcome
from .._confirmation.testing import whole_risks
from .._modelling import Formulation

LOSS = 0.3
"""About the share of confirmations that lose their stake, as by giving up their first design."""
LEAST = 1e-9


class Account:
    """Its sums are shares of every constraint's risk."""

    def __init__(self, problem: Formulation) -> None:
        self._whole, self.held = whole_risks(problem), 1.0

    def stake(self, tests: float) -> float:
        """For the first of this many confirmations. It makes the expected sum of the logarithms
        of all their stakes greatest, and a bound's width grows about as that logarithm falls."""
        return max(self.held / (1 + LOSS * max(tests - 1, 0)), LEAST)

    def settle(self, stake: float, outcome: Outcome | None) -> None:
        back = 0.0
        if outcome is not None and outcome.verdict == "feasible":
            pairs = zip(outcome.constraints, self._whole.tolist(), strict=True)
            back = min(stake, *(check.risk / whole for check, whole in pairs))
        self.held = max(self.held - stake + back, 0.0)
