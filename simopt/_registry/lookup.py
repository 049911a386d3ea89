"""Problems and solvers by name: built in, installed, `package.module:name` or `file.py:name`."""

import dataclasses
import inspect
import os
import sys
import typing
from collections.abc import Mapping
from enum import EnumType
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .._basics.errors import InputError, SimoptError, unknown
from .._files import watching
from .._identity import FILE_MODULE_PREFIX
from .._modelling import Problem, formulate
from .._runtime import Solver, refusal
from .._simulators import place_of
from . import catalogue
from .origin import Making, Origin

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
LONGEST_CAUSE = 500


def get_problem(problem: str | Path | Problem, /, **parameters: Any) -> Problem:
    """The problem of that name, built with `parameters`. A `Problem` is returned as it is."""
    with watching() as tables:
        built = _build(os.fspath(problem) if isinstance(problem, Path) else problem, parameters)
    if tables:
        vars(built)["_tables"] = [table._record() for table in tables]
    return built


def _build(problem: str | Problem, parameters: dict[str, Any]) -> Problem:
    found = find("problem", problem) if isinstance(problem, str) else problem
    if isinstance(found, Problem):
        if parameters:
            raise unknown(f"parameter of {found.name}", next(iter(parameters)), ())
        return found
    if not callable(found) or not isinstance(problem, str):
        raise InputError(f"{problem!r} is not a Problem, or the name of one")
    if not parameters and _takes_point_and_generator(found):
        raise InputError(
            f"{problem} looks like a simulation, which has no variables yet. Name a Problem "
            'instead, such as: problem = simopt.Problem(f, variables={"a": simopt.Real(0, 1)})'
        )
    _check_names(f"parameter of {problem}", found, parameters)
    try:
        built = found(**_with_members(found, parameters))
    except SimoptError:
        raise
    except Exception as error:
        given = f" with {parameters}" if parameters else ""
        cause = f"{type(error).__name__}: {error}"[:LONGEST_CAUSE]
        raise InputError(f"cannot build {problem}{given}: {cause}{place_of(error)}") from error
    if not isinstance(built, Problem):
        raise InputError(f"{problem} returned {built!r}, not a Problem")
    if built_in := problem in catalogue.built_in("problem"):
        vars(built)["_origin"] = Origin.of(problem, found, parameters)
    vars(built)["_making"] = Making.of(found, parameters, built_in)
    return built


def _with_members(builder: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """A command line can only give an Enum's member by its name."""
    try:
        hints = typing.get_type_hints(builder)
    except (NameError, TypeError):  # annotations that only a type checker can resolve
        hints = {}
    declared, members = inspect.signature(builder).parameters, {}
    for name, value in parameters.items():
        hint = hints.get(name) or (type(declared[name].default) if name in declared else None)
        for kind in (hint, *typing.get_args(hint)):
            if isinstance(kind, EnumType) and isinstance(value, str) and value in kind.__members__:
                members[name] = kind[value]
    return parameters | members


def _takes_point_and_generator(function: Any) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.default is p.empty][1:] == ["rng"]


def get_solver(solver: str | Solver | type[Solver], /, **options: Any) -> Solver:
    """The solver of that name or class, or a copy of the one given, with `options` set."""
    found = find("solver", solver) if isinstance(solver, str) else solver
    cls = found if isinstance(found, type) else type(found)
    if not issubclass(cls, Solver):
        raise InputError(f"{solver!r} is not a Solver, or the name of one")
    if inspect.isabstract(cls):
        raise InputError(f"{cls.__name__} needs a method search(self, run)")
    if options and "__dataclass_fields__" not in vars(cls) and inspect.get_annotations(cls):
        raise InputError(f"{cls.__name__} needs @dataclass(frozen=True) to take options")
    if isinstance(found, Solver) and not options:
        return found
    if isinstance(found, Solver):
        options = {f.name: getattr(found, f.name) for f in dataclasses.fields(found)} | options
    _check_names(f"option of {cls.name}", cls, options)
    return cls(**options)


def check_pair(solver: Solver, problem: Problem) -> None:
    """Refuse a pair that cannot work, naming solvers that can."""
    if reason := refusal(solver, formulate(problem)):
        able = [
            n
            for n in catalogue.built_in("solver")
            if not refusal(get_solver(n), formulate(problem))
        ]
        raise InputError(
            f"{solver.name} cannot solve {problem.name}: {reason}. These can: {', '.join(able)}"
        )


def find(kind: str, name: str) -> Any:
    """The object behind a name, as its author left it: an instance, a class or a function."""
    if name in catalogue.built_in(kind):
        return _sole(kind, import_module(f"{catalogue.PACKAGES[kind]}.{name}"), name)
    if kind == "problem" and name.lower().endswith(".toml"):
        from .._programs import problem_from_file

        return problem_from_file(Path(name))
    if kind == "problem" and is_operation(name):
        from ..operations import Operation

        return Operation.read(name).problem()
    if kind == "solver" and name.lower().endswith(".toml"):
        from .solver_file import solver_from_file

        return solver_from_file(Path(name))
    source, attribute = (name, "") if name.endswith(".py") else name.rpartition(":")[::2]
    if not source and name not in catalogue.installed(kind):
        raise unknown(kind, name, catalogue.names(kind))
    try:
        if not source:
            return catalogue.installed(kind)[name].load()
        module = load_file(Path(source)) if source.endswith(".py") else import_module(source)
    except SimoptError as error:
        raise InputError(f"cannot load {name}: {error}") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {name}: {type(error).__name__}: {error}{place_of(error)}"
        ) from error
    if not attribute:
        return _sole(kind, module, source)
    if not hasattr(module, attribute):
        public = [item for item in vars(module) if not item.startswith("_")]
        raise unknown(f"name in {source}", attribute, public)
    return getattr(module, attribute)


def is_operation(name: str, folder: Path = Path()) -> bool:
    """Whether a problem's name is that of a workbook, or of a folder of tables."""
    if name.lower().endswith(WORKBOOKS):
        return True
    known = name in catalogue.built_in("problem") or not name
    is_folder = not known and os.path.isdir(folder / os.path.expanduser(name))
    return is_folder and name not in catalogue.installed("problem")


def load_file(path: Path) -> ModuleType:
    """Run a user's Python file as a module, once for each version of its text.

    The file can import its neighbours.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    path = path.resolve()
    text = path.read_bytes()
    name = FILE_MODULE_PREFIX + sha256(bytes(path) + text).hexdigest()[:12]
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _sole(kind: str, module: ModuleType, source: str) -> Any:
    """A module's `problem` or `solver`, or else the one solver class that it defines."""
    if hasattr(module, kind):
        return getattr(module, kind)
    classes = [
        item
        for name, item in vars(module).items()
        if isinstance(item, type) and issubclass(item, Solver) and not name.startswith("_")
        if item.__module__ == module.__name__
    ]
    if kind != "solver" or len(classes) != 1:
        raise InputError(f"say which {kind} in {source} you mean, as {source}:name")
    return classes[0]


def _check_names(kind: str, target: Any, given: Mapping[str, Any]) -> None:
    signature = inspect.signature(target)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        for name in given:
            if name not in signature.parameters:
                raise unknown(kind, name, signature.parameters)
    try:
        signature.bind(**given)
    except TypeError as error:
        raise InputError(f"a {kind} is needed: {error}") from None
