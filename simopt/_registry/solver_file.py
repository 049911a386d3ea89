"""A solver that is a program of its own, declared in TOML."""

import keyword
import math
from collections.abc import Mapping
from dataclasses import field, make_dataclass
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat

from .._basics.errors import InputError, unknown, whole
from .._files import parse_toml, read_text
from .._identity import FILE_MODULE_PREFIX
from .._programs import MOST_BYTES, Program, placeholders, table_of, within
from .._runtime import Handles, Solver
from .program_solver import ProgramSolver

PROGRAM_KEYS = ("command", "time_limit", "files")
KEYS = (*PROGRAM_KEYS, "name", "departures", "handles", "options")
FLAGS = ("real", "integer", "categorical", "constraints", "needs_gradients", "needs_constraints")
SIZES = ("max_dimension", "max_points")
MOST_OPTIONS = 200


def solver_from_file(path: Path) -> Solver:
    """The solver in a TOML file. Its program runs in the file's folder, and is not started here."""
    table = parse_toml(read_text(path, most_bytes=MOST_BYTES), str(path))
    with within(str(path)):
        if "variables" in table or "problems" in table:
            raise InputError("this is a problem or a study, not a solver")
        for key in table:
            if key not in KEYS:
                raise unknown("key", key, KEYS)
        return _solver({"name": path.stem} | table, path.expanduser().parent)


def _solver(table: Mapping[str, Any], folder: Path) -> Solver:
    if "command" not in table:
        raise InputError('command is missing, as in command = ["./my_solver"]')
    name, departures = table["name"], table.get("departures", [])
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"name must be one line of text, not {name!r}")
    if not isinstance(departures, list) or not all(isinstance(d, str) for d in departures):
        raise InputError(f"departures must be a list of phrases, not {departures!r}")
    given = {key: table[key] for key in PROGRAM_KEYS if key in table}
    program = Program(**given, mode="lines", folder=folder)
    placeholders(program.command, ["python"])
    _ = program._executable, program._files()
    members = {
        "name": name,
        "program": program,
        "handles": _handles(table_of(table.get("handles", {}), "handles")),
        "departures": tuple(departures),
    }
    options = table_of(table.get("options", {}), "options")
    whole("the number of options", len(options), least=0, most=MOST_OPTIONS)
    declared = [_option(key, value) for key, value in options.items()]
    kind = make_dataclass(
        "Declared", declared, bases=(ProgramSolver,), namespace=members, frozen=True
    )
    # As a user's own class it travels to workers whole, and its program counts in its fingerprint.
    kind.__module__, kind.__doc__ = f"{FILE_MODULE_PREFIX}solver", "A program of its own."
    solver: Solver = kind()
    return solver


def _handles(table: Mapping[str, Any]) -> Handles:
    checked: dict[str, Any] = {}
    for key, value in table.items():
        if key not in (*FLAGS, *SIZES):
            raise unknown("key of handles", key, (*FLAGS, *SIZES))
        if key in FLAGS and not isinstance(value, bool):
            raise InputError(f"handles.{key} must be true or false, not {value!r}")
        checked[key] = value if key in FLAGS else whole(f"handles.{key}", value)
    return Handles(**checked)


def _option(name: str, default: Any) -> tuple[str, Any, Any]:
    taken = (*KEYS[3:], "program", "search", "self", "mro")
    usable = name.isascii() and name.isidentifier() and not name.startswith("_")
    if not usable or keyword.iskeyword(name) or name in taken:
        raise InputError(f"an option cannot be called {name!r}")
    number = type(default) is int or (type(default) is float and math.isfinite(default))
    if not number and not isinstance(default, bool | str):
        raise InputError(f"options.{name} must be a number, text, true or false, not {default!r}")
    return name, int | FiniteFloat if number else type(default), field(default=default)
