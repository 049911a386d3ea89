"""Each solver's scores on one problem, with their bootstrap draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._basics.arrays import Flags, Floats, Ints
from .._facts import ProblemFacts
from .bootstrap import Band, mean_band, picks, share_band
from .ends import Ends
from .progress import NO_PROGRESS, areas, first_crossings, gaps, solve_times
from .scoring import Scoring
from .trials import Trials

MEASURES = ("gap", "area", "solvability")


@dataclass(frozen=True)
class ScoreDraws:
    """A score of each run, and draws of its mean."""

    values: Floats
    post: Floats
    """With the post-replications resampled."""
    draws: Floats
    """With the macroreplications resampled too."""


@dataclass(frozen=True, eq=False)
class Cell:
    """One solver on one problem. Arrays have an entry a run, failed runs included."""

    budget: int
    macroreplications: Ints
    done: Flags
    objective: Floats
    """At the end, in the problem's own sense; the next four are at the end too."""
    stderr: Floats
    excess: Floats
    feasible: Flags
    gap: Floats
    area: Floats
    times: Floats
    """Shape (targets, runs): replications to reach each; infinite where it was not reached."""
    time_draws: Floats
    """Shape (DRAWS, targets, runs), resampled at both levels."""
    measures: dict[str, ScoreDraws]
    mean_gap: Band
    share_feasible: Band
    """Both at the end."""

    @property
    def runs(self) -> int:
        return len(self.macroreplications)

    @property
    def failed(self) -> int:
        return self.runs - int(self.done.sum())


@dataclass(frozen=True)
class Scores:
    """One problem: what its gaps are measured from and to, and a cell for each solver that ran."""

    facts: ProblemFacts
    cells: dict[str, Cell]
    ends: Ends | None = None
    targets: tuple[float, ...] = ()
    """Those that are scored: a suite's, or the loosest and each further one that is resolved."""
    resolution: float = 0.0
    """The 95% error that post-replication leaves in a gap near the finest of them."""

    @property
    def reference(self) -> float:
        """f₀ in the problem's own sense."""
        return self.facts.sign * float(self.ends.reference[0]) if self.ends else np.nan

    @property
    def best(self) -> float:
        """f* in the problem's own sense."""
        return self.facts.sign * float(self.ends.best[0]) if self.ends else np.nan

    @property
    def basis(self) -> str:
        return self.ends.basis if self.ends else "none"

    @property
    def case(self) -> str:
        return self.ends.case if self.ends else "no runs"

    @property
    def blurred(self) -> bool:
        return self.ends is not None and self.ends.blurred


def judged_draws(trials: Trials, ends: Ends, size: int = 0) -> Iterator[tuple[Floats, Flags, Ints]]:
    """Gaps, feasibility and the runs chosen, with a row a draw: first as the study saw them, and
    then for a few draws at a time. Where the judging is exact, draws share one row of gaps."""
    runs, (objective, feasible) = len(trials.firsts), trials.judge()
    seen = gaps(objective, feasible, ends.reference[:1, None], ends.best[:1, None]), feasible
    yield *seen, np.arange(runs)[None]
    for rows, weights in trials.draws(size):
        judged = seen
        if weights is not None:
            objective, feasible = trials.judge(weights)
            reference, best = ends.reference[1:][rows, None], ends.best[1:][rows, None]
            judged = gaps(objective, feasible, reference, best), feasible
        yield *judged, picks(trials.facts.seed, runs)[rows]


def cell_of(trials: Trials, ends: Ends, scoring: Scoring) -> Cell:
    """From one solver's runs, and nothing of any other's."""
    parts = []
    for gap, feasible, chosen in judged_draws(trials, ends):
        each, rows = _per_run(trials, gap, feasible, scoring), np.arange(len(chosen)) % len(gap)
        picked = {name: array[rows[:, None], chosen] for name, array in each.items()}
        parts.append(picked | {f"post {name}": each[name].mean(axis=1)[rows] for name in MEASURES})
    seen = {name: array[0] for name, array in parts[0].items()}
    draws = {name: np.concatenate([part[name] for part in parts[1:]]) for name in seen}
    final, feasible = (draws[name].mean(axis=1) for name in ("whole gap", "feasible"))
    runs, lasts = len(trials.firsts), trials.lasts
    return Cell(
        budget=trials.facts.budget,
        macroreplications=trials.macroreplications,
        done=trials.done,
        objective=trials.objective[lasts],
        stderr=trials.stderr[lasts],
        excess=trials.excess[lasts],
        feasible=seen["feasible"],
        gap=seen["whole gap"],
        area=seen["whole area"],
        times=seen["times"].T,
        time_draws=draws["times"].swapaxes(1, 2),
        measures={
            name: ScoreDraws(seen[name], draws[f"post {name}"], draws[name].mean(axis=1))
            for name in MEASURES
        },
        mean_gap=limited(mean_band(seen["whole gap"].mean(), final, runs), final),
        share_feasible=share_band(seen["feasible"].mean(), feasible, runs),
    )


def _per_run(trials: Trials, gap: Floats, feasible: Flags, scoring: Scoring) -> dict[str, Any]:
    """Arrays of shape (draws, runs, ...)."""
    budget = trials.facts.budget
    rule = first_crossings if scoring.first_crossing else solve_times
    times = np.stack([rule(gap, trials.spent, trials.firsts, t) for t in scoring.targets], -1)
    area = areas(gap, trials.spent, trials.firsts, budget)
    return {
        "feasible": feasible[:, trials.lasts],
        "times": times,
        "whole gap": gap[:, trials.lasts],
        "whole area": area,
        # Uncapped, a feasible but poor point would lose to an infeasible one or a failed run.
        "gap": np.clip(gap[:, trials.lasts], -NO_PROGRESS, NO_PROGRESS),
        "area": np.clip(area, -NO_PROGRESS, NO_PROGRESS),
        "solvability": np.maximum(1 - times / budget, 0).mean(axis=-1),
    }


def limited(gaps: Band, draws: Floats) -> Band:
    """Widening takes a band past 0 or 1 only where a draw goes there too."""
    least = np.minimum(np.minimum(draws.min(axis=0), gaps.estimate), 0)
    passed = np.maximum(draws.max(axis=0), gaps.estimate) > NO_PROGRESS
    return gaps.within(least, np.where(passed, np.inf, NO_PROGRESS))
