"""The names of built-in and installed problems, solvers and studies, found without importing."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

PACKAGES = {
    "problem": "simopt.problems",
    "solver": "simopt.algorithms",
    "study": "simopt.experiments",
}
GROUPS = {"problem": "simopt.problems", "solver": "simopt.solvers", "study": "simopt.studies"}


@cache
def built_in(kind: str) -> dict[str, Path]:
    """The file of each built-in name."""
    folder = Path(import_module(PACKAGES[kind]).__path__[0])
    files = sorted(folder.glob("[!_]*.toml" if kind == "study" else "[!_]*.py"))
    return {file.stem: file for file in files}


@cache
def installed(kind: str) -> dict[str, "EntryPoint"]:
    """The entry points of other packages. A built-in name cannot be taken over."""
    from importlib.metadata import entry_points

    points = entry_points(group=GROUPS[kind])
    return {point.name: point for point in points if point.name not in built_in(kind)}


def names(kind: str) -> list[str]:
    return [*built_in(kind), *sorted(installed(kind))]


def summary(kind: str, name: str) -> str:
    """One line: a built-in file's first, or where an installed name comes from."""
    if name not in built_in(kind):
        return f"Installed, from {installed(kind)[name].value}"
    with built_in(kind)[name].open(encoding="utf-8") as file:
        return re.sub(r'^(# *|""")|"""$', "", file.readline().strip())
