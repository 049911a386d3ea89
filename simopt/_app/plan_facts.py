"""What a plan's job keeps of its problem, so that its page need not build the problem again."""

import glob
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from .._declarations import ProbabilityConstraint, StochasticConstraint
from .._display.text import SHARE
from .._modelling import Problem, formulate
from .._plans import Names
from . import designs
from .jobs import CHECKPOINT, Job, Order

UNTIL = 0.02
"""Without a budget, a plan ends once twice the replications would save less than this share."""
PERIOD = re.compile(r"(,| at) \d\d:\d\d-\d\d:\d\d")
"""In the name of an operation's limit that holds in each period of the day."""


def facts_of(problem: Problem) -> dict[str, Any]:
    formulation, names = formulate(problem), Names(problem)
    changeable = [*(problem.inputs or ()), *problem.uncontrollable]
    return {
        "objective": names.objective_heading,
        "maximized": formulation.sign < 0,
        "usual_budget": problem.budget,
        "variables": designs.describe_variables(problem),
        "limits": [_limit(limit, problem, names) for limit in formulation.stochastic],
        "changeable": changeable[: designs.MOST_ROWS] * bool(formulation.stochastic),
    }


def _limit(limit: StochasticConstraint, problem: Problem, names: Names) -> dict[str, Any]:
    responses = [str(other.response) for other in formulate(problem).stochastic]
    response, sides = str(limit.response), ("at_most", "at_least", "probability")
    argument = response if responses.count(response) == 1 else limit.name
    is_share = names.unit(limit.response) == SHARE
    if len(parts := PERIOD.split(response)) == 3:  # its periods move together
        argument = f"{glob.escape(parts[0])}{parts[1]} *:*-*:*{glob.escape(parts[2])}"
    return {
        "name": limit.name,
        "label": names.limit(limit),
        "argument": argument,
        "sides": [side for side in sides if getattr(limit, side, None) is not None],
        "share": is_share,
        "percent": is_share or isinstance(limit, ProbabilityConstraint),
    }


def plan_order(
    title: str, facts: Mapping[str, Any], home: str | None = None, parent: Job | None = None
) -> Order:
    budget = facts["budget"]
    arguments: list[str | PurePath] = [
        *("solve", facts["model"], *facts["posing"], *facts["searching"]),
        *(("--until", str(UNTIL)) if budget is None else ("--budget", str(budget))),
        *("--checkpoint", PurePath(CHECKPOINT), "--out", PurePath(".")),
    ]
    return Order("plan", title, arguments, home, parent.name if parent else None, dict(facts))
