"""Problems, solvers and studies, described for people and as JSON."""

import dataclasses
import inspect
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._basics.errors import InputError, unknown
from .._declarations import Choice, StochasticConstraint, Variable
from .._display.text import format_point, format_table, format_value
from .._files import read_text, to_json
from .._modelling import Formulation, formulate
from .._registry import KEYS as SOLVER_KEYS
from .._registry import (
    argument_meanings,
    catalogue,
    field_meanings,
    find,
    get_problem,
    is_operation,
    prose,
)
from .._runtime import Handles, Solver
from ..operations import OperationSimulator
from ..studies import Study
from ..studies._plan import plain
from ..studies._study import KEYS, LARGEST_FILE, as_table
from ..studies._suites import Suite

Facts = dict[str, Any]
MOST_ROWS = 30
REQUIRED = "(required)"


class Description(NamedTuple):
    """The same facts in two forms."""

    facts: Facts
    paragraphs: Sequence[str]

    def __str__(self) -> str:
        title = f"{self.facts['name']} ({self.facts['kind']})"
        return "\n\n".join(filter(None, [title, self.facts["description"], *self.paragraphs]))

    def to_dict(self) -> Facts:
        return self.facts


def describe(name: str, settings: Mapping[str, Any]) -> Description:
    """Whatever has this name. `settings` are a problem's parameters."""
    kind = _kind(name)
    if kind == "problem":
        return _problem(name, settings)
    if settings:
        raise InputError(f"--set gives a problem's parameters, and {name} is a {kind}")
    return _solver(name) if kind == "solver" else _study(name)


def _kind(name: str) -> str:
    for names in (catalogue.built_in, catalogue.installed):
        for kind in catalogue.PACKAGES:
            if name in names(kind):
                return kind
    if is_operation(name):
        return "problem"
    if name.lower().endswith(".toml"):
        try:
            keys = tomllib.loads(read_text(Path(name).expanduser(), most_bytes=LARGEST_FILE))
        except (tomllib.TOMLDecodeError, RecursionError):
            return "study"  # whose reader says where the fault is
        if "problems" in keys or "solvers" in keys:
            return "study"
        return "solver" if "command" in keys and keys.keys() <= set(SOLVER_KEYS) else "problem"
    if ":" not in name and not name.endswith(".py"):
        every = [known for kind in catalogue.PACKAGES for known in catalogue.names(kind)]
        raise unknown("problem, solver or study", name, every)
    try:
        found = find("solver", name)
    except InputError:
        return "problem"
    cls = found if isinstance(found, type) else type(found)
    return "solver" if issubclass(cls, Solver) else "problem"


def _problem(name: str, settings: Mapping[str, Any]) -> Description:
    problem = get_problem(name, **settings)
    found = problem if is_operation(name) else find("problem", name)
    built_in = name in catalogue.built_in("problem")
    author = found if callable(found) else problem.simulation
    author = inspect.getmodule(found) if built_in else author
    layout, best = formulate(problem).layout, problem.optimum
    objective = formulate(problem).response or "a known function of x"
    objective += " + a known function of x" * (problem.known_term is not None)
    facts: Facts = {
        "name": problem.name,
        "kind": "problem",
        "description": prose(author) if inspect.isroutine(author) or built_in else "",
        "sense": "minimize" if formulate(problem).sign > 0 else "maximize",
        "objective": objective,
        "variables": [
            _variable(key, layout.variables[key], x)
            for key, x in layout.flat(problem.start).items()
        ],
        "constraints": _constraints(formulate(problem)),
        "uncontrollable": [{"name": key} | vars(p) for key, p in problem.uncontrollable.items()],
        "parameters": _parameters(found, settings) if callable(found) else [],
        "gradients": type(problem.gradients).__name__.lower() if problem.gradients else None,
        "budget": problem.budget,
        "optimum": best
        and vars(best) | {"x": None if best.x is None else layout.decode(layout.encode(best.x))},
        "assumptions": problem.assumptions,
    }
    lines = [f"{facts['sense']}: {objective}", f"budget: {problem.budget:,} replications"]
    lines += [f"gradients: {facts['gradients'] or 'none'}", _optimum(facts["optimum"])]
    variables = ([v["name"], v["type"], _range(v), v["start"]] for v in facts["variables"])
    paragraphs = [
        "\n".join(lines),
        _table(["variable", "type", "range", "start"], variables),
        _table(["constraint", "risk", "bound"], map(dict.values, facts["constraints"])),
        _table(["uncontrollable", "value", "easy"], map(dict.values, facts["uncontrollable"])),
        _table(["parameter (--set)", "value", ""], map(dict.values, facts["parameters"])),
        problem.assumptions,
    ]
    if isinstance(operation := problem.simulation, OperationSimulator):
        paragraphs[0] = "minimize: the total cost"
        changeable = ", ".join([*problem.uncontrollable, *(problem.inputs or ())])
        paragraphs = [text for text in paragraphs if not text.startswith("uncontrollable ")]
        paragraphs += [f"A scenario can change: {changeable}."] * bool(changeable)
        return Description(facts | operation.facts(), [*operation.paragraphs(), *paragraphs])
    return Description(facts, paragraphs)


def _variable(name: str, variable: Variable, start: Any) -> Facts:
    facts = {"name": name, "type": type(variable).__name__.lower(), "start": start}
    if isinstance(variable, Choice):
        return facts | {"options": variable.options}
    facts |= {"low": variable.low, "high": variable.high}
    return facts | {key: value for key in ("step", "log") if (value := getattr(variable, key))}


def _range(variable: Facts) -> str:
    if "options" in variable:
        return ", ".join(map(str, variable["options"]))
    text = f"{format_value(variable['low'])} to {format_value(variable['high'])}"
    text += f" in steps of {format_value(variable['step'])}" if "step" in variable else ""
    return text + ", logarithmic" * ("log" in variable)


def _constraints(problem: Formulation) -> list[Facts]:
    """In the order given, and each as it is tested."""
    limits, rules, facts = iter(problem.stochastic), iter(problem.rules), list[Facts]()
    for given in problem.declared.constraints:
        if isinstance(given, StochasticConstraint):
            bound = getattr(limit := next(limits), "bound", "binomial")
            facts.append({"name": limit.name, "risk": limit.risk, "bound": bound})
        else:
            facts.append({"name": next(rules).name, "risk": None, "bound": None})
    return facts


def _parameters(builder: Any, settings: Mapping[str, Any]) -> list[Facts]:
    meanings = argument_meanings(builder)
    return [
        {"name": name, "value": settings.get(name, p.default), "meaning": meanings.get(name, "")}
        for name, p in inspect.signature(builder).parameters.items()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def _optimum(best: Facts | None) -> str:
    if best is None:
        return "optimum: not known"
    text = f"{'optimum' if best['exact'] else 'best known'}: {format_value(best['value'])}"
    text += f" at {format_point(best['x'])}" if best["x"] else ""
    return text + (f" ({best['source']})" if best["source"] else "")


def _solver(name: str) -> Description:
    found = find("solver", name)
    cls: type[Solver] = found if isinstance(found, type) else type(found)
    meanings, options = field_meanings(cls), []
    for field in dataclasses.fields(cls):
        default = getattr(found, field.name, REQUIRED)
        if isinstance(found, type) and callable(field.default_factory):
            default = field.default_factory()
        meaning = meanings.get(field.name, "")
        options.append({"name": field.name, "default": plain(default), "meaning": meaning})
    facts: Facts = {
        "name": cls.name,
        "kind": "solver",
        "description": "" if prose(cls).startswith(f"{cls.__name__}(") else prose(cls),
        "handles": dataclasses.asdict(found.handles),
        "options": options,
    }
    table = _table(["option", "default", ""], map(dict.values, options))
    return Description(facts, [_abilities(found.handles), table])


def _abilities(handles: Handles) -> str:
    kinds = [kind for kind in ("real", "integer", "categorical") if getattr(handles, kind)]
    lines = [f"variables: {', '.join(kinds)}"]
    lines.append(f"constraints: deterministic{', stochastic' * handles.constraints}")
    if handles.needs_gradients:
        lines.append("needs: gradients from the problem")
    if handles.needs_constraints:
        lines.append("needs: a stochastic constraint")
    if handles.needs_package:
        lines.append(f"needs: {handles.install or handles.needs_package}")
    if handles.needs_easy_setting:
        lines.append("needs: an uncontrollable parameter with an easy setting")
    for most, things in ((handles.max_dimension, "variables"), (handles.max_points, "points")):
        if most is not None:
            lines.append(f"at most: {most:,} {things}")
    return "\n".join(lines)


def _study(name: str) -> Description:
    study = Study.read(name)
    settings = {key: plain(getattr(study, key)) for key in KEYS}
    heading = study._source.text.partition("\n")[0]
    description = heading.lstrip("# ").strip() if heading.startswith("#") else ""
    facts = {"name": name, "kind": "study", "description": description, "runs": study._size}
    paragraphs = []
    for key, kind in (("problems", "problem"), ("solvers", "solver")):
        entries = [dict(as_table(entry)) for entry in settings[key]]
        rows = [[entry.pop("name", "a program"), entry or ""] for entry in entries]
        paragraphs.append(format_table([kind, ""], ([*map(_cell, row)] for row in rows)))
    numbers = {key: value for key, value in settings.items() if key not in ("problems", "solvers")}
    lines = [f"{key}: {_cell(value)}" for key, value in numbers.items() if value is not None]
    lines.append(f"runs: {study._size:,}, less those of any pair that cannot work")
    if study._source.suite:
        suite = Suite.read(study._source.suite)
        pairs = zip(suite.problems, suite.untuned, strict=True)
        untuned = [entry["name"] for entry, never in pairs if never]
        shipped = suite.shipped
        facts |= {"suite": suite.name, "version": suite.version}
        facts |= {"untuned": untuned, "reference_solvers": shipped}
        lines += ["", f"suite: {suite.name}, version {suite.version}"]
        lines.append(f"auto was tuned on nothing like: {', '.join(dict.fromkeys(untuned)) or '-'}")
        lines.append(f"reference results: {', '.join(shipped)}")
    return Description(facts | settings, [*paragraphs, "\n".join(lines)])


def _table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Nothing where there are no rows."""
    cells = [[_cell(value) for value in row] for row in rows]
    if not cells:
        return ""
    more = f"\n... {len(cells):,} in all; --json has every one" if len(cells) > MOST_ROWS else ""
    return format_table(header, cells[:MOST_ROWS]) + more


def _cell(value: Any) -> str:
    """A value as `--set` and study files spell it."""
    if value is None:
        return "-"
    return to_json(value) if isinstance(value, bool | tuple | list | dict) else format_value(value)
