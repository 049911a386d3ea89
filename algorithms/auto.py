"""The default solver: it chooses and chains methods from the problem and from what it measures.

It descends from the start on a local surface, surveys the box for better basins, and refines the
best one. It then settles whatever the problem has most to gain from: the constraints' levels, the
declared gradients or the lattice. Each choice is given in the result's notes.
"""

from dataclasses import dataclass

import numpy as np

import simopt

from ._auto.basins import Basins
from ._auto.calibration import calibrate
from ._auto.escape import escape
from ._auto.lattice import Lattice
from ._auto.region import Region, first_radius
from ._auto.survey import survey
from ._auto.sweep import Sweep
from ._auto.view import View
from .kriging import Kriging
from .robbins_monro import RobbinsMonro
from .trust_region import TrustRegion

REVISION = 2
MOST_AXES, MOST_CONSTRAINED_AXES = 24, 40
"""For a surface with all its interactions."""
# Shares of the budget kept for the closing step.
GRADIENTS, MEAN_LIMITS, CHANCE_LIMITS, POLISH, CONSTRAINED_POLISH = 0.6, 0.35, 0.55, 0.3, 0.75
ESCAPE = 0.09
"""The share for long steps out of the region."""
ROOMY = 150
"""Replications a variable with which comparisons alone can settle a constrained lattice."""
SMALL, SMALL_CONSTRAINED, SMALL_CHANCE = 100, 300, 1200
"""Budgets up to which kriging measured better."""
SHORT_SPAN, LONGEST_OPENING = 60, 1000
LATTICE_SCALE = 2.5
"""A wider region than this means that noise hides the effect of a single step."""


@dataclass(frozen=True)
class Auto(simopt.Solver):
    """Chooses and chains methods from what the problem declares and what its first runs show."""

    def _is_scale_free(self, run: simopt.Run) -> bool:
        return bool(run.risks)

    def search(self, run: simopt.Run) -> None:
        space, axes = run.space, int((~run.space.categorical).sum())
        if run.risks:
            run.note(
                "auto: there are stochastic constraints, so it descends along a model of them."
            )
            simopt.search.descend_limits(run)
            return
        if share := _kriging_share(run):
            _hand_over(run, Kriging(), int(share * run.remaining))
        elif axes > (MOST_CONSTRAINED_AXES if run.risks else MOST_AXES):
            _move_alike_together(run, axes)
            _search_many_axes(run)
        elif axes:
            _move_alike_together(run, axes)
            _search_few_axes(run)
        else:
            run.note("auto: every variable is a category, so it compares single changes.")
            for leader in survey(run, [run.start], run.budget // 5)[:1]:
                run.recommend(leader.x)
        if space.discrete.any():
            Lattice(run, run.recommended).descend([])


def _hand_over(run: simopt.Run, solver: simopt.Solver, budget: int) -> None:
    run.recommend(run.part(budget, publish=True).delegate(solver))


def _kriging_share(run: simopt.Run) -> float:
    """How much of the budget goes to one model of the whole box; 0 where local search is better."""
    space, budget = run.space, run.remaining
    if space.dimension > MOST_AXES:
        return 0.0
    smooth = run.gradient_kind == "pathwise" and space.dimension > 3
    short = bool(run.risks and space.discrete.all() and np.median(space.span) <= SHORT_SPAN)
    limited = SMALL_CHANCE if any(run.probabilities) and not short else SMALL_CONSTRAINED
    if budget <= (limited if run.risks else SMALL / (1 + smooth)):
        run.note(f"auto: {budget:,} replications are few for this problem, so it uses kriging.")
        return 1.0
    if short:
        run.note(
            "auto: the variables are discrete and there are limits, so it maps the whole range "
            "with kriging, then compares nearby designs."
        )
        spare = budget - ROOMY * space.dimension
        return min(min(max(spare, SMALL_CONSTRAINED), LONGEST_OPENING) / budget, 1 - POLISH)
    return 0.0


def _move_alike_together(run: simopt.Run, axes: int) -> None:
    tied = View.tied(run)
    rules = run.space.rules
    if 0 < 3 * tied.size <= axes and not (rules and (rules.low == rules.high).any()):
        run.note(f"auto: many of the {axes} variables are alike, so it first moves them together.")
        region = Region(run, tied, run.start, first_radius(run, run.start), run.budget // 10)
        region.advance(min(run.budget // 8, 120 * tied.size + run.budget // 100), hurry=True)


def _search_many_axes(run: simopt.Run) -> None:
    space, x = run.space, run.recommended
    budget = int(run.remaining * (1 - POLISH * space.categorical.any()))
    why = f"auto: {space.dimension} variables are too many for a full surface, so it uses "
    if run.gradient_kind == "pathwise" and not space.discrete.any():
        run.note(why + "robbins_monro on the declared gradients.")
        _hand_over(run, RobbinsMonro(), budget)
    elif run.risks and not space.categorical.any():
        run.note(why + "trust_region.")
        _hand_over(run, TrustRegion(), budget)
    elif not run.risks:
        run.note(why + "Newton steps from differences along each axis.")
        Sweep(run, View.of(run, x, ~space.categorical), x, first_radius(run, x)).advance(budget)


def _search_few_axes(run: simopt.Run) -> None:
    space, chance = run.space, any(run.probabilities)
    gradients = run.gradient_kind == "pathwise" and not space.discrete.any()
    roomy = run.remaining >= ROOMY * space.dimension * (1 + 4 * chance)
    polish = bool(space.discrete.all()) and (roomy or not run.risks)
    if polish:
        share = CONSTRAINED_POLISH if run.risks else POLISH
    elif gradients or not run.risks:
        share = GRADIENTS * gradients
    else:
        share = CHANCE_LIMITS if chance else MEAN_LIMITS
    kept = int(share * run.remaining)
    run.note("auto: the variables are few, so it uses a trust region on a local surface.")
    region = Basins(run, run.remaining - kept).explore()
    if not run.risks and not gradients:
        region.advance((run.remaining - kept) // 4)
        if escape(region, int(ESCAPE * run.budget)):
            run.note("auto: a long step along a flat direction led to a better point.")
    region.advance(run.remaining - kept)
    _note_noise(run, region)
    if polish and not run.risks and np.median(region.radius) > LATTICE_SCALE:
        run.note(
            "auto: noise hides the effect of one step on the lattice, so it keeps the surface."
        )
        region.advance(run.remaining)
    elif polish:
        run.note(f"auto: every variable is discrete, so {share:.0%} goes to racing nearby designs.")
        Lattice(run, region.x).descend(region.leaders(3))
    elif share:
        what = "the declared gradients" if gradients else "the limited responses"
        run.note(f"auto: it spends the last {share:.0%} measuring {what} near its answer.")
        calibrate(region, run.remaining, gradients)


def _note_noise(run: simopt.Run, region: Region) -> None:
    if not region.noise.covariance.any():
        run.note("auto: comparisons showed no noise, so the region narrowed freely.")
    elif region.noise.white_share < 0.5:
        run.note("auto: common random numbers cancel most noise, so the region was kept narrow.")
    else:
        run.note("auto: even close points differ in their noise, so the region was kept wide.")
