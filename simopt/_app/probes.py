"""What a form learns of a model by trying it."""

import contextlib
import math
import warnings
from collections.abc import Mapping
from typing import Any

from .._basics.errors import InputError, SimoptError
from .._evaluation.evaluate import evaluate
from .._modelling import Problem
from .._registry import amendments, get_problem
from . import wording

_follows: dict[tuple[str, str, str], bool] = {}


def is_set_by(
    model: str, given: Mapping[str, Any], parameter: str, value: float, setting: str
) -> bool:
    """Whether a range's end or a limit, as `--set` names it, moves with that parameter."""
    if (model, parameter, setting) not in _follows:
        other, found = value + 1 if isinstance(value, int) else value * 0.99, {}
        with contextlib.suppress(SimoptError), warnings.catch_warnings(action="ignore"):
            found = _settings_of(get_problem(model, **{**given, parameter: other}))
        _follows[model, parameter, setting] = found.get(setting) == other
    return _follows[model, parameter, setting]


def _settings_of(problem: Problem) -> dict[str, Any]:
    ranges = zip(amendments.variable_handles(problem), problem.variables, strict=True)
    limits = zip(amendments.constraint_handles(problem), problem.constraints, strict=True)
    return {
        f"{handle}.{end}": getattr(_kind(problem, name), end, None)
        for handle, name in ranges
        for end in amendments.RANGE_FIELDS
    } | {
        f"{handle}.{name}": value
        for handle, constraint in limits
        for name, value in amendments.limit_fields(constraint).items()
    }


def require_working(declared: Problem, problem: Problem, name: str, end: float) -> None:
    """A model need not work outside the range that it declares, as with no vehicles at all."""
    old, new = _kind(declared, name), _kind(problem, name)
    if old.low <= end <= old.high or math.isinf(end) or problem.on_failure != "stop":
        return
    value = amendments.nearest(new, end)
    value = value if new is problem.variables[name] else [value] * len(problem.start[name])
    try:
        evaluate(problem, {**problem.start, name: value}, 2)
    except SimoptError as error:
        raise InputError(f"the model does not work there: {wording.plain(error)}") from None


def _kind(problem: Problem, name: str) -> Any:
    return getattr(problem.variables[name], "kind", problem.variables[name])
