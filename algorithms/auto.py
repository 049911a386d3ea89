"""The default solver: it chooses and chains methods from the problem and from what it measures.

It follows declared gradients. Without them it descends on a local surface, surveys the box for
better basins, refines the best one, and ends on the lattice where the problem has one. Each
choice is given in the result's notes, and docs/auto.md has the method as pseudo-code.
"""

import math
from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Floats

from ._auto.basins import explore, survey
from ._auto.lattice import descend_lattice, single_changes
from ._auto.local import LocalSearch
from ._auto.subspace import Subspace
from .kriging import MOST_VARIABLES, KrigingSearch
from .tabu_search import TabuSearch

REVISION = 6
MOST_AXES, SWEEPS = 128, 2
"""For one surface; and how often each variable has its turn where there are more."""
RACES = 0.3
"""The share of the budget for races on the lattice, where no surface can do their work."""
SMALL = 100
"""Up to this budget there is too little to descend from each option in turn."""
EFFORT, ADAPTATION, FADING, STEP_RANGE = 1.5, 0.15, 0.04, (0.05, 2.0)
"""With gradients: see `Landscape.size`; two changes in a step's logarithm; of the first step."""


@dataclass(frozen=True)
class Auto(simopt.Solver, simopt.search.Tuning):
    """Chooses and chains methods from what the problem declares and what its first runs show."""

    departures = (
        "a chain of this project's own that follows no one paper, stated as pseudo-code in the "
        "manual's page on auto",
    )

    def _is_scale_free(self, run: simopt.Run) -> bool:
        return bool(run.risks)

    def search(self, run: simopt.Run) -> None:
        space = run.space
        if run.risks:
            run.note(
                "auto: there are stochastic constraints, so it descends along a model of them."
            )
            simopt.search.descend_limits(run, self)
            return
        if self.least_round:
            run.note("auto: rounds are costly, so it descends along a model, in few of them.")
            simopt.search.descend_limits(run, self)
            return
        if space.orders:
            run.note("auto: there is an order, so it moves by swaps, with tabu_search.")
            _hand_over(run, TabuSearch())
            return
        if space.discrete.all() and _fixed_sums(run) > 1:  # so no pair of variables can change
            run.note(
                "auto: fixed sums tie the variables, so it optimizes a model of their effects."
            )
            simopt.search.descend_limits(run, self)
            return
        if _has_gradients(run):
            run.note("auto: it follows the declared gradients.")
            _follow_gradients(run)
        elif (
            run.remaining <= SMALL and space.categorical.any() and space.dimension <= MOST_VARIABLES
        ):
            run.note(f"auto: {run.remaining:,} replications are few, so it uses kriging.")
            _hand_over(run, KrigingSearch())
        else:
            _search_freely(run)


def _fixed_sums(run: simopt.Run) -> int:
    rules = run.space.rules
    return 0 if rules is None else int(np.count_nonzero(rules.low == rules.high))


def _has_gradients(run: simopt.Run) -> bool:
    """A likelihood-ratio gradient is often noisier than differences on common random numbers."""
    return run.gradient_kind in ("pathwise", "regenerative") and not run.space.discrete.any()


def _hand_over(run: simopt.Run, solver: simopt.Solver) -> None:
    run.recommend(run.part(run.remaining, publish=True).delegate(solver))


def _follow_gradients(run: simopt.Run) -> None:
    """Robbins-Monro, whose steps lengthen while successive slopes agree in sign, and else shorten.

    A step that is a fixed share of the bounds would be far too long wherever they are wide.
    """
    land = simopt.search.Landscape(run)
    least, most = np.outer(STEP_RANGE, land.step)
    last = np.zeros(run.space.dimension)

    def gradient(u: Floats, _: int) -> Floats:
        slope = land.gradient(u, land.size(EFFORT))
        agreement, last[:] = np.sign(slope) * np.sign(last), slope
        change = ADAPTATION * (agreement + agreement.mean()) - FADING
        land.step = np.clip(land.step * np.exp(change), least, most)
        return slope

    simopt.search.Gains().descend(land, gradient)


def _search_freely(run: simopt.Run) -> None:
    space, ordered = run.space, ~run.space.categorical
    if not ordered.any():
        run.note("auto: every variable is a category, so it compares single changes.")
        for leader in survey(run, run.start, 1 + run.remaining // 10)[:1]:
            run.recommend(leader)
    else:
        run.note("auto: it uses a trust region on a local surface.")
        _move_alike_together(run)
        if ordered.sum() <= MOST_AXES:
            _descend(run)
        else:
            _descend_in_turns(run)
    if space.discrete.any():
        descend_lattice(run)


def _move_alike_together(run: simopt.Run) -> None:
    space, ordered = run.space, ~run.space.categorical
    kinds = np.column_stack([space.low, space.high, space.integer, run.start])
    tied = Subspace(space, run.start, ordered, kinds)
    if 3 * tied.size <= ordered.sum() and not _fixed_sums(run):
        run.note("auto: many variables are alike, so it first moves them together.")
        search = LocalSearch(run, tied, run.start, run.budget // 10)
        search.advance(min(run.budget // 10, 200 * tied.size), hurry=True)


def _descend(run: simopt.Run) -> None:
    """Whole numbers against a yes/no rule move badly on a surface, so it leaves them to races."""
    space, budget = run.space, run.remaining
    kept = int(RACES * budget) if run.has_opaque_rules and space.discrete.all() else 0
    search = explore(run, budget - kept)
    search.advance(run.remaining - kept)
    if kept and all(map(run.allowed, search.x + single_changes(space, search.x, space.integer))):
        search.advance(run.remaining)


def _descend_in_turns(run: simopt.Run) -> None:
    """A fit's work grows as the cube of its axes, so each turn moves only some of them."""
    space, every = run.space, np.arange(run.space.dimension)
    ordered, end = (
        every[~space.categorical],
        run.budget * (1 - RACES * space.categorical.any()),
    )
    turns = math.ceil(len(ordered) / MOST_AXES)
    for sweeps in range(SWEEPS, 0, -1):
        for done, some in enumerate(np.array_split(run.rng.permutation(ordered), turns)):
            share, x = int(end - run.spent) // (sweeps * turns - done), run.recommended
            axes = Subspace(space, x, np.isin(every, some), every)
            LocalSearch(run, axes, x, share).advance(share)
