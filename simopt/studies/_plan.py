"""A study with every name looked up and every sweep spelled out."""

import dataclasses
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from hashlib import file_digest
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.errors import InputError
from .._declarations import Choice
from .._identity import Walk
from .._modelling import Problem, formulate
from .._parallel import pack
from .._programs import problem_from_table
from .._registry import (
    catalogue,
    get_problem,
    get_solver,
    is_operation,
    problem_identity,
    solver_identity,
    tables_read,
)
from .._runtime import Solver, changed_options
from ._changes import difference
from ._facts import ProblemFacts, SolverFacts
from ._faults import Faults
from ._postreplication import exact_rows, reference_point
from ._study import PROGRAM_KEY, Study, as_table
from ._suites import scaled

FILE_NAME = re.compile(r"(.+\.(?:py|toml))(:\w+)?")
OUTPUT_SUFFIXES = ("", ".log")
LONGEST_VALUE = 40
POSTREPLICATIONS = 200
"""Where neither the study nor the problem gives a number."""


@dataclass(frozen=True)
class PlannedProblem:
    facts: ProblemFacts
    problem: Problem
    packed: bytes
    judging_is_given: bool = True
    """Whether the study itself says how many post-replications it gets."""
    contents: Sequence[str] = ()
    """Hashes of the data files that its parameters name."""


@dataclass(frozen=True)
class PlannedSolver:
    facts: SolverFacts
    solver: Solver
    packed: bytes


@dataclass(frozen=True)
class Plan:
    study: Study
    problems: list[PlannedProblem]
    solvers: list[PlannedSolver]


def make_plan(study: Study) -> Plan:
    """Build, fingerprint and pack every member, or say what is wrong with each that fails."""
    plan, faults = Plan(study, [], []), Faults(study._source)
    for position, entry in enumerate(study.problems):
        with faults.at("problems", position):
            for posed in _problems(as_table(entry), study):
                _add(plan.problems, posed)
    for position, entry in enumerate(study.solvers):
        with faults.at("solvers", position):
            for member in _solvers(as_table(entry), study):
                _add(plan.solvers, member)
    faults.report()
    return plan


def keep_judging(plan: Plan, stored: Mapping[str, ProblemFacts]) -> list[str]:
    """Where the study leaves it open, go on judging a stored problem as its runs were judged.

    A built-in study leaves it open, checkpoints included, so that a folder goes on growing after
    its suite has changed. The sentences returned say what a new folder would do differently.
    """
    notes, study = [], plan.study
    built_in = study._source.name in catalogue.built_in("study") and study._is_as_read
    for position, posed in enumerate(plan.problems):
        if (posed.judging_is_given and not built_in) or not (old := stored.get(posed.facts.label)):
            continue
        kept = dataclasses.replace(posed.facts, postreplications=old.postreplications)
        kept = dataclasses.replace(kept, checkpoints=old.checkpoints) if built_in else kept
        if difference(old, kept) is None:
            plan.problems[position] = dataclasses.replace(posed, facts=scaled(kept))
            asked = posed.problem.postreplications or 0
            if old.postreplications < min(asked, posed.facts.postreplications):
                notes.append(
                    f"{old.label} keeps the {old.postreplications:,} post-replications of its "
                    f"stored runs; in a new folder it would get {posed.facts.postreplications:,}."
                )
    return notes


def plain(value: Any) -> Any:
    """`value` as JSON would give it back, with any other object as a name that is the same in
    every process."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Solver):
        return _label(value.name, changed_options(value))
    names = (getattr(value, attribute, None) for attribute in ("name", "__name__"))
    return next((name for name in names if isinstance(name, str)), type(value).__name__)


def _add(members: list[Any], new: PlannedProblem | PlannedSolver) -> None:
    if any(member.facts.label == new.facts.label for member in members):
        raise InputError(
            f"{new.facts.label} is in the study twice; if the two differ, give each a label"
        )
    members.append(new)


def _label(name: str, settings: Mapping[str, Any]) -> str:
    shown = []
    for key in sorted(settings):
        text = str(plain(settings[key]))
        if len(text) > LONGEST_VALUE or not text.isprintable():
            text = "#" + Walk().digest(text)[:6]
        shown.append(f"{key}={text}")
    return f"{name}({', '.join(shown)})" if shown else name


def _located(name: Any, folder: Path) -> Any:
    """`file.py:name` with the file's path made absolute; any other name as it is."""
    if isinstance(name, os.PathLike):
        name = os.fspath(name)
    if isinstance(name, str) and (match := FILE_NAME.fullmatch(name)):
        return f"{folder / Path(match[1]).expanduser()}{match[2] or ''}"
    return name


def _data_file(value: Any, folder: Path) -> Path | None:
    """The file that a parameter names by a path relative to the study, if it does."""
    if not isinstance(value, str) or os.path.isabs(value):
        return None
    path = folder / value
    return path if path.suffix not in OUTPUT_SUFFIXES and os.path.isfile(path) else None


def _sheets(parameters: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """The parameters like `book.xlsx#sheet`, with the workbook's path made absolute."""
    parts = {k: v.rpartition("#") for k, v in parameters.items() if isinstance(v, str)}
    books = {key: _data_file(book, folder) for key, (book, _, _) in parts.items()}
    return {key: f"{book}#{parts[key][2]}" for key, book in books.items() if book}


def movable(study: Study) -> str:
    """The folder of a study file, which may move without changing any fingerprint."""
    return str(study._source.folder) if study._source.text else ""


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _problems(entry: Mapping[str, Any], study: Study) -> Iterator[PlannedProblem]:
    lists = entry.get("sweep", {})
    for values in itertools.product(*lists.values()):
        yield _problem(entry, dict(zip(lists, values, strict=True)), study)


def _problem(entry: Mapping[str, Any], swept: dict[str, Any], study: Study) -> PlannedProblem:
    folder, fixed = study._source.folder.absolute(), dict(entry.get("parameters", {}))
    parameters, judging = fixed | swept, entry.get("postreplications") or study.postreplications
    files = {key: path for key, value in parameters.items() if (path := _data_file(value, folder))}
    if PROGRAM_KEY in entry:
        problem = problem_from_table({k: v for k, v in entry.items() if k != "label"}, folder)
        name, parameters, files = problem.name, {}, {}
    else:
        absolute = {key: str(path) for key, path in files.items()} | _sheets(parameters, folder)
        target = _located(entry["name"], folder)
        if isinstance(target, str) and is_operation(target, folder):
            target = folder / Path(target).expanduser()
        problem = get_problem(target, **(parameters | absolute))
        name = _problem_name(entry["name"], problem)
    contents = [_digest(files[key]) for key in sorted(files)]
    layout, optimum = formulate(problem).layout, problem.optimum
    best = reference_point(formulate(problem))
    facts = ProblemFacts(
        label=_label(entry["label"], swept) if "label" in entry else _label(name, parameters),
        name=name,
        parameters=plain(parameters),
        **problem_identity(problem, contents, movable(study)),
        sense="minimize" if formulate(problem).sign > 0 else "maximize",
        budget=int(entry.get("budget") or study.budget or problem.budget),
        variables=[_variable(name, kind) for name, kind in layout.variables.items()],
        constraints=_distinct([constraint.name for constraint in formulate(problem).stochastic]),
        deterministic_constraints=[rule.name for rule in formulate(problem).rules],
        assumptions="\n".join(filter(None, [problem.assumptions, *map(str, tables_read(problem))])),
        start=plain(layout.flat(problem.start)),
        optimum=None if optimum is None else float(optimum.value),
        optimum_is_exact=optimum is not None and optimum.exact,
        optimum_source="" if optimum is None else optimum.source,
        optimum_x=None if best is None else plain(layout.flat(layout.decode(best))),
        judged_exactly=all(exact_rows(formulate(problem))),
        seed=study.seed,
        postreplications=int(judging or problem.postreplications or POSTREPLICATIONS),
        checkpoints=study.checkpoints,
        common_random_numbers=study.common_random_numbers,
        whole_solves=study.whole_solves,
        sweep=entry.get("label", _label(name, fixed)) if swept else None,
        swept=plain(swept),
    )
    return PlannedProblem(scaled(facts), problem, pack(problem), judging is not None, contents)


def _problem_name(given: Any, problem: Problem) -> str:
    if not isinstance(given, str):
        return problem.name
    if given in catalogue.built_in("problem") or given in catalogue.installed("problem"):
        return given
    if problem.name != "problem":
        return problem.name
    source, _, attribute = given.rpartition(":") if ":" in given else (given, "", "problem")
    return Path(source).stem if attribute == "problem" else attribute


def _distinct(names: list[str]) -> list[str]:
    return [f"{name} #{k + 1}" if names.count(name) > 1 else name for k, name in enumerate(names)]


def _variable(name: str, variable: Any) -> dict[str, Any]:
    kind = type(variable).__name__.lower()
    facts = {"name": name, "kind": kind, "low": plain(variable.low), "high": plain(variable.high)}
    return facts | ({"options": plain(variable.options)} if isinstance(variable, Choice) else {})


def _solvers(entry: Mapping[str, Any], study: Study) -> Iterator[PlannedSolver]:
    given, folder = entry.get("options", {}), study._source.folder.absolute()
    lists = {key: value if isinstance(value, list) else [value] for key, value in given.items()}
    varied = [key for key, values in lists.items() if len(values) > 1]
    target = _located(entry["name"], folder)
    for values in itertools.product(*lists.values()):
        options = dict(zip(lists, values, strict=True))
        solver = get_solver(target, **{k: _located(v, folder) for k, v in options.items()})
        by_name = isinstance(target, str) and target.isidentifier()
        name = target if by_name else solver.name
        shown = (changed_options(target) if isinstance(target, Solver) else {}) | options
        swept = {key: options[key] for key in varied}
        fixed = {key: value for key, value in shown.items() if key not in swept}
        every = {item.name: getattr(solver, item.name) for item in dataclasses.fields(solver)}
        facts = SolverFacts(
            label=_label(entry["label"], swept) if "label" in entry else _label(name, shown),
            name=name,
            options=plain(every | {k: v for k, v in options.items() if isinstance(v, str)}),
            **solver_identity(solver, movable(study)),
            sweep=entry.get("label", _label(name, fixed)) if varied else None,
            swept=plain(swept),
            departures=_departures(solver),
        )
        yield PlannedSolver(facts, solver, pack(solver))


def _departures(solver: Solver) -> list[str]:
    phrases = solver.departures
    return [phrases] if isinstance(phrases, str) else list(map(str, phrases or ()))
