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

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
