"""Each solver's curves and scores on one problem, with their bootstrap draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from ..._basics.arrays import Flags, Floats, Ints
from .._facts import ProblemFacts
from .bootstrap import DRAWS, Band, Z, band, batch_weights, mean_band, picks, share_band
from .progress import NO_PROGRESS, areas, first_crossings, has_room, solve_times, standing
from .scoring import Scoring
from .trials import JudgedRuns, Trials

FRACTIONS = np.linspace(0, 1, 51) ** 2
"""The fractions of the budget at which curves are taken: every second default checkpoint."""
MEASURES = ("gap", "area", "solvability")
NEAR = 3.0
"""A gap is near a target if it may be under this many times the target."""
NEGLIGIBLE = 1e-7
"""An error under this is rounding, as at the reference point itself."""
CHUNK = 1_000_000
"""About how many numbers a group of draws may hold at once."""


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
    mean_curve: Band
    quantile_curve: Band
    feasible_curve: Band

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
    reference: float = np.nan
    """f₀ in the problem's own sense."""
    best: float = np.nan
    """f* in the problem's own sense."""
    basis: str = "none"
    """Where f* comes from: "known optimum", "best known", "best seen" or "none"."""
    case: str = "no runs"
    """"ordinary", "infeasible start", "optimal start", "no feasible point" or "no runs"."""
    blurred: bool = False
    """Whether the post-replications cannot tell f₀ from f*."""
    targets: tuple[float, ...] = ()
    """Those that are scored: the loosest, and each further one that the judging resolves."""
    resolution: float = 0.0
    """The 95% error that post-replication leaves in a gap near the finest of them."""


def score(trials: Trials, scoring: Scoring, quantile: float) -> Scores:
    facts = trials.facts
    positions = standing(trials.spent, trials.firsts, FRACTIONS * facts.budget)
    seen = trials.judge()
    errors = _errors_near(trials, seen, scoring.targets)
    resolved = takewhile(lambda target: errors[target] <= target, scoring.targets[1:])
    scoring = replace(scoring, targets=(scoring.targets[0], *resolved))
    observed = _per_run(trials, seen, positions, scoring)
    collected: dict[str, list[dict[str, Any]]] = {solver: [] for solver in trials.solvers}
    distances = []
    for rows, judged in _draws(trials, seen, max(positions.size, trials.excess.size)):
        drawn = observed if judged is seen else _per_run(trials, judged, positions, scoring)
        distances.append(judged.reference - judged.best)
        for solver, runs in trials.solvers.items():
            chosen = picks(facts.seed, runs.stop - runs.start)[rows]
            collected[solver].append(_summarize(drawn, runs, chosen, quantile))

    cells = {}
    for solver, runs in trials.solvers.items():
        parts, n, lasts = collected.pop(solver), runs.stop - runs.start, trials.lasts[runs]
        draws = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        whole = _summarize(observed, runs, np.arange(n)[None], quantile)
        cells[solver] = Cell(
            budget=facts.budget,
            macroreplications=trials.macroreplications[runs],
            done=trials.done[runs],
            objective=trials.objective[lasts],
            stderr=trials.stderr[lasts],
            excess=trials.excess[lasts],
            feasible=seen.feasible[0, lasts],
            gap=seen.gap[0, lasts],
            area=observed["whole area"][0, runs],
            times=observed["times"][0, runs].T,
            time_draws=draws["times"].swapaxes(1, 2),
            measures={
                name: ScoreDraws(observed[name][0, runs], draws[f"post {name}"], draws[name])
                for name in MEASURES
            },
            mean_curve=_limited(mean_band(whole["mean"][0], draws["mean"], n), draws["mean"]),
            quantile_curve=_limited(
                band(whole["quantile"][0], draws["quantile"], n), draws["quantile"]
            ),
            feasible_curve=share_band(whole["feasible"][0], draws["feasible"], n),
        )
    case, spread = _case(trials, seen), np.concatenate(distances)
    blurred = has_room(seen.reference, seen.best)[0] and (
        seen.reference[0] - seen.best[0] < Z * np.std(spread[np.isfinite(spread)])
    )
    reference, best = (facts.sign * float(value[0]) for value in (seen.reference, seen.best))
    judging = bool(blurred), scoring.targets, errors[scoring.targets[-1]]
    return Scores(facts, cells, reference, best, _basis(trials, seen), case, *judging)


def _errors_near(trials: Trials, seen: JudgedRuns, targets: Sequence[float]) -> dict[float, float]:
    """For each target, the typical 95% error of the gaps that come near it; 0 where none does."""
    errors, feasible, gap = Z * trials.gap_errors(seen), seen.feasible[0], seen.gap[0]
    counted = feasible & (errors > NEGLIGIBLE)
    near = {t: errors[counted & (gap - errors <= NEAR * t)] for t in targets}
    return {target: float(np.median(some)) if len(some) else 0.0 for target, some in near.items()}


def _draws(trials: Trials, seen: JudgedRuns, size: int) -> Iterator[tuple[slice, JudgedRuns]]:
    """The first level of the bootstrap, a few draws at a time."""
    weights = batch_weights(trials.facts.seed, trials.batches)
    step = max(CHUNK // max(size, len(trials.spent)), 1)
    for first in range(0, DRAWS, step):
        rows = slice(first, first + step)
        yield rows, seen if trials.batches == 1 else trials.judge(weights[rows])


def _per_run(
    trials: Trials, judged: JudgedRuns, positions: Ints, scoring: Scoring
) -> dict[str, Any]:
    """Arrays of shape (draws, runs, ...)."""
    budget = trials.facts.budget
    rule = first_crossings if scoring.first_crossing else solve_times
    times = np.stack(
        [rule(judged.gap, trials.spent, trials.firsts, t) for t in scoring.targets], -1
    )
    area = areas(judged.gap, trials.spent, trials.firsts, budget)
    return {
        "curves": judged.gap.take(positions, axis=1),
        "feasible": judged.feasible.take(positions, axis=1),
        "times": times,
        "whole area": area,
        # Uncapped, a feasible but poor point would lose to an infeasible one or a failed run.
        "gap": np.clip(judged.gap[:, trials.lasts], -NO_PROGRESS, NO_PROGRESS),
        "area": np.clip(area, -NO_PROGRESS, NO_PROGRESS),
        "solvability": np.maximum(1 - times / budget, 0).mean(axis=-1),
    }


def _summarize(
    per_run: dict[str, Any], runs: slice, chosen: Ints, quantile: float
) -> dict[str, Any]:
    """The second level: statistics of one solver's `chosen` runs, a row a draw."""
    rows = np.arange(len(chosen))[:, None] % len(per_run["times"])
    picked = {name: array[rows, chosen + runs.start] for name, array in per_run.items()}
    ordered = np.sort(picked["curves"], axis=1)  # several times faster than np.quantile
    below, part = divmod(quantile * (chosen.shape[1] - 1), 1)
    low, high = ordered[:, int(below)], ordered[:, int(below) + (part > 0)]
    return {
        "mean": ordered.mean(axis=1),
        "quantile": low + part * (high - low),
        "feasible": picked["feasible"].mean(axis=1),
        "times": picked["times"],
        **{name: picked[name].mean(axis=1) for name in MEASURES},
        **{f"post {name}": per_run[name][rows[:, 0], runs].mean(axis=1) for name in MEASURES},
    }


def _limited(gaps: Band, draws: Floats) -> Band:
    """Widening takes a band past 0 or 1 only where a draw goes there too."""
    least = np.minimum(np.minimum(draws.min(axis=0), gaps.estimate), 0)
    passed = np.maximum(draws.max(axis=0), gaps.estimate) > NO_PROGRESS
    return gaps.within(least, np.where(passed, np.inf, NO_PROGRESS))


def _case(trials: Trials, seen: JudgedRuns) -> str:
    if not seen.feasible.any():
        return "no feasible point"
    if not trials.starts_feasible:
        return "infeasible start"
    return "ordinary" if has_room(seen.reference, seen.best)[0] else "optimal start"


def _basis(trials: Trials, seen: JudgedRuns) -> str:
    if np.isnan(seen.best[0]):
        return "none"
    if trials.facts.optimum_is_exact:
        return "known optimum"
    return "best known" if seen.best[0] == trials.declared else "best seen"
