"""A problem around an external program, declared in TOML."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, finite, one_of, unknown
from .._files.text import read_text
from .._files.toml import parse_toml
from .._modelling.constraints import (
    Constraint,
    DeterministicConstraint,
    MeanConstraint,
    ProbabilityConstraint,
)
from .._modelling.formulation import formulate
from .._modelling.gradients import Pathwise
from .._modelling.layout import Point
from .._modelling.problem import Problem
from .._modelling.variables import Choice, Integer, Real, Uncontrollable, Variable
from .program import Program

MOST_BYTES = 5_000_000
PROGRAM_KEYS = ("command", "mode", "time_limit", "files")
PLAIN_KEYS = ("name", "assumptions", "budget", "on_failure", "retries", "optimum")
OBJECTIVE_KEYS = ("minimize", "maximize", "known_term")
KEYS = (
    *PROGRAM_KEYS,
    *PLAIN_KEYS,
    *OBJECTIVE_KEYS,
    *("variables", "uncontrollable", "constraints", "derivatives"),
)
LIMITS = ("at_most", "at_least")
ROUNDING = 1e-12
"""0.1 + 0.2 counts as at most 0.3."""


@dataclass(frozen=True)
class WeightedSum:
    """Σ weight·x: a known cost, or with limits a deterministic constraint."""

    weights: Mapping[str, float]
    at_most: float = math.inf
    at_least: float = -math.inf

    def __call__(self, x: Point) -> float:
        return math.fsum(weight * x[name] for name, weight in self.weights.items())

    def holds(self, x: Point) -> bool:
        slack = ROUNDING * sum(abs(weight * x[name]) for name, weight in self.weights.items())
        return bool(self.at_least - slack <= self(x) <= self.at_most + slack)


def problem_from_file(path: Path) -> Problem:
    """The problem in a TOML file. Its program runs in the file's folder."""
    table = parse_toml(read_text(path, most_bytes=MOST_BYTES), str(path))
    with _within(str(path)):
        if "problems" in table:
            raise InputError("this is a study, not a problem; use `simopt run`")
        return problem_from_table({"name": path.stem} | table, path.expanduser().parent)


def problem_from_table(table: Mapping[str, Any], folder: Path) -> Problem:
    """The problem that a table declares, checked whole. No program is started."""
    _keys(table, KEYS, required=("command", "variables"))
    for key in ("name", "assumptions"):
        if not isinstance(table.get(key, ""), str):
            raise InputError(f"{key} must be text, not {table[key]!r}")
    program = Program(**_chosen(table, PROGRAM_KEYS), folder=folder)
    variables, uncontrollable = {}, {}
    for name, entry in _table(table["variables"], "variables").items():
        with _within(f"variables.{name}"):
            if name in KEYS and not isinstance(entry, Mapping):
                raise _misplaced(name)
            variables[name] = _variable(entry)
    for name, entry in _table(table.get("uncontrollable", {}), "uncontrollable").items():
        with _within(f"uncontrollable.{name}"):
            settings = entry if isinstance(entry, Mapping) else {"value": entry}
            uncontrollable[name] = Uncontrollable(**_keys(settings, ("value", "easy"), ["value"]))
    numeric = [*(k for k, v in variables.items() if isinstance(v, Real)), *uncontrollable]
    options = _chosen(table, PLAIN_KEYS)
    if "optimum" in options:
        options["optimum"] = finite("optimum", options["optimum"])
    for key, goal in _chosen(table, OBJECTIVE_KEYS).items():
        with _within(key):
            named = isinstance(goal, str) and key != "known_term"
            options[key] = goal if named else WeightedSum(_weights(goal, numeric))
    if derivatives := _table(table.get("derivatives", {}), "derivatives"):
        if not all(isinstance(name, str) for name in derivatives.values()):
            raise InputError('derivatives maps a response to an output, as in wait = "d_wait"')
        options["gradients"] = Pathwise(derivatives)
    entries, constraints = table.get("constraints", []), []
    if not isinstance(entries, list):
        raise InputError("constraints must be a list: begin each with [[constraints]]")
    for number, entry in enumerate(entries, start=1):
        with _within(f"constraint {number}"):
            constraints.append(_constraint(_table(entry, "it"), numeric))
    options["name"] = options.get("name") or Path(program.command[0]).stem.strip("{}")
    problem = Problem(
        program, variables, constraints=constraints, uncontrollable=uncontrollable, **options
    )
    program.prepare(formulate(problem).layout)
    return problem


def _variable(entry: Any) -> Variable:
    if not isinstance(entry, Mapping):
        raise InputError('write it like { low = 0, high = 5 } or { options = ["a", "b"] }')
    default = "choice" if "options" in entry else "real"
    kind = one_of("type", entry.get("type", default), ("real", "integer", "choice"))
    if kind != "choice":
        _keys(entry, ("type", "low", "high", "start"), required=("low", "high"))
        return (Real if kind == "real" else Integer)(**_chosen(entry, ("low", "high", "start")))
    options = _keys(entry, ("type", "options", "start"), required=["options"])["options"]
    if not isinstance(options, list) or not all(isinstance(o, str | int | float) for o in options):
        raise InputError(f"options must be a list of words or numbers, not {options!r}")
    return Choice(options, start=entry.get("start"))


def _constraint(entry: Mapping[str, Any], numeric: Sequence[str]) -> Constraint:
    _keys(entry, ("response", "weights", *LIMITS, "probability", "risk", "bound"))
    if "weights" not in entry:
        if "probability" in entry:
            keys = ("response", *LIMITS, "probability", "risk")
            return ProbabilityConstraint(**_keys(entry, keys, required=["response"]))
        return MeanConstraint(**_keys(entry, ("response", *LIMITS, "risk", "bound"), ["response"]))
    _keys(entry, ("weights", *LIMITS))
    limits = {key: finite(key, value) for key, value in _chosen(entry, LIMITS).items()}
    if not limits:
        raise InputError("at_most or at_least is missing")
    rule = WeightedSum(_weights(entry["weights"], numeric), **limits)
    terms = " + ".join(f"{weight:g}*{name}" for name, weight in rule.weights.items())
    sides = (f"{'<=' if key == 'at_most' else '>='} {limit:g}" for key, limit in limits.items())
    return DeterministicConstraint(rule.holds, name=f"{terms} {' and '.join(sides)}")


def _weights(entry: Any, numeric: Sequence[str]) -> dict[str, float]:
    if not isinstance(entry, Mapping) or not entry:
        raise InputError(f"give a weight for each variable, like {{ crew = 2.5 }}, not {entry!r}")
    return {
        one_of("numeric variable", name, numeric): finite(f"the weight of {name}", weight)
        for name, weight in entry.items()
    }


def _table(entry: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"{name} must be a table, not {entry!r}")
    return entry


def _keys(
    table: Mapping[str, Any], valid: Sequence[str], required: Sequence[str] = ()
) -> Mapping[str, Any]:
    for key in table:
        if key not in valid:
            raise _misplaced(key) if key in KEYS else unknown("key", key, valid)
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")
    return table


def _misplaced(key: str) -> InputError:
    """TOML gives every key to the table header above it."""
    return InputError(f"{key} belongs at the top of the problem, above its [tables]")


def _chosen(table: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OverflowError) as error:
        raise InputError(f"{place}: {error}") from None
