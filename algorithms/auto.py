"""The default solver: it chooses and chains methods from the problem and from what it measures.

It descends from the start on a local surface, surveys the box for better basins, and refines the
best one. It ends on the declared gradients or on the lattice, where the problem has them. Each
choice is given in the result's notes, and docs/auto.md has the method as pseudo-code.
"""

from dataclasses import dataclass

import numpy as np

import simopt

from ._auto.basins import Basins
from ._auto.lattice import descend_lattice
from ._auto.local import LocalSearch
from ._auto.newton import AxisNewton
from ._auto.subspace import Subspace
from ._auto.survey import survey
from .kriging import KrigingSearch
from .robbins_monro import RobbinsMonro
from .tabu_search import TabuSearch

REVISION = 4
MOST_AXES = 24
"""For a surface with all its interactions."""
POLISH = 0.3
"""The share of the budget for the last stage, on the lattice."""
SMALL = 100
"""Budgets up to which kriging measured better; half that with gradients in few variables."""
LATTICE_SCALE = 2.5
"""A wider region than this means that noise hides the effect of a single step."""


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
        space, axes = run.space, int((~run.space.categorical).sum())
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
            _hand_over(run, TabuSearch(), run.remaining)
            return
        if _is_assignment(run):
            run.note(
                "auto: fixed sums tie the variables, so it optimizes a model of their effects."
            )
            simopt.search.descend_limits(run, self)
            return
        if _has_gradients(run) and (run.remaining > SMALL / 2 or axes > 3):
            run.note("auto: it follows the declared gradients, with robbins_monro.")
            _hand_over(run, RobbinsMonro(), run.remaining)
        elif run.remaining <= SMALL and space.dimension <= MOST_AXES:
            run.note(f"auto: {run.remaining:,} replications are few, so it uses kriging.")
            _hand_over(run, KrigingSearch(), run.remaining)
        elif axes:
            _move_alike_together(run, axes)
            if axes > MOST_AXES:
                _search_many_axes(run)
            else:
                _search_few_axes(run)
        else:
            run.note("auto: every variable is a category, so it compares single changes.")
            for leader in survey(run, [run.start], run.budget // 5)[:1]:
                run.recommend(leader)
        if space.discrete.any():
            descend_lattice(run)


def _is_assignment(run: simopt.Run) -> bool:
    """Whether whole numbers have several fixed sums, so that no pair of them can change."""
    rules = run.space.rules
    sums = 0 if rules is None else np.count_nonzero(rules.low == rules.high)
    return bool(run.space.discrete.all() and sums > 1)


def _has_gradients(run: simopt.Run) -> bool:
    """A likelihood-ratio gradient is often noisier than differences on common random numbers."""
    return run.gradient_kind in ("pathwise", "regenerative") and not run.space.discrete.any()


def _hand_over(run: simopt.Run, solver: simopt.Solver, budget: int) -> None:
    run.recommend(run.part(budget, publish=True).delegate(solver))


def _move_alike_together(run: simopt.Run, axes: int) -> None:
    tied = Subspace.tied(run)
    rules = run.space.rules
    if 0 < 3 * tied.size <= axes and not (rules and (rules.low == rules.high).any()):
        run.note(f"auto: many of the {axes} variables are alike, so it first moves them together.")
        search = LocalSearch(run, tied, run.start, run.budget // 10)
        search.advance(min(run.budget // 10, 200 * tied.size), hurry=axes <= MOST_AXES)


def _search_many_axes(run: simopt.Run) -> None:
    space, x = run.space, run.recommended
    budget = int(run.remaining * (1 - POLISH * space.categorical.any()))
    run.note(
        f"auto: {space.dimension} variables are too many for a full surface, so it uses Newton "
        "steps from differences along each axis."
    )
    AxisNewton(run, Subspace.of(run, x, ~space.categorical), x).advance(budget)


def _search_few_axes(run: simopt.Run) -> None:
    space = run.space
    share = POLISH * space.discrete.all()
    kept = int(share * run.remaining)
    run.note("auto: the variables are few, so it uses a trust region on a local surface.")
    search = Basins(run, run.remaining - kept).explore()
    search.advance(run.remaining - kept)
    if share and np.median(search.radius) > LATTICE_SCALE:
        run.note("auto: noise hides the effect of one integer step, so it keeps the surface.")
        search.advance(run.remaining)
    elif share:
        run.note(f"auto: every variable is discrete, so {share:.0%} goes to racing nearby designs.")
