"""A last look at a solve's answer: does its verdict stand, and was an earlier one better?"""

from dataclasses import replace

from .._declarations import overall_verdict
from .._display.text import format_point
from .._modelling import formulate
from .._runtime import Search
from .._verdicts import Trust, withheld
from .result import Result


def reviewed(result: Result, search: Search, trust: Trust) -> Result:
    """The result, with a note and no verdict where its replications or its search prove none."""
    checks = result.constraints
    if search.missed_the_rules:
        checks = tuple(replace(check, verdict="undecided") for check in checks)
    checks, notes = checks if trust.sound else withheld(checks), trust.texts
    if checks != result.constraints or not trust.sound:
        result = replace(result, verdict=overall_verdict(checks), more_replications=None)
        result = _without_alternative(result)
    return replace(result, constraints=checks, notes=(*result.notes, *notes))


def _without_alternative(result: Result) -> Result:
    """More replications of the same kind would prove no other design either."""
    if result.unproved is None:
        return result
    point = format_point(result.unproved.x)
    return replace(result, unproved=None, notes=tuple(n for n in result.notes if point not in n))


def against_earlier(result: Result, earlier: Result) -> Result:
    """The result, with a note where an earlier one for the same problem is still the better."""
    from .._registry.identity import solve_identity

    now, then = formulate(result.problem), formulate(earlier.problem)
    if not (now.stochastic and earlier.confirmed and earlier.verdict == "feasible"):
        return result
    if now is not then and (
        now.stochastic != then.stochastic or solve_identity(now) != solve_identity(then)
    ):
        return result
    new, old = result.objective, earlier.objective
    ahead = old.high < new.low if now.sign > 0 else old.low > new.high
    if result.verdict == "feasible" and not ahead:
        return result
    note = (
        f"The earlier result is still the better one: it confirmed {format_point(earlier.x)}, "
        f"with objective {old}. If you keep the better of two results, their risks add up."
    )
    return replace(result, notes=(*result.notes, note))
