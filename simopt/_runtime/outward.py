"""Searching where bounds are open or far too wide: in a box that follows the search."""

from collections.abc import Sequence

import numpy as np

from .._basics.arrays import Flags, Floats
from .._simulators import Request
from .run import Run
from .sample import Sample
from .solver import Solver
from .space import Space

STAGE_SHARE, STAGE_PER_AXIS = 0.03, 10
"""The box is reviewed after this share of the budget, and at least this many replications."""
BRACKET_SHARE, BRACKET_SIZE = 0.1, 2
"""The most of the budget that goes on finding the first box, and the replications at a point."""
EDGE = 0.05
"""The share of a side's length that counts as its end."""
FIRST_GROWTH, MOST_GROWTH = 8.0, 64.0
TOO_LARGE = 20.0
"""A box this many times the size that its best point calls for is drawn in."""
BLIND_GROWTHS, BLIND_STAGES = 6, 3
"""How often the box grows on every side because some constraint has never held, and the
stages that pass before it first does."""


class _Outgrown(BaseException):
    """Ends a solver's search, to begin it again in another box."""


def narrow(run: Run) -> None:
    """Give the run its first box."""
    low, high = run._sampler.problem.coding.first_box(run.start)
    if (low > run.space.low).any() or (high < run.space.high).any():
        first = run._journal.history[0][1]
        _resize(run, np.minimum(low, first), np.maximum(high, first))


def search_outward(solver: Solver, run: Run) -> None:
    """`solver.search`, begun again in another box whenever its own is too small or too large."""
    if not run._sampler.problem.coding.wide.any() or solver._is_scale_free(run):
        return solver.search(run)
    if not run.risks:
        _bracket(run)
    review, journal = _Review(run), run._journal
    notes, part, growth = len(journal.notes), run, FIRST_GROWTH
    run._sampler.watchers.append(review)
    try:
        while True:
            try:
                solver.search(part)
                if not review.calls_for_change():
                    return None
            except _Outgrown:
                pass
            sides, space = review.pressed(), run.space
            low, high = review.drawn_in()
            review.begin(sides)
            reach = growth * space.span
            if (logarithmic := run._sampler.problem.coding.logarithmic).any():
                reach = np.where(logarithmic, space.span, reach)
            _resize(run, low - sides[0] * reach, high + sides[1] * reach)
            growth = min(2 * growth, MOST_GROWTH) if sides.any() else FIRST_GROWTH
            del journal.notes[notes:]
            part = run.part(run.remaining, start=journal.history[-1][1], publish=True)
    finally:
        run._sampler.watchers.remove(review)
        run._recommended = journal.history[-1][1]
        if (ends := review.near_ends(run._recommended).any(0)).any():
            layout = run._sampler.problem.layout
            names = ", ".join(layout.names[k] for k in run._sampler.free[ends])
            run.note(
                f"The search was still moving outward in {names}. Start there, or raise the "
                "budget; if it never stops, the problem may lack a bound or a cost."
            )


def _bracket(run: Run) -> None:
    """Move each side outward by powers of ten, for as long as the objective improves there."""
    coding, space, start = run._sampler.problem.coding, run.space, run.start
    sides, ends = np.array([space.low, space.high]), np.array([coding.low, coding.high])
    last = run.spent + BRACKET_SHARE * run.budget
    for axis, side in np.argwhere((sides != ends).T & ~coding.logarithmic[:, None]).tolist():
        x, best = start.copy(), start
        while sides[side, axis] != ends[side, axis] and run.spent + 2 * BRACKET_SIZE <= last:
            x[axis] = sides[side, axis]
            before, beyond = run.sample_many([best, x], BRACKET_SIZE)
            if not (before.allowed and beyond.allowed and (beyond.values < before.values).all()):
                break
            best, far = beyond.x, start[axis] + 10 * (x[axis] - start[axis])
            sides[side, axis] = np.clip(far, *ends[:, axis])
            _resize(run, sides[0], sides[1])


def _resize(run: Run, low: Floats, high: Floats) -> None:
    coding = run._sampler.problem.coding
    low, high = np.maximum(low, coding.low), np.minimum(high, coding.high)
    run.space = Space(low, high, coding.integer, coding.categorical, coding.rules, coding.orders)


class _Review:
    """Watches new replications for signs that the box is too small or too large."""

    def __init__(self, run: Run) -> None:
        self._run, self._blind_growths = run, 0
        least = STAGE_PER_AXIS * (run.space.dimension + 1)
        self._stage = max(int(STAGE_SHARE * run._sampler.budget), least)
        self._held = np.zeros(len(run.risks), bool)
        self._points: list[Floats] = []
        self._seen, self._grown = 0, np.zeros(run.space.dimension, bool)

    def begin(self, grown: Flags) -> None:
        self._grown |= grown.any(0)
        self._blind_growths += self._is_blind()
        self._points, self._seen = [], 0

    def __call__(self, samples: Sequence[Sample], request: Request) -> None:
        for sample in samples:
            self._points.append(sample.x)
            self._seen += sample.n
            self._held |= (sample.overshoot <= 0).any(1)
        if self._seen >= self._stage:
            sampler = self._run._sampler
            if self.calls_for_change() and sampler.budget - sampler.spent >= 3 * self._stage:
                raise _Outgrown
            self._points, self._seen = [], 0

    def calls_for_change(self) -> bool:
        low, high = self.drawn_in()
        return bool(self.pressed().any() or (high - low < self._run.space.span).any())

    def drawn_in(self) -> tuple[Floats, Floats]:
        """The box, closer around the best point on each axis that has never had to grow."""
        run, space = self._run, self._run.space
        coding = run._sampler.problem.coding
        low, high = coding.first_box(run._journal.history[-1][1], too_wide=TOO_LARGE)
        loose = coding.wide & ~self._grown & (space.span > TOO_LARGE * (high - low))
        loose &= self._held.all() and not self.pressed().any()
        return np.where(loose, low, space.low), np.where(loose, high, space.high)

    def cut_sides(self) -> Flags:
        """Shape (2, dimension): the lower and upper sides that are not the variables' own."""
        coding, space = self._run._sampler.problem.coding, self._run.space
        return np.array([space.low > coding.low, space.high < coding.high])

    def near_ends(self, x: Floats) -> Flags:
        unit = self._run.space.to_unit(x)
        ends: Flags = self.cut_sides() & np.array([unit < EDGE, unit > 1 - EDGE])
        return ends

    def _is_blind(self) -> bool:
        waited = self._run._sampler.spent >= BLIND_STAGES * self._stage
        settled = self._held.all() or self._blind_growths >= BLIND_GROWTHS
        return waited and bool(self._points) and not settled

    def pressed(self) -> Flags:
        """The sides to move outward."""
        if self._is_blind():
            return self.cut_sides()
        sides = self.near_ends(self._run._journal.history[-1][1])
        if len(self._points) > 1:
            sides |= self.near_ends(np.mean(self._points, 0))
        return sides
