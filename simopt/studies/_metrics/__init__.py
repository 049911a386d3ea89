"""The numbers behind a report. `simopt.reports` is their public face; docs/reports.md defines them.

scoring      the targets, and when a run counts as solved
progress     gaps, solve times and areas, on plain arrays
bootstrap    the two levels of resampling, and bands from them
trials       runs on one problem as arrays, judged under any weights on the post-replications
ends         the objectives at gap 1 and gap 0: a suite's, or else from the study's own runs
scores       each solver's scores on one problem
curves       its curves over the budget
profiles     profiles over problems
comparisons  paired tests, Holm's correction and ranks
analysis     all of that for one `Results`, computed once
"""

__all__: list[str] = []
