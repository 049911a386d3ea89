"""Fresh replications that pass nothing: they estimate a design's objective, and the start's."""

import contextlib
from dataclasses import replace

from .._basics.arrays import Floats
from .._parallel import TimeUp
from .._runtime import BudgetSpent, Sample, Search
from ..stats._estimate import from_moments
from ..stats._moments import Moments
from ..stats._streams import Key
from .outcome import Outcome, outcome_of, ruled_out

START_SHARE, FEWEST_AT_START, MOST_AT_START = 0.15, 10, 200
"""Of the fresh replications, those that measure what a simulated objective was at the start."""
CLEARLY = 0.99
"""The confidence with which the start must be better, to take the place of the solver's answer."""


def at_start(search: Search, budget: int, share: float = START_SHARE) -> int:
    """How many replications go to the start; 0 where its objective needs none, or they are few."""
    n = min(max(int(share * budget), FEWEST_AT_START), MOST_AT_START)
    simulated = search.problem.response is not None and search.run.allowed(search.start)
    return n if simulated and n <= START_SHARE * budget else 0


def estimate_design(search: Search, key: Key, budget: int, slices: int = 1) -> Outcome:
    """The solver's answer, or the start if that is clearly better. It takes the replications in
    so many slices, of which a time limit loses only the last."""
    run, sampler, x = search.extend(budget), search.sampler, search.run.recommended
    worse = run.objective_is_known and run.allowed(search.start)
    worse = worse and run.known(x) > run.known(search.start)
    sample: Sample | None = None
    start: Sample | None = None
    if (x != search.start).any() and (n := at_start(search, budget)):
        sample = sampler.draw_fresh(x, key, 0, n)
        if sample.n == n and sampler.budget - sampler.spent >= 2 * n:
            start = sampler.draw_fresh(search.start, key, 0, n)
            if start.n == n:
                gains = Moments.of(sample.values[0] - start.values[0])
                worse = from_moments(gains, CLEARLY).low > 0
    if worse:
        x, sample = search.start, start
    sample = _extended(search, x, key, sample, -(-budget // slices))
    if not sample.allowed:
        return ruled_out(search, x)
    notes = ("The solver's answer was worse than the start, so the start was kept.",) * worse
    return replace(outcome_of(search, sample, (), start), notes=notes)


def _extended(search: Search, x: Floats, key: Key, sample: Sample | None, size: int) -> Sample:
    sample = sample or search.sampler.draw_fresh(x, key, 0, size)
    with contextlib.suppress(BudgetSpent, TimeUp):
        while sample.allowed:
            more = search.sampler.draw_fresh(x, key, sample.n, size)
            sample = sample.joined(more) if more.allowed else more
    return sample
