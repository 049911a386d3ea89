"""Fingerprints as the first release computed them, to recognize its stores and checkpoints.

They hash the bytecode of built-in problems and solvers, which has been edited since. So
`format_1.zip` keeps that release's sources, to be hashed in place of any that are still at
revision 1. Nothing is simulated or solved with them. The archive never changes; it was made by

    git archive --format=zip -9 20fac4b problems algorithms
"""

import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from .revisions import is_built_in, module_revision
from .walk import Walk

ARCHIVE = Path(__file__).with_suffix(".zip")


def first_fingerprint(*things: Any, folder: str = "") -> str:
    return _FirstWalk().digest(*things, folder=folder)


def as_released(thing: Any) -> Any:
    """The first release's copy of a built-in function or class at revision 1; else `thing`."""
    if not isinstance(thing, FunctionType | type) or not is_built_in(thing.__module__):
        return thing
    if module_revision(thing.__module__) != 1:
        return thing
    found = getattr(_released_module(thing.__module__), thing.__qualname__, thing)
    return getattr(found, "py_func", found)


@cache
def _released_module(name: str) -> ModuleType | None:
    _, folder, rest = name.split(".", 2)
    package = f"simopt.{folder}_format_1"
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(ARCHIVE / folder)]
        sys.modules[package] = module_from_spec(spec)
    try:
        return import_module(f"{package}.{rest}")
    except ModuleNotFoundError:  # it was added later
        return None


class _FirstWalk(Walk):
    def parts(self, thing: Any, entry: bool = False) -> Iterator[str | bytes]:
        thing = thing.py_func if type(thing).__name__ == "CPUDispatcher" else thing
        return super().parts(as_released(thing), entry)
