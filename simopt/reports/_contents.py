"""Which figures and tables a study's report holds, with their captions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ..studies import Results
from ..studies._metrics.analysis import MEDIAN, analyse
from ..studies._metrics.scoring import Scoring
from . import _curve_figures as curves
from . import _run_figures as marks
from . import _sheets as sheets
from . import _study_figures as overall
from . import _tables as tables
from . import _words as words
from ._outcomes import are_selections, plot_selections, selection_table, verdict_table
from ._problem_sweeps import plot_problem_sweep, problem_sweep_table, problem_sweeps
from ._sheets import Column, DisplayTable
from ._sweeps import plot_sweep, sweep_table, sweeps


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    function: Callable[..., Axes]
    options: dict[str, Any]
    leads: bool = False

    def takes(self, option: str) -> bool:
        return option in signature(self.function).parameters

    def draw(self, results: Results, **wishes: Any) -> Axes:
        """The figure, with those of `wishes` that apply to it."""
        given = {name: value for name, value in wishes.items() if self.takes(name)}
        return self.function(results, **self.options, **given)


def is_brief(results: Results, everything: bool) -> bool:
    """Beside the reference, a report holds only what a paper leads with, unless asked for more."""
    return not everything and bool(analyse(results, None).focus)


def leading(results: Results, pictures: Sequence[Picture], brief: bool) -> list[Picture]:
    """In a brief report, the few that count, with only the featured solvers."""
    if not brief:
        return list(pictures)
    featured = {"solvers": analyse(results, None).featured}
    return [replace(p, options=p.options | featured) for p in pictures if p.leads]


def study_pictures(results: Results) -> list[Picture]:
    analysis = analyse(results, None)
    if not any(cell.failed < cell.runs for p in analysis.problems for cell in p.cells.values()):
        return []
    if are_selections(results):
        caption = "A hollow mark a problem, and a full one for their mean. The upper left is best."
        return [Picture("selections", "Good selections", caption, plot_selections, {}, leads=True)]
    rivals, leader = len(analysis.solvers) > 1, [*analysis.focus, *analysis.solvability][0]
    pictures = [
        Picture(
            "solvability",
            "Solvability profile",
            "The share of runs that have reached the target, averaged over targets and problems.",
            overall.plot_solvability,
            {},
            leads=True,
        ),
        rivals
        and Picture(
            "difference",
            "Difference profile",
            f"Each solver's profile less that of {leader}. Above 0 is ahead of it.",
            overall.plot_difference,
            {"reference": leader},
            leads=True,
        ),
        rivals
        and len(analysis.problems) > 1
        and Picture(
            "ranks",
            "Critical-difference diagram",
            "Nemenyi's test at 5% cannot tell apart the solvers beside one black bar.",
            overall.plot_ranks,
            {},
        ),
        Picture(
            "solvability-median",
            "Median solvability profile",
            "The share of problems on which half of the runs have reached the target.",
            overall.plot_solvability,
            {"quantile": MEDIAN},
        ),
        Picture(
            "data-profile",
            "Data profile",
            "The share of runs solved, with effort scaled by each problem's size.",
            overall.plot_data_profile,
            {},
        ),
        rivals
        and Picture(
            "performance-profile",
            "Performance profile",
            "The share of runs solved within a factor of the quickest solver's replications.",
            overall.plot_performance_profile,
            {},
        ),
        analysis.replicated
        and Picture(
            "areas",
            "Area scatter",
            "A point for each solver and problem. The lower left is quick and steady.",
            overall.plot_areas,
            {},
        ),
    ]
    return [picture for picture in pictures if picture]


def sweep_pictures(results: Results) -> list[Picture]:
    return [
        Picture(
            f"sweep-{sweep}-{option}",
            f"Effect of {option} on {sweep}",
            "Grey lines are problems; black is their mean, with its interval. Lower is better.",
            plot_sweep,
            {"option": option, "sweep": sweep},
        )
        for sweep, option in sweeps(results)
    ]


def problem_sweep_pictures(results: Results) -> list[Picture]:
    return [
        Picture(
            f"sweep-{sweep}-{parameter}",
            f"Score against {parameter} on {sweep}",
            "Each solver's area under the solvability profile, with its 95% interval.",
            plot_problem_sweep,
            {"parameter": parameter, "sweep": sweep},
        )
        for sweep, parameter in problem_sweeps(results)
    ]


def problem_pictures(results: Results, problem: str) -> list[Picture]:
    scores = analyse(results, None).scores(problem)
    facts, finished = scores.facts, [c.macroreplications[c.done] for c in scores.cells.values()]
    if not any(map(len, finished)):
        return []

    first_shown = ("final",) if are_selections(results) else ("median", "violation")

    def picture(name: str, title: str, caption: str, function: Any, **options: Any) -> Picture:
        options, leads = options | {"problem": problem}, name in first_shown
        return Picture(f"{problem}-{name}", title, caption, function, options, leads)

    mean = "The gap left, from 1 at the start to 0 at the best value."
    median = "The gap left in the middle run. The scale is logarithmic above 0.001."
    final = "A mark a run, hollow if infeasible, over the quartiles of the feasible ones."
    solved = "The share of runs that have reached the target, averaged over targets."
    effort = "A mark a run. On the dashed line the whole budget is spent."
    pictures = [
        picture("progress", "Mean progress", mean, curves.plot_progress),
        picture("median", "Median progress", median, curves.plot_progress, quantile=0.5, log=True),
        picture("final", "Final objectives", final, marks.plot_final_objectives),
        picture("solve-times", "Solve times", solved, curves.plot_solve_times),
    ]
    if facts.constraints:
        during = "The share of runs whose recommendation meets every constraint."
        size = "How far past its limits a recommendation is, as a mean over runs."
        after = "A mark a run. Those above the limit are infeasible."
        pictures += [
            picture("feasibility", "Feasibility over the budget", during, curves.plot_feasibility),
            picture("violation", "Size of violations", size, curves.plot_violation),
            picture("excess", "Feasibility at the end", after, marks.plot_final_feasibility),
        ]
    pictures.append(picture("effort", "Where the replications went", effort, marks.plot_effort))
    if marks.has_plane(facts):
        first = min(int(numbers[0]) for numbers in finished if len(numbers))
        path = f"Macroreplication {first}, from the circle"
        path += ". " if facts.optimum_x is None else "; the star is the optimum. "
        if facts.contour is None:
            path += "Contours are interpolated between the judged points."
        elif not all(map(all, facts.contour.feasible)):
            path += "Grey is infeasible."
        pictures.append(
            picture("path", "Search paths", path.strip(), marks.plot_path, macroreplication=first)
        )
    return pictures


def study_sheets(results: Results, scoring: Scoring) -> dict[str, DisplayTable]:
    """Every table, by name. Those with a `problem` column hold all problems."""
    ranks = tables.rank_table(results, **scoring.keywords)
    aims = "target gaps of " if len(scoring.targets) > 1 else "a target gap of "
    aims, tests = aims + words.gaps(scoring.targets), ""
    if analyse(results, **scoring.keywords).own_targets:
        aims = "each problem's targets"
    if len(ranks) and pd.notna((top := ranks.iloc[0])["friedman_p"]):
        tests = (
            f" Friedman's p is {words.p_value(top['friedman_p'])}, and Nemenyi's critical "
            f"difference {top['critical_difference']:.2f}."
        )
    paired = (
        "paired by macroreplication. The difference is first less second, and its interval is not "
        "adjusted. Wins is the share of pairs in which the first is better. Runs needed are the "
        "macroreplications that would separate the two, four times in five."
    )
    found: dict[str, tuple[pd.DataFrame, Sequence[Column], str]] = {
        "solvability": (
            tables.solvability_table(results, **scoring.keywords),
            sheets.SOLVABILITY,
            f"Area under the solvability profile, for {aims}: 1 solves every run at once, 0 solves "
            "none. A problem that was not run counts as unsolved. Solver seconds are wall time for "
            "a run, less the simulation's; the area takes no account of them.",
        ),
        "ranks": (
            ranks,
            sheets.RANKS,
            f"Ranks across problems by mean final gap; a problem not run ranks last.{tests}",
        ),
        "overall": (
            tables.comparison_table(
                results, measure="solvability", overall=True, **scoring.keywords
            ),
            sheets.COMPARISONS,
            f"Area under the solvability profile on the problems that both solvers ran, {paired}",
        ),
        "problems": (
            tables.problem_table(results, **scoring.keywords),
            sheets.PROBLEMS,
            "The problems, the objective values between which their gaps are measured, the finest "
            "target that is scored, and the 95% post-replication error of a gap near it.",
        ),
        "final": (
            tables.final_table(results),
            sheets.FINALS,
            "Final recommendations. The objective is the mean of the feasible ones, and its "
            "standard error includes that of the post-replications. "
            "An infeasible or failed run has a gap of at least 1.",
        ),
        "target": (
            tables.target_table(results, **scoring.keywords),
            sheets.TARGETS,
            f"Replications until the gap {'first falls' if scoring.first_crossing else 'stays'} "
            "under the target. Unsolved runs are censored at the budget, and the restricted mean "
            "counts them there. With restarts is the expected cost of one success.",
        ),
        "effort": (
            tables.effort_table(results),
            sheets.EFFORTS,
            "Where replications and time went, as means over finished runs.",
        ),
        "comparisons": (
            tables.comparison_table(results, **scoring.keywords),
            sheets.COMPARISONS,
            f"Final gaps, capped at 1 and {paired}",
        ),
        "sweeps": (
            sweep_table(results, **scoring.keywords),
            sheets.SWEEPS,
            "Each value of each swept option, averaged over problems and the other options.",
        ),
        "problem-sweeps": (
            problem_sweep_table(results, **scoring.keywords),
            sheets.PROBLEM_SWEEPS,
            "Each solver at each value of each swept parameter, averaged over the others.",
        ),
        "missing": (
            tables.missing_table(results),
            sheets.MISSING,
            "Runs that failed, were skipped or were not run. None counts as solved.",
        ),
    }
    if any(facts.whole_solves for facts in results.problems.values()):
        found["verdicts"] = (
            verdict_table(results),
            sheets.VERDICTS,
            "Whole solves by confirmed cost. A verdict is wrong where the post-replications find "
            "its design infeasible. Such a run, and one that confirms nothing, has a gap of 1.",
        )
    if any(facts.is_selection for facts in results.problems.values()):
        found["selections"] = (
            selection_table(results),
            sheets.SELECTIONS,
            "A good selection is feasible, and nearer to the best than the least difference that "
            "matters. In a truncated run the budget ended before the procedure did.",
        )
    if are_selections(results):
        del found["solvability"], found["overall"]
    return {
        name: DisplayTable(name, caption, columns, frame)
        for name, (frame, columns, caption) in found.items()
    }
