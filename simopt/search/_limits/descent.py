"""Descent along the limits: scatter replications, refit the model, and move."""

from collections.abc import Sequence

import numpy as np

from ..._basics.arrays import Floats
from ..._declarations import ProbabilityConstraint
from ..._runtime import Run, Sample
from .cheapest import Cheapest
from .model import LocalModel
from .opening import best_options, leap, opening
from .power import Power, Target
from .prices import Prices
from .scatter import Scatter

ROUND = 8
"""Rounds are multiples of this, which keeps that many workers busy."""
ROUND_GROWTH, MOST_POINTS = 0.12, 96
"""A round is this share of those before it; a large one has more replications at each point."""
OPENING_SHARE, CLOSING_SHARE = 0.08, 0.25
"""Of a search. The closing rounds measure the design itself, and not its surroundings."""
OPENING_POINTS = 12
"""Enough to cross a range that is a thousand times too wide. A usual opening stops at about 5."""
REACH = 1.5
"""The longest step, in widths."""
AIM, UNTESTED_AIM = 0.3, 2.0
"""z-scores: of passing the test to come, and where none will, of being feasible."""
NEAR = 3.0
"""A design is near the limits if it lies within so many widths of one, and breaks none by more."""


class Descent:
    """The state of one descent, which confirmation can take further."""

    def __init__(self, run: Run, centre: Floats) -> None:
        self.run, self.seen, self.test_size = run, run._observations(), run.test_size
        constraints = run._sampler.problem.stochastic
        self._headrooms = np.array([c._headroom for c in constraints])
        self._probabilities = [
            c.probability if isinstance(c, ProbabilityConstraint) else None for c in constraints
        ]
        self._risks, self._scatter = np.array(run.risks), Scatter(run, centre)
        self._known: dict[bytes, float] = {}
        self._scattered, self._leap_due = 0, 4 * ROUND
        self.model: LocalModel | None = None
        self.most_loss = np.inf
        """What it would cost to confirm nothing, where there is a design to fall back on."""

    @property
    def centre(self) -> Floats:
        return self._scatter.centre

    def open(self, replications: int) -> None:
        """Go most of the way to the limits, on about this many replications. None are needed
        where those seen already show the centre to be near."""
        run, few = self.run, max(ROUND // self.run._batch, 1)
        n = min(max(replications // 6 // few, 1) * few, MOST_POINTS)
        if self.refit() and self.refit() and self._is_near():
            for _ in range(3):
                self._move(resize=True, step=False)
                self.refit()
            return
        dearer = np.sign(Prices(run, self._scatter.frame()).along_rules)
        if dearer.any() and run.remaining >= 4 * n:
            most = max(run.remaining // (2 * n), min(OPENING_POINTS, run.remaining // n - 1))
            x = opening(run, self.centre, dearer, n, most, self._draw)
            if run.objective_is_known:
                x = best_options(run, x, dearer, n, run.remaining // (3 * n), self._draw)
            self._scatter, self.model = Scatter(run, x), None

    def consider(self, x: Floats, most: int) -> None:
        """Move to x if it is cheaper, and if up to `most` replications there promise a pass."""
        run, sample = self.run, None
        if not run.allowed(x) or (x == self.centre).all() or not self.refit():
            return
        if not np.subtract(*self.costs(np.array([x, self.centre]))) < 0 or self._refuted(x):
            return
        while (n := sample.n if sample else ROUND) + (sample.n if sample else 0) <= most:
            (new,) = self._draw(x[None], 1, n)
            if not new.allowed:
                return
            sample = sample.joined(new) if sample else new
            needed = 2 * sample.stderrs[1:] * np.sqrt(sample.n / self.test_size)
            if (sample.excess + needed > sample.stderrs[1:]).any():
                return
        if sample and (sample.excess + needed <= 0).all():
            self._scatter.centre = x

    def advance(self, replications: int, closing: float) -> None:
        """Rounds on this many replications, of which the last share is `closing`."""
        run = self.run
        end = run.spent + min(replications, run.remaining)
        few = max(ROUND // run._batch, 2)
        least = max(2 * few, run.space.dimension, min(replications // 100, MOST_POINTS))
        while (left := end - run.spent) > 0:
            growth = ROUND_GROWTH * (1 + (not self._scatter.travelling))
            size = int(max(least, min(growth * self._scattered, replications / 5)))
            size = left if left < 1.5 * size + few else -(-size // few) * few
            self._scattered += size
            again = self.model.data.pending()[: size // 4] if self.model else self.centre[None][:0]
            if wide := left > closing * replications or self.model is None:
                n = -(-size // max(MOST_POINTS, 4 * run.space.dimension))
                again = again[: size // n // 4]
                points = np.vstack([self._scatter.points(size // n - len(again)), again])
                self._draw(points, self._scatter.block, n)
            else:
                if len(again):
                    self._draw(again, 1, 1)
                self._draw(self.centre[None], 1, min(size - len(again), run.remaining))
            if self.refit():
                self._move(resize=wide)
                if wide and self._scattered >= self._leap_due and end - run.spent >= 4 * ROUND:
                    self._leap()

    def refit(self, also: Floats | None = None) -> bool:
        """Fit the model at the centre, with full weight on a design that is `also` of interest.

        False where there is nothing to fit.
        """
        if (table := self.seen.table()) is None:
            return False
        run, frame = self.run, self._scatter.frame()
        self._prices = Prices(run, frame)
        self.model = LocalModel(
            table,
            frame,
            self._probabilities,
            self.seen.bands,
            None if run.objective_is_known else self._known_costs,
            self._prices.along_rules,
            self._scatter.sizes(),
            self.model,
            self.power.variances if self.model else None,
            also,
        )
        self.power: Power = Power(self.model, self._headrooms)
        return True

    def costs(self, points: Floats) -> Floats:
        """The objective at each point, less a constant."""
        assert self.model is not None
        return self._known_costs(points) + self.model.objective(self.model.predict(points)[0])

    def looks_feasible(self, x: Floats) -> bool:
        """Whether x has been simulated, and has kept the limits on average."""
        excesses = self.seen.excesses_at(x)
        return bool(excesses) and all(excess.mean <= 0 for excess in excesses)

    def dearest(self) -> float:
        """The cost at the dear corner of the box; infinite where it is not known."""
        space, slopes = self.run.space, self._prices.along_rules
        corner = np.where(slopes > 0, space.high, np.where(slopes < 0, space.low, self.centre))
        if self.run.objective_is_known and np.isfinite(corner).all() and self.run.allowed(corner):
            return float(self._known_costs(corner[None])[0])
        return np.inf

    def objective_size(self) -> float:
        """The objective at the centre, roughly."""
        assert self.model is not None
        simulated = 0.0 if self.run.objective_is_known else self.model.scales.origin[-1]
        return float(self.costs(self.centre[None])[0] + simulated)

    def cheapest(self, reach: float, doubt: float = 1.0) -> Cheapest:
        """A search of the model within this many widths, and toward danger no farther than the
        scatter has been."""
        assert self.model is not None
        m = self.model.limits
        slopes = self.model.slopes[:m] / np.linalg.norm(self.model.slope_sizes[:m], axis=1)[:, None]
        danger = slopes[np.abs(slopes).argmax(0), np.arange(slopes.shape[1])]
        far, near = self._scatter.box(reach), self._scatter.box(min(reach, REACH))
        box = np.where(danger < 0, near[0], far[0]), np.where(danger > 0, near[1], far[1])
        return Cheapest(self.run, self.model, self._prices, *box, doubt)

    def _draw(self, points: Floats, block: int, n: int) -> Sequence[Sample]:
        run = self.run
        tried = (
            [run.allowed(x) for x in points]
            if run._sampler.problem.on_failure == "infeasible"
            else []
        )
        samples = run.sample_blocks(points, block, n)
        for sample, allowed in zip(samples, tried, strict=False):
            if allowed and not sample.allowed:
                self.seen.add_failure(sample.x)
        return samples

    def _move(self, resize: bool, step: bool = True) -> None:
        run, x = self.run, self.centre
        assert self.model is not None
        limits = Target.limits(len(self._risks))
        target = self.power.target(self.test_size or run.budget, self._risks)
        target = target if target.possible else limits
        if not run.allowed(x):  # its simulation has failed
            points = self.model.data.table.points[np.argsort(self.model.data.distances[0])]
            x = next((point for point in points if run.allowed(point)), x)
        if step:
            # Where single steps are measured, a doubtful design is worth a visit.
            x = self.cheapest(REACH, float(not self.model.stepwise.all())).find(target, AIM, x)
            run.recommend(
                x if self.test_size else self.cheapest(REACH).find(limits, UNTESTED_AIM, x)
            )
        if resize:
            self._scatter.move(x, self.model, target, REACH)
        self._scatter.centre = x

    def _leap(self) -> None:
        self._leap_due *= 3
        x = leap(self.run, self.centre, self._prices.along_rules, self._scatter.sizes())
        if (
            x is not None
            and self.run.objective_is_known
            and (self._draw(x[None], 1, ROUND)[0].excess <= 0).all()
        ):
            self._scatter = Scatter(self.run, x)

    def _is_near(self) -> bool:
        assert self.model is not None
        model, m = self.model, self.model.limits
        levels, variances = (part[:m, 0] for part in model.predict(self.centre[None]))
        steepness = np.linalg.norm(model.slopes[:m], axis=1) + 1e-300
        at = int(np.argmax(levels / steepness))
        return bool(abs(levels[at]) + 3 * np.sqrt(variances[at]) < NEAR * steepness[at])

    def _refuted(self, x: Floats) -> bool:
        assert self.model is not None
        levels, variances = (part[: self.model.limits] for part in self.model.predict(x[None]))
        return bool((levels > 3 * np.sqrt(variances)).any())

    def _known_costs(self, points: Floats) -> Floats:
        known = self._known
        for x in points:
            if x.tobytes() not in known:
                known[x.tobytes()] = self.run._sampler.known(x)
        return np.array([known[x.tobytes()] for x in points])


def descend_limits(run: Run) -> None:
    """Search a problem with stochastic constraints for the cheapest design that will pass them.

    It uses the run's whole budget. In `solve`, confirmation takes the same descent further.
    """
    descent = run._journal.descent = Descent(run, run.recommended)
    descent.open(int(OPENING_SHARE * run.remaining))
    descent.advance(run.remaining, 0.0 if run.test_size else CLOSING_SHARE)
