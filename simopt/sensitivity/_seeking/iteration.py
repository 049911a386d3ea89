"""Arsham's iteration (his equation 27), with the guards that Newton's method needs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..._basics.arrays import Floats
from .equations import VISIBLE, Equations, Newton, Visit

GAIN, DAMPED_STEPS = 9.0, 6
"""a in the gains a/(a + j), which Arsham chose from pilot runs, and how long they keep falling."""
PATIENCE, PROGRESS = 10, 0.9
"""The iteration gives up after so many steps that leave more than this share of the least miss."""
SETTLED = 0.3
"""A step of fewer standard errors than this ends the iteration."""
EXACT = 1e-9
"""Of an input's size: the step that ends it where there is no noise."""
SLOW = 0.7
"""A step that keeps this much of the last one's length, and its direction, is too timid."""
HALVINGS = 12
COLLAPSED, ZOOM = 1e-7, 100.0
"""A bracket's least width, of the input's size, and the wider view that reveals a jump."""

Reason = Literal["out_of_reach", "flat", "jump", "diverged"]


@dataclass(frozen=True)
class Step:
    """One row of the iteration's table."""

    visit: Visit
    jacobian: Floats | None
    move: Floats


class Bracket:
    """For one input: the nearest points known to lie clearly on either side of the target."""

    def __init__(self) -> None:
        self._ends: dict[bool, Visit] = {}
        self._history: list[tuple[float, float]] = []

    @property
    def closed(self) -> bool:
        return len(self._ends) == 2

    @property
    def limits(self) -> list[float]:
        return sorted(float(end.x[0]) for end in self._ends.values())

    def add(self, visit: Visit) -> None:
        if len(visit.x) > 1 or abs(visit.miss[0]) <= VISIBLE * visit.noise[0]:
            return
        if not self.closed or self.holds(visit.x):
            self._ends[bool(visit.miss[0] > 0)] = visit
        if self.closed:
            rise = self._ends[True].miss[0] - self._ends[False].miss[0]
            self._history.append((self.limits[1] - self.limits[0], rise))

    def holds(self, x: Floats) -> bool:
        return bool(self.limits[0] < x[0] < self.limits[1])

    def middle(self) -> Floats:
        low, high = self.limits
        if low * high > 0 and not 1 / ZOOM < high / low < ZOOM:
            return np.array([np.sign(low) * np.sqrt(abs(low)) * np.sqrt(abs(high))])
        return np.array([low / 2 + high / 2])

    def collapsed(self, scale: Floats) -> bool:
        if not self.closed:
            return False
        low, high = self.limits
        return bool(high - low <= max(COLLAPSED * scale[0], 4 * np.spacing(abs(high))))

    def jumps(self) -> bool:
        """Whether the gap in the response stayed open while the bracket closed."""
        width, rise = self._history[-1]
        earlier = [then for wide, then in self._history if wide >= ZOOM * width]
        return not earlier or rise > earlier[-1] / 2


class Iteration:
    """Runs from one start after another, keeping one table."""

    def __init__(self, equations: Equations, tolerance: float | None, most: int) -> None:
        self._equations, self._tolerance, self._most = equations, tolerance, most
        self.table: list[Step] = []
        self.bracket = Bracket()

    def run(self, x: Floats) -> tuple[Visit, Newton] | Reason:
        """The last visit and its Newton step, or why there is no root to be had from x."""
        equations, bracket = self._equations, self.bracket
        visit, j, boost = equations.visit(x), 1, 1.0
        move: Floats | None = None
        previous: Floats | None = None
        unit = np.abs(visit.miss) + visit.noise
        unit[unit == 0] = np.inf
        least, idle = np.inf, 0
        for _ in range(self._most):
            bracket.add(visit)
            miss = float(np.linalg.norm(visit.miss / unit))
            least, idle = (miss, 0) if miss < PROGRESS * least else (least, idle + 1)
            near = bool((np.abs(visit.miss) <= VISIBLE * visit.noise).all())
            newton, scale = equations.linearize(visit, move), equations.scale(visit.x)
            proposal = None
            if newton is not None:
                # Damping only serves against noise; a root that is still far takes whole steps.
                far = j > DAMPED_STEPS and (np.abs(newton.step) > VISIBLE * newton.error).any()
                gain = 1.0 if far or not visit.noise.any() else GAIN / (GAIN + min(j, DAMPED_STEPS))
                if self._settled(visit, newton, gain, scale):
                    self.table.append(Step(visit, newton.jacobian, newton.step))
                    return visit, newton
                boost = 2 * boost if _timid(newton, previous, scale) else 1.0
                j, previous = j + (boost == 1), newton.step
                proposal = visit.x + boost * gain * newton.step
            if bracket.collapsed(scale):
                if newton is None or bracket.jumps():
                    return self._stop(visit, newton, "jump")
                return self._pinned(visit, newton)
            if near and (newton is None or idle >= 2 * PATIENCE):
                return self._stop(visit, newton, "flat")
            if idle >= PATIENCE and not near and not bracket.closed:
                inside = proposal is None or (equations.space.clip(proposal) == proposal).all()
                return self._stop(visit, newton, "diverged" if inside else "out_of_reach")
            if bracket.closed:
                if proposal is None or not bracket.holds(proposal) or (idle and not near):
                    proposal, previous = bracket.middle(), None
                following = equations.visit(equations.toward(proposal, visit.x))
            elif newton is None or proposal is None:
                return self._stop(visit, newton, "flat")
            else:
                descended = self._descend(visit, newton, proposal)
                if descended is None:
                    return self._stop(visit, newton, "out_of_reach")
                following = descended
            move = following.x - visit.x
            self.table.append(Step(visit, None if newton is None else newton.jacobian, move))
            visit = following
        return "diverged"

    def _settled(self, visit: Visit, newton: Newton, gain: float, scale: Floats) -> bool:
        length, space = np.abs(newton.step), self._equations.space
        if self._tolerance is not None:
            return bool((gain * length < self._tolerance).all())
        floor = np.maximum(EXACT * scale, 4 * np.spacing(np.abs(visit.x)))
        # A root within noise of a bound cannot be stepped onto, and is as good as reached.
        blocked = (space.clip(visit.x + newton.step) == visit.x) & (newton.step != 0)
        allowed = np.where(blocked.any(), 2.0, SETTLED)
        small = length <= allowed * newton.error + floor
        # A slope's own error widens the step's, so a long step could pass for a settled one.
        near = np.abs(visit.miss) <= VISIBLE * visit.noise + np.abs(newton.jacobian) @ floor
        return bool(small.all() and near.all())

    def _descend(self, visit: Visit, newton: Newton, proposal: Floats) -> Visit | None:
        """The proposal, halved until it is no further from the root; None where nothing is."""
        equations, scale = self._equations, self._equations.scale(visit.x)
        inverse = np.linalg.inv(newton.jacobian)
        distance = np.linalg.norm(newton.step / scale)
        slack = VISIBLE * np.linalg.norm(np.abs(inverse) @ visit.noise / scale)
        x = equations.toward(proposal, visit.x)
        for _ in range(HALVINGS):
            if (np.abs(x - visit.x) <= EXACT * np.minimum(scale, np.abs(newton.step))).all():
                return None
            with equations.where_defined():
                trial = equations.visit(x)
                self.bracket.add(trial)
                if np.linalg.norm(inverse @ trial.miss / scale) < distance + slack:
                    return None if _stuck(trial.x - visit.x, newton, proposal - visit.x) else trial
            if self.bracket.closed:
                return equations.visit(equations.toward(self.bracket.middle(), visit.x))
            x = equations.toward((x + visit.x) / 2, visit.x)
        return None

    def _pinned(self, visit: Visit, newton: Newton) -> tuple[Visit, Newton]:
        """A root that bisection found where the slope is no guide, as at the cube root's zero."""
        step = self.bracket.middle() - visit.x
        self.table.append(Step(visit, newton.jacobian, step))
        return visit, Newton(newton.jacobian, newton.steps - newton.step + step)

    def _stop(self, visit: Visit, newton: Newton | None, reason: Reason) -> Reason:
        jacobian = None if newton is None else newton.jacobian
        self.table.append(Step(visit, jacobian, np.zeros(len(visit.x))))
        return reason


def _timid(newton: Newton, previous: Floats | None, scale: Floats) -> bool:
    if previous is None or (np.abs(newton.step) <= VISIBLE * newton.error).all():
        return False
    now, before = newton.step / scale, previous / scale
    return bool(now @ before > SLOW * (before @ before))


def _stuck(move: Floats, newton: Newton, wanted: Floats) -> bool:
    """Whether a limit left of a long step only a move that is lost in the noise."""
    cut = np.abs(move) < np.abs(wanted) / 2
    return bool(cut.any() and (np.abs(move) <= SETTLED * newton.error / ZOOM).all())
