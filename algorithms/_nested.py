"""A solver inside a solver."""

from dataclasses import replace

import simopt


def inherit_limits(outer: simopt.Solver, inner: str | simopt.Solver) -> None:
    """Let `outer` handle only what `inner` does, so that an unfit pair is refused in advance."""
    limits = simopt.get_solver(inner).handles
    needs_easy_setting = limits.needs_easy_setting or outer.handles.needs_easy_setting
    object.__setattr__(outer, "handles", replace(limits, needs_easy_setting=needs_easy_setting))


def inherit_departures(outer: simopt.Solver, inner: str | simopt.Solver) -> None:
    both = (*outer.departures, *simopt.get_solver(inner).departures)
    object.__setattr__(outer, "departures", both)
