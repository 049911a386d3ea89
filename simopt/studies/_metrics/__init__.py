"""The numbers behind a report. `simopt.reports` is their public face; docs/reports.md defines them.

_scoring      the targets, and when a run counts as solved
_progress     gaps, solve times and areas, on plain arrays
_bootstrap    the two levels of resampling, and bands from them
_trials       one problem's runs as arrays, judged under any weights on the post-replications
_scores       each solver's curves and scores on one problem
_profiles     profiles over problems
_comparisons  paired tests, Holm's correction and ranks
_analysis     all of that for one `Results`, computed once
"""

__all__: list[str] = []
