"""Rare events by splitting: restart from the paths that came nearer, level by level."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..._basics.errors import InputError, SimoptError, SimulationError, finite, share, whole
from ...stats._streams import Purpose, generator
from .estimate import RareEvent, probability_of

PASSING = 0.2
"""The share of paths that should pass each level that the pilot places."""
MOST_LEVELS, MOST_PATHS = 200, 10**9
MOST_STEPS = 1_000_000
"""In one path, between two levels."""
UNRELIABLE = 0.25
"""A relative error above which the repeats are too skewed for their interval."""

Step = Callable[[Any, np.random.Generator], Any]


def splitting(
    step: Step,
    start: Any,
    *,
    at_least: float,
    level: Callable[[Any], float] = float,
    levels: Iterable[float] | None = None,
    effort: int = 500,
    repeats: int = 20,
    seed: int = 0,
    confidence: float = 0.95,
) -> RareEvent:
    """Estimate the probability that a process reaches a level before it ends.

        def step(queue, rng):
            queue += 1 if rng.random() < 0.2 else -1
            return queue or None

        splitting(step, 1, at_least=15)

    This is splitting with a fixed effort at each level, which is unbiased.

    Args:
        step: `step(state, rng)` gives the next state, or None where the path ends. The state must
            hold all that the future depends on. It is copied at a split, so `step` may change it.
        start: The first state.
        level: How near a state is to the event; by default the state is that number itself.
        levels: Rising levels below `at_least` at which to split. By default a pilot places them.
        effort: Paths started from each level.
        repeats: Independent runs of the whole procedure; the interval comes from their spread.
    """
    if not callable(step) or not callable(level):
        raise InputError("step and level must be functions: step(state, rng) and level(state)")
    target, confidence = finite("at_least", at_least), share("confidence", confidence)
    repeats = whole("repeats", repeats, least=2, most=MOST_PATHS // 10)
    effort = whole("effort", effort, least=10, most=MOST_PATHS // repeats)
    process = Process(step, level)
    if process.height(start) >= target:
        raise InputError(f"the start is already at level {target:g} or above")
    if levels is None:
        marks = process.place_levels(start, target, effort, generator(seed, Purpose.PILOT))
    else:
        marks = [mark for mark in (finite("a level", v) for v in levels) if mark != target]
        marks.append(target)
        if any(a >= b for a, b in pairwise(marks)):
            raise InputError(f"levels must rise, and lie below at_least ({target:g})")
    reached = np.array(
        [
            process.climb(start, marks, effort, generator(seed, Purpose.SENSITIVITY, repeat))
            for repeat in range(repeats)
        ]
    )
    if not reached[:, -1].any():
        mark = marks[int(np.argmin(reached.any(0)))]
        raise SimoptError(f"no path reached level {mark:g}; add levels below it, or more effort")
    found = {m: probability_of(p, confidence) for m, p in zip(marks, reached.T, strict=True)}
    notes = []
    if found[target].stderr > UNRELIABLE * found[target].mean:
        notes.append(
            "Warning: the repeats differ widely, so the interval may be short; add effort."
        )
    return RareEvent(found[target], "splitting", process.steps, levels=found, notes=tuple(notes))


class Process:
    """A user's process, counting its steps."""

    def __init__(self, step: Step, level: Callable[[Any], float]) -> None:
        self._step, self._level, self.steps = step, level, 0

    def height(self, state: Any) -> float:
        return next(self.records(state, -math.inf, None))[0]

    def records(self, state: Any, mark: float, rng: Any) -> Iterator[tuple[float, Any]]:
        """Each new highest level on a path from a copy of `state`, until `mark` or the end."""
        step, level, highest = self._step, self._level, math.nan
        state = state if type(state) in (int, float) else copy.deepcopy(state)
        for taken in range(MOST_STEPS):
            try:
                height = float(level(state))
            except Exception as error:
                raise InputError(
                    f"level must give a number for the state {state!r}: {error}"
                ) from error
            if not height <= highest:  # true of the first, and of any nan
                if math.isnan(height):
                    raise SimulationError(f"the level of the state {state!r} is nan")
                highest = height
                yield height, state
                if height >= mark:
                    self.steps += taken
                    return
            try:
                state = step(state, rng)
            except Exception as error:
                raise SimulationError(f"step raised {error!r} from {state!r}") from error
            if state is None:
                self.steps += taken + 1
                return
        raise SimulationError(f"a path ran for {MOST_STEPS:,} steps; step must end it with None")

    def climb(
        self, start: Any, marks: Sequence[float], effort: int, rng: np.random.Generator
    ) -> list[float]:
        """One unbiased estimate of the probability of reaching each mark."""
        states, probability, reached = [start], 1.0, []
        for mark in marks:
            states = [
                last
                for state in _restarts(states, effort, rng)
                for height, last in self.records(state, mark, rng)
                if height >= mark
            ]
            probability *= len(states) / effort
            reached.append(probability)
        return reached

    def place_levels(
        self, start: Any, target: float, effort: int, rng: np.random.Generator
    ) -> list[float]:
        """Marks that about a fifth of the paths from the last one pass."""
        states, marks, last = [start], list[float](), self.height(start)
        while last < target:
            paths = [
                [(height, copy.deepcopy(s)) for height, s in self.records(state, target, rng)]
                for state in _restarts(states, effort, rng)
            ]
            peaks = np.array([path[-1][0] for path in paths])
            if peaks.max() <= last or len(marks) == MOST_LEVELS:
                raise SimoptError(
                    f"the pilot's paths did not get past level {last:g}. The event may be "
                    "impossible; else add effort, or let level measure progress more finely"
                )
            quantile = np.quantile(peaks, 1 - PASSING, method="lower")
            last = min(target, float(max(quantile, peaks[peaks > last].min())))
            marks.append(last)
            passed = (path for path in paths if path[-1][0] >= last)
            states = [next(s for height, s in path if height >= last) for path in passed]
        return marks


def _restarts(states: list[Any], effort: int, rng: np.random.Generator) -> list[Any]:
    """`effort` starting states: each equally often, with the remainder chosen at random."""
    if not states:
        return []
    each, rest = divmod(effort, len(states))
    return states * each + [states[k] for k in rng.permutation(len(states))[:rest]]
