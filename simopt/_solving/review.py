"""What the model's random numbers and its yes/no rules leave of a solve's verdict."""

from dataclasses import replace

from .._display.text import format_point
from .._evaluation.evaluate import review_randomness
from .._modelling.constraints import overall_verdict
from ..search._search import Search
from .result import Result

PROBES = 2


def reviewed(result: Result, search: Search, workers: int, replayed: int = 0) -> Result:
    """The result, with a note and no verdict where its replications or its search prove none.

    `replayed` replications came from a file, and so left that many calls of the budget unmade.
    """
    problem, checks = search.problem, result.constraints
    if search.missed_the_rules:
        checks = tuple(replace(check, verdict="undecided") for check in checks)
    elif replayed >= PROBES and problem.stochastic:
        problem.simulator._probe(problem.layout, problem.layout.encode(result.x), PROBES)
    checks, notes = review_randomness(problem, checks, workers)
    if checks != result.constraints:
        result = replace(result, verdict=overall_verdict(checks), more_replications=None)
        result = _without_alternative(result)
    return replace(result, constraints=checks, notes=(*result.notes, *notes))


def _without_alternative(result: Result) -> Result:
    """More replications of the same kind would prove no other design either."""
    if result.unproved is None:
        return result
    point = format_point(result.unproved.x)
    return replace(result, unproved=None, notes=tuple(n for n in result.notes if point not in n))
