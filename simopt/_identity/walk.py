"""A pass over code and data, whose parts are hashed.

It follows a function into the globals and closures it uses, and an object into its attributes.
Libraries and this framework count by name only: a store records their versions instead.

Stores and checkpoints of the first release hold hashes of exactly these parts, so they must never
change. `fingerprint.py` adds to them in a subclass.
"""

import contextlib
import dataclasses
import functools
import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

FILE_MODULE_PREFIX = "_simopt_file_"
"""Begins the name of a module that was loaded from a user's file."""
PLUG_INS = ("simopt.problems", "simopt.algorithms", "simopt.experiments")
INSTALL_FOLDERS = {"site-packages", "dist-packages"}
PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, os.PathLike)
DATA_PACKAGES = (
    *("argparse", "array", "collections", "datetime", "decimal", "fractions", "statistics"),
    *("numpy.polynomial", "scipy.interpolate", "sklearn"),
)
"""Their objects are values. Those of other libraries may hold clocks, caches or connections."""


class Walk:
    """One pass over an object graph."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}
        self._own_packages: set[str] = set()

    @property
    def reached(self) -> Iterable[Any]:
        """The functions, classes and objects that it has passed."""
        return self._seen.values()

    def digest(self, *things: Any, folder: str = "") -> str:
        """Sixteen hex digits. Paths inside `folder` count as relative to it, so it can be moved."""
        digest = sha256()
        for part in self._all(things):
            if folder and isinstance(part, str):
                part = part.replace(repr(folder)[1:-1], "").replace(folder, "")
            digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
            digest.update(b"\0")
        return digest.hexdigest()[:16]

    def _all(self, things: Any) -> Iterator[str | bytes]:
        for thing in things:
            yield from self.parts(thing, entry=True)

    def _apart(self, item: Any) -> str:
        """The hash of a set's member, which must not depend on the members before it."""
        return type(self)().digest(item)

    def parts(self, thing: Any, entry: bool = False) -> Iterator[str | bytes]:
        """`entry` holds until the first function or class, whose package counts as the user's."""
        thing = thing.py_func if type(thing).__name__ == "CPUDispatcher" else thing
        if isinstance(thing, PLAIN):
            yield repr(thing.item() if isinstance(thing, np.generic) else thing)
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield from (f"{thing.dtype}{thing.shape}", thing.tobytes())
        elif isinstance(thing, set | frozenset):
            yield from sorted(self._apart(item) for item in thing)
        elif isinstance(thing, tuple):
            yield from self._each(thing, entry)
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            yield from self._compound(thing, entry)

    def _each(self, things: Any, entry: bool = False) -> Iterator[str | bytes]:
        yield "["
        for thing in things:
            yield from self.parts(thing, entry)
        yield "]"

    def _compound(self, thing: Any, entry: bool) -> Iterator[str | bytes]:
        if isinstance(thing, Mapping):
            yield from self._each(thing.items(), entry)
        elif isinstance(thing, list | np.ndarray):
            yield from self._each(thing, entry)
        elif isinstance(thing, functools.partial):
            yield from self._each((thing.func, thing.args, thing.keywords), entry)
        elif isinstance(thing, MethodType):
            yield from self._each((thing.__func__, thing.__self__), entry)
        elif isinstance(thing, ModuleType):
            yield thing.__name__
        elif isinstance(thing, FunctionType | type):
            if self._is_library(thing.__module__, entry):
                yield thing.__qualname__
            else:
                yield from self._class(thing) if isinstance(thing, type) else self._function(thing)
        else:
            yield from self.parts(type(thing), entry)
            yield from self.parts(self._state(thing), entry)

    def _state(self, thing: Any) -> Any:
        if hasattr(type(thing), "_identity"):
            return thing._identity()
        if dataclasses.is_dataclass(thing):
            fields = (field for field in dataclasses.fields(thing) if field.compare)
            values = ((field, getattr(thing, field.name)) for field in fields)
            # Leaving defaults out lets a later release add a field without changing the hash.
            return {field.name: value for field, value in values if value is not field.default}
        if hasattr(thing, "__wrapped__"):
            return thing.__wrapped__
        if hasattr(type(thing), "to_numpy"):
            return thing.to_numpy(), list(getattr(thing, "columns", ())), list(thing.index)
        if isinstance(frozen := getattr(thing, "kwds", None), dict):  # a SciPy distribution
            return getattr(getattr(thing, "dist", None), "name", ""), thing.args, frozen
        if hasattr(type(thing), "tocoo"):  # a sparse matrix
            return thing.shape, (entries := thing.tocoo()).coords, entries.data
        if _is_data(thing):
            with contextlib.suppress(TypeError):  # it cannot be pickled
                pieces = thing.__reduce_ex__(4)[1:]
                return [list(piece) if isinstance(piece, Iterator) else piece for piece in pieces]
        if self._is_library(type(thing).__module__):
            return getattr(thing, "__name__", None)
        return getattr(thing, "__dict__", None)

    def _is_library(self, name: str | None, entry: bool = False) -> bool:
        name = name or ""
        package = name.partition(".")[0]
        if name.startswith(PLUG_INS) or package in self._own_packages:
            return False
        if package == "simopt" or package in sys.stdlib_module_names:
            return True
        if entry:
            self._own_packages.add(package)
            return False
        file = getattr(sys.modules.get(name), "__file__", None) or ""
        return not INSTALL_FOLDERS.isdisjoint(file.split(os.sep))

    def _class(self, cls: type) -> Iterator[str | bytes]:
        yield cls.__qualname__
        yield from self._each(cls.__bases__)
        for name, member in vars(cls).items():
            for wrapped in ("fget", "__func__", "func"):
                member = getattr(member, wrapped, member)
            written = name in ("__init__", "__call__", "__post_init__") and not (
                name == "__init__" and dataclasses.is_dataclass(cls)
            )
            if written or not name.startswith(("__", "_abc_")):
                yield from self._each((name, member))

    def _function(self, function: FunctionType) -> Iterator[str | bytes]:
        yield from _code(function.__code__)
        yield from self._each((function.__defaults__, function.__kwdefaults__))
        for cell in function.__closure__ or ():
            try:
                yield from self.parts(cell.cell_contents)
            except ValueError:  # a variable that is not assigned yet
                continue
        names = sorted(names_used(function.__code__))
        for name in names:
            value = function.__globals__.get(name)
            if isinstance(value, ModuleType) and not self._is_library(value.__name__):
                yield from self._each(vars(value)[used] for used in names if used in vars(value))
            elif value is not None and not name.startswith("__"):
                yield from self.parts(value)


def _is_data(thing: Any) -> bool:
    home = f"{type(thing).__module__}."
    listed = any(home.startswith(f"{package}.") for package in DATA_PACKAGES)
    return listed or isinstance(thing, SimpleNamespace | bytearray | slice)


def names_used(code: CodeType) -> set[str]:
    inner = (names_used(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _code(code: CodeType) -> Iterator[str | bytes]:
    """The bytecode, which ignores comments and layout and is what really runs."""
    yield from (code.co_code, repr(code.co_names))
    for constant in code.co_consts:
        if inspect.iscode(constant):
            yield from _code(constant)
        else:
            yield repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
