"""Robbins-Monro stochastic approximation, on the problem's own gradient estimates."""

from dataclasses import dataclass

import simopt
from simopt.search import Count, Gains, Positive, Share

from ._classic import CALIBRATED_GAINS, ON_A_LANDSCAPE, Classic
from ._textbook import approximation

REVISION = 2
EFFORT = 0.9


@dataclass(frozen=True, kw_only=True)
class RobbinsMonro(Classic):
    """Steps against a likelihood-ratio or pathwise gradient, and projects onto the bounds."""

    gain: Positive | None = None
    """a in the gain a/k^decay, in the problem's units. By default it is calibrated."""
    decay: Share = 0.602
    """1 is the textbook schedule."""
    averaging: bool = True
    """Recommend the average of the later iterates, not the last."""
    replications: Count | None = None
    """For each gradient. By default they grow through the run."""

    handles = simopt.Handles(integer=False, categorical=False, needs_gradients=True)
    departures = (
        *ON_A_LANDSCAPE,
        *CALIBRATED_GAINS,
        "a decay of 0.602 in place of 1",
    )
    _textbook_form = (
        "Robbins-Monro iteration, by default with gains 1/k and one replication a gradient"
    )

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            n, decay = self.replications or 1, self._published("decay", 1)
            approximation.robbins_monro(run, n, self.gain or 1, decay)
            return
        gains = Gains(gain=self.gain, decay=self.decay, averaging=self.averaging)
        land = gains.landscape(run, replications=self.replications)
        gains.descend(land, lambda u, _: land.gradient(u, land.size(EFFORT)))
