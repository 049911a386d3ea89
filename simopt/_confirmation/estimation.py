"""Confirmation without stochastic constraints: a fresh estimate, and a look at the start."""

from dataclasses import replace

from .._runtime import Sample, Sampler, Search
from ..stats._estimate import from_moments
from ..stats._moments import Moments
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


def estimate_design(search: Search, fresh: Sampler) -> Outcome:
    """The solver's answer, or the start if that is clearly better."""
    run, x = search.run, search.run.recommended
    worse = run.objective_is_known and run.allowed(search.start)
    worse = worse and run.known(x) > run.known(search.start)
    sample: Sample | None = None
    start: Sample | None = None
    if (x != search.start).any() and (n := at_start(search, fresh.budget)):
        (sample,) = fresh.draw(x[None], 0, n)
        if sample.n == n and fresh.budget - fresh.spent >= 2 * n:
            (start,) = fresh.draw(search.start[None], 0, n)
            if start.n == n:
                worse = (
                    from_moments(Moments.of(sample.values[0] - start.values[0]), CLEARLY).low > 0
                )
    if worse:
        x, sample = search.start, start
    if sample is None or (sample.allowed and fresh.spent < fresh.budget):
        (more,) = fresh.draw(x[None], sample.n if sample else 0, fresh.budget - fresh.spent)
        sample = sample.joined(more) if sample and more.allowed else more
    if not sample.allowed:
        return ruled_out(search, x)
    notes = ("The solver's answer was worse than the start, so the start was kept.",) * worse
    return replace(outcome_of(search, sample, (), start), notes=notes)
