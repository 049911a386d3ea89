"""A problem around an external program, declared in TOML."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import mul
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, finite, one_of, unknown
from .._declarations import (
    Choice,
    Constraint,
    DeterministicConstraint,
    Integer,
    Layout,
    LinearConstraint,
    MeanConstraint,
    Measure,
    Pathwise,
    Permutation,
    Point,
    ProbabilityConstraint,
    Quantile,
    Ratio,
    Real,
    TailMean,
    Uncontrollable,
    Variable,
    Vector,
    linear_rule,
    weights_by_entry,
)
from .._files import parse_toml, read_text
from .._modelling import Problem, formulate
from .program import Program

MOST_BYTES = 5_000_000
PROGRAM_KEYS = ("command", "mode", "time_limit", "files", "draws")
PLAIN_KEYS = (
    *("name", "assumptions", "budget", "postreplications"),
    *("on_failure", "retries", "optimum", "observed"),
)
OBJECTIVE_KEYS = ("minimize", "maximize", "known_term")
KEYS = (
    *PROGRAM_KEYS,
    *PLAIN_KEYS,
    *OBJECTIVE_KEYS,
    *("variables", "uncontrollable", "constraints", "derivatives", "inputs"),
)
INPUT_KEYS = {
    "recorded": ("column", "start", "end", "unit", "dayfirst", "family"),
    "arrivals": ("column", "cycle", "dayfirst"),
}
EXPERT_KEYS = ("least", "likeliest", "most")
LIMITS = ("at_most", "at_least")
NUMBER_KEYS, VECTOR_KEYS = ("low", "high", "start", "step", "log"), ("length", "labels")
MEAN_KEYS = ("response", *LIMITS, "risk", "bound", "within")
PROBABILITY_KEYS = ("response", *LIMITS, "probability", "risk")
LINEAR_KEYS = ("weights", *LIMITS, "equal_to", "name")
RATIO_KEYS = ("numerator", "denominator")
LEVELS: dict[str, type[Quantile | TailMean]] = {"quantile": Quantile, "tail_mean": TailMean}
ROUNDING = 1e-12
"""0.1 + 0.2 counts as at most 0.3."""


@dataclass(frozen=True)
class WeightedSum:
    """Σ weight·x: a known cost, or with limits a deterministic constraint."""

    weights: Mapping[str, Any]
    """A number for a single variable, and one for each entry of a vector."""
    at_most: float = math.inf
    at_least: float = -math.inf

    def __call__(self, x: Point) -> float:
        return math.fsum(self._terms(x))

    def _terms(self, x: Point) -> Iterator[float]:
        for name, weight in self.weights.items():
            yield from (
                map(mul, weight, x[name]) if isinstance(weight, tuple) else [weight * x[name]]
            )

    def _as_linear(self) -> LinearConstraint:
        limits = {key: v for key in LIMITS if math.isfinite(v := getattr(self, key))}
        return LinearConstraint(self.weights, **limits)

    def holds(self, x: Point) -> bool:
        slack = ROUNDING * sum(map(abs, self._terms(x)))
        return bool(self.at_least - slack <= self(x) <= self.at_most + slack)


def problem_from_file(path: Path) -> Problem:
    """The problem in a TOML file. Its program runs in the file's folder."""
    table = parse_toml(read_text(path, most_bytes=MOST_BYTES), str(path))
    with within(str(path)):
        if "problems" in table:
            raise InputError("this is a study, not a problem; use `simopt run`")
        return problem_from_table({"name": path.stem} | table, path.expanduser().parent)


def problem_from_table(table: Mapping[str, Any], folder: Path) -> Problem:
    """The problem that a table declares, checked whole. No program is started."""
    _keys(table, KEYS, required=["variables"])
    if not isinstance(table.get("name", ""), str):
        raise InputError(f"name must be text, not {table['name']!r}")
    program = None  # the model runs elsewhere
    if running := _chosen(table, PROGRAM_KEYS):
        program = Program(**_keys(running, PROGRAM_KEYS, required=["command"]), folder=folder)
    variables, uncontrollable = {}, {}
    for name, entry in table_of(table["variables"], "variables").items():
        with within(f"variables.{name}"):
            if name in KEYS and not isinstance(entry, Mapping):
                raise _misplaced(name)
            variables[name] = _variable(entry)
    for name, entry in table_of(table.get("uncontrollable", {}), "uncontrollable").items():
        with within(f"uncontrollable.{name}"):
            settings = entry if isinstance(entry, Mapping) else {"value": entry}
            uncontrollable[name] = Uncontrollable(**_keys(settings, ("value", "easy"), ["value"]))
    layout = Layout(variables, uncontrollable)
    options = _chosen(table, PLAIN_KEYS)
    if "optimum" in options:
        options["optimum"] = finite("optimum", options["optimum"])
    for key, goal in _chosen(table, OBJECTIVE_KEYS).items():
        with within(key):
            named = _is_measured(goal) and key != "known_term"
            options[key] = _measured(goal) if named else WeightedSum(_weights(goal, layout))
    if derivatives := table_of(table.get("derivatives", {}), "derivatives"):
        if not all(isinstance(name, str) for name in derivatives.values()):
            raise InputError('derivatives maps a response to an output, as in wait = "d_wait"')
        options["gradients"] = Pathwise(derivatives)
    entries, constraints = table.get("constraints", []), []
    if not isinstance(entries, list):
        raise InputError("constraints must be a list: begin each with [[constraints]]")
    for number, entry in enumerate(entries, start=1):
        with within(f"constraint {number}"):
            constraints.append(_constraint(table_of(entry, "it"), layout))
    for name, entry in table_of(table.get("inputs", {}), "inputs").items():
        with within(f"inputs.{name}"):
            options.setdefault("inputs", {})[name] = _input(table_of(entry, "it"), folder)
    if program and not options.get("name"):
        options["name"] = Path(program.command[0]).stem.strip("{}")
    problem = Problem(
        program, variables, constraints=constraints, uncontrollable=uncontrollable, **options
    )
    if program:
        program.prepare(formulate(problem).layout)
    return problem


def _input(entry: Mapping[str, Any], folder: Path) -> Any:
    from .._inputs import Arrivals, Recorded, Triangular

    if "recorded" not in entry and "arrivals" not in entry:
        _keys(entry, ("recorded", "arrivals", *EXPERT_KEYS), required=EXPERT_KEYS)
        return Triangular(**entry)
    kind = "arrivals" if "arrivals" in entry else "recorded"
    options = dict(_keys(entry, (kind, *INPUT_KEYS[kind])))
    if wrong := [
        k for k, v in options.items() if type(v) is not (bool if k == "dayfirst" else str)
    ]:
        raise InputError(f"{wrong[0]} cannot be {options[wrong[0]]!r}")
    path = folder / options.pop(kind)
    return (Arrivals if kind == "arrivals" else Recorded).read(path, **options)


def _variable(entry: Any) -> Variable | Vector:
    if not isinstance(entry, Mapping):
        raise InputError('write it like { low = 0, high = 5 } or { options = ["a", "b"] }')
    if "length" not in entry and "labels" not in entry:
        if entry.get("type") == "permutation":
            raise InputError("a permutation needs a length, or labels")
        return _single(entry)
    if "length" in entry and "labels" in entry:
        raise InputError("give length or labels, not both")
    if not isinstance(entry.get("labels", []), list):
        raise InputError(f"labels must be a list, not {entry['labels']!r}")
    if entry.get("type") == "permutation":
        _keys(entry, ("type", "length", "labels", "start"))
        return Permutation(entry.get("labels", entry.get("length")), entry.get("start"))
    kind, start = {k: v for k, v in entry.items() if k not in VECTOR_KEYS}, entry.get("start")
    if isinstance(start, list | Mapping):  # the kind needs one of them where a side is open
        kind["start"] = next(iter(start.values() if isinstance(start, Mapping) else start), None)
    return Vector(_single(kind), entry.get("labels", entry.get("length")), start)


def _single(entry: Mapping[str, Any]) -> Variable:
    default = "choice" if "options" in entry else "real"
    kind = one_of("type", entry.get("type", default), ("real", "integer", "choice"))
    if kind != "choice":
        _keys(entry, ("type", *NUMBER_KEYS, *VECTOR_KEYS), required=("low", "high"))
        return (Real if kind == "real" else Integer)(**_chosen(entry, NUMBER_KEYS))
    options = _keys(entry, ("type", "options", "start", *VECTOR_KEYS), ["options"])["options"]
    if not isinstance(options, list) or not all(isinstance(o, str | int | float) for o in options):
        raise InputError(f"options must be a list of words or numbers, not {options!r}")
    return Choice(options, start=entry.get("start"))


def _is_measured(goal: Any) -> bool:
    """Weights are never text, so a table that names a response is a measure."""
    if isinstance(goal, Mapping):
        return any(isinstance(goal.get(key), str) for key in ("response", *RATIO_KEYS))
    return isinstance(goal, str)


def _measured(entry: Any) -> str | Measure:
    if not isinstance(entry, Mapping):
        return entry  # type: ignore[no-any-return]
    if "response" not in entry:
        return Ratio(**_keys(entry, RATIO_KEYS, required=RATIO_KEYS))
    if len(_keys(entry, ("response", *LEVELS))) != 2:
        raise InputError("a response in a table needs one of quantile and tail_mean")
    (key,) = _chosen(entry, tuple(LEVELS))
    return LEVELS[key](entry["response"], entry[key])


def _constraint(entry: Mapping[str, Any], layout: Layout) -> Constraint:
    _keys(entry, (*MEAN_KEYS, "probability", *LINEAR_KEYS))
    if "weights" not in entry:
        keys = PROBABILITY_KEYS if "probability" in entry else MEAN_KEYS
        given = dict(_keys(entry, keys, required=["response"]))
        given["response"] = _measured(given["response"])
        return (ProbabilityConstraint if "probability" in entry else MeanConstraint)(**given)
    if not _chosen(_keys(entry, LINEAR_KEYS), (*LIMITS, "equal_to")):
        raise InputError("at_most, at_least or equal_to is missing")
    weights = table_of(entry["weights"], "weights")
    single = all(
        isinstance(layout.declared.get(name), Real) or name in layout.names[layout.size :]
        for name in weights
    )
    if not single or not entry.keys() <= {"weights", *LIMITS}:
        linear_rule(linear := LinearConstraint(**entry), layout)
        return linear
    # Stores and checkpoints know such a rule in this form. It is still handled as linear.
    limits = {key: finite(key, value) for key, value in _chosen(entry, LIMITS).items()}
    rule = WeightedSum(_weights(weights, layout), **limits)
    terms = " + ".join(f"{weight:g}*{name}" for name, weight in rule.weights.items())
    sides = (f"{'<=' if key == 'at_most' else '>='} {limit:g}" for key, limit in limits.items())
    return DeterministicConstraint(rule.holds, name=f"{terms} {' and '.join(sides)}")


def _weights(entry: Any, layout: Layout) -> dict[str, Any]:
    if not isinstance(entry, Mapping) or not entry:
        raise InputError(f"give a weight for each variable, like {{ crew = 2.5 }}, not {entry!r}")
    numeric = [n for n in layout.names if not isinstance(layout.variables.get(n), Choice)]
    numeric += [name for name, (v, _) in layout.vectors.items() if isinstance(v.kind, Real)]
    for name in entry:
        one_of("numeric variable", name, numeric)
    each, weights = weights_by_entry(entry, layout), dict[str, Any]()
    for name in entry:
        owner = name if name in layout.vectors else layout.owner(layout.names.index(name))
        if owner in layout.vectors:
            weights[owner] = tuple(each.get(e, 0.0) for e in layout.names[layout.vectors[owner][1]])
        else:
            weights[name] = each.get(name, 0.0)
    return weights


def table_of(entry: Any, name: str) -> Mapping[str, Any]:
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
def within(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OverflowError) as error:
        raise InputError(f"{place}: {error}") from None
