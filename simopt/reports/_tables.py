"""The tables of a study, as DataFrames. docs/reports.md defines their terms."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..studies import Results
from ..studies._metrics.analysis import MEDIAN, StudyMetrics, analyse
from ..studies._metrics.comparisons import Comparison
from ..studies._metrics.profiles import mean_measure, solved_by
from ..studies._metrics.progress import censored_quantile
from ..studies._metrics.scores import Cell
from ..studies._metrics.scoring import TARGETS, Targets

PAIR = ["problem", "solver"]
COMPARISON_COLUMNS = (
    *("first", "second", "pairs", "difference", "low", "high", "effect_size", "wins"),
    *("p_value", "p_holm", "separated", "macroreplications_needed"),
)


def problem_table(
    results: Results, *, target: Targets = TARGETS, first_crossing: bool = False
) -> pd.DataFrame:
    """What each problem's gaps are measured from (`reference`) and to (`best`), and why; the
    finest target that is scored, and the 95% error of a gap near it (`resolution`)."""
    rows = []
    for scores in map(analyse(results, target, first_crossing).scores, results.problems):
        facts = scores.facts
        size = len(facts.variables), len(facts.constraints), facts.budget
        post = 0 if facts.judged_exactly else facts.postreplications
        ends = scores.reference, scores.best, scores.basis, scores.case
        judging = min(scores.targets, default=math.nan), scores.resolution
        rows.append((facts.label, facts.sense, *size, post, *ends, *judging))
    columns = ["problem", "sense", "variables", "constraints", "budget", "postreplications"]
    columns += ["reference", "best", "basis", "case", "finest_target", "resolution"]
    return pd.DataFrame(rows, columns=columns)


def final_table(results: Results) -> pd.DataFrame:
    """How the runs ended: objective, gap and feasibility. A failed run is infeasible, at gap 1."""
    rows = []
    for problem, solver, cell in _cells(analyse(results, None)):
        finals = cell.objective[cell.feasible]
        mean = finals.mean() if len(finals) else math.nan
        stderr = math.nan
        if len(finals) > 1:  # runs share their post-replications, so that error does not shrink
            between = finals.std(ddof=1) / math.sqrt(len(finals))
            stderr = math.hypot(between, cell.stderr[cell.feasible].mean())
        gap = (*cell.mean_gap.last(), np.median(cell.gap))
        runs = cell.runs, cell.failed
        rest = (*cell.share_feasible.last(), cell.area.mean())
        rows.append((problem, solver, *runs, mean, stderr, *gap, *rest))
    columns = [*PAIR, "runs", "failed", "objective", "stderr", "gap", "gap_low", "gap_high"]
    columns += ["median_gap", "feasible", "feasible_low", "feasible_high", "area"]
    return pd.DataFrame(rows, columns=columns)


def target_table(
    results: Results, *, target: Targets = TARGETS[0], first_crossing: bool = False
) -> pd.DataFrame:
    """Replications to reach a target, with unsolved runs censored at the budget. With several
    targets there is a row for each that the judging resolves.

    A quartile that too few runs reached is infinite. `restricted_mean` counts an unsolved run at
    the budget; `expected` is the cost of one success if unsolved runs are restarted.
    """
    analysis, rows = analyse(results, target, first_crossing), []
    for problem, solver, cell in _cells(analysis):
        for k, level in enumerate(analysis.scores(problem).targets):
            alone = replace(cell, times=cell.times[[k]], time_draws=cell.time_draws[:, [k]])
            solved = solved_by([alone], np.ones(1), [cell.budget]).band().last()
            quartiles = [censored_quantile(cell.times[k], q) for q in (0.25, MEDIAN, 0.75)]
            restricted = np.minimum(cell.times[k], cell.budget).mean()
            expected = restricted / solved[0] if solved[0] else math.inf
            size = cell.runs, cell.budget
            rows.append((problem, solver, *size, *solved, *quartiles, restricted, expected, level))
    columns = [*PAIR, "runs", "budget", "solved", "solved_low", "solved_high"]
    columns += ["lower_quartile", "median", "upper_quartile", "restricted_mean", "expected"]
    return pd.DataFrame(rows, columns=[*columns, "target"])


def effort_table(results: Results) -> pd.DataFrame:
    """Means over finished runs: replications, where they went, and the seconds spent in the
    solver and in the simulation."""
    analyse(results, None)
    runs = results.runs[results.runs["status"] == "done"]
    runs = runs.assign(
        replications_per_point=runs["replications"] / runs["distinct_points"].clip(lower=1)
    )
    columns = ["replications", "distinct_points", "replications_per_point", "most_replications"]
    columns += ["solver_seconds", "simulation_seconds"]
    return runs.groupby(PAIR, sort=False)[columns].mean().reset_index()


def solvability_table(
    results: Results, *, target: Targets = TARGETS, first_crossing: bool = False
) -> pd.DataFrame:
    """The area under each solver's solvability profile, the largest first.

    `area` and `solved` count a problem that the solver did not run as unsolved; `area_where_run`
    leaves such problems out. `solver_seconds` is the solver's own time in a finished run, without
    the simulation's, as a mean over the problems that it ran.
    """
    analysis = analyse(results, target, first_crossing)
    seconds = effort_table(results).groupby("solver")["solver_seconds"].mean()
    rows = []
    for solver, area in analysis.solvability.items():
        cells = [cell for cell in analysis.cells(solver) if cell is not None]
        solved = sum(np.isfinite(cell.times).mean() for cell in cells) / len(analysis.problems)
        where_run = mean_measure(cells, "solvability").last()[0]
        feasible = np.mean([cell.feasible.mean() for cell in cells])
        rest = where_run, solved, feasible, seconds.get(solver, math.nan)
        rows.append((solver, len(cells), *area.last(), *rest))
    columns = ["solver", "problems", "area", "area_low", "area_high", "area_where_run"]
    return pd.DataFrame(rows, columns=[*columns, "solved", "feasible", "solver_seconds"])


def comparison_table(
    results: Results,
    *,
    measure: str = "gap",
    overall: bool = False,
    target: Targets = TARGETS,
    first_crossing: bool = False,
) -> pd.DataFrame:
    """Paired tests of every two solvers on each problem, with Holm's correction within it.
    Among reference results, only the pairs with a solver of your own are tested and counted.

    `measure` is "gap", "area" or "solvability", and `first` has the better mean. With `overall`
    each pair is tested once, on its mean over the problems that both ran.
    """
    analysis = analyse(results, target, first_crossing)
    if overall:
        rows = [(c.problems, *_row(c, measure)) for c in analysis.comparisons(None, measure)]
        return pd.DataFrame(rows, columns=["problems", *COMPARISON_COLUMNS])
    rows = [
        (problem, *_row(comparison, measure))
        for problem in results.problems
        for comparison in analysis.comparisons(problem, measure)
    ]
    return pd.DataFrame(rows, columns=["problem", *COMPARISON_COLUMNS])


def rank_table(
    results: Results,
    *,
    measure: str = "gap",
    target: Targets = TARGETS,
    first_crossing: bool = False,
) -> pd.DataFrame:
    """Mean ranks across problems, the best first, with Friedman's p-value and Nemenyi's critical
    difference on every row. A solver comes last on a problem that it did not run."""
    analysis = analyse(results, target, first_crossing)
    ranking = analysis.ranking(measure)
    tests = ranking.p_value, ranking.critical_difference
    rows = []
    for solver, ranks in zip(analysis.solvers, ranking.ranks.T, strict=True):
        ran = sum(cell is not None for cell in analysis.cells(solver))
        firsts = int((ranks == ranking.ranks.min(axis=1)).sum())
        rows.append((solver, ran, ranks.mean(), firsts, *tests))
    columns = ["solver", "problems", "mean_rank", "firsts", "friedman_p", "critical_difference"]
    return pd.DataFrame(sorted(rows, key=lambda row: row[2]), columns=columns)


def missing_table(results: Results) -> pd.DataFrame:
    """One row for each problem and solver with runs that failed, were skipped or were never run:
    their status, their number and the first one's message."""
    analyse(results, None)
    runs = results.runs
    groups = dict(iter(runs.groupby(PAIR, sort=False)))
    reference, ran = results._reference, runs[runs["status"] != "skipped"]
    if reference is not None:  # its solvers have macroreplications of their own
        ran = ran[~ran["solver"].isin(list(reference.solvers))]
    most = ran.groupby("problem")["macroreplication"].nunique()
    rows = []
    for problem in results.problems:
        for solver in results.solvers:
            own = groups.get((problem, solver), runs.iloc[:0])
            statuses, messages = own["status"].tolist(), own["message"].tolist()
            for status in ("failed", "skipped"):
                if status in statuses:
                    first = messages[statuses.index(status)]
                    rows.append((problem, solver, status, statuses.count(status), first))
            absent = most.get(problem, 0) - len(own)
            shipped = reference is not None and reference.holds(problem, solver)
            if "skipped" not in statuses and not shipped and (absent > 0 or not statuses):
                rows.append((problem, solver, "not run", absent, "The store holds no result."))
    return pd.DataFrame(rows, columns=[*PAIR, "status", "runs", "message"])


def _cells(analysis: StudyMetrics) -> Iterator[tuple[str, str, Cell]]:
    for scores in analysis.problems:
        for solver in analysis.solvers:
            if solver in scores.cells:
                yield scores.facts.label, solver, scores.cells[solver]


def _row(comparison: Comparison, measure: str) -> tuple[object, ...]:
    test = comparison.test
    interval = test.difference, test.difference - test.half_width, test.difference + test.half_width
    wins = 1 - test.share_lower if measure == "solvability" else test.share_lower
    verdict = test.p_value, comparison.p_holm, comparison.separated, comparison.needed
    names = comparison.first, comparison.second
    return *names, test.pairs, *interval, test.effect_size, wins, *verdict
