"""Figures, tables and reports of a study.

results = simopt.load("out")
simopt.reports.plot_progress(results, "san").figure.savefig("san.pdf")
simopt.reports.final_table(results)
simopt.reports.write_report(results, "out")

A figure draws on `ax`, or on new axes one column wide, and returns the axes. `solvers` draws only
those, each in its usual colour. `bands` shades 95% intervals; by default, where they stay legible.
`target` is a gap, or several. A run is solved from the time after which it stays under that gap, or
with `first_crossing` from the first time that it is under. `measure` is the final "gap", the "area"
under the progress curve, or "solvability", which is the score.
"""

from typing import TYPE_CHECKING

from .._basics import lazy as _lazy

_HOMES = {
    "comparison_table": "_tables",
    "effort_table": "_tables",
    "final_table": "_tables",
    "methods_paragraph": "_methods",
    "missing_table": "_tables",
    "plot_areas": "_study_figures",
    "plot_data_profile": "_study_figures",
    "plot_difference": "_study_figures",
    "plot_effort": "_run_figures",
    "plot_feasibility": "_curve_figures",
    "plot_final_feasibility": "_run_figures",
    "plot_final_objectives": "_run_figures",
    "plot_frontier": "_frontier_figure",
    "plot_path": "_run_figures",
    "plot_performance_profile": "_study_figures",
    "plot_problem_sweep": "_problem_sweeps",
    "plot_progress": "_curve_figures",
    "plot_ranks": "_study_figures",
    "plot_solvability": "_study_figures",
    "plot_solve_times": "_curve_figures",
    "plot_sweep": "_sweeps",
    "problem_sweep_table": "_problem_sweeps",
    "problem_table": "_tables",
    "rank_table": "_tables",
    "solvability_table": "_tables",
    "sweep_table": "_sweeps",
    "target_table": "_tables",
    "write_frontier": "_frontier",
    "write_plan": "_plan",
    "write_report": "_report",
}

if TYPE_CHECKING:
    from ._curve_figures import plot_feasibility as plot_feasibility
    from ._curve_figures import plot_progress as plot_progress
    from ._curve_figures import plot_solve_times as plot_solve_times
    from ._frontier import write_frontier as write_frontier
    from ._frontier_figure import plot_frontier as plot_frontier
    from ._methods import methods_paragraph as methods_paragraph
    from ._plan import write_plan as write_plan
    from ._problem_sweeps import plot_problem_sweep as plot_problem_sweep
    from ._problem_sweeps import problem_sweep_table as problem_sweep_table
    from ._report import write_report as write_report
    from ._run_figures import plot_effort as plot_effort
    from ._run_figures import plot_final_feasibility as plot_final_feasibility
    from ._run_figures import plot_final_objectives as plot_final_objectives
    from ._run_figures import plot_path as plot_path
    from ._study_figures import plot_areas as plot_areas
    from ._study_figures import plot_data_profile as plot_data_profile
    from ._study_figures import plot_difference as plot_difference
    from ._study_figures import plot_performance_profile as plot_performance_profile
    from ._study_figures import plot_ranks as plot_ranks
    from ._study_figures import plot_solvability as plot_solvability
    from ._sweeps import plot_sweep as plot_sweep
    from ._sweeps import sweep_table as sweep_table
    from ._tables import comparison_table as comparison_table
    from ._tables import effort_table as effort_table
    from ._tables import final_table as final_table
    from ._tables import missing_table as missing_table
    from ._tables import problem_table as problem_table
    from ._tables import rank_table as rank_table
    from ._tables import solvability_table as solvability_table
    from ._tables import target_table as target_table
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
