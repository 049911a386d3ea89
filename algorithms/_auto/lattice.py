"""Local search on the integer and categorical variables, by comparisons rather than a surface.

Neighbours are simulated on common random numbers, and a regression gives each single change an
effect. Adding effects up suggests combined moves, and a race decides among them.
"""

import math
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

import simopt
from simopt.search import Floats, race

from .._walls import highest_real
from .subspace import distinct

MOST_CHANGES, ENTRANTS, TRADES, STEPS_BACK = 60, 8, 4, (1, 2, 4)
LOOKS, RACE_SIZE = 30, 4
"""The budget would pay for so many first looks at the neighbours; a race is this much longer."""
FALSE_MOVE = 0.1
"""The chance that a race displaces an incumbent which is as good as any entrant."""


def single_changes(space: simopt.search.Space, x: Floats, moving: NDArray[np.bool_]) -> Floats:
    """The steps from x to another value of one category, or to the next of one integer."""
    steps = [
        (value - x[i]) * (np.arange(len(x)) == i)
        for i in np.flatnonzero(moving)
        for value in ((x[i] + 1, x[i] - 1) if space.integer[i] else range(int(space.high[i]) + 1))
        if value != x[i] and space.low[i] <= value <= space.high[i]
    ]
    return np.reshape(steps, (-1, len(x)))


def descend_lattice(run: simopt.Run) -> None:
    """Improve the recommendation until the budget ends. A move is a set of single changes."""
    from scipy.special import stdtrit

    n, x = 0, None
    while run.remaining >= 2 * (ENTRANTS + TRADES):
        if x is None:
            steps = single_changes(run.space, x := run.recommended, run.space.discrete)
            gram, moments = 0.01 * np.eye(len(steps)), np.zeros(len(steps))
        moves = _moves(run, x, steps)
        if not len(moves):
            return
        # Every change is measured once: alone, or else beside one that makes room for it.
        probes = distinct(moves[moves.argmax(0)[moves.any(0)]])[: run.remaining // 2 - 1]
        n = n or max(1, run.remaining // (LOOKS * (len(probes) + 1)))
        size = min(n, run.remaining // 2 // (len(probes) + 1))
        run.refresh()
        values = np.array([s.objective for s in run.sample_many([x, *(x + probes @ steps)], size)])
        if not np.isfinite(values).any():
            return
        values = np.minimum(values, highest_real(values))  # for a failure or a penalty
        gram += size * probes.T @ probes
        moments += size * (values[1:] - values[0]) @ probes
        gains = moves @ np.linalg.solve(gram, moments)
        best = _suggestions(run, x, moves[np.argsort(gains)] @ steps, int((gains < 0).sum()))
        entrants = distinct([*best[:ENTRANTS], *_trades(run, x, steps)])
        run.refresh()
        if (size := min(RACE_SIZE * max(n, 4), run.remaining // len(entrants))) < 2:
            return
        winner = race(run, entrants, size, lead=-stdtrit(size - 1, FALSE_MOVE / len(entrants)))
        run.recommend(entrants[winner])
        n, x = (n, None) if winner else (math.ceil(1.5 * n), x)


def _fits(run: simopt.Run, x: Floats) -> bool:
    """Whether x meets the rules as it stands, with no repair by the run."""
    return bool(run.space.obeys(x)) and run.allowed(x)


def _moves(run: simopt.Run, x: Floats, steps: Floats) -> Floats:
    """The allowed single changes, then in random order pairs of which one is not allowed alone."""
    chosen = run.rng.permutation(len(steps))[:MOST_CHANGES]
    singles, axis = np.eye(len(steps))[chosen], np.abs(steps[chosen]).argmax(1)
    alone = np.array([_fits(run, x + step) for step in steps[chosen]], dtype=bool)
    first, second = np.nonzero(np.triu(~(alone[:, None] & alone) & (axis[:, None] != axis)))
    pairs = run.rng.permutation(singles[first] + singles[second])
    pairs = pairs[run.space.obeys(x + pairs @ steps)]
    allowed = (pair for pair in pairs if not run.has_opaque_rules or run.allowed(x + pair @ steps))
    return np.vstack([singles[alone], *islice(allowed, 4 * MOST_CHANGES)])


def _suggestions(run: simopt.Run, x: Floats, best: Floats, gaining: int) -> Floats:
    """x; then ever more of the best steps together, and the best ones alone."""
    totals, count = [x], 0
    for rank, step in enumerate(best[:MOST_CHANGES]):
        if not (step * (totals[-1] - x)).any() and _fits(run, totals[-1] + step):
            totals, count = [*totals, totals[-1] + step], count + (rank < gaining)
    # Past the last step that gains alone, more of them together may still follow a valley.
    counts = [0, 1, count, count // 2, 2, (count + len(totals)) // 2, len(totals) - 1]
    return distinct([*(totals[at] for at in counts if at < len(totals)), *(x + best)])


def _trades(run: simopt.Run, x: Floats, steps: Floats) -> list[Floats]:
    """Along a curved rule, a few steps back in one variable may free many steps in another."""
    space, found = run.space, []
    steps = run.rng.permutation(steps[steps @ space.integer != 0]) * run.has_opaque_rules
    for step in islice((step for step in steps if not run.allowed(x + step)), TRADES):
        for back, count in product(steps[steps @ step == 0][:TRADES], STEPS_BACK):
            if run.allowed(start := space.clip(x + count * back)):
                end = space.snap(run.pull_back(start + step * space.span, start))
                found += [end] * bool((end - start) @ step > count)
    return [found[at] for at in run.rng.permutation(len(found))[:TRADES]]
