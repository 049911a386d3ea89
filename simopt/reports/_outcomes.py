"""Runs that end in a claim: a whole solve's verdict, or a selection."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._basics.arrays import Flags
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.bootstrap import wilson_reach
from ..studies._metrics.scores import Cell, Scores
from ._canvas import SHARE_LIMITS, Canvas, Solvers
from ._findings import standing_of
from ._words import count, gap, percent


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
            left, wrong = cell.measures["gap"].values.mean(), _share(confirmed & ~cell.feasible)
            rows.append(
                (scores.facts.label, solver, cell.runs, confirmed.mean(), objective, left, *wrong)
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


def plot_selections(
    results: Results, *, solvers: Solvers = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The share of good selections against the share of the budget used: a small mark for each
    problem, and a large one for a solver's mean. The upper left is right and cheap."""
    table = _selections(results)
    canvas = Canvas(results, ax, solvers, table["solver"])
    for solver in canvas.solvers:
        own = table[table["solver"] == solver]
        canvas.points(solver, own["used"], own["good"], hollow=True, markersize=3.5)
        canvas.points(solver, [own["used"].mean()], [own["good"].mean()], markersize=8)
    canvas.ax.set(xlim=SHARE_LIMITS, ylim=SHARE_LIMITS)
    return canvas.finish(legend, x="Share of the budget used", y="Share of good selections")


def are_selections(results: Results) -> bool:
    """Then the solvability profile is no score: it gives 0 to one that selects at the end."""
    problems = results.problems.values()
    return bool(problems) and all(facts.is_selection for facts in problems)


def outcome_findings(results: Results) -> list[str]:
    """The ranking of a study of selections, or of whole solves. Other studies get nothing."""
    if are_selections(results):
        return _selection_findings(results)
    if all(facts.whole_solves for facts in results.problems.values()):
        return _verdict_findings(results)
    return []


def _selection_findings(results: Results) -> list[str]:
    if not len(table := _selections(results)):
        return []
    groups, sentences = table.groupby("solver", sort=False), []
    means = groups[["good", "used", "truncated"]].mean().assign(problems=groups.size())
    for row in means.sort_values(["good", "used"], ascending=[False, True]).itertuples():
        text = f"{row.Index} selects a good system in {percent(row.good)} of runs, on "
        text += f"{percent(row.used)} of the budget"
        if row.truncated:
            text += f"; the budget truncates {percent(row.truncated)} of them"
        if row.problems < len(results.problems):
            text += f". That is on only {row.problems} of the {len(results.problems)} problems"
        sentences.append((row.Index not in analyse(results, None).focus, f"{text}."))
    return [text for _, text in sorted(sentences, key=lambda sentence: sentence[0])]


def _verdict_findings(results: Results) -> list[str]:
    if not len(table := verdict_table(results)):
        return []
    passed, wrong = ((table[name] * table["runs"]).round() for name in ("confirmed", "wrong"))
    if not passed.sum():
        return ["No run confirmed a design: raise the budget."]
    gaps = table.pivot(index="problem", columns="solver", values="gap").fillna(1).mean()
    leader = gaps.idxmin()
    text = f"By confirmed cost {leader} is first, with a mean gap of {gap(gaps[leader])}."
    standing = standing_of(leader, analyse(results, None).comparisons(None, "gap"))
    verdicts = f"{passed.sum():,.0f} of {count(table['runs'].sum(), 'run')} confirmed a design. "
    if wrong.sum():
        each = wrong.groupby(table["solver"]).sum()
        verdicts += f"The verdict was wrong in {wrong.sum():,.0f} of them; {each.idxmax()} has the "
        verdicts += f"most, {each.max():,.0f}."
    else:
        verdicts += "No verdict was wrong."
    return [" ".join([text, *standing]), verdicts]


def _selections(results: Results) -> pd.DataFrame:
    """With the share of the budget that is `used`."""
    table = selection_table(results)
    budgets = [results.problems[label].budget for label in table["problem"]]
    return table.assign(used=table["replications"] / budgets)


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
