"""Glynn and Sanders's homotopy: follow the optimum from an easy setting to the real one."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

import simopt
from simopt.search import Count, Floats, rank

from ._classic import Classic
from ._nested import inherit_departures, inherit_limits
from .hooke_jeeves import HookeJeeves
from .robbins_monro import RobbinsMonro

REVISION = 2
CORRECTOR_STEP = 0.04
"""As a share of each range. A correction under this is small, and one of twice this is large."""
LENGTHEN, SHORTEN, SHORTEST = 1.5, 0.6, 0.5
COMPARISON_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Homotopy(Classic):
    """Moves the uncontrollable parameters from easy (setting 0) to real (1), a step at a time.

    A secant predicts the next optimum, and a local search corrects it. The step lengthens after
    a small correction and shortens after a large one. `result.details["path"]` holds the path.
    """

    steps: Count = 5
    """The first step in the setting is one over this."""
    path_share: Annotated[float, Gt(0), Lt(1)] = 0.5
    """The part of the budget for the path; the rest goes to the real setting."""
    corrector: str | simopt.Solver | None = None
    """The local solver. By default, a pattern search among the nearest neighbours."""

    handles = simopt.Handles(needs_easy_setting=True)
    departures = (
        "a secant predictor and an adaptive step, where the paper leaves path following open",
        "half of the budget kept for the real setting",
    )
    _textbook_form = (
        "homotopy of Glynn and Sanders, with equal steps and budgets, each search begun at the "
        "last optimum; by default that search is the textbook Robbins-Monro where there are "
        "pathwise gradients, and else the textbook Hooke-Jeeves"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.corrector:
            inherit_limits(self, self.corrector)
        if self.corrector or not self.textbook:
            inherit_departures(self, self.corrector or HookeJeeves())

    def search(self, run: simopt.Run) -> None:
        if self.textbook:
            self._as_published(run)
            return
        corrector = simopt.get_solver(self.corrector or HookeJeeves(step=CORRECTOR_STEP))
        space, path_budget = run.space, self.path_share * run.budget
        path: list[dict[str, object]] = []

        def correct(guess: Floats, setting: float, budget: float) -> Floats:
            run.refresh()
            part = run.part(int(budget), start=guess, setting=setting, publish=setting == 1)
            x = part.delegate(corrector)
            path.append({"setting": setting, "x": run.named(x), "replications": run.spent})
            run.note(path=path)
            return x

        if run.easy_start is not None and run.allowed(run.easy_start):
            x = correct(run.easy_start, 0.0, 0)
        else:
            x = correct(run.start, 0.0, path_budget / self.steps)
            path_budget -= run.spent
        setting, step, velocity = 0.0, 1 / self.steps, np.zeros(space.dimension)
        while setting + step < 1 - 1e-9:
            setting += step
            guess = space.snap(run.pull_back(x + step * velocity, x))
            found = correct(guess, setting, path_budget * step)
            # Averaging the secants keeps one noisy correction from steering the next guess.
            velocity = np.where(space.categorical, 0, (velocity + (found - x) / step) / 2)
            n = int(COMPARISON_SHARE * path_budget * step)
            if n > 1:
                run.recommend(rank(run, run.sample_many([run.recommended, found], n))[0].x)
            unit = np.maximum(CORRECTOR_STEP * space.span, space.discrete)
            x, correction = found, np.sqrt(np.mean(((found - guess) / unit) ** 2))
            step *= LENGTHEN if correction < 1 else SHORTEN if correction > 2 else 1
            step = max(step, SHORTEST / self.steps)
        guess = space.snap(run.pull_back(x + (1 - setting) * velocity, x))
        run.recommend(correct(guess, 1.0, run.remaining))

    def _as_published(self, run: simopt.Run) -> None:
        smooth = run.gradient_kind == "pathwise" and not run.space.discrete.any()
        usual = RobbinsMonro(textbook=True) if smooth else HookeJeeves(textbook=True)
        corrector, x, path = simopt.get_solver(self.corrector or usual), run.start, []
        settings = np.linspace(0, 1, self.steps + 1).tolist()
        if run.easy_start is not None and run.allowed(run.easy_start):
            x, settings = run.easy_start, settings[1:]
        for done, setting in enumerate(settings):
            run.refresh()
            budget = run.remaining // (len(settings) - done)
            x = run.part(budget, start=x, setting=setting, publish=setting == 1).delegate(corrector)
            run.recommend(x)
            path.append({"setting": setting, "x": run.named(x), "replications": run.spent})
            run.note(path=path)
