"""The text of the user's own modules, and of those that they import, found without importing."""

import ast
import dis
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from hashlib import sha256
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType

from .walk import INSTALL_FOLDERS

Import = tuple[str, tuple[str, ...]]
"""A module's name, with any leading dots, and the names taken from it."""


def module_digests(names: Iterable[str], counts: Callable[[str], bool]) -> list[str]:
    """A hash of each module named and of all that it imports in turn, as far as `counts` allows.

    Comments and layout are left out. Imports are not followed inside an installed package.
    """
    digests: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name in digests or not counts(name) or not (file := source_file(name)):
            continue
        try:
            digests[name], imports = _parsed(Path(file).read_bytes())
        except OSError:
            continue
        if not is_installed(file):
            package = name if Path(file).stem == "__init__" else name.rpartition(".")[0]
            waiting += modules_named(imports, package)
    return sorted(digests.values())


def is_installed(file: str) -> bool:
    return not INSTALL_FOLDERS.isdisjoint(file.split(os.sep))


def source_file(name: str) -> str | None:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
        return file if isinstance(file, str) else None
    top, *rest = name.split(".")
    try:
        spec = find_spec(top)
        for part in rest:
            if spec is None or spec.submodule_search_locations is None:
                return None
            spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))
    except (ImportError, ValueError):
        return None
    return spec.origin if spec and spec.has_location else None


def modules_named(imports: Iterable[Import], package: str | None) -> Iterator[str]:
    """Every module that these imports may run: each one's parents, and any names taken from it."""
    for given, taken in imports:
        try:
            parts = resolve_name(given, package).split(".")
        except ImportError:
            continue
        yield from (".".join(parts[: k + 1]) for k in range(len(parts)))
        yield from (".".join([*parts, name]) for name in taken)


def imports_in(code: CodeType) -> Iterator[Import]:
    """The import statements of compiled code, those of inner functions included."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, taken, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield "." * level.argval + step.argval, taken.argval or ()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imports_in(constant)


@lru_cache(maxsize=512)
def _parsed(text: bytes) -> tuple[str, list[Import]]:
    try:
        tree = ast.parse(text)
        plain = ast.dump(tree).encode(errors="replace")
    except (SyntaxError, ValueError, RecursionError):  # such as a compiled extension
        return sha256(text).hexdigest(), []
    imports: list[Import] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(alias.name, ()) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            taken = tuple(alias.name for alias in node.names)
            imports.append(("." * node.level + (node.module or ""), taken))
    return sha256(plain).hexdigest(), imports
