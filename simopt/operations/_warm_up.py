"""Finding the warm-up.

How long an operation takes to settle depends on the design, and the cheap designs that only just
meet the limits take longest. So find such a design under a trial warm-up, see when its measures
settle, and try again with a longer warm-up until it is long enough. A design that passed only
because its queues had no time to grow fails in a later round.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import MeanConstraint, ProbabilityConstraint
from ..stats import mser
from ..stats._streams import Purpose, stream_key
from ._engine import Engine, Watch
from ._flow import cycle, is_overloaded, longest_job
from ._measures import MEASURES, spoken
from ._parts import DAY, HOUR, MOST_TASKS_A_RUN, Limit, Parts
from ._problem import Condition, conditions
from ._simulation import BACKLOG

if TYPE_CHECKING:
    from .._inputs import Inputs

TRIAL_TASKS, SEARCH_TASKS, CURVE_TASKS = 100_000, 6_000_000, 3_000_000
"""The effort, in tasks simulated: at one design, in one round's search, and for its curves."""
FEWEST_RUNS, MOST_RUNS = 4, 2000
FIRST_JOBS = 3
"""The first trial is as long as this many jobs, end to end."""
CURVE_LENGTH, POINTS = 4, 80
"""A curve is this many trial warm-ups long."""
SETTLED, SAFETY = 0.01, 3
"""A curve has settled within this share of its level. Noise hides the end of its rise, so the
warm-up is some times as long."""
FORGOTTEN = 0.2
"""The correlation at which a run no longer remembers an earlier state. `SAFETY` times that lag
leaves a busy queue's mean wait about 1% short."""
CLEAR = 6
"""Standard errors."""
MOST_HORIZONS, ALWAYS_ALLOWED = 20, 300_000
"""A warm-up may be as long as so many horizons, or else so many tasks."""


def find_warm_up(parts: Parts, inputs: "Inputs") -> tuple[float, str]:
    """The warm-up, and a sentence about it. The same tables always give the same."""
    rate = parts.tasks_a_minute
    most = max(MOST_HORIZONS * parts.horizon, ALWAYS_ALLOWED / rate)
    most = min(most, max(MOST_TASKS_A_RUN / rate - parts.horizon, parts.horizon))
    warm_up = _rounded(parts, min(max(FIRST_JOBS * longest_job(parts), 1 / rate), most))
    while True:
        trials = _Trials(parts, warm_up, inputs)
        needed = SAFETY * _settling_time(parts, trials.lean_design(), warm_up, inputs)
        said = f"The warm-up was blank, so we chose {spoken(warm_up)}"
        if needed <= warm_up:
            return warm_up, f"{said}: by then a design that only just meets the limits has settled."
        if warm_up >= parts.horizon and trials.is_hopeless():
            return warm_up, (
                f"{said}. Even the most of everything breaks a limit by then, and had not settled: "
                "raise most, or loosen the limits."
            )
        if warm_up >= most:
            return warm_up, (
                f"{said}, the longest that we try. A design that only just meets the limits had "
                "not settled by then, so its waits may be longer in the long run: set a longer "
                "warm_up to see."
            )
        warm_up = _rounded(parts, min(max(needed, 1.5 * warm_up), most))


def _rounded(parts: Parts, minutes: float) -> float:
    """Up, to whole days or weeks where hours repeat after those, and otherwise to a round time."""
    step = cycle(parts) or next((u for u in (DAY, HOUR, 1.0) if minutes >= 4 * u), 1 / 60)
    return math.ceil(minutes / step) * step


def _address() -> list[int]:
    """Streams that no search or test uses."""
    return [*stream_key(0, Purpose.PILOT, 2**31), 0, 0]


def _runs(effort: float, tasks: float) -> int:
    return int(min(max(effort / tasks, FEWEST_RUNS), MOST_RUNS))


class _Trials:
    """A rough descent from the most of everything, which judges by estimates alone."""

    def __init__(self, parts: Parts, warm_up: float, inputs: "Inputs") -> None:
        helped = [k for k in parts.limits if k.ceiling or k.measure != "utilization"]
        self._simulator, limits = conditions(replace(parts, limits=tuple(helped)), warm_up)
        # A queue that is only slow to settle often looks like a pile while the trial is too short.
        lenient = ProbabilityConstraint(BACKLOG, at_most=0, probability=0.5)
        self._limits = [lenient if limit.response == BACKLOG else limit for limit in limits]
        self._parts, self._rows, self._inputs = parts, parts.resources, inputs
        tasks = parts.tasks_a_minute * (warm_up + parts.horizon)
        self._runs = _runs(TRIAL_TASKS, tasks)
        self._left = max(SEARCH_TASKS / (self._runs * tasks), 10)

    def lean_design(self) -> Floats:
        """Lower all resources together, and then each alone, the dearest first."""
        least = np.array([row.least for row in self._rows], np.float64)
        design = np.array([row.most for row in self._rows], np.float64)
        if self._passes(design):
            design = self._lowest(least, design)
            for place in np.argsort([-row.cost for row in self._rows], kind="stable"):
                design = self._lowest(
                    np.where(np.arange(len(least)) == place, least, design), design
                )
        return design

    def is_hopeless(self) -> bool:
        """Whether the most of everything clearly breaks a limit that more time would not help."""
        design = np.array([[row.most for row in self._rows]], np.float64)
        flattered = replace(self._parts, limits=tuple(filter(_worsens, self._parts.limits)))
        simulator, limits = conditions(flattered, self._simulator.warm_up)
        outputs = simulator.responses(design, _address(), self._runs, self._inputs)
        return any(_is_clearly_broken(k, outputs) for k in limits if k.response != BACKLOG)

    def _lowest(self, low: Floats, high: Floats) -> Floats:
        """The lowest design that passes on the line between two, of which `high` does."""
        steps = int((high - low).max())
        failing, passing = -1, steps
        while passing - failing > 1 and self._left > 0:
            middle = (failing + passing) // 2
            if self._passes(np.ceil(low + (high - low) * middle / steps)):
                passing = middle
            else:
                failing = middle
        return np.ceil(low + (high - low) * passing / steps) if passing < steps else high

    def _passes(self, design: Floats) -> bool:
        if is_overloaded(self._parts, {r.name: n for r, n in zip(self._rows, design, strict=True)}):
            return False
        self._left -= 1
        outputs = self._simulator.responses(design[None], _address(), self._runs, self._inputs)
        return all(_holds(limit, outputs) for limit in self._limits)


def _worsens(limit: Limit) -> bool:
    """Whether an empty start flatters it."""
    return limit.measure != "done" and limit.ceiling != (limit.measure == "in_time")


def _is_clearly_broken(limit: Condition, outputs: Any) -> bool:
    excess = limit._excess(limit._overshoot(outputs))
    return bool(excess.mean() > CLEAR * excess.std() / math.sqrt(excess.size))


def _holds(limit: Condition, outputs: Any) -> bool:
    overshoot = limit._overshoot(outputs)
    if isinstance(limit, MeanConstraint):
        return bool(overshoot.mean() <= 0)
    return bool((overshoot <= 0).mean() >= limit.probability)


def _settling_time(parts: Parts, design: Floats, trial: float, inputs: "Inputs") -> float:
    """The latest time at which a resource's use, or a wait or a time that is limited, settles."""
    length, repeat = CURVE_LENGTH * trial, cycle(parts)
    width = math.ceil(length / POINTS / repeat) * repeat if repeat else length / POINTS
    points = max(math.ceil(length / width), 8)
    subjects = [(MEASURES[limit.measure].of, limit.of) for limit in parts.limits]
    subjects = [pair for pair in subjects if pair[0] != "resource"]
    subjects += [("resource", row.name) for row in parts.resources]
    watches = [Watch(*subject, 0.0, width, points) for subject in subjects]
    engine = Engine(replace(parts, horizon=points * width), 0.0, watches)
    runs = _runs(CURVE_TASKS, max(parts.tasks_a_minute * points * width, engine.size))
    cells = engine.run(design[None], _address(), runs, inputs)[0]
    cuts = [0]
    for watch, place in engine.cells.items():
        total, served, lost, entered = (
            cells[tally][:, place].sum(0) for tally in ("total", "served", "lost", "entered")
        )
        if watch.kind == "resource":
            cuts.append(_cut(total))
        elif (seen := np.flatnonzero(served)).size >= 4:
            curves = total[seen] / served[seen], lost[seen] / entered[seen]
            cuts += [int(seen[cut]) for cut in map(_cut, curves) if cut]
            cuts.append(_memory(cells["total"][:, place][:, points // 2 :]))
    return max(cuts) * width


def _cut(curve: Floats) -> int:
    """White's rule, but no later than where the curve first reaches its level: on a curve that has
    long settled, that rule may still cut at any chance excursion."""
    level = curve[len(curve) // 2 :].mean()
    reached = np.sign(level - curve[0]) * (level - curve) <= SETTLED * level
    return min(mser(curve, batch=1), int(reached.argmax()))


def _memory(runs: Floats) -> int:
    """The longest lag over which a run's values stay correlated. A run forgets its empty start as
    slowly as any other state, and this shows through the noise that hides a curve's last rise."""
    centred = runs - runs.mean(0)
    least = FORGOTTEN * np.mean(centred**2) + (SETTLED * runs.mean()) ** 2
    lags = range(1, runs.shape[1])
    forgotten = (k for k in lags if np.mean(centred[:, k:] * centred[:, :-k]) <= least)
    return next(forgotten, runs.shape[1]) - 1
