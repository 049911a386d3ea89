"""Tables for runs that end in a claim: a whole solve's verdict, or a selection."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._basics.arrays import Flags
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.bootstrap import wilson_reach
from ..studies._metrics.scores import Cell, Scores


def verdict_table(results: Results) -> pd.DataFrame:
    """For a study of whole solves: on each problem the solvers by confirmed cost, the best first.

    `confirmed` is the share of runs with the verdict "feasible", and `objective` the mean of their
    designs. `wrong` is the share of runs with that verdict whose design is judged infeasible. In
    `gap`, by which they are ranked, a run with no confirmed design or a wrong one counts as 1.
    """
    rows = []
    for scores, solver, cell, runs in _pairs(results):
        if scores.facts.whole_solves:
            confirmed = np.array([one.get("verdict") == "feasible" for one in runs["details"]])
            objective = cell.objective[confirmed].mean() if confirmed.any() else math.nan
            gap, wrong = cell.measures["gap"].values.mean(), _share(confirmed & ~cell.feasible)
            rows.append(
                (scores.facts.label, solver, cell.runs, confirmed.mean(), objective, gap, *wrong)
            )
    columns = ["problem", "solver", "runs", "confirmed", "objective", "gap"]
    rows.sort(key=lambda row: (list(results.problems).index(row[0]), row[5]))
    return pd.DataFrame(rows, columns=[*columns, "wrong", "wrong_low", "wrong_high"])


def selection_table(results: Results) -> pd.DataFrame:
    """For the suite `selection`: the share of runs that end on a good system, with Wilson's 95%
    interval; their mean replications; and the share that the budget cut short.

    A good system is feasible, and nearer to the best than the least difference that matters. A
    solver with a stopping rule says that it was cut short by `run.note(truncated=True)`.
    """
    rows = []
    for scores, solver, cell, runs in _pairs(results):
        if (scale := scores.facts.scale) and scale.selection:
            good = _share(cell.gap < scale.targets[0])
            truncated = np.mean([bool(one.get("truncated")) for one in runs["details"]])
            effort = runs["replications"].mean(), truncated
            rows.append((scores.facts.label, solver, cell.runs, *good, *effort))
    columns = ["problem", "solver", "runs", "good", "good_low", "good_high"]
    return pd.DataFrame(rows, columns=[*columns, "replications", "truncated"])


def _pairs(results: Results) -> Iterator[tuple[Scores, str, Cell, pd.DataFrame]]:
    analysis, runs = analyse(results, None), results.runs
    for (problem, solver), own in runs[runs["status"] != "skipped"].groupby(
        ["problem", "solver"], sort=False
    ):
        scores = analysis.scores(problem)
        yield scores, solver, scores.cells[solver], own


def _share(flags: Flags) -> tuple[float, float, float]:
    below, above = wilson_reach(share := flags.mean(), len(flags))
    return share, max(float(share - below), 0), min(float(share + above), 1)
