"""Recognizing the problems and solvers in a store of the first release, whose fingerprints were
of another kind. Nothing here runs on any other store."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._changes import TOLERANCE, Member
from ._facts import FIRST_SCHEME, ProblemFacts, SolverFacts

if TYPE_CHECKING:
    from ._plan import Plan, PlannedProblem
    from ._writer import Writer

POSED = ("name", "sense", "variables", "constraints", "deterministic_constraints", "start")
MOST_JUDGED = 8
"""Stored designs that are judged again, once, to recognize a problem."""


def migrate(plan: "Plan", writer: "Writer") -> None:
    """Give today's fingerprint to each stored member that is the plan's of the same label."""
    for old, new in _recognized(plan, writer):
        writer.rewrite(_as_todays(old, new))


def beside(old: Member, new: Member) -> Member:
    """`old`, with the fingerprint of `new` if all that their two stores recorded agrees."""
    if not old.scheme == FIRST_SCHEME != new.scheme or not _agree(old, new):
        return old
    judged = [getattr(member, "start_objective", None) or 0.0 for member in (old, new)]
    return _as_todays(old, new) if math.isclose(*judged, rel_tol=TOLERANCE) else old


def _recognized(plan: "Plan", writer: "Writer") -> Iterator[tuple[Any, Any]]:
    """The user's own code is known by its old fingerprint. What reaches built-in code is known by
    its recorded names and parameters and, if it is a problem, by judging stored designs again."""
    from .._registry import first_release
    from ._plan import movable

    folder = movable(plan.study)
    for posed in plan.problems:
        old = writer.stored["problem"].get(posed.facts.label)
        if old and old.scheme == FIRST_SCHEME:
            mark = first_release.problem_fingerprint(posed.problem, posed.contents, folder)
            if mark == old.fingerprint or (
                mark is None and _agree(old, posed.facts) and _judges_alike(posed, old, writer)
            ):
                yield old, posed.facts
    for member in plan.solvers:
        old = writer.stored["solver"].get(member.facts.label)
        if old and old.scheme == FIRST_SCHEME:
            mark = first_release.solver_fingerprint(member.solver, folder)
            if mark == old.fingerprint or (mark is None and _agree(old, member.facts)):
                yield old, member.facts


def _as_todays(old: Member, new: Member) -> Member:
    fields = {name: getattr(new, name) for name in ("fingerprint", "scheme", "revision")}
    return dataclasses.replace(old, **fields)


def _agree(old: Any, new: Any) -> bool:
    if new.revision > 1:  # every built-in of that release was at revision 1
        return False
    if isinstance(old, SolverFacts):
        return old.name == new.name and _is_within(old.options, new.options)
    posed_alike = all(getattr(old, name) == getattr(new, name) for name in POSED)
    return posed_alike and bool(old.parameters == new.parameters)


def _is_within(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """A solver may have gained options since."""
    return all(name in new and new[name] == value for name, value in old.items())


def _judges_alike(posed: "PlannedProblem", old: ProblemFacts, writer: "Writer") -> bool:
    """Whether designs in stored runs get the objective and excesses that they had."""
    from .._modelling import formulate
    from ._postreplication import PostReplicator

    if not (histories := writer.histories(old, MOST_JUDGED)):
        return False
    points = np.vstack([history.points for history in histories])
    means = np.vstack([np.column_stack([one.objective, one.excess]) for one in histories])
    points, firsts = np.unique(points, axis=0, return_index=True)
    chosen = np.unique(np.linspace(0, len(points) - 1, MOST_JUDGED).astype(int))
    problem = formulate(posed.problem)
    codes = np.tile(problem.layout.start, (len(chosen), 1))
    codes[:, : problem.layout.size] = points[chosen]
    now = PostReplicator(problem, old.seed, old.postreplications)(codes).means
    then = means[firsts[chosen]]
    return bool(np.allclose(now, then, rtol=TOLERANCE, atol=0, equal_nan=True))
