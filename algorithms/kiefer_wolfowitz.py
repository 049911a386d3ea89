"""Kiefer-Wolfowitz stochastic approximation, on finite differences."""

from dataclasses import dataclass

import simopt
from simopt.search import Count, Floats, Gains, Positive, Share, finite_difference

from ._classic import CALIBRATED_GAINS, ON_A_LANDSCAPE, Classic
from ._textbook import approximation

REVISION = 2
EFFORT = 5.0


@dataclass(frozen=True, kw_only=True)
class KieferWolfowitz(Classic):
    """Steps against a gradient that it estimates one axis at a time."""

    gain: Positive | None = None
    """a in the gain a/k^decay, in the problem's units. By default it is calibrated."""
    decay: Share = 0.602
    """1 is the textbook schedule."""
    perturbation: Positive | None = None
    """c in the half-width c/k^perturbation_decay, in the variables' units."""
    perturbation_decay: Share = 1 / 6
    """1/6 is the best for central differences on independent streams."""
    central: bool = True
    """Two points an axis, or else one an axis and the centre."""
    averaging: bool = True
    """Recommend the average of the later iterates, not the last."""
    replications: Count | None = None
    """At each point. By default they grow through the run."""

    handles = simopt.Handles(categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        *CALIBRATED_GAINS,
        "a decay of 0.602 in place of 1",
        "half-widths that fall as k^(-1/6), and further under common random numbers",
    )
    _textbook_form = (
        "Kiefer-Wolfowitz iteration, by default with gains 1/k, half-widths k^(-1/3) and one "
        "replication a point"
    )
    _textbook_integers = False

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            steps = self.gain or 1, self._published("decay", 1)
            widths = self.perturbation or 1, self._published("perturbation_decay", 1 / 3)
            approximation.kiefer_wolfowitz(
                run, self.replications or 1, *steps, *widths, self.central
            )
            return
        gains = Gains(
            gain=self.gain,
            decay=self.decay,
            perturbation=self.perturbation,
            perturbation_decay=self.perturbation_decay,
            averaging=self.averaging,
        )
        land = gains.landscape(run, replications=self.replications)

        def gradient(u: Floats, k: int) -> Floats:
            stencil = finite_difference(land.space, u, gains.reach(land, k), central=self.central)
            return land.differences(stencil, u, land.size(EFFORT))

        gains.descend(land, gradient)
